"""The cables of one slot, from what the network and the inventory's entries say of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from topologies.adjacencies import Row
from topologies.bundles import merged
from topologies.link import BLANK, BUNDLED, RISKS, ROUTED, Link, optional_values
from topologies.loading.inventory.slots import (
    Slot,
    connected,
    is_member,
    lag_key,
    lag_name,
    member_key,
    member_port,
    only_end,
    sides_at,
)
from topologies.readers.entries import Entry

UNPAIRED = (
    "bundles whose members are named at one end only, since no row says which port faces which; "
    "a column with the remote port would"
)
AS_BUNDLE = "links for which it lists several cables and no bundle, taken as one bundle"
TWO_SPEEDS = "links for which it gives unequal speeds, the lower kept"
OTHER_SPEED = "links whose capacity it replaces with another"
OTHER_COST = "links to which it gives another cost than the network does, which is not used"
IDLE_MEMBERS = "links with cables that are down or not in service, which do not count"


@dataclass(frozen=True)
class Cabling:
    """`count` is told each assumption. In a link-state database, a slot is exactly one adjacency."""

    slot: Slot
    count: Callable[[str], None]
    is_database: bool
    has_port_speeds: bool

    def rows(self) -> list[Row]:
        """None are left if all its cables are down."""
        slot = self.slot
        if not slot.entries:
            return slot.rows
        entries = [entry for entry in slot.entries if entry.state != "planned"]
        bundles = [link for link in connected(entries, member_key, lag_key) if any(lag_name(e.there) for e in link)]
        is_several = any(len({lag_key(e.there) for e in entries if e.a == end} - {""}) > 1 for end in slot.ends)
        has_others = any(is_member(e) and e.there.lag for e in entries) and sum(map(len, bundles)) < len(entries)
        links = [entries]
        if not (self.is_database or slot.is_named) and (is_several or has_others):
            ends = set(map(only_end, bundles))
            if len(ends - {""}) < 2:
                links = [*bundles, [entry for entry in entries if not any(entry in link for link in bundles)]]
        rows = [row for link in links if link for row in self._link(link)]
        if (rows or self.slot.is_named) and any(entry.state for entry in slot.entries):
            self.count(IDLE_MEMBERS)
        before, after = (sum(row[0].capacity or 0.0 for row in some) for some in (slot.rows, rows))
        if before and rows and abs(after - before) > 1e-9 * before and not any(entry.state for entry in slot.entries):
            self.count(OTHER_SPEED)
        return rows

    def _link(self, entries: list[Entry]) -> list[Row]:
        members = [entry for entry in entries if is_member(entry)] or self._repeated(entries)
        whole = [entry for entry in entries if entry not in members]
        if any(entry.state for entry in whole):
            return []
        if not members:
            return self._as_a_whole(whole)
        cables, listed, others = self._paired(connected(members, member_key))
        base = merged(self.slot.rows, lambda _: None)
        speed = self._slowest([entry for entry in whole if not (self.slot.is_named and entry.there.ports)])
        speed = speed and speed / (1 if self.has_port_speeds and not any(e.there.ports for e in whole) else listed)
        speed = speed or (base[0].capacity and base[0].capacity / max(base[0].members, listed))
        is_bundle = self.is_database and len(cables) > 1
        if is_bundle and not any(entry.there.lag for entry in entries):
            self.count(AS_BUNDLE)
        return [
            self._row(
                base,
                [*cable, *others, *whole],
                capacity=min(filter(None, (self._slowest(cable), self._slowest(others))), default=speed),
                members=cable[0].there.members,
                named=cable,
                is_bundle=is_bundle,
            )
            for cable in cables
        ]

    def _repeated(self, entries: list[Entry]) -> list[Entry]:
        """Several rows from one router with no ports, or with only the bundle's at both ends, are its members."""
        alike = [e for e in entries if not e.there.address and bool(e.there.ports) == bool(e.back.ports)]
        for some in ([e for e in alike if not e.there.ports], [e for e in alike if e.there.ports]):
            if len(some) > len({entry.a for entry in some}) and not self.slot.is_named:
                return some
        return []

    def _as_a_whole(self, entries: list[Entry]) -> list[Row]:
        slot = self.slot
        capacity = self._slowest([entry for entry in entries if not (slot.is_named and entry.there.ports)])
        stated = max(entry.there.members for entry in entries)
        if not capacity and stated == 1:
            return [self._row(row, entries, row[0].capacity, row[0].members) for row in slot.rows]
        base = merged(slot.rows, lambda _: None)
        members = stated if stated > 1 and not slot.is_named else base[0].members
        if capacity and self.has_port_speeds and stated == 1 and not any(entry.there.ports for entry in entries):
            capacity *= members
        return [self._row(base, entries, capacity or base[0].capacity, members)]

    def _paired(self, cables: list[list[Entry]]) -> tuple[list[list[Entry]], int, list[Entry]]:
        """The cables that work, how many there are in all, and the entries for ends that cannot be told apart."""

        def live(some: list[list[Entry]]) -> list[list[Entry]]:
            return [cable for cable in some if not any(entry.state for entry in cable)]

        is_unnamed = not any(is_member(entry) for cable in cables for entry in cable)
        end_of = (lambda cable: cable[0].a) if is_unnamed else only_end
        both, near, far = ([cable for cable in cables if end_of(cable) == end] for end in ("", *self.slot.ends))
        listed = len(both) + max(len(near), len(far))
        if not (near and far):
            return live(cables), listed, []
        fewer, more = sorted((live(near), live(far)), key=len)
        if len(fewer) == len(more) == 1:
            return [*live(both), fewer[0] + more[0]], listed, []
        # A wrong pair of ports would shut two cables in place of one.
        if fewer and not is_unnamed:
            self.count(UNPAIRED)
        return [*live(both), *fewer], listed, [entry for cable in more for entry in cable]

    def _slowest(self, entries: Sequence[Entry]) -> float | None:
        speeds = {entry.there.capacity for entry in entries if entry.there.capacity}
        if len(speeds) > 1:
            self.count(TWO_SPEEDS)
        return min(speeds, default=None)

    def _row(
        self,
        base: Row,
        entries: list[Entry],
        capacity: float | None,
        members: int,
        named: Sequence[Entry] = (),
        *,
        is_bundle: bool = False,
    ) -> Row:
        """`base` with the values of `entries`, of which the earlier win, and with the ports of those `named`."""
        stated = [sides_at(entries, router) for router in self.slot.ends]
        lags = [
            next(filter(None, (*map(lag_name, sides), lag_name(known), *(side.lag for side in sides))), known.lag)
            for sides, known in zip(stated, base, strict=True)
        ]
        # An end whose name for the bundle is not known must not be given that of the other.
        if is_bundle or members > 1 or set(lags) - {"", ROUTED}:
            lags = [BUNDLED if lag == ROUTED or (not lag and (is_bundle or any(lags))) else lag for lag in lags]
        row = []
        for router, known, sides, lag in zip(self.slot.ends, base, stated, lags, strict=True):
            port = member_port(known) or next(filter(None, map(member_port, sides_at(named, router))), "")
            port = port or (lag if lag not in (BUNDLED, ROUTED) and not lag.isdigit() else "")
            own = known.capacity if capacity == base[0].capacity else capacity
            values = self._values(known, sides) | {"lag": lag, "ports": (port,) * bool(port)}
            row.append(replace(known, capacity=own, members=members, **values))
        return row[0], row[1]

    def _values(self, known: Link, sides: Sequence[Link]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for side in reversed(sides):
            values |= optional_values(side) | ({"curve": side.curve} if side.curve != BLANK.curve else {})
            # A length gives the delay only of a link that has none of its own.
            if side.delay != side.usual_delay or (side.length is not None and known.delay == known.usual_delay):
                values["delay"] = side.delay
        if "weight" in values and known.weight and known.weight_rule != "default":
            if values.pop("weight") != known.weight and not known.weight % 1:
                self.count(OTHER_COST)
        elif "weight" in values:
            values["weight_rule"] = ""
        keep_awake = any(side.keep_awake for side in (known, *sides))
        return values | {"keep_awake": keep_awake, "risks": RISKS.combine([side.risks for side in (known, *sides)])}
