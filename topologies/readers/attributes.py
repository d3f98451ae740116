"""What the attributes of nodes and edges mean. All graph formats and networkx share them.

NaN counts as missing, and so does a weight of 0. A box around a group of nodes is no router unless it has links.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from topologies.builder import NetworkBuilder, listing
from topologies.column import Column
from topologies.errors import InputError
from topologies.model import Headings, Network
from topologies.quantities import LARGEST, parse_number
from topologies.readers.link_values import Values, are_valid
from topologies.readers.links import LinkList
from topologies.readers.parsing.cells import is_blank
from topologies.readers.parsing.columns import LINK_DETAILS, LINK_LISTS, LINK_VALUES
from topologies.readers.parsing.headings import Meaning, find_columns, meaning_of, stated_unit

Position = tuple[float, float]

GROUPS_LEFT_OUT = "boxes around groups of nodes left out"

_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
# Structure, and the Topology Zoo's other spellings of LinkSpeedRaw.
_NOT_DATA = {"id", "key", "source", "target"}
_BESIDE_RAW_SPEED = {"linkspeed", "linkspeedunits"}
# Drawing tools and road maps use these words for other things.
_VAGUE = ("speed", "linkspeed", "cap", "curve", "length", "members")


class AttributedGraph:
    """Takes nodes and edges with their attributes, and notes the attributes that it has no use for.

    `shared` holds the attributes of the graph itself, which may state units. `directed` is as in `LinkList`.
    """

    def __init__(self, name: str, shared: Mapping[str, object] | None = None, directed: bool | None = None) -> None:
        self.builder = NetworkBuilder(name)
        self._links = LinkList(self.builder, directed)
        self._units = {column: stated_unit(shared or {}, column) for column in LINK_VALUES if column.is_unit}
        self._unused: dict[str, set[str]] = {"router": set(), "link": set()}
        self._details: set[str] = set()
        self._on_a_plane = False

    def add_node(self, key: str, attributes: Mapping[Any, Any]) -> str:
        """Add a router, and return its label."""
        values = {name.casefold(): value for name, value in _filled(attributes).items()}
        name = next((name for name in ("label", "name") if name in values), "")
        label = text(values.pop(name, ""), "a router's name")
        self.builder.add_node(key, label, self._position(values))
        self._unused["router"].update(values)
        return label

    def add_edge(
        self,
        a: str,
        b: str,
        attributes: Mapping[Any, Any],
        directed: bool | None,
        ports: Sequence[str] = ("", ""),
        implied: Values | None = None,
    ) -> None:
        """`directed` is None where the file does not say. `ports` are the interfaces that it names with the routers.

        `implied` has values that follow from the format, unless the attributes say otherwise.
        """
        if not attributes and not any(ports) and not implied:
            self._links.add(a, b, {}, directed)
            return
        values, used = read_values(attributes, LINK_VALUES, self._units)
        named = {end: port for end, port in zip(("source_port", "target_port"), ports, strict=True) if port}
        self._links.add(a, b, {**(implied or {}), **named, **values}, directed)
        details = (name for name in _filled(attributes) if name in used and meaning_of(name, LINK_DETAILS))
        self._details.update(map(str.casefold, details))
        unused = {name.casefold() for name in _filled(attributes) if name not in used}
        self._unused["link"].update(unused - _BESIDE_RAW_SPEED if "capacity" in values else unused)

    def build(self) -> Network:
        self._links.finish()
        self._note_unused("router")
        names = tuple(sorted((self._unused["link"] | self._details) - _NOT_DATA))
        headings = Headings("link attributes", names, len(self.builder.notes)) if self._details else None
        self._note_unused("link")
        return replace(self.builder.build(geographic=False if self._on_a_plane else None), headings=headings)

    def _note_unused(self, kind: str) -> None:
        if names := self._unused[kind] - _NOT_DATA:
            self.builder.note(f"{kind} attributes not used: {listing(names)}")

    def _position(self, values: dict[str, Any]) -> Position | None:
        for x, y in (*_DEGREES, ("x", "y")):
            if x in values and y in values and (point := _known_position(values.pop(x), values.pop(y))):
                self._on_a_plane |= x == "x"
                return point
        if "pos" not in values or is_blank(str(written := values.pop("pos"))):
            return None
        # Graphviz writes "x,y".
        given = written.strip("()[]!").split(",") if isinstance(written, str) else written
        parts = list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else []
        if len(parts) not in (2, 3):
            raise InputError(f"pos must be two numbers, not {written!r}")
        return _known_position(parts[0], parts[1])


def read_values(
    attributes: Mapping[Any, Any], columns: tuple[Column, ...], units: Mapping[Column, str]
) -> tuple[dict[str, str], set[str]]:
    """The attributes as a row of a table, and the names of those that went into it. `units` are the whole file's."""
    given = {name: value for name, value in _filled(attributes).items() if not _is_missing(value)}
    names = list(given)
    values: dict[str, str] = {}
    used = attributes.keys() - given.keys()
    places = find_columns(names, columns, lambda at: str(given[names[at]]), refuse_twins=False)
    for column, (at, meaning, unit_at) in places.items():
        value, unit = given[names[at]], meaning.unit or units.get(column, "")
        if unit_at is not None:
            unit = str(given[names[unit_at]]).strip()
        if isinstance(value, Mapping) and value.keys() in ({"value", "unit"}, {"value", "units"}):
            value, unit = value["value"], str(value.get("unit") or value.get("units") or unit)
        if column in LINK_LISTS and isinstance(value, list | tuple | set | frozenset):
            value = ",".join(map(str, value))
        # Graph tools give the weight 0 to an edge that should not count. No IGP has such a cost.
        is_zero_weight = column.name.endswith("weight") and not str(value).strip("0. ")
        if is_zero_weight or (column in LINK_DETAILS and isinstance(value, list | Mapping)):
            continue
        if _is_vague(meaning) and not are_valid({column.name: str(value), f"{column.name} unit": unit}):
            continue
        values |= {column.name: text(value, f"the {column.name}"), f"{column.name} unit": unit}
        values[f"{column.name} word"] = meaning.word
        used |= {names[at], names[at if unit_at is None else unit_at]}
    return values, used


