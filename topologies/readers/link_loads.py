"""Reads the file that `--loads` names."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from topologies.cables import IgpLink
from topologies.loads import Loads
from topologies.model import Network, naming
from topologies.readers.traffic_file import read_traffic
from topologies.series import Times


def read_loads(
    path: str | Path, network: Network, links: Sequence[IgpLink], *, step: float | None = None, text: str | None = None
) -> Loads:
    """The loads of `links`, which are those of `network`. With `text`, `path` only gives the name."""
    read, series = read_traffic(Path(path), network, text=text, step=step)
    times = series.times if series else Times((0.0,), step or 900.0)
    of_pair = {(demand.source, demand.target): np.array([demand.rate]) for demand in read.demands}
    of_pair = dict(zip(series.pairs, series.rates.T, strict=True)) if series else of_pair
    unknown = np.full(len(times.starts), np.nan)
    rates = np.column_stack([of_pair.get(link.ends[::way], unknown) for link in links for way in (1, -1)])
    silent = [link.ends for at, link in enumerate(links) if np.isnan(rates[:, 2 * at : 2 * at + 2]).any()]
    notes = (*read.notes, *[naming("links with no counters", silent)] * bool(silent))
    totals = np.full((len(times.starts), len(network.nodes)), np.nan)
    return Loads(times, tuple(links), rates, totals, totals, notes, rate_unit=read.rate_unit)
