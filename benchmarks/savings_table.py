"""Measures a day on GÉANT, and rewrites its tables in the README and in docs/results.md, which gives the method.

`python benchmarks/savings_table.py FOLDER [WORD...]`, where FOLDER holds geant.csv and the traffic of two days. Plans
are made on Thursday, and every row is judged on Saturday. With words, only the rows whose names hold one of them are
measured again. To add a row, add a line to `ROWS`.
"""

import argparse
import math
import re
import statistics
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import networkx as nx
from failure_costs import Cost, cost_of_each_failure

import antlab
from orchestrator.conductor.limit_rows import added_delays
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.experiments.schedule_columns import share_lost
from orchestrator.model.igp_baseline import rate_lost, working_weights
from orchestrator.scenarios.scenario import Choices, Scenario, prepare
from orchestrator.schema.schedule import Findings, Step
from orchestrator.schema.sleep import Series
from orchestrator.text.phrases import duration, volume
from topologies.igp import IgpRouting, Weights
from topologies.model import Network, Pair
from topologies.power import load_limit

ROOT = Path(__file__).parent.parent
LINKS, PAST, DAY, NEW_YORK = "geant.csv", "geant-thursday.csv", "geant-saturday.csv", "ny1.ny"
# What every row is given.
SHARED = {"equipment": "nexus-9336", "max_utilisation": 0.8, "seed": 1}
# So long after a step has begun, the guard's ports have followed it.
_SETTLED_SECONDS = 600
# An IGP that is given no time to reroute still takes one tick of the simulation.
_AT_ONCE = 2e-6


@dataclass
class Day:
    """What one row has done. `totals` is a schedule, or a run's `series`."""

    totals: Findings | Series
    peak_load: float
    most_changes: int
    added_ms: float
    by_new_york: int
    # Of the worst failure in the busiest step.
    loss: str
    recovery: str


def schedule(folder: Path, **options) -> Day:
    with tempfile.TemporaryDirectory() as scratch:
        _planned(folder, PAST, daily=True, out=Path(scratch, "plan"), **options)
        judged = antlab.plan_schedule(folder / LINKS, demands=str(folder / DAY), check=Path(scratch, "plan"), **SHARED)
    return _scheduled(folder, judged)


def hypnos(folder: Path, **options) -> Day:
    """It makes no plan, but decides each step from that step's loads."""
    return _scheduled(folder, _planned(folder, DAY, **options))


def guard(folder: Path, *, planned: bool = True, **options) -> Day:
    with tempfile.TemporaryDirectory() as scratch:
        plan = str(Path(scratch, "plan")) if planned else None
        if plan:
            past = str(folder / PAST)
            antlab.plan_guard(folder / LINKS, demands=past, out=plan, **SHARED, **options)
        scenario = _scenario(folder, protocol="guard", plan=plan)
    lab = Simulation(scenario.network, scenario.settings, scenario.timeline, times=scenario.times, igp=scenario.igp)
    starts, model = scenario.times.starts, lab.conductor.kind.model
    lab.run_for(starts[_busiest_step(scenario)] - starts[0] + _SETTLED_SECONDS)
    # As for a schedule, the IGP's own time to reroute is not counted.
    usual, model.times = model.times, model.times._replace(converge=0.0)
    costs, model.times = cost_of_each_failure(lab), usual
    lab.run_until(lambda: lab.seconds >= lab.conductor.series_end)
    series = lab.report()["series"]
    return Day(
        series, series["peak_utilisation"], *_of_steps(scenario, series["steps"]), *_of_failures(scenario, costs)
    )


def ants(folder: Path, **options) -> Day:
    scenario = _scenario(folder, sleep=True, **options)
    lab = Simulation(scenario.network, scenario.settings, scenario.timeline, times=scenario.times)
    conductor, starts = lab.conductor, scenario.times.starts
    world, observer, usage = conductor.world, conductor.observer, conductor.accounts.usage
    failures_from = starts[_busiest_step(scenario)] - starts[0]
    changes, costs, added, by_new_york = Counter(), [], 0.0, 0

    def ended() -> bool:
        return lab.seconds >= conductor.series_end

    lab.settle()
    usage.count_ports()
    while not ended():
        counted, awake, finished = usage.changes, dict(usage.awake), conductor.finished
        if finished:
            delays = added_delays(world, observer)
            added = max(added, *delays.values())
            by_new_york = max(by_new_york, sum(NEW_YORK in observer.path(*flow)[1:-1] for flow in delays))
            if not costs and lab.seconds >= failures_from:
                costs = cost_of_each_failure(lab)
        lab.run_until(lambda was=(counted, finished): (usage.changes, conductor.finished) != was or ended())
        changes.update(link for link, members in usage.awake.items() if members != awake[link])
    series, most_changes = lab.report()["series"], max(changes.values(), default=0)
    return Day(series, series["peak_utilisation"], most_changes, added, by_new_york, *_of_failures(scenario, costs))


