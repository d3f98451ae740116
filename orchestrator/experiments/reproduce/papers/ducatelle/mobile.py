"""Section 4.4: AntHocNet against AODV among moving nodes, as the pause time grows and under a burst of traffic."""

import random
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.rows import Row, grouped, having, means, summarise, where
from orchestrator.results.figures.charts import Chart, Lines, Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from orchestrator.model.timeline import Step

PROTOCOLS = ("aodv", "anthocnet")
PAUSES = (0, 30, 480)
# The quick network is about as dense as the paper's.
_PAPERS_NETWORK, _QUICK_NETWORK = "nodes=100,area=3000x1000", "nodes=32,area=1600x600"
_LABELS = {
    "delivered": "Packets delivered (%)",
    "mean_delay": "Mean delay (ms)",
    "one_session": "Mean delay (ms)",
    "median_delay": "Median delay (ms)",
    "p99_delay": "99th percentile of delay (ms)",
    "jitter": "Jitter (ms)",
    "overhead": "Overhead (per delivery)",
}
# In ninths of the run, which are the paper's hundreds of seconds.
_FIRST_SESSIONS, _BURST_BEGINS, _BURST_ENDS = 1, 3, 5
_PERIODS = {"before": (1, 3), "during": (3, 5), "just after": (5, 6), "later": (6, 9)}
_WINDOWS_IN_A_NINTH = 10
_PACKETS_A_SECOND = 4


def roam(network: str, pause: int, protocol: str, seconds: int, seed: int) -> list[Row]:
    from orchestrator.runner.running import run_scenario
    from orchestrator.scenarios.scenario import Choices, prepare

    choices = Choices(protocol=protocol, seed=seed, duration=seconds)
    packets = run_scenario(prepare(f"manet:{network},pause={pause}", choices))["packets"]
    times = {key: _ms(packets[key]) for key in ("mean_delay", "median_delay", "p99_delay", "jitter")}
    return [{"delivered": 100 * (packets["delivery_ratio"] or 0.0), **times, "overhead": packets["overhead"]}]


def burst(network: str, protocol: str, seconds: int, seed: int) -> list[Row]:
    """A row for each window of time and for each period, about the first ten sessions and about the first alone."""
    from msgspec.structs import replace

    from nodeagent.core.control import Settings
    from orchestrator.conductor.accounting import percentile
    from orchestrator.engines.sim.simulation import Simulation
    from topologies.loading import load_network

    ninth = seconds / 9
    empty = replace(load_network(f"manet:{network},pause=30,seed={seed}"), demands=())
    lab = Simulation(empty, Settings(protocol=protocol, seed=seed), _sessions(ninth, seed))
    accounts, watched = lab.conductor.kind.packet_accounts, [(f"n{source}", "n0") for source in range(2, 12)]
    assert accounts
    totals: dict[int, Counter[Any]] = {}
    histograms: dict[int, Counter[int]] = {}
    for window in range(_FIRST_SESSIONS * _WINDOWS_IN_A_NINTH, 9 * _WINDOWS_IN_A_NINTH + 1):
        lab.run_for(window * ninth / _WINDOWS_IN_A_NINTH - lab.seconds)
        lab.report()
        tallies, delays = accounts.by_flow(), accounts.delays()
        totals[window] = Counter(
            {
                (key, count): sum(getattr(tallies[flow], key) for flow in watched[:count])
                for key in ("sent", "delivered", "total_delay")
                for count in (1, len(watched))
            }
        )
        histograms[window] = sum((delays[flow] for flow in watched), Counter())

    def figures(first: int, last: int) -> Row:
        gained, ten = totals[last] - totals[first], len(watched)
        return {
            "one_session": _ms(_ratio(gained["total_delay", 1], gained["delivered", 1])),
            "mean_delay": _ms(_ratio(gained["total_delay", ten], gained["delivered", ten])),
            "median_delay": _ms(percentile(histograms[last] - histograms[first], 0.5)),
            "delivered": _ratio(100 * gained["delivered", ten], gained["sent", ten]),
        }

    windows = [{"time": (at + 0.5) * ninth / _WINDOWS_IN_A_NINTH, **figures(at, at + 1)} for at in list(totals)[:-1]]
    periods = [
        {"period": name, **figures(first * _WINDOWS_IN_A_NINTH, last * _WINDOWS_IN_A_NINTH)}
        for name, (first, last) in _PERIODS.items()
    ]
    return windows + periods


def _sessions(ninth: float, seed: int) -> "list[Step]":
    """The seed places and moves the nodes, so their numbers are as good as a random choice of them."""
    from orchestrator.model.events import AddFlow, RemoveFlow
    from orchestrator.model.timeline import Step

    rng = random.Random(f"burst {seed}")
    starts = sorted((_FIRST_SESSIONS + rng.random() / 10) * ninth for _ in range(10))
    others = [f"n{source}" for source in range(12, 32)]
    return [
        *(Step(AddFlow(f"n{source}", "n0", _PACKETS_A_SECOND), at=at) for source, at in enumerate(starts, 2)),
        *(Step(AddFlow(source, "n1", _PACKETS_A_SECOND), at=_BURST_BEGINS * ninth) for source in others),
        *(Step(RemoveFlow(source, "n1"), at=_BURST_ENDS * ninth) for source in others),
    ]


def _ms(seconds: float | None) -> float | None:
    return None if seconds is None else 1000 * seconds


def _ratio(part: float, whole: int) -> float | None:
    return part / whole if whole else None


