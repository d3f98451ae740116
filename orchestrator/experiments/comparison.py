"""`antlab compare`: protocols side by side on the same network, traffic and seeds."""

import contextlib
import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TextIO

import msgspec
import networkx as nx
from msgspec.structs import replace

from orchestrator.errors import NotReached
from orchestrator.experiments import class_copies, workers
from orchestrator.experiments.intervals import estimates
from orchestrator.experiments.power_traces import mean_trace
from orchestrator.experiments.progress import counting
from orchestrator.experiments.schedule_columns import is_schedule
from orchestrator.experiments.series_figures import brief_steps
from orchestrator.experiments.trials import Measured, as_figures, has_packets, is_run, play, scenarios_for
from orchestrator.experiments.variants import labels
from orchestrator.model import events
from orchestrator.model.meter import Meter
from orchestrator.model.steps_document import totals
from orchestrator.scenarios.scenario import Choices, Scenario, Step, describe
from orchestrator.scenarios.source import Source
from orchestrator.schema import schedule
from orchestrator.schema.comparison import BriefStep, Column, Comparison, Covered, Stepped
from orchestrator.schema.figures import Labelled
from orchestrator.text.parameters import labelled
from topologies.model import Pair, undirected

SCHEMA = 1
_USUAL, _USUAL_FOR_PACKETS = ("spf", "antnet", "forager"), ("spf", "aodv", "anthocnet")
_USUAL_FOR_SLEEP, _USUAL_FOR_REAL_DAYS = ("spf", "igp", "forager"), ("forager", "hypnos", "best", "igp")
_USUAL_FOR_A_PLAN = ("guard", "forager", "igp")
# A run of a fixed duration goes on for this long after the added failure, and after ports could have woken.
_HEALING_SECONDS = 5.0


@dataclass(frozen=True, slots=True)
class _Run:
    """What a worker sends back of one run."""

    figures: Measured
    # The working links at the end, with the load of both directions.
    loads: dict[Pair, float]
    # Those of its series, in brief.
    steps: list[BriefStep]
    covered: Covered | None


def compare(
    network: str | Source,
    choices: Choices,
    protocols: Sequence[str],
    seeds: Sequence[int],
    *,
    engine: str = "sim",
    jobs: int,
    progress: TextIO | None = None,
) -> Comparison:
    protocols = protocols or (_USUAL_FOR_A_PLAN if choices.plan else ())
    protocols = protocols or _usual_protocols(describe(network, replace(choices, parameters=None)))
    scenarios = [each for seed in seeds for each in scenarios_for(network, replace(choices, seed=seed), protocols)]
    first = scenarios[0]
    # Live labs run in real time, so two at once would slow each other's rounds and repairs.
    run_all = functools.partial(_run_all, engine=engine, jobs=jobs if engine == "sim" else 1, progress=progress)
    runs = run_all(scenarios, "Comparing")
    scripted = any(
        isinstance(step.event, events.FailLink | events.FailNode | events.FailFiber) for step in first.timeline
    )
    on_paths = [number for number, scenario in enumerate(scenarios) if is_run(scenario) and not has_packets(scenario)]
    # A schedule has no recovery to set beside the routers', and timing theirs would play the series twice.
    scheduled = any(map(is_schedule, protocols))
    link = None if scripted or scheduled or not on_paths else _link_to_fail([runs[number] for number in on_paths])
    if link:
        repeats = run_all([_with_failure(scenarios[number], link) for number in on_paths], "Timing recovery")
        for number, again in zip(on_paths, repeats, strict=True):
            runs[number].figures["recovery"] = again.figures["recovery"]
            runs[number].figures["recovery_loss"] = again.figures["recovery_loss"]
    count = len(scenarios) // len(seeds)
    named = labels([scenario.settings for scenario in scenarios[:count]])
    return {
        "schema": SCHEMA,
        "network": first.network.name,
        "engine": engine,
        "seeds": list(seeds),
        "rounds": scenarios[on_paths[0] if on_paths else 0].settings.most_rounds,
        "duration": first.duration,
        "mobile": first.network.radio is not None,
        "power_unit": None if first.network.radio else first.network.power_unit,
        "recovery_from": "scenario" if scripted else "busiest link" if link else None,
        "failed_link": list(link) if link else None,
        "sleep": first.settings.sleep,
        "series": next((run.covered for run in runs if run.covered), None),
        "protocols": [_column(named[n], scenarios[n], seeds, runs[n::count]) for n in range(count)],
        "notes": list(first.network.notes),
    }


