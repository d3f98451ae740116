"""What is asked of one seed, and what comes of it."""

from collections import Counter
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.kind import LabKind
from orchestrator.conductor.kinds.igp import IgpLab
from orchestrator.model.events import Check
from orchestrator.model.expectations import Expect
from orchestrator.model.timeline import Step
from orchestrator.scenarios.scenario import Scenario


class Memory(Struct, frozen=True):
    """The resident megabytes of some of a lab's processes."""

    processes: str
    start: float
    middle: float
    end: float
    growth: float


class Outcome(Struct, frozen=True):
    """One seed's entry in the JSON of `antlab chaos`."""

    seed: int
    network: str
    protocol: str
    seconds: float
    events: int
    checks: int
    violations: tuple[Violation, ...]
    # With a violation: the text of a scenario that repeats it.
    scenario: str | None
    skipped: tuple[str, ...] = ()
    memory: tuple[Memory, ...] = ()
    # Where the IGP routes: how many faults there were in `all`, and how many met each state of the lab's ports.
    faults: dict[str, int] = {}


def faults_met(kind: LabKind) -> Counter[str]:
    return kind.invariants.faults.copy() if isinstance(kind, IgpLab) else Counter()


def count_events(steps: Sequence[Step]) -> int:
    return sum(not isinstance(step.event, Check) for step in steps)


def with_steps(scenario: Scenario, steps: Sequence[Step]) -> Scenario:
    """The scenario's own end and expectations were not written for these faults. Its plan is to be written into it."""
    network, radio = scenario.network, scenario.network.radio
    if radio and radio.stagger is None:
        network = replace(network, radio=replace(radio, stagger=0.0))
    igp = scenario.igp and replace(scenario.igp, folder=None)
    return replace(
        scenario, network=network, timeline=tuple(steps), expect=Expect(), duration=None, times=None, igp=igp
    )
