"""Keeps a real router's ports and costs as its protocol wishes, and gives the protocol its readings."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from nodeagent.core.control import InterfaceCounts, Reading, Readings
from nodeagent.kernel.igp.changes import Changes, noting_failure
from nodeagent.kernel.igp.devices import Device
from nodeagent.kernel.igp.frr import IgpState
from nodeagent.kernel.igp.links import Link, strangers
from nodeagent.kernel.igp.rates import CHATTER, LAG_SECONDS, Rates

_VALID_SECONDS = 3.0
# The two ends of a link do not shut a member at quite the same moment.
_CARRIER_GRACE_SECONDS = 1.0
# The configuration may be long, so it is seldom read for the cost of an interface that is down.
_CONFIGURATION_SECONDS = 5.0


class Wish(NamedTuple):
    """For one link: how many members have power, how many of those should carry traffic, and why."""

    members: int
    awake: int
    # None is the usual one.
    cost: int | None = None
    reason: str = ""


class Outcome(NamedTuple):
    readings: Readings
    # The neighbours towards which every member that is wished for has carrier.
    ready: set[str]
    # What was done, in words for the log.
    actions: list[str]


class Adapter:
    """Touches only the ports of `links`. Its calls block, for a second or so if FRR hangs."""

    def __init__(
        self,
        name: str,
        links: Mapping[str, Link],
        changes: Changes,
        bits_per_unit: float,
        time_of_day: Callable[[], float | None] = lambda: None,
        floor: float = CHATTER,
        *,
        overloaded: bool = False,
    ) -> None:
        self._overloaded = overloaded
        self.links, self.changes = links, changes
        self._name, self._bits_per_unit, self._time_of_day = name, bits_per_unit, time_of_day
        self._rates = Rates(links, floor)
        self._sizes = {neighbour: link.members for neighbour, link in links.items()}
        # Interface → its cost when that was last seen or set.
        self._costs = {bundle.interface: bundle.cost for link in links.values() for bundle in link.bundles}
        self._configuration_read_at = 0.0
        # Port → since when it has had no carrier, although it should carry traffic.
        self._dark_since: dict[str, float] = {}
        # A neighbour and a number of members → when this end was first to keep only those.
        self._trimmed_at: dict[tuple[str, int], float] = {}
        # Neighbour → the sign that it keeps other cables awake than this end does. No waiting would mend that.
        self._crossed: dict[str, str] = {}
        self._actions: list[str] = []
        self._devices = self._read_devices()

    def step(self, wishes: Mapping[str, Wish]) -> Outcome:
        """A link with no wish is all awake. While there is a fault of the router as a whole, nothing goes to sleep."""
        wishes = {name: wishes.get(name) or Wish(link.members, link.members) for name, link in self.links.items()}
        self._actions, self._devices = [], self._read_devices()
        faults = list(self._ports_taken_over())
        for name, wish in wishes.items():
            self._wake(name, wish, faults)
        state = IgpState({}, {})
        with noting_failure(faults):
            state = self.changes.frr.state()
            faults += (*self._costs_taken_over(state), *strangers(self.links, state, self._name))
            if state.overloaded != self._overloaded:
                mark = "max-metric" if self.changes.frr.igp == "ospf" else "the overload bit"
                faults.append(f"{mark} is {'set' if state.overloaded else 'not set'}, unlike in the plan")
            for name, wish in wishes.items():
                self._set_cost(name, wish, may_raise=not faults)
            for name, wish in wishes.items() if not faults else ():
                self._put_to_sleep(name, wish)
        if self._actions:
            self._devices = self._read_devices()
        ports = {name: self._reading(name, wish, state) for name, wish in wishes.items()}
        readings = Readings(ports, self._time_of_day(), LAG_SECONDS, _VALID_SECONDS, "; ".join(faults))
        ready = {name for name, wish in wishes.items() if not self._dark(name, wish.members)}
        return Outcome(readings, ready, self._actions)

    def awake(self, name: str) -> int:
        """How many of the link's members were up at the last step."""
        link, devices = self.links[name], self._devices
        up = sum(port in devices and devices[port].is_up for port in link.ports)
        return self._sizes[name] if up and len(link.ports) < link.members else up

    def counts(self, name: str, rate: float) -> InterfaceCounts:
        devices = self._devices
        sent = [devices[port].sent for port in self.links[name].ports if port in devices]
        return InterfaceCounts(sum(each.bytes for each in sent), sum(each.packets for each in sent), rate)

    def _read_devices(self) -> dict[str, Device]:
        devices = self.changes.devices.read()
        self._rates.add(devices, time.monotonic())
        return devices

    def _ports_taken_over(self) -> Iterator[str]:
        for port in (port for link in self.links.values() for port in link.ports):
            device, is_ours = self._devices.get(port), port in self.changes.record.shut
            if not device:
                yield f"{port} is missing"
            elif device.is_up and is_ours:
                self.changes.give_up(port)
                yield f"someone else has woken {port}"
            elif not (device.is_up or is_ours):
                yield f"someone else has shut {port}"

    def _costs_taken_over(self, state: IgpState) -> Iterator[str]:
        frr, recorded, now = self.changes.frr, self.changes.record.costs, time.monotonic()
        self._costs |= {interface: cost for interface, cost in state.costs.items() if interface in self._costs}
        if (
            down := recorded.keys() - state.costs.keys()
        ) and now >= self._configuration_read_at + _CONFIGURATION_SECONDS:
            self._configuration_read_at = now
            self._costs |= {interface: frr.cost_in(frr.cost_lines(interface)) or 0 for interface in down}
        for interface, usual, _ in (bundle for link in self.links.values() for bundle in link.bundles):
            if entry := recorded.get(interface):
                if self._costs[interface] not in entry.ours:
                    self.changes.restore_cost(interface)
                    yield f"the cost of {interface} is not the one that was set"
            elif self._costs[interface] != usual:
                yield f"the cost of {interface} is {self._costs[interface]}, and the plan's is {usual}"

    def _wake(self, name: str, wish: Wish, faults: list[str]) -> None:
        if wish.members > self._sizes[name]:
            with noting_failure(faults):
                self._resize(name, wish)
        for port in self.links[name].ports[: wish.members]:
            with noting_failure(faults):
                if port in self.changes.record.shut and self.changes.wake(port, self._devices.get(port)):
                    self._note(f"woke {port}", name, wish)

    def _put_to_sleep(self, name: str, wish: Wish) -> None:
        if self._dark(name, wish.members):
            return
        if 0 < wish.members < self._sizes[name]:
            self._resize(name, wish)
        for port in reversed(self.links[name].ports[wish.members :]):
            if self._devices[port].is_up and not self._lets_other_end_begin(name, wish, port):
                self.changes.shut(port, self._devices[port])
                self._note(f"shut {port}", name, wish)

    def _lets_other_end_begin(self, name: str, wish: Wish, port: str) -> bool:
        """Ends that list the members in different orders would together shut them all. So at first, one waits."""
        if not wish.members or self._name < name:
            return False
        now = time.monotonic()
        since = self._trimmed_at.setdefault((name, wish.members), now)
        return self._devices[port].has_carrier and now < since + _CARRIER_GRACE_SECONDS

    def _resize(self, name: str, wish: Wish) -> None:
        link = self.links[name]
        if self.changes.resize and len(link.ports) < link.members:
            self.changes.set_size(link.ports[0], wish.members, link.members)
            self._sizes[name] = wish.members
            self._note(f"gave {link.ports[0]} {wish.members} of {link.members} members", name, wish)

    def _set_cost(self, name: str, wish: Wish, *, may_raise: bool) -> None:
        for interface, usual, _ in self.links[name].bundles:
            if wish.cost is None:
                if interface in self.changes.record.costs and self.changes.restore_cost(interface):
                    self._costs[interface] = usual
                    self._note(f"restored the cost of {interface} to {usual}", name, wish)
            elif may_raise and wish.cost != self._costs[interface]:
                self.changes.set_cost(interface, wish.cost)
                self._costs[interface] = wish.cost
                self._note(f"set the cost of {interface} to {wish.cost}", name, wish)

    def _reading(self, name: str, wish: Wish, state: IgpState) -> Reading:
        link, now, since = self.links[name], time.monotonic(), self._dark_since
        dark = {port: since.get(port, now) for port in self._dark(name, wish.awake)}
        self._dark_since = {port: then for port, then in since.items() if port not in link.ports} | dark
        lost = [port for port, then in dark.items() if now >= then + _CARRIER_GRACE_SECONDS]
        fault = f"there is no carrier on {', '.join(lost)}" if lost else ""
        if lost and set(link.ports[wish.members :]).difference(self._dark(name, len(link.ports))):
            advice = "check the order of the members at both ends, and start this agent again"
            self._crossed.setdefault(name, f"{', '.join(lost)} lost carrier when others were to sleep; {advice}")
        sent, received = (rate / self._bits_per_unit for rate in self._rates.of(name))
        changed = (cost for interface, usual, _ in link.bundles if (cost := self._costs[interface]) != usual)
        return Reading(
            sent,
            received,
            adjacent=all(bundle.interface in state.adjacent for bundle in link.bundles),
            cost=next(changed, link.cost),
            fault=self._crossed.get(name, fault),
        )

    def _dark(self, name: str, members: int) -> list[str]:
        """Those of the link's first members that have no carrier."""
        devices = self._devices
        return [
            port for port in self.links[name].ports[:members] if not (port in devices and devices[port].has_carrier)
        ]

    def _note(self, action: str, name: str, wish: Wish) -> None:
        self._actions.append(f"{action}, towards {name}: {wish.reason or 'no protocol is running'}")
