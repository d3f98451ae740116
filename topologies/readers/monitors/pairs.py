"""A monitor's series as demands: each is the traffic of one pair of routers."""

import numpy as np

from topologies.builder import NetworkBuilder, listing
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import Network, Pair
from topologies.polls import BLANK
from topologies.readers.monitors.places import Places
from topologies.readers.monitors.polled import Counted, add_samples, interpreted, polled
from topologies.readers.monitors.samples import Samples
from topologies.readers.parsing.table import is_total
from topologies.series import Series


def read(source: Source, network: Network, builder: NetworkBuilder) -> Series:
    """Its rates may still be missing."""
    add_samples(source, samples := Samples())
    series = _of_pairs(interpreted(samples, Places(network), builder), builder)
    columns: dict[Pair, list[int]] = {}
    for at, each in enumerate(series):
        parts = columns.setdefault((each.place.router, each.place.neighbour), [])
        if parts and (first := series[parts[0]].track.key.name) != each.track.key.name:
            raise InputError(
                f"{each.name} has the series {first!r} and {each.track.key.name!r}; keep one _field or metric"
            )
        parts.append(at)
    builder.count("series of one pair with other labels, added up", len(series) - len(columns))
    table = polled(source, samples, series, builder)
    # `fill_gaps` tells a pair's missed polls from its idle times. Only a running total knows more about a gap.
    rates = np.where([each.measure.is_rate for each in series], table.measured, table.estimated)
    sums = [
        np.where(np.isnan(rates[:, at]).all(axis=1), BLANK, np.nansum(rates[:, at], axis=1)) for at in columns.values()
    ]
    return Series(table.times, tuple(columns), np.column_stack(sums))


def _of_pairs(series: list[Counted], builder: NetworkBuilder) -> list[Counted]:
    paired = [each for each in series if each.place.router and each.place.neighbour]
    is_two_way = {"in", "out"} <= {each.measure.direction for each in series}
    if is_two_way or (not paired and any(each.place.port for each in series)):
        raise InputError(
            "these are interface counters, which give the loads of links and no matrix; name the file with --loads"
        )
    others = [each for each in series if not (each.place.router and each.place.neighbour)]
    for each in others:
        key, place = each.track.key, each.place
        if key.labels and place.stranger and place.stranger != key.name:
            builder.require(place.stranger)
        if not paired or (place.router and not is_total(key.name[:5])):
            raise InputError(
                f"the series {key.name!r} is not two routers of the network; "
                "name it as in A->B, or label it with src and dst"
            )
    if others:
        builder.note(f"series not used: {listing({each.track.key.name for each in others})}")
    for each in paired:
        # A flow collector lists the bytes of each interval, which may grow for a while just as a total does.
        if not (each.measure.is_rate or each.measure.is_counter):
            raise InputError(
                f"{each.track.key.name!r} counts bytes or bits, but not in which time; "
                "export rates in bit/s, or end the name with _total if it is a running total"
            )
    return paired
