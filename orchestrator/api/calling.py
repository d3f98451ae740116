"""Calls a command on behalf of a Python program."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import msgspec

from orchestrator.text.encoding import to_json

Document = dict[str, Any]


def plain(document: object) -> Document:
    """Exactly what `--json` would print, as dicts and lists."""
    result: Document = msgspec.json.decode(to_json(document))
    return result


def in_event_loop() -> bool:
    """Whether this thread runs an event loop, as a notebook's does."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def document_of(command: Callable[[], object], *, needs_event_loop: bool) -> Document:
    """A thread can run only one event loop, so a command that needs its own gets another thread where there is one."""
    if not (needs_event_loop and in_event_loop()):
        return plain(command())
    with ThreadPoolExecutor(1) as pool:
        return plain(pool.submit(command).result())
