"""The words for a report's `sleep`, `limits` and `series`."""

from collections.abc import Sequence

from orchestrator.schema.live import Moment
from orchestrator.schema.report import Report
from orchestrator.schema.schedule import Findings, Load
from orchestrator.schema.sleep import MOST_LOST_FOR_A_SAVING, Limit, Series
from orchestrator.text.lists import some
from orchestrator.text.phrases import amount, several

_MOST_NAMED = 3


def small_share(share: float) -> str:
    """A loss of a thousandth of a per cent must not look like none."""
    return f"{share:.2%}" if share >= 0.001 else f"{100 * share:.2g}%" if share >= 1e-6 else "under 0.0001%"


def loss(share: float) -> str:
    return f"{small_share(share)} of the traffic, on overloaded links or with no route" if share else "no traffic"


def limit(row: Limit) -> str:
    if row["limit"] == "max_utilisation":
        asked = f"load up to {100 * row['value']:g}%"
        found = f"{' → '.join(row['link'])} is at {row['measured']:.1%}" if row["link"] else ""
    elif row["limit"] == "max_stretch":
        asked = f"stretch up to {row['value']:g}"
        found = f"{' → '.join(row['flow'])} has {row['measured']:.3g}" if row["flow"] else ""
    elif row["limit"] == "max_added_delay":
        asked = f"added delay up to {row['value']:g} ms"
        found = f"{' → '.join(row['flow'])} has {row['measured']:z.3g} ms" if row["flow"] else ""
    else:
        asked = "protection"
        found = f"no awake way round {_links(row['links'])}" if row["links"] else ""
        if row["excused"] and not found:
            found = f"even the whole network has no way round {_links(row['excused'])}"
    return f"{'met' if row['met'] else 'NOT MET'}: {asked}" + f" ({found})" * bool(found)


def igp(report: Report | Moment) -> str:
    """The model's times, and the routers that have no agent."""
    parts = []
    if "igp" in report and (model := report["igp"].get("model")):
        times = "converges in {converge:g} s, accepts a link in {adjacency:g} s, gives a silent one up in {dead:g} s"
        parts.append(times.format_map(model))
    gone = [row["name"] for row in report["routers"] if row["up"] and row.get("agent") is False]
    return "; ".join([f"no agent at {some(gone, _MOST_NAMED)}"] * bool(gone) + parts)


def port_hours(document: Findings | Series) -> str:
    """Of a schedule, or of a run's series."""
    return f"{document['asleep_share']:.1%} of the port-hours, with {several(document['changes'], 'change')}"


def optics_cases(document: Findings | Series) -> str:
    return (
        f"{document['saving_optics_on']:z.2%} if sleeping optics stay on, {document['saving_optics_off']:z.2%} if off"
    )


def link_name(ends: Sequence[str], name: str | None, between: str = " – ") -> str:
    """`name` tells it from other links with the same ends."""
    return between.join(ends) + f" ({name})" * bool(name)


def direction_name(load: Load) -> str:
    return link_name(load["link"], load.get("link_name"), " → ")


def worst_load(load: Load) -> str:
    return f"{load['utilisation']:.1%} on {direction_name(load)} at {load['time']}"


def energy(value: float, power_unit: str | None) -> str:
    return (
        f"{amount(value / 1000)} kWh"
        if power_unit == "W" and value >= 1000
        else amount(value) + " Wh" * bool(power_unit)
    )


def series_findings(series: Series) -> list[tuple[str, str]]:
    """A label and a sentence each."""
    unit, saving = series["power_unit"], series["saving"]
    steps = f"{several(len(series['steps']), 'step')} " if "steps" in series else ""
    used = (
        f"{energy(series['energy'], unit)}, {abs(saving):.2%} {'above' if saving < 0 else 'below'} igp with all awake"
    )
    if not saving and series["throughput_lost"] - series["all_awake_throughput_lost"] > MOST_LOST_FOR_A_SAVING:
        used = f"{energy(series['energy'], unit)}, which counts as no saving, since traffic was lost"
    sleeps = bool(series["asleep_share"] or series["changes"])
    first = series["settling_changes"]
    load = worst_load(series["worst_load"]) if series["worst_load"] else ""
    if series["worst_load"] and series["peak_utilisation"] > series["worst_load"]["utilisation"] + 0.0005:
        load += f"; for a moment {series['peak_utilisation']:.1%}"
    rows = [
        (
            "series",
            f"{steps}from {series['start']} to {series['end']}" + ", which is not its end" * (not series["complete"]),
        ),
        ("energy", used if series["hours"] else ""),
        ("optics", optics_cases(series) if sleeps and series["saving_optics_on"] is not None else ""),
        ("slept", port_hours(series) + f" (and {first} in first settling)" * bool(first) if sleeps else ""),
        ("worst load", load),
        ("lost", loss(series["throughput_lost"]) if series["hours"] else ""),
    ]
    return [(name, text) for name, text in rows if text]


def _links(links: list[list[str]]) -> str:
    return some([" – ".join(link) for link in links], _MOST_NAMED)