ROWS: dict[str, Callable[[Path], Day]] = {
    "The guard, only trimming bundles": partial(guard, planned=False),
    "The guard": guard,
    "A daily schedule": schedule,
    "A daily schedule, 50% headroom": partial(schedule, headroom=0.5),
    "Hypnos, as in its paper": partial(hypnos, method="hypnos-paper"),
    "Hypnos, as in its authors' library": partial(hypnos, method="hypnos"),
    "The ants": ants,
    "The ants, adding at most 10 ms": partial(ants, max_added_delay=10),
    "The guard, `--reserve`": partial(guard, reserve=True),
    "A daily schedule, `--reserve`": partial(schedule, reserve=True),
    "The ants, `--protect`": partial(ants, protect=True),
}

TABLES: dict[str, dict[str, Callable[[Day], str]]] = {
    "README.md": {
        "Ports asleep": lambda day: f"{day.totals['asleep_share']:.0%}",
        "Saved": lambda day: _watts(day, "saving_optics_on"),
        "With optics": lambda day: _watts(day, "saving_optics_off"),
        "Steps that end above 80%": lambda day: str(sum(map(_is_over, day.totals["steps"]))),
        "Peak load": lambda day: f"{day.peak_load:.0%}",
        "Added delay": lambda day: f"{day.added_ms:.0f} ms",
        "Bridges": lambda day: "{} of {}".format(*max(map(_bridges, day.totals["steps"]))),
        "Lost in the worst failure": lambda day: day.loss,
    },
    "docs/results.md": {
        "Saving, optics on / off": lambda day: "{saving_optics_on:.2%} / {saving_optics_off:.2%}".format(**day.totals),
        "Changes of all links": lambda day: str(day.totals["changes"]),
        "Most changes of a link": lambda day: str(day.most_changes),
        "Share of the day's traffic lost": lambda day: f"{day.totals.get('throughput_lost', 0):.1g}",
        "European flows by New York": lambda day: str(day.by_new_york),
        "Until all are routed after a failure: median, worst": lambda day: day.recovery,
    },
}
_MARKED = re.compile(r"(<!-- savings -->\n)(.*?)(<!-- end of savings -->)", re.DOTALL)


def _scenario(folder: Path, **options) -> Scenario:
    return prepare(str(folder / LINKS), Choices(demands=str(folder / DAY), **SHARED, **options))


def _planned(folder: Path, traffic: str, **options) -> Findings:
    demands = str(folder / traffic)
    plan = antlab.plan_schedule(folder / LINKS, demands=demands, **SHARED, **options)
    assert not plan["timed_out"], "the machine is too busy for the search to end by itself"
    return plan


def _scheduled(folder: Path, plan: Findings) -> Day:
    scenario, steps = _scenario(folder), plan["steps"]
    network, series, busiest = scenario.network, scenario.series, _busiest_step(scenario)
    assert len(steps) == len(series.rates)
    members = {(row["from"], row["to"]): row["members"] for row in steps[busiest]["awake"] if row["members"]}
    lost = max(_rate_lost_without(link, network, members, _flows(scenario, busiest)) for link in members)
    loss = f"{volume(lost, network.rate_unit)} each second" if lost else "none"
    totals = plan | {"throughput_lost": share_lost(network, series, steps)}
    return Day(totals, plan["worst_load"]["utilisation"], *_of_steps(scenario, steps), loss, "the IGP's")


def _of_steps(scenario: Scenario, steps: Sequence[Step]) -> tuple[int, float, int]:
    """Where the IGP routes: the most changes of a link, the most added delay, and the most flows by New York."""
    network = scenario.network
    changes = Counter(
        (link["from"], link["to"])
        for before, after in pairwise(steps)
        for link, later in zip(before["awake"], after["awake"], strict=True)
        if link != later
    )
    states = [(_awake(step), _flows(scenario, number)) for number, step in enumerate(steps)]
    added = max(_added_ms(network, *state) for state in states)
    return max(changes.values(), default=0), added, max(_by_new_york(network, *state) for state in states)


def _of_failures(scenario: Scenario, costs: Sequence[Cost]) -> tuple[str, str]:
    worst, times = max(costs, key=lambda cost: cost.loss), [cost.recovery for cost in costs]
    loss = f"{volume(worst.loss, scenario.network.rate_unit)} in {worst.loss_seconds:.1f} s"
    recovery = (duration(each) if each > _AT_ONCE else "the IGP's" for each in (statistics.median(times), max(times)))
    return loss if worst.loss_seconds > _AT_ONCE else "none", ", ".join(dict.fromkeys(recovery))


