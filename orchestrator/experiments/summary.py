"""A sweep's runs, averaged over their seeds."""

from collections import defaultdict
from collections.abc import Sequence
from typing import cast, get_args

from orchestrator.experiments.intervals import MEASURES, estimates
from orchestrator.experiments.power_traces import PowerTrace, mean_trace
from orchestrator.files import csv_text
from orchestrator.schema.figures import Estimate, Estimates, Labelled, OfSleep
from orchestrator.schema.sweep import FlatEstimates, Result, SummaryRow
from orchestrator.text.parameters import label_of, with_parameter_columns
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
        groups[row["network"], row["curve"], label_of(row)].append(number)
    return [_row([results[run] for run in runs], [traces[run] for run in runs]) for runs in groups.values()]


def _row(runs: Sequence[Result], traces: Sequence[PowerTrace | None]) -> SummaryRow:
    first, figures = runs[0], estimates(runs)
    return {
        "network": first["network"],
        "curve": first["curve"],
        **cast(Labelled, {key: value for key, value in first.items() if key in Labelled.__annotations__}),
        "runs": len(runs),
        **figures,
        "power_unit": first["power_unit"],
        "convergence": mean_trace(traces),
        **_flat(figures),
    }


def _flat(figures: Estimates) -> FlatEstimates:
    return cast(FlatEstimates, {f"{name}_{part}": at for name in MEASURES for part, at in figures[name].items()})


def summary_csv(summary: list[SummaryRow]) -> str:
    parts = [(name, part) for name in MEASURES for part in Estimate.__annotations__]
    # Columns that came after the first release stand last, so that the older ones keep their places.
    parts.sort(key=lambda at: (at[0] == "median_delay", at[0] in _FOR_SLEEP, at[0] in _LATER or at[1] == "median"))
    return table_csv((*PLACE, "runs", *(f"{name}_{part}" for name, part in parts)), summary)


def table_csv(keys: Sequence[str], rows: Sequence[Labelled]) -> str:
    return csv_text(*with_parameter_columns(keys, ((row, [*map(row.get, keys)]) for row in rows)))
