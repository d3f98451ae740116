"""The forwarding table: the paths installed through a router, and the link loads that follow from them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from nodeagent.core.messages import DELAY_ROUNDING, UNLIMITED, Delays, FlowKey, Length, Path
from nodeagent.core.port import Port


@dataclass(slots=True, eq=False)
class Entry:
    """One hop of one version of a flow's path. `upstream` is None at the source, `downstream` at the target."""

    flow: FlowKey
    version: int
    rate: float
    # The whole path once it is confirmed; until then, the way from the source to here.
    path: Path
    upstream: Port | None
    downstream: Port | None
    # The path's label on the upstream link, and on the downstream one. They differ after a local repair.
    label: int
    out_label: int
    longest: Length = UNLIMITED
    # Of the links up to this router, and of those beyond its neighbour downstream.
    delays_behind: Delays = ()
    delays_ahead: Delays = ()
    in_use: bool = False
    repairing: bool = False
    # The rate for which its set-up found room on the link downstream; 0 if it did not ask for any.
    admitted: float = 0.0
    # Its link downstream has several members, which the neighbour holds awake until it hears `Use`.
    holds_members: bool = False
    # The path ends here, where its traffic joins a newer version, and waits for the router upstream to release it.
    superseded: bool = False
    # At the source: the protocol's next hops changed while it was being set up.
    outdated: bool = False
    # Refresh periods since the router upstream last refreshed the path.
    age: int = 0

    @property
    def own_delay(self) -> Delays:
        return (self.downstream.config.delay,) if self.downstream else ()

    @property
    def delays(self) -> Delays:
        """Of the whole path, once it is confirmed."""
        return self.delays_behind + self.own_delay + self.delays_ahead

    def is_within(self, longest: Length) -> bool:
        return longest == UNLIMITED or longest.admits(len(self.path) - 1, sum(self.delays))

    def widened(self, longest: Length) -> Length:
        """A path that is already too long may be replaced by one that is no longer."""
        if self.is_within(longest):
            return longest
        delay = sum(self.delays)
        return Length(
            max(longest.hops, len(self.path) - 1), delay + DELAY_ROUNDING if delay > longest.delay else longest.delay
        )

    @property
    def longest_allowed(self) -> Length:
        return self.widened(self.longest)


