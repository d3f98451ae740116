"""Which link of the network each entry of an inventory is about: by address, by port, or else by its two routers."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from topologies.link import BLANK, RISKS, ROUTED, Link
from topologies.loading.inventory.routers import ip_addresses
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
    slots_of,
)
from topologies.model import Network, Pair, undirected
from topologies.port_names import port_key
from topologies.readers.entries import Entry


class Matching:
    """Joins each entry to the `slots` that it is about, or puts it in one of the three lists of those left over."""

    def __init__(self, network: Network, entries: Sequence[Entry], *, has_port_speeds: bool) -> None:
        self.slots = {pair: slots_of(network, *pair) for pair in network.pairs}
        self.conflicting: list[Entry] = []
        self.ambiguous: list[Entry] = []
        self._is_database = network.igp is not None
        self._has_port_speeds = has_port_speeds
        # Where the table says which cables are in bundles, the others are in none.
        self.states_lags = any(member_port(side) and side.lag for e in entries for side in (e.there, e.back))
        # A router and one of its addresses, ports or bundles → the slots that have it.
        self._known: dict[tuple[str, str], dict[Slot, None]] = {}
        for slot in (slot for slots in self.slots.values() for slot in slots):
            for router in slot.ends:
                for side in slot.sides(router):
                    self._learn(slot, router, side)
        rest = self._by_names([entry if entry.a else entry.turned() for entry in entries])
        by_pair: dict[Pair, list[Entry]] = {}
        for entry in rest:
            by_pair.setdefault(undirected(entry.a, entry.b), []).append(entry)
        rest = [entry for pair, some in by_pair.items() for entry in self._by_routers(self.slots.get(pair, []), some)]
        self.unmatched = self._by_names(rest)

    def _learn(self, slot: Slot, router: str, side: Link) -> None:
        for name in filter(None, (*_addresses(side), member_key(side), lag_key(side))):
            self._known.setdefault((router, name), {})[slot] = None

    def _join(self, slot: Slot, entry: Entry) -> None:
        # The far end of the cable may be a switch on the way.
        back = entry.back if entry.b else replace(entry.back, ports=(), lag="", address="")
        slot.entries.append(entry := entry._replace(b=slot.other(entry.a), back=back))
        for end in (entry, entry.turned()) if entry.state != "planned" else ():
            self._learn(slot, end.a, end.there)

    def _by_names(self, entries: list[Entry]) -> list[Entry]:
        """Returns the others. An entry that is joined by its address may give the name that the next one needs."""
        while len(rest := [entry for entry in entries if not self._try_names(entry)]) < len(entries):
            entries = rest
        return rest

    def _try_names(self, entry: Entry) -> bool:
        ends = [end for end in (entry, entry.turned()) if end.a]

        def having(router: str, *names: str) -> list[Slot]:
            return list(dict.fromkeys(slot for name in names for slot in self._known.get((router, name), ())))

        ports = [having(end.a, port_key("".join(end.there.ports))) for end in ends]
        clues = [some for some in (*ports, *(having(end.a, *_addresses(end.there)) for end in ends)) if some]
        bundles = [having(end.a, lag_key(end.there)) for end in ends]
        found = [slot for slot in next(filter(None, clues or bundles), []) if _fits(slot, entry)]
        found = [slot for slot in found if all(slot in some for some in clues)]
        # A planned cable may be meant for a port that another one still uses.
        if clues and not found and entry.state != "planned":
            self.conflicting.append(entry)
            return True
        # A port may lead to several neighbours, and a bundle has several members.
        if len(found) > 1 and not any(ports):
            return False
        for slot in found:
            self._join(slot, entry)
        return bool(found)

    def _by_routers(self, slots: list[Slot], entries: list[Entry]) -> Iterator[Entry]:
        """Yields the entries that fit none of the `slots` between their two routers."""
        rivals: dict[tuple[Slot, ...], list[Entry]] = {}
        for entry in entries:
            fitting = [slot for slot in slots if _fits(slot, entry) and self._has_room(slot, entry)]
            untouched = [slot for slot in fitting if not sides_at(slot.entries, entry.a) and entry.there.ports]
            rivals.setdefault(tuple(untouched or fitting), []).append(entry)
        yield from rivals.pop((), ())
        for free, some in rivals.items():
            live = [entry for entry in some if not entry.state]
            links = connected(live, member_key, lag_key)
            # Rows for the two ends of one link cannot be told from rows for two links.
            is_counted = len(set(map(only_end, links)) - {""}) < 2
            if len(free) == 1 and (self._is_one_link(live) or (is_counted and self._takes(free[0], len(links)))):
                joins = [(free[0], some)]
            elif not any(entry.there.ports or entry.there.capacity or entry.state for entry in some):
                joins = [(slot, some[:1] if len(some) == 1 else [_common(some, 0)]) for slot in free]
            elif not (joins := _one_each(free, links) if is_counted else []):
                self.ambiguous += some
                enough = 1 if self._has_port_speeds else len(free)
                joins = [(slot, [_common(live, enough)]) for slot in free if live]
            else:
                yield from (entry for entry in some if entry.state)
            for slot, joined in joins:
                for entry in joined:
                    self._join(slot, entry)

    def _has_room(self, slot: Slot, entry: Entry) -> bool:
        """Whether the entries that are already joined to the slot leave room for this one's ports."""
        for end in (entry, entry.turned()):
            known = sides_at((each for each in slot.entries if each.state != "planned"), end.a)
            if end.there.ports and any(map(member_port, known)):
                return False
            names = {lag_key(side) for side in known} - {""}
            if (
                end.there.ports
                and names
                and (self.states_lags or lag_key(end.there))
                and lag_key(end.there) not in names
            ):
                return False
        return is_member(entry) or not (entry.there.ports and slot.is_named)

    def _is_one_link(self, entries: Sequence[Entry]) -> bool:
        for router in {entry.a for entry in entries} | {entry.b for entry in entries}:
            own = [entry.there for entry in entries if entry.a == router]
            if len({lag_key(side) for side in own} - {""}) > 1 or len({side.weight for side in own} - {None}) > 1:
                return False
        cables = connected([entry for entry in entries if is_member(entry) or entry.there.lag == ROUTED], member_key)
        lags = [{side.lag for entry in cable for side in (entry.there, entry.back)} - {""} for cable in cables]
        ends = list(map(only_end, cables))
        is_single = len(cables) < 2 or (len(cables) == 2 and all(ends) and ends[0] != ends[1])
        return is_single or all(ROUTED not in each and (each or not self.states_lags) for each in lags)

    def _takes(self, slot: Slot, links: int) -> bool:
        """Whether the slot may turn out to be so many links. A database lists each one, with its own cost."""
        members = sum(there.members for there, _ in slot.rows)
        return not (self._is_database or slot.is_named) and (links <= members or not slot.rows[0][0].weight)


