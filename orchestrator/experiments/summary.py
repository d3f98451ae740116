"""A sweep's runs, averaged over their seeds."""

from collections import defaultdict
from collections.abc import Sequence
from typing import get_args

from orchestrator.experiments.intervals import MEASURES, estimates
from orchestrator.experiments.power_traces import PowerTrace, mean_trace
from orchestrator.files import csv_text
from orchestrator.schema.figures import Estimate, OfSleep
from orchestrator.schema.sweep import Result, SummaryRow
from topologies.model import Network
from topologies.quantities import curve_name

PLACE = ("network", "curve", "protocol")
_LATER = ("igp_saving", "saving_optics_off", "saving_optics_on")
_FOR_SLEEP = get_args(OfSleep)


def curve_of(network: Network) -> str | None:
    """What the column `curve` says of a network that keeps its own."""
    if network.radio:
        return None
    curves = {link.curve for link in network.links}
    return network.equipment.name if network.equipment else curve_name(curves.pop()) if len(curves) == 1 else "mixed"


def summarise(results: Sequence[Result], traces: Sequence[PowerTrace | None]) -> list[SummaryRow]:
    """Each run has a row of `results` and one of the `traces`."""
    groups: defaultdict[tuple[str, str | None, str], list[int]] = defaultdict(list)
    for number, row in enumerate(results):
        groups[row["network"], row["curve"], row["protocol"]].append(number)
    return [
        {
            "network": network,
            "curve": curve,
            "protocol": protocol,
            "runs": len(runs),
            **estimates([results[run] for run in runs]),
            "power_unit": results[runs[0]]["power_unit"],
            "convergence": mean_trace([traces[run] for run in runs]),
        }
        for (network, curve, protocol), runs in groups.items()
    ]


def summary_csv(summary: list[SummaryRow]) -> str:
    plain = (*PLACE, "runs")
    parts = [(name, part) for name in MEASURES for part in Estimate.__annotations__]
    # Columns that came after the first release stand last, so that the older ones keep their places.
    parts.sort(key=lambda at: (at[0] == "median_delay", at[0] in _FOR_SLEEP, at[0] in _LATER or at[1] == "median"))
    return csv_text(
        (*plain, *(f"{name}_{part}" for name, part in parts)),
        ([*map(row.get, plain), *(row[name].get(part) for name, part in parts)] for row in summary),
    )
