"""Turns the untidy records of a catalog or a file into a `Network`, noting every assumption."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, KeysView

from msgspec.structs import replace

from topologies.adjacencies import Row
from topologies.bundles import agreeing, bundled, paired, with_cables
from topologies.errors import InputError, unknown
from topologies.link import ROUTED
from topologies.link import clean_name as clean_name
from topologies.model import Demand, Link, Network, Node, naming
from topologies.power import CUBIC, Curve
from topologies.quantities import MBPS, convert_rate, parse_number, rate_unit, split_unit
from topologies.weights import with_all_weights

MOST_ROUTERS = 1_000_000
_LISTED = 8

MERGED = "merged, their capacities added"
ONE_DIRECTION = "links listed in one direction only, given the same in the other"

_Ends = tuple[Hashable, Hashable]


class NetworkBuilder:
    """Collects nodes, links and demands under the keys that their source uses for nodes."""

    def __init__(self, name: str, rate_unit: str | None = None) -> None:
        self.rate_unit = rate_unit
        # How many rates had no unit.
        self.bare_rates = 0
        # The pairs whose demand is given as 0.
        self.idle_pairs: list[_Ends] = []
        self.notes: dict[str, None] = {}
        # The IDs that stand for routers in a file of traffic.
        self.router_ids: dict[str, str] = {}
        self._name = name
        self._nodes: dict[Hashable, Node] = {}
        self._links: dict[_Ends, list[Link]] = {}
        # What the entries for one direction say of the other.
        self._implied: dict[_Ends, list[Link]] = {}
        # The entries as they came: those for both directions, and those for one.
        self._rows: dict[tuple[_Ends, bool], list[Row]] = {}
        self._shortest_delays: dict[_Ends, float] = {}
        self._demands: dict[_Ends, float] = {}
        self._quirks: Counter[str] = Counter()
        self._concerned: dict[str, set[_Ends]] = {}

    @property
    def keys(self) -> KeysView[Hashable]:
        return self._nodes.keys()

    def note(self, text: str) -> None:
        self.notes[text] = None

    def count(self, quirk: str, times: int = 1, *, link: _Ends | None = None) -> None:
        """Note something that may happen many times. The note names each `link` that it happened to."""
        self._quirks[quirk] += times
        if link:
            self._concerned.setdefault(quirk, set()).add(link)

    def rate(self, text: str | float, what: str, unit: str | None = None) -> float:
        """A rate or capacity in the network's unit. `unit` is the one that the source states for bare numbers."""
        number, written = split_unit(text)
        rate = parse_number(number, what)
        unit = rate_unit(written) if written else unit
        if unit is None:
            self.bare_rates += 1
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

    def add_link(self, a: Hashable, b: Hashable, capacity: float | None = None, curve: Curve = CUBIC) -> None:
        """Add both directions of a link.

        A capacity of 0 is "none installed": it adds nothing to a parallel link, and alone it sets no limit.
        """
        link = Link("", "", capacity, curve=curve)
        self.add_directions(a, b, link, link, directed=False)

    def add_directions(self, a: Hashable, b: Hashable, there: Link, back: Link, *, directed: bool) -> None:
        """Parallel links become one bundle. If `directed`, `back` serves only for what no other entry says."""
        self.require(a, b)
        if a == b:
            self.count("self-loops left out", link=(a, b))
            return
        self._rows.setdefault(((a, b), directed), []).append((there, back))
        if known := self._links.get((a, b)):
            self.count(f"parallel {'arcs' if directed else 'links'} {MERGED}", link=(a, b))
            if known[0].curve != there.curve:
                self.count("parallel links whose power curve gave way to that of the first", link=(a, b))
            if self._shortest_delays.get((a, b), known[0].delay) != there.delay:
                self.count("parallel links of unequal delay, the shorter kept", link=(a, b))
        for ends, link in [((a, b), there), ((b, a), back)][: 2 - directed]:
            if known := self._links.get(ends):
                self._shortest_delays[ends] = min(self._shortest_delays.get(ends, known[0].delay), link.delay)
            self._links.setdefault(ends, []).append(link)
        if directed:
            self._implied.setdefault((b, a), []).append(back)

    def add_demand(self, source: Hashable, target: Hashable, rate: float) -> None:
        self.require(source, target)
        if source == target:
            self.count("demands from a router to itself left out")
        elif rate == 0:
            self.count("demands of rate 0 left out")
            self.idle_pairs.append((source, target))
        else:
            if (source, target) in self._demands:
                self.count("repeated demands added up")
            self._demands[source, target] = self._demands.get((source, target), 0.0) + rate

    def build(self, *, geographic: bool | None = False) -> Network:
        """The network. With `geographic` None, positions are degrees if they all can be."""
        if not self._nodes:
            raise InputError("the network has no routers")
        names = self._distinct_names()
        links = self._bundles()
        self._note_gaps(links)
        if geographic is None:
            geographic = self._in_degrees()
        network = Network(
            name=self._name,
            nodes=tuple(Node(names[key], node.position) for key, node in self._nodes.items()),
            links=tuple(
                replace(link, source=names[a], target=names[b], capacity=link.capacity or None)
                for (a, b), link in links.items()
            ),
            demands=tuple(Demand(names[a], names[b], rate) for (a, b), rate in self._demands.items()),
            geographic=geographic,
            notes=(*self.notes, *self.counted_notes(names)),
            rate_unit=self.rate_unit,
        )
        return with_all_weights(network)

    def counted_notes(self, names: dict[Hashable, str]) -> Iterable[str]:
        for quirk, count in self._quirks.items():
            links = ((names.get(a, str(a)), names.get(b, str(b))) for a, b in self._concerned.get(quirk, ()))
            if count:
                yield naming(f"{quirk}: {count}", links)

    def _bundles(self) -> dict[_Ends, Link]:
        """One link for each direction. Hellos and backward ants need the way back, so every link has one."""
        for ends, implied in self._implied.items():
            if ends not in self._links:
                self.count(ONE_DIRECTION, link=ends)
                self._links[ends] = implied
        assumed: set[tuple[str, frozenset[Hashable]]] = set()

        def counter(ends: _Ends) -> Callable[[str], None]:
            return lambda quirk: assumed.add((quirk, frozenset(ends)))

        links = {
            ends: each[0] if len(each) == 1 else bundled(each, counter(ends)) for ends, each in self._links.items()
        }
        for ends, implied in self._implied.items():
            if not links[ends].ports and any(link.ports for link in implied):
                stated = bundled(implied, counter(ends))
                if stated.members == links[ends].members:
                    links[ends] = replace(links[ends], ports=stated.ports)
        links = {(a, b): agreeing(link, links[b, a], counter((a, b))) for (a, b), link in links.items()}
        for quirk, (a, b) in sorted(assumed, key=lambda each: each[0]):
            self.count(quirk, link=(a, b))
        for (a, b), link in links.items():
            if max(len(self._links[a, b]), len(self._links[b, a])) > 1 and not link.cables:
                links[a, b], links[b, a] = with_cables(link, links[b, a], self._cables(a, b))
            elif link.lag == ROUTED and link.members == 1 and not link.cables:
                links[a, b] = replace(link, lag="")
        return links

    def _cables(self, a: Hashable, b: Hashable) -> list[Row]:
        rows = self._rows
        arcs = paired(rows.get(((a, b), True), []), rows.get(((b, a), True), []))
        back = [row[::-1] for row in rows.get(((b, a), False), [])]
        return [] if arcs is None else [*rows.get(((a, b), False), []), *back, *arcs]

    def _note_gaps(self, links: dict[_Ends, Link]) -> None:
        gaps = {0: "installed", None: "given"} if any(link.capacity for link in links.values()) else {0: "installed"}
        for capacity, word in gaps.items():
            quirk = f"links with no capacity {word}, taken as unlimited"
            self._concerned[quirk] = {ends for ends, link in links.items() if link.capacity == capacity}
            self._quirks[quirk] = (len(self._concerned[quirk]) + 1) // 2
        unplaced = sum(node.position is None for node in self._nodes.values())
        if unplaced < len(self._nodes):
            self._quirks["routers without coordinates, drawn among their neighbours"] = unplaced
        if self.rate_unit:
            self._quirks[f"rates or capacities with no unit, taken as {self.rate_unit}"] = self.bare_rates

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
