"""Prometheus's text format, and the least of a web server for it. aiohttp would double the size of a router."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable

# Labels and a value. None is infinite.
Sample = tuple[dict[str, str], float | None]

_REQUEST_SECONDS = 5.0
_LONGEST_REQUEST = 2**14
_MOST_CLIENTS = 16


def family(name: str, meaning: str, samples: Iterable[Sample]) -> str:
    """By Prometheus's convention, a counter's name ends in `_total`."""
    kind = "counter" if name.endswith("_total") else "gauge"
    lines = [f"# HELP antlab_{name} {meaning}", f"# TYPE antlab_{name} {kind}"]
    for labels, value in samples:
        inside = ",".join(f'{key}="{_escaped(text)}"' for key, text in labels.items())
        lines.append(f"antlab_{name}{f'{{{inside}}}' if inside else ''} {'+Inf' if value is None else float(value)}")
    return "\n".join(lines) + "\n"


async def serve(host: str, port: int, exposition: Callable[[], str]) -> asyncio.Server:
    """Answers `GET /metrics`. Raises `OSError` if it cannot listen."""
    clients: set[asyncio.StreamWriter] = set()

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.add(writer)
        with contextlib.suppress(OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            # Idle clients must not use up the descriptors that waking a port needs.
            async with asyncio.timeout(_REQUEST_SECONDS if len(clients) <= _MOST_CLIENTS else 0):
                is_known = (await reader.readuntil(b"\r\n\r\n")).startswith((b"GET /metrics ", b"GET /metrics?"))
                status, body = ("200 OK", exposition().encode()) if is_known else ("404 Not Found", b"see /metrics\n")
                head = f"HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                writer.write(f"{head}Content-Length: {len(body)}\r\nConnection: close\r\n\r\n".encode() + body)
                await writer.drain()
        clients.discard(writer)
        writer.close()

    return await asyncio.start_server(answer, host, port, limit=_LONGEST_REQUEST)


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
