"""Demands in JSON, YAML or a networkx graph: nested by source and target, or as a list."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from topologies.builder import NetworkBuilder
from topologies.errors import InputError
from topologies.readers.attributes import read_values, text
from topologies.readers.link_values import parse_rate
from topologies.readers.parsing.columns import ENDS, RATE
from topologies.readers.parsing.document import Document, Place
from topologies.readers.parsing.headings import find_columns, stated_unit
from topologies.readers.parsing.time_columns import time_places
from topologies.readers.time_steps import first_step

_SHAPES = "demands must be {source: {target: rate}}, or a list of [source, target, rate] or of objects with those keys"


def read(document: Document, place: Place, builder: NetworkBuilder, router: Callable[[str], str]) -> None:
    """Add the demands at `place`. `router` gives the builder's key for a name."""
    for source, target, values in _demands(document, place, builder, unit_around(document, place)):
        ends = router(node_key(source, "the source")), router(node_key(target, "the target"))
        builder.add_demand(*ends, parse_rate(builder, values))


def unit_around(document: Document, place: Place) -> str:
    """The unit of rates that the nearest object around `place` states, or ""."""
    around = (document.at(place[:depth]) for depth in reversed(range(len(place))))
    return next(filter(None, (stated_unit(part, RATE) for part in around if isinstance(part, Mapping))), "")


def node_key(value: Any, what: str) -> str:
    """networkx writes a node that is a tuple as a list."""
    if isinstance(value, list | tuple):
        return f"({', '.join(node_key(part, what) for part in value)})"
    return text(value, what)


def end_keys(item: Mapping[Any, Any]) -> list[Any]:
    """The keys under which an object names its source and its target, as far as it does."""
    keys = list(item)
    places = find_columns(list(map(str, keys)), ENDS, str, refuse_twins=False)
    return [keys[place.at] for place in places.values()]


def _demands(
    document: Document, place: Place, builder: NetworkBuilder, unit: str
) -> Iterator[tuple[Any, Any, dict[str, str]]]:
    def bare(rate: Any) -> dict[str, str]:
        return {"rate": text(rate, "the rate"), "rate unit": unit}

    document.place, demands = place, document.at(place)
    if not isinstance(demands, Mapping | list | tuple):
        raise InputError(_SHAPES)
    skipped = _later_steps(list(demands), builder)
    for key, item in document.entries(place):
        if key in skipped:
            continue
        if (
            isinstance(item, Mapping)
            and len(ends := end_keys(item)) == 2
            and (not isinstance(demands, Mapping) or {"source", "target"} <= item.keys())
        ):
            values, _ = read_values(item, (RATE,), {RATE: unit})
            if "rate" not in values:
                raise InputError('this demand has no number under "rate", "demand" or "value"')
            yield item[ends[0]], item[ends[1]], values
        elif isinstance(demands, Mapping) and isinstance(item, Mapping):
            yield from ((key, target, bare(rate)) for target, rate in document.entries((*place, key)))
        elif isinstance(key, tuple) and len(key) == 2:
            yield key[0], key[1], bare(item)
        elif not isinstance(demands, Mapping) and isinstance(item, list | tuple) and len(item) == 3:
            yield item[0], item[1], bare(item[2])
        else:
            raise InputError(_SHAPES)


def _later_steps(demands: list[Any], builder: NetworkBuilder) -> set[int]:
    """The positions of the demands that belong to another time than the first."""
    if not demands or not all(isinstance(demand, Mapping) for demand in demands):
        return set()
    keys = list(demands[0])
    places, is_certain = time_places(list(map(str, keys)), (), ())
    if not places:
        return set()
    times = [" ".join(str(demand.get(keys[at], "")) for at in places) for demand in demands]
    pairs = [str([demand[key] for key in end_keys(demand)]) for demand in demands]
    notes: list[str] = []
    kept = first_step(times, pairs, notes, is_certain=is_certain)
    for note in notes:
        builder.note(note)
    return set() if kept is None else set(range(len(demands))).difference(kept)