def _pause_trials(quick: bool) -> list[Trial]:
    if quick:
        return grid(roam, network=_QUICK_NETWORK, pause=(0, 30), protocol=PROTOCOLS, seconds=40, seed=(1, 2))
    return grid(roam, seed=(1, 2, 3, 4), network=_PAPERS_NETWORK, pause=PAUSES, protocol=PROTOCOLS, seconds=900)


def _by_pause(rows: list[Row], *measures: str) -> list[Output]:
    summary = summarise(rows, ("pause", "protocol"), measures)
    panels = [
        Lines(
            means(summary, "pause", name, by="protocol"),
            x_label="Pause time (s)",
            y_label=_LABELS[name],
            y_limits=(None, 100) if name == "delivered" else (0, None),
        )
        for name in measures
    ]
    caption = "anthocnet less aodv on the same movement and traffic."
    return [
        Table(summary, caption="Delays and jitter are in ms, and what is delivered in %."),
        Table(summarise(_differences(rows, "pause", measures), ("pause",), measures), "difference", caption),
        Chart(panels),
    ]


def _differences(rows: list[Row], key: str, measures: Iterable[str]) -> list[Row]:
    """Seeds differ more than the protocols do, so the interval of a paired difference is much the narrower."""
    differences = []
    for (value, _), pair in grouped(rows, (key, "seed")).items():
        (theirs,), (ours,) = (where(pair, protocol=protocol) for protocol in PROTOCOLS)
        known = (name for name in measures if None not in (ours[name], theirs[name]))
        differences.append({key: value, **{name: ours[name] - theirs[name] for name in known}})
    return differences


def _burst_trials(quick: bool) -> list[Trial]:
    if quick:
        return grid(burst, network=_QUICK_NETWORK, protocol=PROTOCOLS, seconds=45, seed=1)
    return grid(burst, seed=1, network=_PAPERS_NETWORK, protocol=PROTOCOLS, seconds=900)


def _present_burst(rows: list[Row]) -> list[Output]:
    ninth, measures = rows[0]["seconds"] / 9, ("mean_delay", "median_delay", "delivered")

    def shade(axes: "Axes") -> None:
        axes.axvspan(_BURST_BEGINS * ninth, _BURST_ENDS * ninth, color="0.92", zorder=0, label="the burst")

    one = summarise(rows, ("time", "protocol"), ("one_session",))
    ten = summarise(rows, ("time", "protocol"), measures)

    def panel(summary: list[Row], measure: str, title: str = "", x_label: str = "") -> Trace:
        series = means(summary, "time", measure, by="protocol")
        return Trace(series, title=title, x_label=x_label, y_label=_LABELS[measure], log_y=True, decorate=shade)

    panels = [
        panel(one, "one_session", "One session"),
        panel(ten, "mean_delay", "The ten sessions"),
        panel(ten, "median_delay", x_label="Time (s)"),
    ]
    periods = summarise(having(rows, "period"), ("period", "protocol"), measures)
    return [
        Table(periods, caption="The first ten sessions: delays in ms, and what is delivered in %."),
        Table(one + ten, "trace"),
        Chart(panels, columns=1, width=2),
    ]


_PAUSE_SETUP = (
    "100 nodes in 3000 × 1000 m for 900 s, with 20 sources of one 64-byte packet a second. The pauses are 0, 30 and "
    "480 s, each with seeds 1 to 4 where the paper has ten runs, so the intervals are wide."
)
_STAND_IN = "Our radio stands in for QualNet's. The paper gives these results only as curves, so no numbers are quoted."

FIGURE_7 = Entry(
    "ducatelle-figure-7",
    "Figure 7",
    "Delay and delivery against the pause time",
    Verdict.DIFFERS,
    reason=(
        "anthocnet has the lower mean delay in every run, as in the paper, but the medians are close: the gap is in "
        "the longest waits. Unlike there, it delivers no more than aodv. Both get a failed frame back and try another "
        "way. They deliver within 1.2 points of each other in every run, and only 84% with seed 3 and the longest "
        "pause."
    ),
    setup=_PAUSE_SETUP,
    stand_in=_STAND_IN,
    trials=_pause_trials,
    present=lambda rows: _by_pause(rows, "mean_delay", "median_delay", "p99_delay", "delivered"),
)
FIGURE_8 = Entry(
    "ducatelle-figure-8",
    "Figure 8",
    "Jitter and overhead against the pause time",
    Verdict.AGREES,
    reason=(
        "anthocnet has less jitter and more overhead in every run. The gap in overhead is small while the nodes keep "
        "moving, and large at the longest pause."
    ),
    setup=_PAUSE_SETUP,
    stand_in=_STAND_IN,
    trials=_pause_trials,
    present=lambda rows: _by_pause(rows, "jitter", "overhead"),
)
FIGURE_9 = Entry(
    "ducatelle-figure-9",
    "Figure 9",
    "The delay of one session through a burst of traffic",
    Verdict.DIFFERS,
    reason=(
        "The burst raises the delay under both protocols, but aodv is not thrown into the paper's long instability. "
        "On our radio it does not congest the channel: both deliver over 99% meanwhile. Their mean delays go from 16 "
        "to 21 ms under aodv, and from 12 to 19 ms under anthocnet. After 600 s neither delivers any of these packets "
        "for about 20 s, which the figure shows as a gap."
    ),
    setup=(
        "One run, as in the paper, of 100 nodes with a pause of 30 s and seed 1. Ten sessions to one node begin "
        "between 100 and 110 s, and twenty to another run from 300 to 500 s, all with four packets a second. The "
        "session that is traced is the first to begin."
    ),
    stand_in=_STAND_IN,
    trials=_burst_trials,
    present=_present_burst,
)
