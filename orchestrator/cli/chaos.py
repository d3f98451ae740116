"""The command that tries to break a lab."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
import typer

from broker import connection
from orchestrator.cli import options
from orchestrator.cli.output import print_json, say
from orchestrator.errors import NotReached
from orchestrator.model.events import CHECK_SECONDS
from orchestrator.runner import calls
from orchestrator.runner.client import call
from orchestrator.scenarios.choices import LAB, Choices
from orchestrator.text.tables import table
from orchestrator.unix import require_unix
from topologies.errors import InputError
from topologies.quantities import parse_number

if TYPE_CHECKING:
    from orchestrator.experiments.chaos.outcome import Outcome
    from orchestrator.experiments.chaos.simulated import Trial
    from orchestrator.scenarios.scenario import Scenario

app = typer.Typer()
_SEEDS_PER_PROGRESS_LINE = 100


@app.command(rich_help_panel="Batch work")
@options.gathering(*LAB)
def chaos(
    network: Annotated[
        str | None, typer.Argument(metavar="[NETWORK]", help="Start a lab of this network, and not use a running one.")
    ] = None,
    engine: Annotated[
        Literal["sim", "mqtt"] | None,
        typer.Option(help="By default sim. Given with no NETWORK, each seed draws a small lab of its own."),
    ] = None,
    duration: Annotated[float, typer.Option(metavar="S", help="Begin bursts of faults for this long.")] = 15,
    seeds: Annotated[int, typer.Option(metavar="K", help="Try K seeds, from --seed up; on sim, on all cores.")] = 1,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Use only N cores.")] = None,
    patience: Annotated[float, typer.Option(metavar="S", help="How long the lab may take to settle.")] = CHECK_SECONDS,
    json: options.Json = False,
    lab: options.Lab = options.DEFAULT_LAB,
    broker: options.Broker = None,
    *,
    choices: Choices,
) -> None:
    """Inject bursts of random faults, check the invariants after each, and print a scenario for any violation."""
    from orchestrator.experiments.chaos.simulated import Trial

    first = 1 if choices.seed is None else choices.seed
    parse_number(first, "the seed", most=2**62)
    parse_number(duration, "the duration", most=1e9)
    parse_number(patience, "the patience", least=1, most=1e9)
    parse_number(seeds, "the number of seeds", least=1, most=1e6)
    parse_number(1 if jobs is None else jobs, "the number of jobs", least=1)
    trials = [Trial(network, choices, seed, duration, patience) for seed in range(first, first + seeds)]
    if not (network or engine):
        if misplaced := next((name for name in choices.given() if name != "seed"), None):
            flag = "parameter" if misplaced == "parameters" else misplaced.replace("_", "-")
            raise InputError(f"--{flag} is for a new lab; name a NETWORK, or add --engine sim")
        engine, outcomes = "mqtt", [_with_violations_printed(_on_running_lab(trial, lab, broker)) for trial in trials]
    elif not network and (choices.demands or choices.loads):
        raise InputError(f"--{'loads' if choices.loads else 'demands'} names routers, so it needs a NETWORK")
    elif not network and choices.plan:
        raise InputError("--plan was made for one network, so it needs that NETWORK; a random lab is given its own")
    elif not network and choices.parameters and not (choices.protocol or choices.sleep):
        raise InputError("without a NETWORK the protocol is drawn at random, so --parameter needs --protocol")
    elif engine == "mqtt":
        outcomes = [_with_violations_printed(_on_own_lab(trial, broker)) for trial in trials]
    else:
        engine, outcomes = "sim", sorted(_simulated(trials, jobs), key=lambda outcome: outcome.seed)
    _conclude(engine, outcomes, json)


def _on_running_lab(trial: "Trial", lab: str, broker: str | None) -> "Outcome":
    from orchestrator.experiments.chaos.outcome import Outcome

    call(lab, broker, calls.GetSummary())
    say(f"Seed {trial.seed}: faults in lab {lab!r} for {trial.duration:g} s; `antlab watch` shows them.")
    try:
        return msgspec.convert(call(lab, broker, calls.Chaos(trial.seed, trial.duration, trial.patience)), Outcome)
    except KeyboardInterrupt:
        say("The lab mends itself after this burst.")
        call(lab, broker, calls.StopChaos())
        raise


def _announced(trial: "Trial") -> "Scenario":
    """The trial's scenario, after a note if it is only the first step of a series."""
    from orchestrator.scenarios.scenario import check
    from topologies.series import first_step_note

    for note in first_step_note(check(trial.network, trial.choices).series) if trial.network else ():
        say(f"note: {note}")
    return trial.scenario()


def _on_own_lab(trial: "Trial", broker: str | None) -> "Outcome":
    from broker.allocator import give_back_large_blocks
    from orchestrator.experiments.chaos.live import in_own_lab

    require_unix()
    give_back_large_blocks()
    scenario = _announced(trial)
    say(f"Seed {trial.seed}: faults in a live lab of {scenario.network.name} for {trial.duration:g} s.")
    return connection.run(in_own_lab(scenario, broker, trial.seed, trial.duration, trial.patience))


def _simulated(trials: list["Trial"], jobs: int | None) -> Iterator["Outcome"]:
    from orchestrator.experiments.chaos.simulated import simulate
    from orchestrator.experiments.workers import Failure, cores, run_all

    # Checked here, bad input gives one error with status 2, and not a failure in every worker.
    _announced(trials[0])
    with contextlib.closing(run_all(simulate, trials, jobs or cores())) as results:
        for done, (number, outcome) in enumerate(results, 1):
            if isinstance(outcome, Failure):
                raise NotReached(f"seed {trials[number].seed} could not be run: {outcome.cause}")
            if done % _SEEDS_PER_PROGRESS_LINE == 0:
                say(f"{done} of {len(trials)} seeds")
            yield _with_violations_printed(outcome)


def _with_violations_printed(outcome: "Outcome") -> "Outcome":
    for violation in outcome.violations:
        say(f"seed {outcome.seed} ({outcome.protocol}): {violation}")
    return outcome


def _conclude(engine: str, outcomes: list["Outcome"], json: bool) -> None:
    failed = [outcome for outcome in outcomes if outcome.violations]
    for reason in sorted({reason for outcome in outcomes for reason in outcome.skipped}):
        say(f"skipped: {reason}")
    if json:
        print_json({"schema": 1, "engine": engine, "passed": not failed, "runs": outcomes})
    elif failed:
        print(f"# Seed {failed[0].seed}. Repeat it with `antlab run FILE.toml --engine {engine}`.")
        print(failed[0].scenario, end="", flush=True)
    else:
        events, checks = sum(run.events for run in outcomes), sum(run.checks for run in outcomes)
        tried = f"{len(outcomes)} seeds" if outcomes[1:] else f"{outcomes[0].network}, {outcomes[0].protocol}"
        print(f"The invariants hold on {engine}: {tried}, {events} events, {checks} checks.")
        if faults := sum((Counter(run.faults) for run in outcomes), Counter[str]()):
            from orchestrator.conductor.igp_invariants import STATES

            met = ", ".join(f"{faults[state]} met {state}" for state in STATES)
            print(f"Of {faults['all']} faults, {met}.")
        if rows := [msgspec.structs.astuple(row) for row in outcomes[-1].memory]:
            print("\n" + table(("resident MB", "start", "middle", "end", "growth"), rows))
    if failed:
        raise NotReached(f"an invariant was violated with {len(failed)} of {len(outcomes)} seeds")
