"""The protocols' power over rounds or time on one network, with 95% intervals."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, SymmetricalLogLocator

from orchestrator.results.figures.charts import Point, Series, Steps
from orchestrator.results.figures.style import scaled
from orchestrator.schema.figures import Averages, Band, Convergence
from orchestrator.text.parameters import label_of

# Ants that begin at random can multiply the power. Beyond this ratio, a plain axis would hide where the runs end.
_LOGARITHMIC_RATIO = 4


def convergence(title: str, rows: Sequence[Averages], unit: str | None) -> Steps:
    traces = {label_of(row): trace for row in rows if (trace := row.get("convergence"))}
    first = next(iter(traces.values()))
    by_round, end = first["axis"] == "round", max(trace["x"][-1] for trace in traces.values()) or 1.0
    # If the seeds change the traffic, the intervals of the power itself would show that and hide the protocols.
    same_traffic = first["spf_power"] and all(trace["spf_power"] == first["spf_power"] for trace in traces.values())
    relative = not same_traffic and all(trace["of_spf"] for trace in traces.values())
    series = [_series(name, one, (relative and one["of_spf"]) or one["power"], end) for name, one in traces.items()]
    if by_round and "spf" not in traces and (baseline := 1.0 if relative else first["spf_power"]) is not None:
        series.append(Series.of("spf", [0, end], [baseline] * 2))
    powers = [y for one in series for point in one.points for y in (point.mean, point.median) if y is not None]
    least, most = min(powers, default=0), max(powers, default=0)
    label, factor = scaled("Power", unit, most)
    if relative:
        label, factor = "Power (% of spf's)" if by_round else "Power (% of spf's at the end)", 100
    logarithmic = 0 < _LOGARITHMIC_RATIO * least < most

    def set_axes(axes: Axes) -> None:
        if axes.get_ylim()[0] < 0:
            axes.set_ylim(bottom=0)
        if by_round and end > 10:
            axes.set_xscale("symlog", linthresh=1, linscale=0.4)
            axes.xaxis.set_minor_locator(SymmetricalLogLocator(subs=range(2, 10), linthresh=1, base=10))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.set_xlim(0, end)

    return Steps(
        series,
        title=title,
        x_label="Rounds (ants per flow)" if by_round else "Time (s)",
        y_label=label,
        factor=factor,
        log_y=logarithmic,
        # The interval of a few seeds can reach zero, which a logarithmic axis would follow for ever.
        y_limits=(0.8 * least * factor, 1.4 * most * factor) if logarithmic else (None, None),
        decorate=set_axes,
    )


def _series(protocol: str, trace: Convergence, band: Band, end: float) -> Series:
    """A protocol that has converged goes on level to the `end`, from a marker."""
    points = list(map(Point, trace["x"], band["mean"], band["margin"], band["median"]))
    label = protocol + " (overloaded or unrouted)" * all(point.mean is None for point in points)
    if not (trace["converged"] and trace["x"][-1] < end):
        return Series(protocol, points, label)
    marked = [] if protocol in ("spf", "igp") else [len(points) - 1]
    return Series(protocol, [*points, points[-1]._replace(x=end)], label, marked)