class ForwardingTable:
    """Holds several versions of a flow while it moves. Only the newest one in use counts as load."""

    def __init__(self, on_load_change: Callable[[FlowKey], None]) -> None:
        self.carrying: dict[FlowKey, Entry] = {}
        # The entries that were admitted and are still on standby. Each holds its room until it is used or removed.
        self.holding: dict[Entry, None] = {}
        # The entries that count on several members of their link upstream, until the neighbour's traffic is on it.
        self.expected: dict[Entry, None] = {}
        self._on_load_change = on_load_change
        self._by_label: dict[int, Entry] = {}
        self._by_flow: dict[FlowKey, list[Entry]] = {}
        # The flows whose next hop may have changed. None until somebody asks.
        self._changed: set[FlowKey] | None = None

    def __iter__(self) -> Iterator[Entry]:
        """Every entry. The table may be changed meanwhile."""
        for entry in [entry for versions in self._by_flow.values() for entry in versions]:
            if self._by_label.get(entry.label) is entry:
                yield entry

    def __contains__(self, label: int) -> bool:
        return label in self._by_label

    def versions(self, flow: FlowKey) -> Sequence[Entry]:
        return self._by_flow.get(flow, ())

    def from_upstream(self, label: int, port: Port) -> Entry | None:
        entry = self._by_label.get(label)
        return entry if entry and entry.upstream is port and entry.label == label else None

    def from_downstream(self, label: int, port: Port) -> Entry | None:
        entry = self._by_label.get(label)
        return entry if entry and entry.downstream is port and entry.out_label == label else None

    def members_to_admit(self, flow: FlowKey, rate: float, port: Port) -> int:
        """How many members the link needs with this flow too, if every path that holds room on it is put to use.

        It is 1 if the flow can do no harm, because the link carries it already or is overloaded anyway.
        """
        if rate <= port.flows.get(flow, 0.0) or not port.load <= port.ceiling < math.inf:
            return 1
        rates = {flow: rate}
        for entry in self.holding:
            if entry.downstream is port:
                rates[entry.flow] = max(entry.rate, rates.get(entry.flow, 0.0))
        load = port.load + sum(max(held - port.flows.get(key, 0.0), 0.0) for key, held in rates.items())
        return port.members_to_carry(load)

    def holds_room(self, port: Port) -> bool:
        """Whether an admitted path is about to be used on this link, in either direction."""
        return any(port in (entry.upstream, entry.downstream) for entry in self.holding) or any(
            entry.upstream is port for entry in self.expected
        )

    def take_changes(self) -> list[tuple[FlowKey, str | None]]:
        """For a data plane: the flows whose packets may need another next hop since the last call, each with it.

        Packets follow the newest version that is complete from here on. A version is confirmed from the target
        backwards, and a router gives it up only for a newer one or when no more packets can come by it.
        A packet can therefore only get nearer on one version or change to a newer one, and never goes round in a loop.
        """
        flows, self._changed = self._by_flow if self._changed is None else self._changed, set()
        return [(flow, self._packets_next_hop(flow)) for flow in flows]

    def add(self, entry: Entry, members: int) -> None:
        """`members` is what its set-up asked of the link upstream, or 0 if it asked for no room."""
        if members:
            entry.admitted, self.holding[entry] = entry.rate, None
        if members > 1:
            self.expected[entry] = None
        self._by_label[entry.label] = entry
        self._by_flow.setdefault(entry.flow, []).append(entry)

    def use(self, entry: Entry) -> None:
        entry.age = 0
        if not entry.in_use:
            entry.in_use = True
            self.holding.pop(entry, None)
            old = self.carrying.get(entry.flow)
            if old and old.version < entry.version and entry.upstream and _passes_alike(old, entry):
                self.carrying[entry.flow] = entry
            else:
                self._unload(entry.flow)
                self._load(entry.flow)
        self._note_change(entry.flow)

    def supersede(self, entry: Entry) -> None:
        """End a path here that no longer carries its flow. Others may take its room, so it never does again."""
        if entry.out_label != entry.label:
            del self._by_label[entry.out_label]
        entry.superseded, entry.downstream, entry.out_label = True, None, entry.label
        self.holding.pop(entry, None)

    def set_rate(self, entry: Entry, rate: float) -> None:
        entry.rate = rate
        if self.carrying.get(entry.flow) is entry:
            if port := entry.downstream:
                port.remove_flow(entry.flow)
                port.add_flow(entry.flow, rate)
            self._on_load_change(entry.flow)

    def redirect(self, entry: Entry, downstream: Port, out_label: int) -> None:
        self._unload(entry.flow)
        if entry.out_label != entry.label:
            del self._by_label[entry.out_label]
        entry.downstream, entry.out_label, entry.admitted = downstream, out_label, 0.0
        self._by_label[out_label] = entry
        self._load(entry.flow)

    def remove(self, entry: Entry) -> None:
        del self._by_label[entry.label]
        self._by_label.pop(entry.out_label, None)
        self.holding.pop(entry, None)
        self.expected.pop(entry, None)
        versions = self._by_flow[entry.flow]
        versions.remove(entry)
        if not versions:
            del self._by_flow[entry.flow]
        self._note_change(entry.flow)
        if self.carrying.get(entry.flow) is entry:
            self._unload(entry.flow)
            self._load(entry.flow)

    def _unload(self, flow: FlowKey) -> None:
        entry = self.carrying.pop(flow, None)
        if entry and entry.downstream:
            entry.downstream.remove_flow(flow)

    def _load(self, flow: FlowKey) -> None:
        newest = None
        for entry in self._by_flow.get(flow, ()):
            # Between equal versions the later entry is the repaired one.
            if entry.in_use and not entry.superseded and (newest is None or entry.version >= newest.version):
                newest = entry
        if newest:
            self.carrying[flow] = newest
            if newest.downstream:
                newest.downstream.add_flow(flow, newest.rate)
        self._note_change(flow)
        self._on_load_change(flow)

    def _note_change(self, flow: FlowKey) -> None:
        if self._changed is not None:
            self._changed.add(flow)

    def _packets_next_hop(self, flow: FlowKey) -> str | None:
        entries = reversed(self._by_flow.get(flow, []))
        complete = (entry for entry in entries if not entry.repairing and (entry.in_use or entry.path[-1] == flow[1]))
        newest = max(complete, key=lambda entry: entry.version, default=None)
        return newest.downstream.neighbour if newest and newest.downstream else None


def _passes_alike(old: Entry, new: Entry) -> bool:
    """Whether this router's loads are the same on both. Its protocol and the orchestrator then need not be told."""
    return old.upstream is new.upstream and old.downstream is new.downstream and old.rate == new.rate
