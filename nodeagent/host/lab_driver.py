"""Joins a lab's router to its namespace, in which FRR routes."""

import logging
import mmap
import threading
import time
from pathlib import Path

from msgspec.structs import replace

from nodeagent.core.control import Config, KernelReport, Members, Reading, Readings, Telemetry
from nodeagent.core.igp import DAY
from nodeagent.core.port import Port
from nodeagent.core.router import Router
from nodeagent.host.igp_driver import IgpDriver
from nodeagent.kernel.attachment import Attachment, connect
from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.igp import watchdog
from nodeagent.kernel.igp.adapter import Adapter, Wish
from nodeagent.kernel.igp.changes import Changes, lock, undo_recorded
from nodeagent.kernel.igp.links import Bundle, Link
from nodeagent.kernel.igp.reach import Reach
from nodeagent.kernel.messages import Attach
from nodeagent.kernel.shaping import Shape, queue_commands
from nodeagent.kernel.tools import run_script

# The highest cost in OSPF. IS-IS drains a link with a higher one.
_DRAINED_COST = 65_535


class LabDriver(IgpDriver):
    """The lab's injected flows send no packets, so their loads come with the configuration, and are added to the
    counters'. Raises `DataPlaneError`.
    """

    def __init__(self, name: str, config: Config) -> None:
        assert config.dataplane and config.dataplane.frr
        self._frr = frr = config.dataplane.frr
        keeper = connect(config.dataplane.keeper)
        attachment = Attachment(keeper, Attach(name))
        # The namespaces stay while this is open, and so until the watchdog has finished with them.
        attachment.descriptors["keeper"] = keeper.detach()
        self._shaper = shaper = _Shaper(attachment, config)
        self._config, self._configured_at = config, time.monotonic()
        self._measured: dict[str, Reading] = {}
        # In the lab's own /run, of which nothing is left however the lab ends.
        record = Path(f"/proc/self/fd/{attachment.descriptors['run']}/antlab-guard/{attachment.site.address}.json")
        self._lock, reach = lock(record), Reach(attachment)
        if failed := undo_recorded(record, reach, shaper.resize)[1]:
            raise DataPlaneError("; ".join(failed))
        shaper.set_delays(config)
        links = {
            port.neighbour: Link(
                port.members,
                round(port.weight),
                tuple(Bundle(each.name, each.cost, (each.name,)) for each in frr.interfaces[port.neighbour]),
            )
            for port in config.ports
        }
        changes = Changes(record, reach, frr.folder, frr.igp, shaper.resize)
        adapter = Adapter(
            name, links, changes, config.dataplane.bits_per_unit, self._time_of_day, overloaded=frr.overloaded
        )
        # The lab's log tells what a watchdog has done, and each would repeat that when the lab ends.
        watchdog.log.setLevel(logging.ERROR)
        super().__init__(adapter, self._lock, trusts_carrier=False)

    def take(self, config: Config) -> Config:
        """Returns what the core is to be told, which gets its readings only from `with_injected`."""
        self._config, self._configured_at = config, time.monotonic()
        self._shaper.set_delays(config)
        return replace(config, readings=None)

    def with_injected(self, readings: Readings) -> tuple[Readings, bool]:
        """Also whether there is anything new to report."""
        before, self._measured = self._measured, readings.ports
        ports = dict(readings.ports)
        for name, injected in self._config.readings.ports.items() if self._config.readings else ():
            real = ports[name]
            # Without the orchestrator the injected loads stay where they were, but must not keep a link from sleeping.
            if real.adjacent and not (real.cost >= _DRAINED_COST and real.cost > self._adapter.links[name].cost):
                ports[name] = replace(real, sent=real.sent + injected.sent, received=real.received + injected.received)
        return replace(readings, ports=ports, least_wait=self._frr.converge_seconds), before != self._measured

    def completed(self, telemetry: Telemetry) -> Telemetry:
        """With the costs that FRR has, and with the members that are awake although they are not wanted."""
        adapter, measured, members = self._adapter, self._measured, {}
        for name, end in telemetry.members.items():
            awake = max(end.awake, adapter.awake(name) - end.waking)
            if awake < adapter.links[name].members:
                members[name] = Members(awake, end.waking)
        costs = {name: each.cost for name, each in measured.items() if each.cost != adapter.links[name].cost}
        counts = {name: adapter.counts(name, each.sent) for name, each in measured.items()}
        adjacent = {name: each.adjacent for name, each in measured.items()}
        return replace(telemetry, members=members, costs=costs, kernel=KernelReport({}, counts, adjacent))

    def _wish(self, router: Router, port: Port) -> Wish:
        """A veth would carry traffic at once, so a member is left out of it for as long as it is waking."""
        return super()._wish(router, port)._replace(members=port.awake)

    def _time_of_day(self) -> float | None:
        config = self._config
        if not config.readings or (then := config.readings.time_of_day) is None:
            return None
        return (then + (time.monotonic() - self._configured_at) * config.settings.clock_speed) % DAY


class _Shaper:
    """Gives each interface the rate of its awake members, and its link's delay. One queue does both."""

    def __init__(self, attachment: Attachment, config: Config) -> None:
        assert config.dataplane and config.dataplane.frr
        self._attachment, interfaces = attachment, config.dataplane.frr.interfaces
        # An interface → the number of its port, and the bits a second for each awake member of that.
        self._interfaces = {
            each.name: (number, each.capacity and each.capacity * config.dataplane.bits_per_unit / port.members)
            for number, port in enumerate(config.ports)
            for each in interfaces[port.neighbour]
        }
        self._awake = [port.members for port in config.ports]
        # In memory that is shared with the watchdog, which must not undo a later `impair`.
        self._delays = memoryview(mmap.mmap(-1, 8 * len(config.ports) + 8)).cast("d")
        self._queues: dict[str, list[str]] = {}
        self._busy = threading.Lock()

    def set_delays(self, config: Config) -> None:
        for number, port in enumerate(config.ports):
            self._delays[number] = port.delay
        self._shape()

    def resize(self, interface: str, members: int) -> None:
        self._awake[self._interfaces[interface][0]] = members
        # The watchdog cannot know what its agent has set since the fork.
        self._queues.pop(interface, None)
        self._shape(interface)

    def _shape(self, only: str | None = None) -> None:
        with self._busy:
            changed = {}
            for name in [only] if only else self._interfaces:
                port, rate = self._interfaces[name]
                shape = Shape(rate and rate * self._awake[port], self._delays[port], loss=0.0)
                if (queue := list(queue_commands(name, shape, netem=self._attachment.netem))) != self._queues.get(name):
                    changed[name] = queue
            if commands := [command for queue in changed.values() for command in queue]:
                run_script(self._attachment, "tc", commands)
            self._queues |= changed
