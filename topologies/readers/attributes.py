"""What the attributes of nodes and edges mean. GML, GraphML, node-link JSON and networkx share them."""

from collections.abc import Iterable, Mapping
from typing import Any

from topologies.builder import NetworkBuilder, listing
from topologies.errors import InputError
from topologies.model import DEFAULT_DELAY, Network
from topologies.power import CUBIC
from topologies.quantities import LARGEST, parse_curve, parse_delay, parse_number

Position = tuple[float, float]

_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
_CAPACITIES = {"capacity": None, "bandwidth": None, "bw": None, "linkspeedraw": "bps"}
# Structure, and the Topology Zoo's other spellings of LinkSpeedRaw.
_NOT_DATA = {"id", "key", "source", "target", "linkspeed", "linkspeedunits"}
_UNLIMITED = ("unlimited", "inf", "+inf", "infinity", "∞")


class AttributedGraph:
    """Takes nodes and edges with their attributes, and notes the attributes that it has no use for."""

    def __init__(self, name: str) -> None:
        self.builder = NetworkBuilder(name)
        self._unused: dict[str, set[str]] = {"router": set(), "link": set()}
        self._on_a_plane = False

    def add_node(self, key: str, attributes: Mapping[Any, Any]) -> str:
        """Add a router, and return its label."""
        values = _folded(attributes)
        label = text(values.pop(_first(values, ("label", "name")), ""), "a router's name")
        self.builder.add_node(key, label, self._position(values))
        self._unused["router"].update(values)
        return label

    def add_edge(self, a: str, b: str, attributes: Mapping[Any, Any], directed: bool) -> None:
        values = _folded(attributes)
        capacity, delay = None, DEFAULT_DELAY
        if key := _first(values, _CAPACITIES):
            capacity = parse_capacity(self.builder, text(values.pop(key), "the capacity"), _CAPACITIES[key])
        if key := _first(values, ("delay", "latency")):
            delay = parse_delay(text(values.pop(key), "the delay"))
        curve = parse_curve(text(values.pop("power"), "the power curve")) if "power" in values else CUBIC
        self.builder.add_link(a, b, capacity, delay, curve, directed=directed)
        self._unused["link"].update(values)

    def build(self) -> Network:
        for kind, names in self._unused.items():
            if names := names - _NOT_DATA:
                self.builder.note(f"{kind} attributes not used: {listing(names)}")
        return self.builder.build(geographic=False if self._on_a_plane else None)

    def _position(self, values: dict[str, Any]) -> Position | None:
        for x, y in (*_DEGREES, ("x", "y")):
            if x in values and y in values:
                self._on_a_plane |= x == "x"
                return position(values.pop(x), values.pop(y))
        if "pos" not in values:
            return None
        point = values.pop("pos")
        # Graphviz writes "x,y".
        given = point.strip("()[]!").split(",") if isinstance(point, str) else point
        parts = list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else []
        if len(parts) not in (2, 3):
            raise InputError(f"pos must be two numbers, not {point!r}")
        return position(parts[0], parts[1])


def position(x: object, y: object) -> Position:
    return parse_number(str(x), "a coordinate", least=-LARGEST), parse_number(str(y), "a coordinate", least=-LARGEST)


def parse_capacity(builder: NetworkBuilder, written: str, unit: str | None = None) -> float | None:
    """A capacity where, as in `--capacity`, 0 is unlimited."""
    if written.casefold() in _UNLIMITED:
        return None
    capacity = builder.rate(written, "the capacity", unit)
    if not capacity:
        builder.note("a capacity of 0 is taken as unlimited")
    return capacity or None


def text(value: object, what: str) -> str:
    if value is None or isinstance(value, list | Mapping):
        raise InputError(f"{what} is missing" if value is None else f"{what} must be a single value, not {value!r}")
    return str(value).strip()


def _folded(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Without the attributes that are empty, and with names in lower case."""
    return {
        str(name).casefold(): value
        for name, value in attributes.items()
        if value is not None and not (isinstance(value, str) and not value.strip())
    }


def _first(values: Mapping[str, Any], names: Iterable[str]) -> str:
    return next((name for name in names if name in values), "")
