"""Turns the untidy records of a catalog or a file into a `Network`, noting every assumption."""

import unicodedata
from collections import Counter
from collections.abc import Hashable

from msgspec.structs import replace

from topologies.errors import InputError, unknown
from topologies.model import DEFAULT_DELAY, Demand, Link, Network, Node
from topologies.power import CUBIC, Curve

LONGEST_NAME = 200


class NetworkBuilder:
    """Collects nodes, links and demands under the keys that their source uses for nodes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._nodes: dict[Hashable, Node] = {}
        self._links: dict[tuple[Hashable, Hashable], Link] = {}
        self._demands: dict[tuple[Hashable, Hashable], float] = {}
        self._quirks: Counter[str] = Counter()

    def add_node(self, key: Hashable, label: str = "", position: tuple[float, float] | None = None) -> None:
        if key in self._nodes:
            raise InputError(f"router {key!r} is declared twice")
        self._nodes[key] = Node(_clean_name(label) or _clean_name(str(key)), position)

    def add_link(
        self,
        a: Hashable,
        b: Hashable,
        capacity: float | None = None,
        delay: float = DEFAULT_DELAY,
        curve: Curve = CUBIC,
    ) -> None:
        """Add both directions of a link. Parallel links become one, with the sum of their capacities."""
        self._require(a, b)
        if a == b:
            self._quirks["self-loops left out"] += 1
            return
        known = self._links.get((a, b))
        if known is not None:
            self._quirks["parallel links merged, their capacities added"] += 1
            capacity = None if capacity is None or known.capacity is None else capacity + known.capacity
            delay = min(delay, known.delay)
        self._links[a, b] = self._links[b, a] = Link("", "", capacity, delay, curve)

    def add_demand(self, source: Hashable, target: Hashable, rate: float) -> None:
        self._require(source, target)
        if source == target:
            self._quirks["demands from a router to itself left out"] += 1
        elif rate == 0:
            self._quirks["demands of rate 0 left out"] += 1
        else:
            if (source, target) in self._demands:
                self._quirks["repeated demands added up"] += 1
            self._demands[source, target] = self._demands.get((source, target), 0.0) + rate

    def build(self, *, geographic: bool = False) -> Network:
        if not self._nodes:
            raise InputError(f"{self._name} has no routers")
        names = self._distinct_names()
        return Network(
            name=self._name,
            nodes=tuple(Node(names[key], node.position) for key, node in self._nodes.items()),
            links=tuple(replace(link, source=names[a], target=names[b]) for (a, b), link in self._links.items()),
            demands=tuple(Demand(names[a], names[b], rate) for (a, b), rate in self._demands.items()),
            geographic=geographic,
            notes=tuple(f"{quirk}: {count}" for quirk, count in self._quirks.items()),
        )

    def _require(self, *keys: Hashable) -> None:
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


def _clean_name(label: str) -> str:
    """One spelling for each accent, and one space for each run of white space."""
    name = " ".join(unicodedata.normalize("NFC", label).split())
    if len(name) > LONGEST_NAME:
        raise InputError(f"the router name {name[:30]!r}... is longer than {LONGEST_NAME} characters")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"the router name {name!r} holds a control character")
    return name
