"""Serves a live lab's dashboard: the page, its JSON, and /metrics."""

import asyncio
import contextlib
import socket
import time
from collections.abc import AsyncIterator
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from orchestrator.conductor.recording import Recording
from orchestrator.conductor.report import flow_rows
from orchestrator.dashboard.access import Access
from orchestrator.dashboard.drawing import drawing, features
from orchestrator.dashboard.guard import add_headers, guard
from orchestrator.dashboard.metrics import exposition
from orchestrator.dashboard.replay import WEB, replay_of, replay_page
from orchestrator.dashboard.trend import packet_trend
from orchestrator.engines.live.background_tasks import log_failure
from orchestrator.engines.live.lab import LiveLab
from orchestrator.errors import NotReached
from orchestrator.model.events import Event
from topologies.errors import InputError
from topologies.quantities import parse_number

_FRAME_SECONDS = 0.2
_IDLE_FRAMES_SKIPPED = 4
_STALLED_SECONDS = 20.0
_RECORDING_BYTES = 8 * 2**20
_LARGEST_BODY = 2**16


class _Flow(msgspec.Struct, rename={"source": "from", "target": "to"}):
    source: str
    target: str


class Pages:
    """The handlers of the dashboard's routes."""

    def __init__(self, lab: LiveLab) -> None:
        self._lab = lab
        self._loop = asyncio.get_running_loop()
        self._frame, self._frame_at = b"", float("-inf")
        self._drawing: asyncio.Task[dict[str, Any]] | None = None
        self._recording = Recording(lab.conductor, "mqtt", _RECORDING_BYTES)
        # By this a page tells a lab that was started again from the one that it knew.
        self._started = time.time()
        self.stopped = asyncio.Event()

    async def index(self, request: web.Request) -> web.StreamResponse:
        return web.FileResponse(WEB / "index.html")

    async def health(self, request: web.Request) -> web.Response:
        connected = self._lab.connection.connected
        return web.Response(status=200 if connected else 503, text="ok\n" if connected else "no broker\n")

    async def metrics(self, request: web.Request) -> web.Response:
        content_type = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=exposition(await self._lab.view()).encode(), headers=content_type)

    async def network(self, request: web.Request) -> web.Response:
        kind = self._lab.conductor.kind
        return _json({"lab": self._lab.name, "started": self._started, **features(kind), **await self._drawn()})

    async def moments(self, request: web.Request) -> web.Response:
        return _json([moment.seconds for moment in self._recording.moments])

    async def moment(self, request: web.Request) -> web.Response:
        if not (moment := self._recording.at(parse_number(request.query.get("seconds", ""), "the time"))):
            raise InputError("the lab has no past yet")
        return web.Response(body=moment.data, content_type="application/json", headers={"Content-Encoding": "deflate"})

    async def replay(self, request: web.Request) -> web.Response:
        self._recording.update(self._loop.time())
        if not self._recording.moments:
            raise InputError("the lab has no past yet")
        page = replay_page(replay_of(self._lab.conductor, await self._lab.view(), self._recording), await self._drawn())
        saving = {"Content-Disposition": 'attachment; filename="replay.html"'}
        return web.Response(text=page, content_type="text/html", headers=saving)

    async def follow(self, request: web.Request) -> web.Response:
        flow = await _body(request, _Flow, "a flow")
        return _json(await self._lab.follow(flow.source, flow.target))

    async def flows(self, request: web.Request) -> web.Response:
        return _json(flow_rows(self._lab.conductor))

    async def report(self, request: web.Request) -> web.Response:
        return _json(self._lab.report())

    async def router(self, request: web.Request) -> web.Response:
        return _json(await self._lab.show(request.query.get("name", "")))

    async def inject(self, request: web.Request) -> web.Response:
        event = await _body(request, Event, "an event")
        await self._lab.inject(event)
        return _json({"done": str(event)})

    async def stream(self, request: web.Request) -> web.StreamResponse:
        """Server-sent events. Each holds the whole view, so a slow reader just sees fewer, and delays nobody."""
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        await response.prepare(request)
        conductor = self._lab.conductor
        try:
            while not self.stopped.is_set():
                idle = conductor.converged and conductor.kind.settles
                async with asyncio.timeout(_STALLED_SECONDS):
                    await response.write(await self._current_frame())
                for _ in range(_IDLE_FRAMES_SKIPPED + 1):
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(self.stopped.wait(), _FRAME_SECONDS)
                    if not (idle and conductor.converged):
                        break
            await response.write(b"event: stopped\ndata:\n\n")
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
        return response

    async def record(self) -> None:
        while True:
            self._recording.update(self._loop.time())
            await asyncio.sleep(self._recording.rest_seconds)

    async def _drawn(self) -> dict[str, Any]:
        network = self._lab.conductor.world.network
        self._drawing = self._drawing or asyncio.create_task(asyncio.to_thread(drawing, network))
        return await asyncio.shield(self._drawing)

    async def _current_frame(self) -> bytes:
        if self._loop.time() - self._frame_at > _FRAME_SECONDS / 2:
            self._frame_at = self._loop.time()
            view = await self._lab.view()
            if "packets" in view:
                view["trend"] = packet_trend(view["history"])
            self._frame = b"data: " + msgspec.json.encode(view) + b"\n\n"
        return self._frame


async def _body(request: web.Request, shape: Any, noun: str) -> Any:
    # A form on another site cannot send this type without asking us first.
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text=f"Send the {noun.split()[-1]} as application/json.\n")
    try:
        return msgspec.json.decode(await request.read(), type=shape)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(f"not {noun}: {error}") from None


def _json(document: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(document), status=status, content_type="application/json")


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except (InputError, NotReached) as error:
        return _json({"error": str(error)}, 400 if isinstance(error, InputError) else 504)


@contextlib.asynccontextmanager
async def serve(lab: LiveLab, access: Access, listener: socket.socket) -> AsyncIterator[str]:
    """Serve the dashboard within, and yield its address."""
    pages = Pages(lab)
    app = web.Application(middlewares=[guard(access), _explain], client_max_size=_LARGEST_BODY)
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            web.get("/", pages.index),
            web.static("/static", WEB),
            web.get("/healthz", pages.health),
            web.get("/metrics", pages.metrics),
            web.get("/api/network", pages.network),
            web.get("/api/stream", pages.stream),
            web.get("/api/flows", pages.flows),
            web.get("/api/report", pages.report),
            web.get("/api/router", pages.router),
            web.get("/api/moments", pages.moments),
            web.get("/api/moment", pages.moment),
            web.get("/replay.html", pages.replay),
            web.post("/api/follow", pages.follow),
            web.post("/api/events", pages.inject),
        ]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    recording = asyncio.create_task(log_failure(pages.record()))
    try:
        await web.SockSite(runner, listener).start()
        yield access.url(listener.getsockname()[1])
    finally:
        recording.cancel()
        pages.stopped.set()
        await runner.cleanup()
