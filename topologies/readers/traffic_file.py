"""Reads a file of demands, which holds one matrix or a series, with the reader that its format needs."""

from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from topologies.blocks import NotPlainText, is_large, read_blocks
from topologies.builder import NetworkBuilder
from topologies.decoding import Source, opened
from topologies.errors import InputError
from topologies.model import Network
from topologies.readers import (
    demand_table,
    json_yaml,
    markup,
    repetita,
    series_table,
    sheets,
    sndlib_native,
    sndlib_xml,
    trancas,
)
from topologies.readers.monitors import signs
from topologies.readers.parsing import detection, wide_series
from topologies.series import Series


class Traffic(NamedTuple):
    """`network` has the routers, and the demands, unit and notes of the input. Of a series, it has the first step."""

    network: Network
    series: Series | None = None


class Parsed(NamedTuple):
    """What a reader has found: one matrix in `builder`, or a series in which rates may still be missing."""

    source: Source
    builder: NetworkBuilder
    series: Series | None


def read_traffic(
    path: Path, network: Network, *, text: str | None = None, step: float | None = None, is_frame: bool = False
) -> Traffic:
    """The traffic between the routers of `network`. With `text`, `path` only gives the name.

    In the text of a data frame, an empty cell is a pair that its step does not list, since that is how it pivots.
    """
    source, builder, series = parse_file(path, network, text=text, step=step)
    if series and is_frame:
        from topologies.polls import UNLISTED

        series.rates[~(series.rates >= 0)] = UNLISTED
    return finished(source, builder, series)


def parse_file(path: Path, network: Network, *, text: str | None = None, step: float | None = None) -> Parsed:
    if text is None and is_large(path):
        with suppress(NotPlainText), closing(read_blocks(path)) as blocks, opened(path, next(blocks, "")) as source:
            source.rest, source.step = blocks, step
            if not signs.is_export(source) and not _format(source) and (parsed := _table_series(source, network)):
                return parsed
    with opened(path, text) as source:
        source.step = step
        return from_source(source, network)


def from_source(source: Source, network: Network) -> Parsed:
    sheets.choose_demands(source)
    if signs.is_export(source):
        # It loads numpy, which a single matrix should not wait for.
        from topologies.readers.monitors import pairs

        builder = builder_for(network)
        return Parsed(source, builder, pairs.read(source, network, builder))
    format = _format(source)
    if not format and (parsed := _table_series(source, network)):
        return parsed
    builder, series = builder_for(network), None
    match format:
        case "xml":
            sndlib_xml.read_demands(source, markup.root(source, "network"), builder)
        case "json" | "yaml":
            series = json_yaml.read_demands(source, format, builder)
        case "sndlib":
            sndlib_native.read_demands(source, builder)
        case "repetita-demands":
            repetita.read_demands(source, builder)
        case "trancas-traffic":
            trancas.read_demands(source, builder)
        case "":
            series = demand_table.read_demands(source, builder)
        case _:
            raise InputError("this file holds a network and no demands")
    return Parsed(source, builder, series)


def builder_for(network: Network) -> NetworkBuilder:
    builder = NetworkBuilder(network.name, network.rate_unit)
    builder.router_ids = dict(network.router_ids)
    for node in network.nodes:
        builder.add_node(node.name)
    return builder


def finished(source: Source, builder: NetworkBuilder, series: Series | None) -> Traffic:
    if series:
        # It loads numpy, which a single matrix should not wait for.
        from topologies.readers.parsing.rates import tidy_series

        series = tidy_series(builder, series)
        rates = series.rates
        # As Mbps, these would be petabits a second.
        is_huge = builder.bare_rates and rates.size and rates.min() > 1e9
        if is_huge and len(rates) > 2 and (rates[1:] > rates[:-1]).all():
            builder.note("the values only grow, as a counter's do, but are read as rates; name a counter bytes_total")
    network = builder.build()
    if series:
        network = replace(network, demands=series.demands(0))
    empty = () if (series.pairs if series else network.demands) else ("the file holds no demands",)
    network = network.noting_first(*source.notes).noting(*empty)
    return Traffic(network, None if series and series.times == wide_series.UNTIMED else series)


def _format(source: Source) -> str:
    """The format's name, or "" for a table."""
    detection.require_content(source)
    format = detection.marked_format(source) or ("trancas-traffic" if detection.is_trancas_traffic(source) else "")
    return format or ("trancas" if source.extension == "topo" else "")


def _table_series(source: Source, network: Network) -> Parsed | None:
    builder, notes = builder_for(network), list(source.notes)
    series = series_table.read(source, builder)
    if series is None:
        source.notes[:], source.line = notes, 0
        return None
    return Parsed(source, builder, series)