def _usual_protocols(given: Scenario) -> Sequence[str]:
    if given.settings.sleep and not given.network.radio:
        can_be_scheduled = given.series and given.network.equipment and not given.timeline
        return _USUAL_FOR_REAL_DAYS if can_be_scheduled else _USUAL_FOR_SLEEP
    return _USUAL_FOR_PACKETS if given.network.radio or given.settings.packet_rate else _USUAL


def _covered(scenario: Scenario, steps: Sequence[schedule.Step]) -> Covered | None:
    if not (scenario.times and steps):
        return None
    span = totals(steps, scenario.times, steps[-1]["seconds"] + steps[-1]["duration"])
    return {
        **msgspec.convert(span, schedule.Span),
        "steps": len(steps),
        "members": sum(link.members for link in scenario.network.links) // 2,
        "max_utilisation": scenario.settings.max_utilisation,
    }


def _run(engine: str, scenario: Scenario) -> _Run:
    measured, steps, links = play(scenario, engine)
    loads: dict[Pair, float] = {}
    for link in links:
        if link["up"]:
            pair = undirected(link["from"], link["to"])
            loads[pair] = loads.get(pair, 0.0) + link["load"]
    return _Run(measured, loads, brief_steps(steps), _covered(scenario, steps))


def _run_all(scenarios: list[Scenario], title: str, engine: str, jobs: int, progress: TextIO | None) -> list[_Run]:
    runs = {}
    results = class_copies.run_all(functools.partial(_run, engine), scenarios, jobs)
    with counting(progress, title, len(scenarios)) as advance, contextlib.closing(results):
        for number, result in results:
            if isinstance(result, workers.Failure):
                settings = scenarios[number].settings
                protocol = labelled(settings.protocol, settings.parameters)
                raise NotReached(f"the run of {protocol} with seed {settings.seed} failed: {result.cause}")
            runs[number] = result
            advance()
    return [runs[number] for number in range(len(scenarios))]


def _link_to_fail(runs: list[_Run]) -> Pair | None:
    """The busiest link that has a way round. One that every run uses comes first: an idle link tests nothing."""
    users: Counter[Pair] = Counter(pair for run in runs for pair, load in run.loads.items() if load)
    bridges = {undirected(a, b) for a, b in nx.bridges(nx.Graph(list(runs[0].loads)))}
    candidates = sorted(pair for pair in runs[0].loads if users[pair] and pair not in bridges)
    return max(candidates, key=lambda pair: (users[pair], sum(run.loads.get(pair, 0) for run in runs)), default=None)


def _with_failure(scenario: Scenario, link: Pair) -> Scenario:
    failure = events.FailLink(*link)
    if scenario.duration is None:
        return replace(scenario, timeline=(*scenario.timeline, Step(failure, when="converged")))
    # Steps are played in order, so those of a series that come after the end would hold the failure back.
    played = [step for step in scenario.timeline if (step.at or 0.0) <= scenario.duration]
    meter = Meter(scenario.network)
    waking = max(meter.wake_seconds(*pair) for pair in scenario.network.pairs) if scenario.settings.sleep else 0.0
    duration = scenario.duration + waking + _HEALING_SECONDS + (sum(scenario.igp.times) if scenario.igp else 0.0)
    return replace(scenario, timeline=(*played, Step(failure, at=scenario.duration)), duration=duration)


def _column(named: Labelled, scenario: Scenario, seeds: Sequence[int], runs: list[_Run]) -> Column:
    figures = [run.figures for run in runs]
    steps: Stepped = {"steps": runs[0].steps} if runs[0].steps else {}
    return {
        **named,
        "packets": has_packets(scenario),
        "schedule": is_schedule(scenario.settings.protocol),
        "converged": sum(run["converged"] for run in figures),
        "overloaded": 0 if scenario.network.radio else sum(run["power"] is None for run in figures),
        **estimates(figures),
        "runs": [{"seed": seed, **as_figures(run)} for seed, run in zip(seeds, figures, strict=True)],
        "convergence": mean_trace([run["trace"] for run in figures]),
        **steps,
    }
