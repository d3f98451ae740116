"""What `antlab inspect` says about a network. It takes time in step with the network's size."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence

import msgspec

from orchestrator.schema.network import Inspection, LoadRow, LoadsSummary, Mobile, Range, SeriesSummary, Wired
from topologies.cables import igp_links
from topologies.link import optional_values
from topologies.loads import Loads
from topologies.manet import area
from topologies.model import LEAVING_SEGMENT, Network, Node, Radio, undirected
from topologies.quantities import curve_name
from topologies.series import Series, first_step_note
from topologies.shortest import next_hops
from topologies.sizing import shortfall


def summarise(network: Network, series: Series | None = None) -> Inspection:
    part = _parts(network)
    parts = len(set(part.values()))
    warnings = list(network.notes)
    if network.radio:
        apart = len({part[node.name] for node in network.nodes if _is_present(node)})
        warnings += [f"at the start, the network is in {apart} parts out of each other's range"] * (apart > 1)
    elif not network.links:
        warnings.append("there are no links; if this is a demand matrix, give it to its network with --demands")
    elif parts > 1:
        warnings.append(f"the network falls into {parts} parts with no link between them")
    if cut_off := sum(part[demand.source] != part[demand.target] for demand in network.demands):
        warnings.append(f"demands that no path can carry{' at the start' if network.radio else ''}: {cut_off}")
    return {
        "network": network.name,
        "format": network.format or "built-in",
        "nodes": len(network.nodes),
        "links": len(network.pairs),
        "demands": len(network.demands),
        "total_demand": math.fsum(demand.rate for demand in network.demands),
        "connected": parts == 1,
        "rate_unit": network.rate_unit,
        **(_mobile(network, network.radio) if network.radio else _wired(network)),
        "steps": len(series.times.starts) if series else 1,
        "series": _series(series) if series else None,
        "warnings": [*warnings, *first_step_note(series), *shortfall(network)],
    }


def summarise_loads(network: Network, loads: Loads) -> LoadsSummary:
    times = loads.times
    return {
        "start": times.label(times.starts[0]),
        "end": times.label(times.end),
        "step_seconds": _range(times.durations),
        "directions": [_load_row(loads, column) for column in range(2 * len(loads.links))],
        "totals": [node.name for at, node in enumerate(network.nodes) if (loads.entering[:, at] >= 0).any()],
    }


def _load_row(loads: Loads, column: int) -> LoadRow:
    link, way = loads.links[column // 2], column % 2
    steps = zip(loads.rates[:, column].tolist(), loads.times.durations, strict=True)
    known = [(rate, seconds) for rate, seconds in steps if not math.isnan(rate)]
    peak, capacity = max((rate for rate, _ in known), default=None), link.capacity(way, len(link.cables))
    return {
        "source": link.ends[way],
        "target": link.ends[1 - way],
        "link": link.name,
        "mean": statistics.fmean(*zip(*known, strict=True)) if known else None,
        "peak": peak,
        "utilisation": None if peak is None or capacity == math.inf else peak / capacity,
        "unknown_steps": len(loads.rates) - len(known),
    }


def _mobile(network: Network, radio: Radio) -> Mobile:
    return {
        "radio": {"range": radio.range, "bitrate": radio.bitrate, "bytes": radio.bytes, "area": list(area(network))},
        "walk": msgspec.to_builtins(radio.walk),
        "moves": sum(len(node.moves) for node in network.nodes),
        "present_at_start": sum(map(_is_present, network.nodes)),
    }


def _is_present(node: Node) -> bool:
    return not node.enters and node.leaves != 0


def _wired(network: Network) -> Wired:
    # Sorting the cables of a large network that has no parallel ones would only take time.
    has_parallel = network.parallel_links or any(link.cables for link in network.links)
    wired: Wired = {
        "power_unit": network.power_unit,
        "capacity": _range([link.capacity for link in network.links if link.capacity]),
        "unlimited_directions": sum(link.capacity is None for link in network.links),
        "delay_ms": _range([round(link.delay * 1000, 9) for link in network.links]),
        "curves": _curves(network),
        "weight": _range(_weights(network)),
        "members": sum(link.members for link in network.links) // 2,
        "bundles": sum(link.members > 1 for link in network.links) // 2,
        "cables": sum(each.members for link in network.links for each in link.cables or (link,)) // 2,
        "igp_links": len(igp_links(network) if has_parallel else network.pairs),
        "length_km": _range([link.length for link in network.links if link.length is not None]),
        "named_ends": sum(bool(link.ports) for link in network.links),
    }
    if network.igp:
        wired["igp"] = network.igp
    if network.overloaded:
        wired["overloaded"] = sorted(network.overloaded)
    if network.segments:
        wired["segments"] = len(network.segments)
    given = {
        (key, undirected(link.source, link.target))
        for link in network.links
        for each in (link, *link.cables)
        for key in optional_values(each)
    }
    if others := Counter(sorted(key for key, _ in given if key not in ("weight", "length"))):
        wired["attributes"] = dict(others)
    return wired


def _weights(network: Network) -> list[float]:
    """As the routers have them: the way out of a segment is part of the cost of entering it."""
    return [
        link.weight + LEAVING_SEGMENT * (link.target in network.segments and not link.weight_rule)
        for link in network.links
        if link.weight and link.source not in network.segments
    ]


def _series(series: Series) -> SeriesSummary:
    times, totals = series.times, series.rates.sum(axis=1)
    return {
        "start": times.label(times.starts[0]),
        "end": times.label(times.end),
        "seconds": times.end - times.starts[0],
        "step_seconds": _range(times.durations),
        "pairs": len(series.pairs),
        "peak_total_demand": float(totals.max()),
        "peak_time": times.label(times.starts[int(totals.argmax())]),
    }


def _curves(network: Network) -> dict[str, int]:
    """How many link directions have each curve. With equipment, its name stands for them all."""
    if network.equipment:
        return {network.equipment.name: len(network.links)}
    return {curve_name(curve): n for curve, n in Counter(link.curve for link in network.links).most_common()}


def _range(values: Sequence[float]) -> Range | None:
    return {"least": min(values), "most": max(values)} if values else None


def _parts(network: Network) -> dict[str, str]:
    """Router → the first router of the connected part that it is in."""
    part: dict[str, str] = {}
    for first in network.adjacency:
        if first not in part:
            part |= dict.fromkeys((first, *next_hops(network.adjacency, first)), first)
    return part
