"""One seed on a live lab. It runs in the lab's orchestrator, so the lab is mended even if the command is killed."""

import asyncio
import uuid
from collections.abc import Sequence

from msgspec.structs import replace

from broker.address import Address
from orchestrator.conductor.startup import Phase
from orchestrator.engines.live import background_tasks
from orchestrator.engines.live.lab import LiveLab
from orchestrator.engines.live.launching import live_lab
from orchestrator.engines.live.waiting import until
from orchestrator.experiments.chaos import memory
from orchestrator.experiments.chaos.bursts import Bursts
from orchestrator.experiments.chaos.igp_bursts import IgpBursts
from orchestrator.experiments.chaos.igp_labs import QUIET
from orchestrator.experiments.chaos.outcome import Outcome, count_events, faults_met, with_steps
from orchestrator.model.events import Pace
from orchestrator.model.parameters import values_in
from orchestrator.model.timeline import Step
from orchestrator.scenarios.scenario import Scenario
from orchestrator.scenarios.writing import dump_scenario
from topologies.errors import InputError

# Where the IGP routes, the day goes by at least so fast, and a quiet time takes at most so many ordinary seconds.
_LEAST_SPEED, _LONGEST_QUIET = 20.0, 3.0


async def in_own_lab(scenario: Scenario, broker: str | None, seed: int, duration: float, patience: float) -> Outcome:
    scenario, address = with_steps(scenario, scenario.timeline), Address.parse(broker) if broker else None
    async with live_lab(f"chaos-{uuid.uuid4().hex[:12]}", scenario, broker=address) as lab:
        await until(lambda: not (lab.conductor.player.steps_left or lab.conductor.audit.pending))
        return await run_chaos(lab, scenario, seed, duration, patience, asyncio.Event())


async def run_chaos(
    lab: LiveLab, scenario: Scenario, seed: int, duration: float, patience: float, stop: asyncio.Event
) -> Outcome:
    """Play bursts until the time is up, an invariant breaks or `stop` is set. Then mend the lab."""
    conductor, loop = lab.conductor, asyncio.get_running_loop()
    audit = conductor.audit
    if conductor.phase is not Phase.RUNNING or conductor.player.steps_left or audit.pending:
        raise InputError("the lab is still starting, or playing its timeline; `antlab wait` waits for that")
    scenario = replace(scenario, timeline=tuple(conductor.injected))
    bursts = (IgpBursts if scenario.igp else Bursts)(scenario, seed, patience, lab.faults.obstacle)
    audit.violations.clear()
    played, samples, passed = list[Step](), list[dict[str, float]](), audit.passed

    async def play(steps: Sequence[Step]) -> None:
        played.extend(steps)
        conductor.player.restart_clock(conductor.day_seconds(loop.time()), conductor.rounds)
        conductor.player.extend(steps)
        await background_tasks.play_timeline(lab)
        await until(lambda: not audit.pending)
        samples.append(await memory.measure(lab))

    faults, settings = faults_met(conductor.kind), conductor.world.settings
    quiet = values_in(settings).get(QUIET)
    speed = min(max(_LEAST_SPEED, quiet / _LONGEST_QUIET if isinstance(quiet, float) else 0.0), 1e6)
    hurries = bool(scenario.igp) and speed > settings.clock_speed
    await play([*[Step(Pace(clock_speed=speed))] * hurries, bursts.check])
    began = loop.time()
    while not (audit.violations or stop.is_set()) and (len(played) == 1 or loop.time() - began < duration):
        await play(bursts.draw())
    mending = [Step(event) for event in bursts.mending(played)]
    if audit.violations:
        conductor.player.extend(mending)
        await background_tasks.play_timeline(lab)
    else:
        await play([*mending, bursts.check])
    if hurries:
        await lab.inject(Pace(clock_speed=settings.clock_speed))
    return Outcome(
        seed,
        scenario.network.name,
        scenario.settings.protocol,
        round(loop.time() - began, 3),
        count_events(played),
        audit.passed - passed,
        tuple(audit.violations),
        dump_scenario(with_steps(scenario, [*scenario.timeline, *played])) if audit.violations else None,
        tuple(sorted(bursts.skipped)),
        memory.compare(samples),
        dict(faults_met(conductor.kind) - faults),
    )
