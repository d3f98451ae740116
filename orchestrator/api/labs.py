"""`live`, and the running lab that it gives."""

import contextlib
import uuid
from collections.abc import AsyncIterator, Mapping
from typing import Any

import msgspec

from orchestrator.api.arguments import Flows, NetworkLike, flow_rate, source_and_choices
from orchestrator.api.calling import Document, plain
from orchestrator.api.keywords import keywords, take
from orchestrator.api.protocols import protocols_named
from orchestrator.commands.lab_options import UpOptions
from orchestrator.commands.up import plan_lab
from orchestrator.engines.live.lab import LiveLab
from orchestrator.engines.live.waiting import until
from orchestrator.model import events
from orchestrator.runner import hosting
from orchestrator.runner.waiting import USUAL_TIMEOUT, Wait
from orchestrator.scenarios.choices import Choices
from topologies.errors import InputError


@keywords(UpOptions, others=Choices.__struct_fields__)
@contextlib.asynccontextmanager
async def live(
    network: NetworkLike,
    *,
    flows: Flows | None = None,
    lab: str | None = None,
    broker: str | None = None,
    **options: Any,
) -> AsyncIterator["Lab"]:
    """A lab of router processes, with its dashboard, for as long as the block lasts. It takes `antlab up`'s options."""
    own = take(UpOptions, options)
    with protocols_named(options, "protocol", engine="mqtt"):
        source, choices = source_and_choices(network, flows, options)
    plan = plan_lab(source, choices, own, lab=lab or f"python-{uuid.uuid4().hex[:6]}", broker=broker)
    async with hosting.started(plan) as (running, _, record):
        try:
            yield Lab(running, record.dashboard or "")
        finally:
            await running.dismiss_routers()


class Lab:
    """A running lab. `antlab ... --lab NAME` reaches it too. Each change returns once the routers have it."""

    def __init__(self, running: LiveLab, dashboard: str) -> None:
        self.name = running.name
        self.dashboard = dashboard
        self._lab = running

    def status(self) -> Document:
        return plain(self._lab.report())

    async def wait(self, timeout: float = USUAL_TIMEOUT, *, timeline: bool | None = None) -> Document:
        """The report, when `antlab wait` would give it. Raises `NotReached` at the time-out, or a plug-in's error."""
        conductor, waiting = self._lab.conductor, Wait(timeout, timeline)
        errors = conductor.protocol_errors

        def is_over() -> bool:
            is_calm = conductor.idle and waiting.is_over(self._lab.summary(), settled=conductor.finished)
            return bool(errors.texts) or is_calm

        if not await until(is_over, waiting.timeout):
            raise waiting.failure(self.name, self._lab.summary())
        errors.raise_first()
        return self.status()

    async def trace(self, source: Any, target: Any) -> list[str] | None:
        """The path that a probe takes, or None if it does not arrive."""
        path = (await self._lab.trace(str(source), str(target)))["path"]
        return path and list(path)

    async def follow(self, source: Any, target: Any) -> Document:
        """The journey of one ant of the flow, as `antlab follow --json` prints it."""
        return plain(await self._lab.follow(str(source), str(target)))

    async def show(self, router: Any) -> Document:
        return plain(await self._lab.show(str(router)))

    async def fail_link(self, a: Any, b: Any, *, silent: bool = False) -> None:
        await self._lab.inject(events.FailLink(str(a), str(b), silent))

    async def restore_link(self, a: Any, b: Any) -> None:
        await self._lab.inject(events.RestoreLink(str(a), str(b)))

    async def fail_node(self, router: Any) -> None:
        await self._lab.inject(events.FailNode(str(router)))

    async def restore_node(self, router: Any) -> None:
        await self._lab.inject(events.RestoreNode(str(router)))

    async def set_flow(self, source: Any, target: Any, rate: float | str) -> None:
        await self._lab.inject(events.SetFlow(str(source), str(target), flow_rate(rate)))

    async def pace(
        self,
        *,
        paused: bool | None = None,
        round_interval: float | None = None,
        step: bool = False,
        clock_speed: float | None = None,
    ) -> None:
        """Pause, slow or step the ants, or set how fast the day goes by."""
        await self._lab.inject(events.Pace(paused, round_interval, step, clock_speed))

    async def inject(self, event: Mapping[str, Any]) -> None:
        """Any other event, written as in a scenario's timeline: `{"action": "flow scale", "factor": 2}`."""
        try:
            parsed = msgspec.convert(dict(event), events.Event)
        except msgspec.ValidationError as error:
            raise InputError(f"not an event: {error}") from None
        await self._lab.inject(parsed)
