"""A router's process that is configured by its file of the plan, and hears only its neighbours."""

import logging
import math
from collections.abc import Iterator
from functools import partial

from broker import topics
from broker.address import Address
from nodeagent.core.control import Config, Readings
from nodeagent.core.port import Port
from nodeagent.core.protocol import register_protocol
from nodeagent.host.guard.options import AgentOptions
from nodeagent.host.igp_driver import IgpDriver
from nodeagent.host.process import RouterProcess
from nodeagent.host.prometheus import Sample, family
from nodeagent.protocols.guard import Guard
from nodeagent.protocols.guard.needs import for_load
from nodeagent.protocols.guard.plan import RouterPlan

log = logging.getLogger(__name__)

# A dry run says what a link's own load needs when that has changed, but no more often than this.
_REMARK_SECONDS = 60.0


class Agent(RouterProcess):
    """It has no topic of control or telemetry, so nothing on the broker can configure, ask or dismiss it."""

    def __init__(
        self, options: AgentOptions, plan: RouterPlan, config: Config, address: Address, igp: IgpDriver
    ) -> None:
        links = topics.GuardTopics(options.lab, apply=options.apply)
        super().__init__(options.lab, options.router, address, only_links=links)
        self._plan, self._applies = plan, options.apply
        self._faults, self._stage = "", 0
        # Neighbour → the members that its load was last said to need, and when.
        self._remarks: dict[str, tuple[int, float]] = {}
        register_protocol("guard", Guard)
        self._configure(config)
        assert self._router and isinstance(self._router.protocol, Guard)
        self._router.protocol.on_alarm = partial(log.warning, "alarm: %s")
        self._drive(igp)

    def exposition(self) -> str:
        return "".join(self._families())

    def _log_waiting(self) -> None:
        if not self._connection.connected:
            log.warning("cannot reach the broker at %s; nothing sleeps until it answers", self._connection.address)

    def _on_readings(self, readings: Readings) -> None:
        super()._on_readings(readings)
        if self._router and not self._applies:
            for name, port in self._router.ports.items():
                self._remark_on(name, port, readings)

    def _flush(self) -> None:
        assert self._router
        state = self._router.protocol.tables()["guard"]
        # An alarm's cause is cut short, and may be another router's.
        if self._faults != state["faults"]:
            self._faults = state["faults"]
            if self._faults not in state["last_alarm"]:
                log.warning("fault: %s", self._faults)
        if self._stage != state["stage"]:
            self._stage = state["stage"]
            log.info("stage %d of %d", self._stage, self._plan.last_stage)
        super()._flush()

    def _remark_on(self, name: str, port: Port, readings: Readings) -> None:
        """This much is known even with no other agent to agree with."""
        plan, reading, now = self._plan, readings.ports[name], self._now()
        need = for_load(port, max(reading.sent, reading.received), plan.max_utilisation, "it carries")
        said, said_at = self._remarks.get(name, (0, -math.inf))
        if need.members != said and now >= said_at + _REMARK_SECONDS:
            self._remarks[name] = need.members, now
            notes = ["; the reserve may need more"] * plan.reserve + ["; it never sleeps"] * (not port.may_sleep)
            notes += [f"; the plan switches it off at stage {plan.port(name).off_from}"] * bool(
                plan.port(name).off_from
            )
            needs = f"needs {need.members} of {port.members} members"
            log.info("the link to %s %s for its own load: %s%s", name, needs, need.reason, "".join(notes))

    def _families(self) -> Iterator[str]:
        router, plan = self._router, self._plan
        assert router
        state, own, bits = router.protocol.tables()["guard"], {"router": self._name}, plan.bits_per_unit or 0.0
        yield family("guard_info", "The plan that the agent follows.", [({**own, "plan": plan.id}, 1)])
        for name, meaning, value in (
            ("applying", "1 with --apply. With 0, members and costs are what they would be.", self._applies),
            ("broker_up", "1 if the agent is connected to the broker.", self._connection.connected),
            ("fault", "1 if something is wrong at this router; the log says what.", bool(state["faults"])),
            ("alarms_total", "The number of the network's latest alarm.", state["alarms"]),
            ("stage", "How many of the plan's links are drained or off.", state["stage"]),
            ("last_stage", "How many may be.", plan.last_stage),
            ("bad_frames_total", "Frames from the broker that made no sense.", router.counters.get("bad_frames", 0)),
        ):
            yield family(f"guard_{name}", meaning, [(own, value)])
        links: dict[tuple[str, str], list[Sample]] = {}
        for neighbour, port in router.ports.items():
            reading = router.igp.reading(port)
            for name, meaning, value in (
                ("members", "How many ports the link bundles.", port.members),
                ("awake_members", "Those that can carry traffic.", port.awake),
                ("waking_members", "Those that are up, but have no carrier yet.", port.waking),
                ("sent_bits_per_second", "The load, with what was dropped for lack of room.", reading.sent * bits),
                ("received_bits_per_second", "The load in the other direction.", reading.received * bits),
                ("cost", "Its cost in the IGP.", reading.cost),
                ("adjacent", "1 if the IGP has its neighbour.", reading.adjacent),
                ("agent_up", "1 if the neighbour's agent is heard.", neighbour in router.neighbours),
            ):
                links.setdefault((name, meaning), []).append(({**own, "neighbour": neighbour}, value))
        for (name, meaning), samples in links.items():
            yield family(f"guard_link_{name}", meaning, samples)
