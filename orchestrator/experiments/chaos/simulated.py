"""One seed on `sim`, and the shrinking of what it finds."""

import math
import time

from msgspec import Struct
from msgspec.structs import replace

from orchestrator.conductor.invariants import Violation
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.experiments.chaos.bursts import Bursts, world_after
from orchestrator.experiments.chaos.igp_bursts import IgpBursts
from orchestrator.experiments.chaos.igp_labs import with_short_quiet_time
from orchestrator.experiments.chaos.outcome import Outcome, count_events, faults_met, with_steps
from orchestrator.experiments.chaos.random_labs import draw_scenario
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import Scenario, prepare_one_matrix
from orchestrator.scenarios.writing import dump_scenario
from topologies.errors import InputError

_SHRINKING_SECONDS = 5.0
# Where the IGP routes, a burst is minutes of waiting for timers. It counts as so much of the duration.
_IGP_BURST_SECONDS = 15.0


class Trial(Struct, frozen=True):
    """Without a `network`, one is drawn from the seed."""

    network: str | None
    choices: Choices
    seed: int
    duration: float
    patience: float
    shrink: bool = True

    def scenario(self) -> Scenario:
        choices = replace(self.choices, seed=self.seed)
        scenario = prepare_one_matrix(self.network, choices) if self.network else draw_scenario(self.seed, choices)
        return with_short_quiet_time(scenario, self.seed)


def simulate(trial: Trial) -> Outcome:
    scenario = trial.scenario()
    bursts = (IgpBursts if scenario.igp else Bursts)(scenario, trial.seed, trial.patience)
    scenario = with_steps(scenario, [*scenario.timeline, bursts.check])
    lab = Simulation(scenario.network, scenario.settings, scenario.timeline, igp=scenario.igp)
    audit, player = lab.conductor.audit, lab.conductor.player
    lab.run_until(lambda: not player.steps_left or bool(audit.violations))
    began, drawn = None, 0
    while not audit.violations:
        # The next burst is queued before this check ends, so that the run is the one that its timeline gives.
        is_over = scenario.igp and drawn and drawn * _IGP_BURST_SECONDS >= trial.duration
        player.extend(bursts.ending() if is_over else bursts.draw())
        drawn += 1
        if is_over:
            lab.run_until(lambda: bool(audit.violations) or not (player.steps_left or audit.pending))
            break
        lab.run_until(lambda: not audit.pending)
        if began is None:
            began = lab.seconds - audit.waited
        elif not scenario.igp and lab.seconds - audit.waited - began >= trial.duration:
            break
        lab.run_until(lambda: not player.steps_left or bool(audit.violations))
    played, violations, text = player.steps[: player.played], audit.violations, None
    if violations:
        if scenario.igp and audit.passed == sum(step.event == bursts.check.event for step in played):
            # It was found in the wait for the next step, which may be long.
            played = player.steps[: player.played + 1]
        # An exception cuts a burst short of its check.
        ended = played and played[-1].event == bursts.check.event
        scenario = with_steps(scenario, played if ended else [*played, bursts.check])
        if trial.shrink:
            scenario, violations = _shrunk(scenario, violations)
        text = dump_scenario(scenario)
    names = scenario.network.name, scenario.settings.protocol
    counts, faults = (count_events(played), audit.passed), dict(+faults_met(lab.conductor.kind))
    return Outcome(trial.seed, *names, lab.seconds, *counts, tuple(violations), text, faults=faults)


def replay(scenario: Scenario) -> list[Violation]:
    lab = Simulation(scenario.network, scenario.settings, scenario.timeline, igp=scenario.igp)
    audit, player = lab.conductor.audit, lab.conductor.player
    lab.run_until(lambda: bool(audit.violations) or not (player.steps_left or audit.pending))
    return audit.violations


def _shrunk(scenario: Scenario, violations: list[Violation]) -> tuple[Scenario, list[Violation]]:
    """Leave out ever shorter runs of steps, and then of flows, for as long as the same invariant still breaks."""
    deadline, invariant = time.process_time() + _SHRINKING_SECONDS, violations[0].invariant

    def size(part: str) -> int:
        return len(scenario.timeline) - 1 if part == "steps" else len(scenario.network.demands)

    def without(part: str, start: int, end: int) -> Scenario:
        steps, network = scenario.timeline, scenario.network
        if part == "steps":
            return replace(scenario, timeline=steps[:start] + steps[end:])
        return replace(scenario, network=replace(network, demands=network.demands[:start] + network.demands[end:]))

    for part in ("steps", "flows", "steps"):
        length = size(part)
        while length:
            start = 0
            while start < size(part) and time.process_time() < deadline:
                smaller = without(part, start, min(start + length, size(part)))
                if (found := _violations_if_valid(smaller)) and found[0].invariant == invariant:
                    scenario, violations = smaller, found
                else:
                    start += length
            length = math.ceil(length / 2) if length > 1 else 0
    return scenario, violations


def _violations_if_valid(scenario: Scenario) -> list[Violation]:
    try:
        steps = scenario.timeline
        waits = [n for n, step in enumerate(steps) if step.after_changes is not None]
        worlds = [world_after(replace(scenario, timeline=steps[:n])) for n in (*waits, len(steps))]
    except InputError:
        return []
    # Leaving out the repair of a lossy link would keep any lab from settling.
    return [] if any(world.losses for world in worlds) or not worlds[-1].working else replay(scenario)
