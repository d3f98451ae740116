"""Reads what `--loads` names: a monitor's series as the loads of links, or as the counters of ports."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from topologies.builder import NetworkBuilder, listing
from topologies.cables import IgpLink
from topologies.decoding import opened
from topologies.errors import InputError
from topologies.loads import Loads
from topologies.model import Network, Pair
from topologies.port_loads import IN, OUT, Port, Rates, Readings, joined, known_ports
from topologies.port_names import port_key
from topologies.readers import sheets
from topologies.readers.file_lists import listed_files, names_several_files
from topologies.readers.monitors.places import Places
from topologies.readers.monitors.polled import Counted, Polled, add_samples, interpreted, polled
from topologies.readers.monitors.samples import Samples
from topologies.readers.parsing.clock_times import DEFAULT_STEP
from topologies.readers.parsing.wide_series import UNTIMED
from topologies.readers.traffic_file import builder_for
from topologies.series import Times

_COUNTERS_QUERY = '{__name__=~"ifHC(In|Out)Octets"}'
# The "in" of "rate in Mbps" is no direction.
_IN_A_UNIT = re.compile(r"\w[\s_]\(?in[\s_]\w", re.IGNORECASE)
_RATE_IN_A_UNIT = re.compile(r"(?:rate|load|value|traffic)\s\(?in\s\w", re.IGNORECASE)


def read_loads(
    path: str | Path, network: Network, links: Sequence[IgpLink], *, step: float | None = None, text: str | None = None
) -> Loads:
    """The loads of `links`, from a file, a folder or a pattern. With `text`, `path` only gives the name."""
    is_one = text is not None or not names_several_files(str(path))
    files, notes = ([Path(path)], []) if is_one else listed_files(str(path), "loads")
    samples, builder = Samples(), builder_for(network)
    for file in files:
        with opened(file, text) as source:
            source.step = step
            sheets.choose_demands(source)
            add_samples(source, samples)
        notes += source.notes
    with opened(path, "") as source:
        source.step = step
        if not is_one:
            samples.stamps[:] = [(0, stamp) for _, stamp in samples.stamps]
        found = interpreted(samples, Places(network, known_ports(links)), builder)
        series = _directed(_in_network(found, network, builder), builder)
        readings = _readings(series, polled(source, samples, series, builder), step)
        loads = joined(readings, list(network.adjacency), links)
        if np.isnan(loads.rates).all():
            raise _no_link(series, links)
    read = builder.build()
    notes += [*source.notes, *read.notes, *loads.notes]
    return dataclasses.replace(loads, notes=tuple(dict.fromkeys(notes)), rate_unit=read.rate_unit)


def _in_network(series: Sequence[Counted], network: Network, builder: NetworkBuilder) -> list[Counted]:
    """A monitor also watches other devices. What a router exchanges with one of them counts as on an edge port."""
    kept, strangers = [], set()
    for each in series:
        router, port, neighbour, stranger, _ = each.place
        if neighbour and router and not port and neighbour not in network.adjacency[router]:
            if neighbour != router and (each.track.values > 0).any():
                raise InputError(
                    f"the network has no link from {router!r} to {neighbour!r}; add it, or if these are the demands "
                    "between routers, name the file with --demands"
                )
        elif router and (port or neighbour):
            kept.append(each)
        else:
            strangers.add(stranger or each.track.key.name)
    if not kept:
        raise InputError(
            f"no series names a router of the network with a port or a neighbour: there is only {listing(strangers)}; "
            f"label each with one of the routers, such as {next(iter(network.adjacency))!r}, and with its ifName"
        )
    if strangers:
        builder.note(f"not used, since they are no routers, links or ports of the network: {listing(strangers)}")
    return kept


def _directed(series: Sequence[Counted], builder: NetworkBuilder) -> list[Counted]:
    """Each series with its direction. From a source to a target, that is out of the source."""
    has_out = any(each.measure.direction == "out" for each in series)
    directed, unused = [], set()
    for each in series:
        direction, name = each.measure.direction, each.track.key.name
        if not has_out and (_IN_A_UNIT if each.place.neighbour else _RATE_IN_A_UNIT).search(name):
            direction = ""
        if direction := direction or ("out" if each.place.neighbour else ""):
            directed.append(each._replace(measure=each.measure._replace(direction=direction)))
        else:
            unused.add(name or each.name)
    if not directed:
        raise InputError(
            f"nothing says whether {min(unused)!r} is what a port receives or sends; name it in or out. In Prometheus "
            f"rate() drops their names, so export the counters themselves, as in {_COUNTERS_QUERY}, or let the file's "
            "name give the direction and the unit, as out_bytes.json and in_bps.json do"
        )
    if unused:
        builder.note(f"not used, since they are neither in nor out: {listing(unused)}")
    return directed


def _readings(series: Sequence[Counted], table: Polled, step: float | None) -> Readings:
    """Several series of one port, such as its mean and its peak, measure the same traffic, so the highest counts."""
    ports: dict[Port, Rates] = {}
    pairs: dict[Pair, Rates] = {}
    towards: dict[Pair, list[str]] = {}
    first: dict[tuple[object, ...], int] = {}
    for at, each in enumerate(series):
        router, port, neighbour, _, described = each.place
        found, where = (ports, (router, port_key(port))) if port else (pairs, (router, neighbour))
        if where not in found:
            found[where] = np.full((2, 2, len(table.measured)), np.nan)
        way = IN if each.measure.direction == "in" else OUT
        other = first.setdefault((bool(port), where, way, each.track.key.name), at)
        _require_same(series[other], each, table.measured[:, other], table.measured[:, at])
        found[where][way] = np.fmax(found[where][way], [table.measured[:, at], table.estimated[:, at]])
        if port and (far := neighbour or described) and where[1] not in towards.setdefault((router, far), []):
            towards[router, far].append(where[1])
    return Readings(
        Times((0.0,), step or DEFAULT_STEP) if table.times == UNTIMED else table.times, ports, pairs, towards
    )


def _require_same(one: Counted, other: Counted, its_rates: Rates, other_rates: Rates) -> None:
    """Two monitors of one port agree. Its queues do not, and the highest of those would be too low."""
    if np.nansum(abs(its_rates - other_rates)) > np.nansum(np.maximum(its_rates, other_rates)) / 10:
        labels = {label for label, _ in set(one.track.key.labels) ^ set(other.track.key.labels)}
        raise InputError(
            f"{one.name!r} has several series, which differ in {listing(labels)}; add them up, or keep one"
        )


def _no_link(series: Sequence[Counted], links: Sequence[IgpLink]) -> InputError:
    ports = listing({each.name.removesuffix(f" {each.measure.direction}") for each in series})
    if all(each.place.port.startswith("ifIndex ") for each in series):
        return InputError("the counters name ports only by ifIndex; give --inventory a table with ifIndex and ifName")
    if known_ports(links):
        return InputError(f"no link of the network has all its ports among those counted here: {ports}")
    return InputError(
        "the counters are by port, but the network names no ports; give them with --inventory or in the columns "
        "source_port and target_port, or add a column `neighbour` here"
    )