def _addresses(side: Link) -> Iterator[str]:
    for address in side.address.split():
        is_index = address.startswith("0.") and all(part.isdigit() and int(part) < 256 for part in address.split("."))
        yield "@" + (str(int.from_bytes(bytes(map(int, address.split("."))))) if is_index else address)


def _fits(slot: Slot, entry: Entry) -> bool:
    """Whether nothing that the network says of the slot contradicts the entry."""
    if entry.a not in slot.ends or entry.b not in ("", slot.other(entry.a)):
        return False
    for end in (entry, entry.turned())[: 1 + bool(entry.b)]:
        known, side = slot.sides(end.a)[0], end.there
        if member_port(known) and member_port(side) and member_key(known) != member_key(side):
            return False
        if ip_addresses(known) and ip_addresses(side) and ip_addresses(known).isdisjoint(ip_addresses(side)):
            return False
    known, side = slot.sides(entry.a)[0], entry.there
    names = [name for name in (lag_name(known), lag_name(side)) if name and not name.isdigit()]
    return slot.is_named or len(set(map(port_key, names))) < 2


def _one_each(slots: Sequence[Slot], links: list[list[Entry]]) -> list[tuple[Slot, list[Entry]]]:
    """Each slot with its link's entries, if their costs tell which, or if it makes no difference."""
    if len(slots) != len(links) or any(slot.is_named for slot in slots):
        return []
    if len({(slot.rows[0][0].weight, slot.rows[0][1].weight) for slot in slots}) == 1:
        for slot in slots:
            slot.rows = [(replace(there, address=""), replace(back, address="")) for there, back in slot.rows]
        return list(zip(slots, links, strict=True))
    fitting = [
        [slot for slot in slots if any(entry.there.weight == slot.sides(entry.a)[0].weight for entry in link)]
        for link in links
    ]
    is_clear = all(len(some) == 1 for some in fitting) and len({some[0] for some in fitting}) == len(slots)
    return [(some[0], link) for some, link in zip(fitting, links, strict=True)] if is_clear else []


def _common(entries: Sequence[Entry], enough: int) -> Entry:
    """What holds for a link whichever of the entries is its own. That includes a speed which `enough` cables share."""
    speeds = {entry.there.capacity for entry in entries}
    cables = connected(entries, member_key)
    is_plain = not any(lag_name(entry.there) or entry.there.members > 1 for entry in entries)
    side = replace(
        BLANK,
        capacity=speeds.pop() if len(speeds) == 1 and is_plain and len(cables) >= enough else None,
        keep_awake=any(entry.there.keep_awake for entry in entries),
        risks=RISKS.combine([entry.there.risks for entry in entries]),
    )
    return Entry(entries[0].a, entries[0].b, side, side)
