"""The end of section 5.2: nobel-eu with its own demands."""

import bisect
from collections.abc import Iterator

from msgspec.structs import replace

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.papers.rodriguez.presenting import published
from orchestrator.experiments.reproduce.papers.rodriguez.trials import ANTNET, AS_TRANCAS, FORAGER, choices_of
from orchestrator.experiments.reproduce.rows import Row, having, known, means, summarise, where
from orchestrator.results.figures.charts import Bars, Chart, Trace

_NETWORK = "sndlib/nobel-eu"
_STEPS, _POINTS_PER_STEP = 4, 50
# A limit that is never reached, because with any limit antnet's ants do not rest.
_UNLIMITED_ROUNDS = 10**6
_SPF, _BOUND = "spf", "lower bound"
# In per cent: what the paper's ants save under the log curve, and what CPLEX does.
_LOG_SAVING, _LOG_SAVING_BY_CPLEX = 3, 16


def add_traffic(network: str, protocol: str, rounds: int, seed: int) -> Iterator[Row]:
    """Every `rounds` rounds, a further quarter of the flows starts. The curve is cubic."""
    from orchestrator.conductor.bound import lower_bound
    from orchestrator.engines.sim.simulation import Simulation
    from orchestrator.model.events import FlowRate, SetTraffic
    from orchestrator.scenarios.scenario import prepare

    scenario = prepare(network, choices_of("cubic", protocol, _UNLIMITED_ROUNDS, seed))
    demands = scenario.network.demands
    steps = [tuple(d for index, d in enumerate(demands) if index % _STEPS <= step) for step in range(_STEPS)]
    simulation = Simulation(replace(scenario.network, demands=steps[0]), scenario.settings)
    conductor = simulation.conductor

    def run_to(last_round: float) -> None:
        simulation.run_until(lambda: conductor.finished or conductor.rounds >= last_round)

    for step, flows in enumerate(steps):
        if step:
            simulation.inject(SetTraffic(tuple(FlowRate(flow.source, flow.target, flow.rate) for flow in flows)))
        first = conductor.rounds
        run_to(first + rounds)
        report = simulation.report()
        baseline = known(report["spf_power"])
        samples = [row for row in report["history"] if row["spf_power"] == baseline and not row["unrouted"]]
        bound = lower_bound(replace(scenario.network, demands=flows), 0.0)
        for at in sorted({point * rounds // _POINTS_PER_STEP for point in range(_POINTS_PER_STEP)}):
            index = bisect.bisect_right(samples, first + at, key=lambda row: row["round"])
            power = samples[max(index - 1, 0)]["power"]
            yield {"round": step * rounds + at, "power": power, "spf_power": baseline, "lower_bound": bound}
        powers = {"peak": max(known(row["power"]) for row in samples), "end": report["power"], "bound": bound}
        yield {"step": step + 1} | {name: power and 100 * power / baseline for name, power in powers.items()}


def save_under_log(network: str, protocol: str, rounds: int, seed: int) -> list[Row]:
    from orchestrator.runner.running import run_scenario
    from orchestrator.scenarios.scenario import prepare

    report = run_scenario(prepare(network, choices_of("log", protocol, rounds, seed)))
    return [{"curve": "log", "saving": 100 * known(report["saving"])}]


def _log_trials(quick: bool) -> list[Trial]:
    network, rounds, seeds = ("sndlib/polska", 80, (1, 2)) if quick else (_NETWORK, 1000, (1, 2, 3))
    return grid(save_under_log, network=network, protocol=(ANTNET, AS_TRANCAS, FORAGER), rounds=rounds, seed=seeds)


def _log_savings(rows: list[Row]) -> list[Output]:
    paper = [*published({"saving": _LOG_SAVING}), {"protocol": FORAGER, "saving": _LOG_SAVING_BY_CPLEX}]
    summary = summarise(rows, ("curve", "protocol"), ["saving"], paper)
    caption = "The saving against spf, in per cent. The paper's number beside forager is that of CPLEX."
    bars = Bars(
        means(summary, "curve", "saving", by="protocol"),
        title="log curve; the paper's beside forager is CPLEX" if rows[0]["network"] == _NETWORK else "log curve",
        y_label="Saving against spf (%)",
    )
    return [Table(summary, caption=caption), Chart([bars])]


def _trials(quick: bool) -> list[Trial]:
    network, rounds, seeds = ("sndlib/polska", 25, (1, 2)) if quick else (_NETWORK, 250, (1, 2, 3))
    return grid(add_traffic, network=network, protocol=(ANTNET, FORAGER), rounds=rounds, seed=seeds)


def _figure_8(rows: list[Row]) -> list[Output]:
    samples = having(rows, "spf_power")
    full = max(row["spf_power"] for row in samples)
    # The baseline and the bound are the same in every run.
    lines = samples + [
        {**row, "protocol": name, "power": row[key]}
        for name, key in ((_SPF, "spf_power"), (_BOUND, "lower_bound"))
        for row in where(samples, protocol=ANTNET, seed=samples[0]["seed"])
        if row[key] is not None
    ]
    shares = [
        {**row, "of_full_spf": 100 * row["power"] / full, "of_spf": 100 * row["power"] / row["spf_power"]}
        for row in lines
    ]
    trace = summarise(shares, ("protocol", "round"), ("of_full_spf", "of_spf"))
    labels = {"of_full_spf": "Power (% of spf's at the end)", "of_spf": "Power (% of spf's at the time)"}
    panels = [
        Trace(
            means(trace, "round", y, by="protocol"), x_label="Rounds (ants per flow)", y_label=label, y_limits=(0, None)
        )
        for y, label in labels.items()
    ]
    steps = summarise(rows, ("protocol", "step"), ("peak", "end", "bound"))
    return [
        Table(trace, caption="The power in per cent of spf's: with all the traffic, and with that of the time."),
        Table(steps, "steps", "In per cent of spf's power: each step's peak, its end, and its lower bound."),
        Chart(panels, columns=1, width=2),
    ]


FIGURE_8 = Entry(
    "rodriguez-figure-8",
    "Figure 8",
    "Power on nobel-eu as traffic is added",
    Verdict.AGREES,
    reason=(
        "After each step antnet rises above spf and then settles below it, short of the optimum. It ends at 71% of "
        "spf's power, where the lower bound is 64.6%."
    ),
    setup="four steps of 250 rounds under the cubic curve, with seeds 1 to 3.",
    stand_in=(
        "The paper does not give its steps. Each of ours starts a further quarter of the 378 flows. A proved lower "
        "bound stands for its optimum from CPLEX."
    ),
    trials=_trials,
    present=_figure_8,
)
LOG_CURVE = Entry(
    "rodriguez-section-5-2",
    "Section 5.2",
    "The saving on nobel-eu under the log curve",
    Verdict.DIFFERS,
    reason=(
        "antnet is still above spf after 1,000 rounds, where the paper's saves 3%. forager saves far more than the "
        "16% of CPLEX, so the paper's curve, rates or baseline cannot be ours."
    ),
    setup="all 378 flows for 1,000 rounds, with seeds 1 to 3.",
    stand_in="The paper gives neither the unit of its rates, which shapes the log curve, nor the length of its run.",
    trials=_log_trials,
    present=_log_savings,
)