def declared_direction(graph: Mapping[str, object]) -> bool | None:
    """Whether a graph says that its edges are directed. None leaves it to the edges, which may list both directions."""
    directed, multigraph = (str(graph.get(key)).lower() for key in ("directed", "multigraph"))
    if directed in ("true", "1"):
        return True
    has_parallel_links = multigraph in ("true", "1") or (directed in ("false", "0") and multigraph == "none")
    return False if has_parallel_links else None


def position(x: object, y: object) -> Position:
    return parse_number(str(x), "a coordinate", least=-LARGEST), parse_number(str(y), "a coordinate", least=-LARGEST)


def drawn_position(x: object, y: object) -> dict[str, str]:
    """The attributes for a place in a drawing, which counts y downwards."""
    point = _known_position(x, y)
    return {"x": str(point[0]), "y": str(-point[1])} if point else {}


def text(value: object, what: str) -> str:
    if value is None or isinstance(value, list | Mapping):
        raise InputError(f"{what} is missing" if value is None else f"{what} must be a single value, not {value!r}")
    return str(value).strip()


def _known_position(x: object, y: object) -> Position | None:
    return None if _is_missing(x) or _is_missing(y) else position(x, y)


def _is_missing(value: object) -> bool:
    """pandas and networkx write NaN where there is no value."""
    return not isinstance(value, list | Mapping) and is_blank(str(value).strip())


def _is_vague(meaning: Meaning) -> bool:
    if meaning.column in LINK_DETAILS:
        return meaning.is_ambiguous or meaning.word in _VAGUE
    return meaning.column in LINK_VALUES and (meaning.is_fallback or meaning.word in _VAGUE)


def _filled(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        str(name): value
        for name, value in attributes.items()
        if value is not None and not (isinstance(value, str) and not value.strip())
    }
