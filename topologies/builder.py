"""Turns the untidy records of a catalog or a file into a `Network`, noting every assumption."""

import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, KeysView

from msgspec.structs import replace

from topologies.errors import InputError, unknown
from topologies.model import DEFAULT_DELAY, Demand, Link, Network, Node
from topologies.power import CUBIC, Curve
from topologies.quantities import MBPS, convert_rate, parse_number, rate_unit, split_unit

LONGEST_NAME = 200
MOST_ROUTERS = 1_000_000
_LISTED = 8


class NetworkBuilder:
    """Collects nodes, links and demands under the keys that their source uses for nodes."""

    def __init__(self, name: str, rate_unit: str | None = None) -> None:
        self.rate_unit = rate_unit
        self._name = name
        self._nodes: dict[Hashable, Node] = {}
        self._links: dict[tuple[Hashable, Hashable], Link] = {}
        self._demands: dict[tuple[Hashable, Hashable], float] = {}
        self._quirks: Counter[str] = Counter()
        self._notes: dict[str, None] = {}
        self._bare_rates = 0

    @property
    def keys(self) -> KeysView[Hashable]:
        return self._nodes.keys()

    def note(self, text: str) -> None:
        self._notes[text] = None

    def count(self, quirk: str) -> None:
        """Note something that may happen many times."""
        self._quirks[quirk] += 1

    def rate(self, text: str | float, what: str, unit: str | None = None) -> float:
        """A rate or capacity in the network's unit. `unit` is the one that the source states for bare numbers."""
        number, written = split_unit(text)
        rate = parse_number(number, what)
        unit = rate_unit(written) if written else unit
        if unit is None:
            self._bare_rates += 1
            return rate
        self.rate_unit = self.rate_unit or MBPS
        return parse_number(convert_rate(rate, unit, self.rate_unit), what)

    def add_node(self, key: Hashable, label: str = "", position: tuple[float, float] | None = None) -> None:
        if key in self._nodes:
            raise InputError(f"router {key!r} is declared twice")
        if len(self._nodes) == MOST_ROUTERS:
            raise InputError(f"a network has at most {MOST_ROUTERS} routers")
        name = clean_name(label) or clean_name(str(key))
        if not name:
            raise InputError("a router has no name")
        self._nodes[key] = Node(name, position)

    def mention(self, name: str) -> str:
        """The key of the router `name`, for sources that declare routers only by naming them in links."""
        if name not in self._nodes and (name := clean_name(name)) not in self._nodes:
            self.add_node(name)
        return name

    def add_link(
        self,
        a: Hashable,
        b: Hashable,
        capacity: float | None = None,
        delay: float = DEFAULT_DELAY,
        curve: Curve = CUBIC,
        *,
        directed: bool = False,
    ) -> None:
        """Add both directions of a link, or only a → b. Parallel links become one, with the sum of their capacities.

        A capacity of 0 is "none installed": it adds nothing to a parallel link, and alone it sets no limit.
        """
        self.require(a, b)
        if a == b:
            self.count("self-loops left out")
            return
        if known := self._links.get((a, b)):
            self.count(f"parallel {'arcs' if directed else 'links'} merged, their capacities added")
            if known.curve != curve:
                self.count("parallel links whose power curve gave way to that of the first")
            if known.delay != delay:
                self.count("parallel links of unequal delay, the shorter kept")
        link = Link("", "", capacity, delay, curve)
        for ends in [(a, b)] if directed else [(a, b), (b, a)]:
            self._links[ends] = _merged(self._links[ends], link) if ends in self._links else link

    def add_demand(self, source: Hashable, target: Hashable, rate: float) -> None:
        self.require(source, target)
        if source == target:
            self.count("demands from a router to itself left out")
        elif rate == 0:
            self.count("demands of rate 0 left out")
        else:
            if (source, target) in self._demands:
                self.count("repeated demands added up")
            self._demands[source, target] = self._demands.get((source, target), 0.0) + rate

    def build(self, *, geographic: bool | None = False) -> Network:
        """The network. With `geographic` None, positions are degrees if they all can be."""
        if not self._nodes:
            raise InputError("the network has no routers")
        names = self._distinct_names()
        self._add_reverse_arcs()
        self._note_gaps()
        if geographic is None:
            geographic = self._in_degrees()
        return Network(
            name=self._name,
            nodes=tuple(Node(names[key], node.position) for key, node in self._nodes.items()),
            links=tuple(
                Link(names[a], names[b], link.capacity or None, link.delay, link.curve)
                for (a, b), link in self._links.items()
            ),
            demands=tuple(Demand(names[a], names[b], rate) for (a, b), rate in self._demands.items()),
            geographic=geographic,
            notes=(*self._notes, *(f"{quirk}: {count}" for quirk, count in self._quirks.items() if count)),
            rate_unit=self.rate_unit,
        )

    def _add_reverse_arcs(self) -> None:
        """Hellos and backward ants need the way back."""
        for (a, b), link in list(self._links.items()):
            if (b, a) not in self._links:
                self.count("links listed in one direction only, given the same in the other")
                self._links[b, a] = link

    def _note_gaps(self) -> None:
        capacities = [link.capacity for link in self._links.values()]
        self._quirks["links with no capacity installed, taken as unlimited"] = (capacities.count(0) + 1) // 2
        if any(capacities):
            self._quirks["links with no capacity given, taken as unlimited"] = (capacities.count(None) + 1) // 2
        unplaced = sum(node.position is None for node in self._nodes.values())
        if unplaced < len(self._nodes):
            self._quirks["routers without coordinates, drawn among their neighbours"] = unplaced
        if self.rate_unit:
            self._quirks[f"rates or capacities with no unit, taken as {self.rate_unit}"] = self._bare_rates

    def _in_degrees(self) -> bool:
        positions = [node.position for node in self._nodes.values() if node.position]
        if all(abs(x) <= 180 and abs(y) <= 90 for x, y in positions):
            return bool(positions)
        self.note("the coordinates are not degrees: they are drawn as points of a plane")
        return False

    def require(self, *keys: Hashable) -> None:
        for key in keys:
            if key not in self._nodes:
                raise unknown("router", str(key), map(str, self._nodes))

    def _distinct_names(self) -> dict[Hashable, str]:
        """The first router with a label keeps it; the next become `label~2`, `label~3` and so on."""
        labels = {node.name for node in self._nodes.values()}
        uses: Counter[str] = Counter()
        names = {}
        for key, node in self._nodes.items():
            name = node.name
            uses[node.name] += 1
            if uses[node.name] > 1:
                self._quirks["repeated labels numbered, as in Name~2"] += 1
                while (name := f"{node.name}~{uses[node.name]}") in labels:
                    uses[node.name] += 1
            names[key] = name
        return names


def listing(names: Iterable[str]) -> str:
    """The first few of `names` in order, for a note."""
    ordered = sorted(map(repr, names))
    return ", ".join(ordered[:_LISTED]) + (f" and {len(ordered) - _LISTED} more" if len(ordered) > _LISTED else "")


def _merged(first: Link, second: Link) -> Link:
    capacity = None if first.capacity is None or second.capacity is None else first.capacity + second.capacity
    return replace(first, capacity=capacity, delay=min(first.delay, second.delay))


def clean_name(label: str) -> str:
    """One spelling for each accent, and one space for each run of white space."""
    name = " ".join(unicodedata.normalize("NFC", label).split())
    if len(name) > LONGEST_NAME:
        raise InputError(f"the router name {name[:30]!r}... is longer than {LONGEST_NAME} characters")
    if not name.isprintable() and any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"the router name {name!r} holds a control character")
    return name