def _is_over(step: Step) -> bool:
    return step["utilisation"] > load_limit(SHARED["max_utilisation"])


def _busiest_step(scenario: Scenario) -> int:
    return int(scenario.series.rates.sum(axis=1).argmax())


def _flows(scenario: Scenario, step: int) -> list[tuple[str, str, float]]:
    return [(demand.source, demand.target, demand.rate) for demand in scenario.series.demands(step)]


def _awake(step: Step) -> list[Pair]:
    return [(row["from"], row["to"]) for row in step["awake"] if row["members"]]


def _bridges(step: Step) -> tuple[int, int]:
    links = _awake(step)
    return len(list(nx.bridges(nx.Graph(links)))), len(links)


def _weights(network: Network, links: Sequence[Pair]) -> Weights:
    graph = nx.Graph(links)
    return working_weights(network, {name: graph.adj.get(name, ()) for name in network.adjacency})


def _by_new_york(network: Network, links: Sequence[Pair], flows: Sequence[tuple[str, str, float]]) -> int:
    """A flow counts if any of its equal-cost paths does, which is so if a delay there alone reaches it."""
    routes = IgpRouting(_weights(network, links), flows).routes
    passes = {target: routes[target].longest_delays(lambda _, hop: hop == NEW_YORK) for target in routes}
    return sum(target != NEW_YORK and passes[target][source] > 0 for source, target, _ in flows)


def _added_ms(network: Network, links: Sequence[Pair], flows: Sequence[tuple[str, str, float]]) -> float:
    now, today = (
        {
            target: routes.longest_delays(lambda a, b: network.adjacency[a][b].delay)
            for target, routes in IgpRouting(_weights(network, awake), flows).routes.items()
        }
        for awake in (links, network.pairs)
    )
    return 1000 * max(now[target][source] - today[target][source] for source, target, _ in flows)


def _rate_lost_without(
    failed: Pair, network: Network, members: dict[Pair, int], flows: Sequence[tuple[str, str, float]]
) -> float:
    """Once the IGP has routed round the failure over what is awake."""
    routing = IgpRouting(_weights(network, [link for link in members if link != failed]), flows)
    capacities = {
        (a, b): network.adjacency[a][b].capacity * awake / network.adjacency[a][b].members
        for link, awake in members.items()
        for a, b in (link, link[::-1])
    }
    cut_off = math.fsum(rate for source, target, rate in flows if source not in routing.routes[target].distance)
    return cut_off + rate_lost(routing, flows, capacities)


def _watts(day: Day, saving: str) -> str:
    return f"{day.totals[saving] * day.totals['all_awake_energy'] / day.totals['hours']:,.0f} W"


def rewritten(page: str, headings: Sequence[str], new: dict[str, list[str]]) -> str:
    """The page with these rows in its table. The table's other rows stay as they are."""
    old = {line.split("|")[1].strip(): line for line in _MARKED.search(page)[2].splitlines() if line.startswith("|")}
    # A number stays on one line with its unit.
    cells = {name: re.sub(r"(?<=\d) (?=[a-zA-Z])", "\u00a0", " | ".join(row)) for name, row in new.items()}
    rows = old | {name: f"| {name} | {row} |" for name, row in cells.items()}
    lines = [f"| Who decides | {' | '.join(headings)} |", "|---|" + "--:|" * len(headings)]
    table = "\n".join([*lines, *(rows[name] for name in ROWS if name in rows)])
    return _MARKED.sub(lambda marked: f"{marked[1]}\n{table}\n\n{marked[3]}", page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("words", nargs="*")
    folder, words = (arguments := parser.parse_args()).folder, arguments.words
    if missing := [name for name in (LINKS, PAST, DAY) if not (folder / name).is_file()]:
        parser.error(f"{folder} has no {missing[0]}; docs/results.md says where the files come from")
    if not (names := [name for name in ROWS if not words or any(word in name for word in words)]):
        parser.error(f"no row's name holds {words[0]!r}; the rows are: {'; '.join(ROWS)}")
    with ProcessPoolExecutor() as pool:
        measuring = {pool.submit(ROWS[name], folder): name for name in names}
        for done in as_completed(measuring):
            name, day = measuring[done], done.result()
            for file, columns in TABLES.items():
                cells, page = [cell(day) for cell in columns.values()], ROOT / file
                page.write_text(rewritten(page.read_text("utf-8"), list(columns), {name: cells}), "utf-8")
                print(name, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
