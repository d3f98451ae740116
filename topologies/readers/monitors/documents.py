"""Monitors' exports in JSON: the answer to a query of Prometheus, and that of `rrdtool xport --json`."""

import itertools
from collections.abc import Sequence
from typing import Any

from topologies.decoding import Source
from topologies.errors import InputError
from topologies.polls import Numbers
from topologies.quantities import parse_number
from topologies.readers.monitors.measures import measure_of
from topologies.readers.monitors.samples import Key, Samples, Track, key_of, read_values
from topologies.readers.parsing import json_syntax
from topologies.readers.parsing.document import Document
from topologies.readers.parsing.numerals import Numerals


def read(source: Source, samples: Samples) -> None:
    document = Document(source.path.name, json_syntax.parse(source))
    if error := document.at(("error",)):
        raise InputError(f"this is a monitor's error and holds no samples: {str(error)[:200]!r}")
    if document.at(("meta", "legend")) is not None:
        _rrdtool(source, document, samples)
        return
    # promtool prints only the list.
    found = (document.at(place) for place in (("data", "result"), ("result",), ()))
    results = next((result for result in found if isinstance(result, list)), None)
    if results is None or not all(isinstance(each, dict) and isinstance(each.get("metric"), dict) for each in results):
        raise InputError("this JSON is neither Prometheus's nor rrdtool's; export one of those, or CSV")
    if not results:
        raise InputError("the query found no series; check its metrics and its range of times")
    for result in results:
        _prometheus(source, result, samples)


def _prometheus(source: Source, result: dict[str, Any], samples: Samples) -> None:
    labels = {name: str(value) for name, value in result["metric"].items()}
    rows = _rows(result.get("values", [result.get("value")]), (2,), "a time and a value")
    key = key_of(labels.pop("__name__", ""), labels.items(), source.path.stem)
    track = _track(source, key, samples.numbered((0, str(time)) for time, _ in rows), [value for _, value in rows])
    samples.tracks.append(track if key.name else _named_by_file(source, track))


def _named_by_file(source: Source, track: Track) -> Track:
    """`rate()` drops the metric's name. A file's name needs a unit to count, since `out.json` may be any output."""
    said, labels = measure_of(source.path.stem), {label.lower() for label, _ in track.key.labels}
    if not said.bits or "unit" in labels:
        return track
    direction = said.direction if labels.isdisjoint(("direction", "dir")) else ""
    unit = {1: "bit/s", 8: "bytes/s"}.get(round(said.bits), f"units of {said.bits:g} bit/s")
    note = f"series with no name, taken as {direction or 'traffic'} ({unit}), as {source.path.name!r} says"
    source.notes += [note] * (note not in source.notes)
    return Track(track.key._replace(name=direction), track.stamps, track.values * said.bits, in_bits=True)


def _rrdtool(source: Source, document: Document, samples: Samples) -> None:
    legend = document.at(("meta", "legend"))
    if not isinstance(legend, list):
        raise InputError('"legend" must be a list of names')
    rows = _rows(document.at(("data",)), (len(legend), len(legend) + 1), "a value for each entry of the legend")
    if rows and len(rows[0]) > len(legend):
        # `--showtime` puts the time first.
        times = [str(row[0]) for row in rows]
    else:
        start, step = (parse_number(str(document.at(("meta", key))), f'"{key}"', least=1) for key in ("start", "step"))
        times = [f"{start + number * step:.0f}" for number in range(len(rows))]
    stamps = samples.numbered((0, time) for time in times)
    for at, name in enumerate(legend, -len(legend)):
        key = key_of(str(name), (), source.path.stem)
        samples.tracks.append(_track(source, key, stamps, [row[at] for row in rows]))


def _rows(rows: Any, widths: tuple[int, ...], content: str) -> list[list[Any]]:
    is_table = isinstance(rows, list) and all(isinstance(row, list) for row in rows)
    if not is_table or not any(all(len(row) == width for row in rows) for width in widths):
        raise InputError(f"each sample must be a list of {content}")
    return list(rows)


def _track(source: Source, key: Key, stamps: Numbers, values: Sequence[Any]) -> Track:
    cells = ["" if value is None else str(value) for value in values]
    return Track(key, stamps, *read_values(source, cells, itertools.repeat(0), Numerals((), ",", [])))
