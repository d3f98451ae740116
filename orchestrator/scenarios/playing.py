"""A scenario's series: where it comes from, and the steps of the timeline that play it."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from orchestrator.model.events import FlowRate, SetTraffic
from orchestrator.model.timeline import Step
from orchestrator.scenarios.choices import Choices
from topologies.daily_curve import daily_series, steady_series
from topologies.durations import duration_text
from topologies.errors import InputError
from topologies.model import Network
from topologies.series import Series


def with_series(network: Network, read: Series | None, choices: Choices) -> tuple[Network, Series | None]:
    """The series that was `read`, or that `--profile` or `--step` makes of the network's demands."""
    series, step = None if choices.traffic else read, choices.step_seconds()
    if step and step < 60 and str(choices.step)[-1].isdigit() and ":" not in str(choices.step):
        network = network.noting(f"--step has no unit and is taken as {duration_text(step)}; write 15min for minutes")
    if choices.profile is None:
        return network, series or (steady_series(network.demands, step) if step else None)
    if series and len(series.times.starts) > 1:
        raise InputError(f"--profile makes a series of one matrix, but {choices.demands} is a series; leave one out")
    if step:
        network = network.noting("--step is not used, because --profile has times of its own")
    series = daily_series(network.demands, choices.profile)
    return replace(network, demands=series.demands(0)), series


def with_traffic_steps(timeline: Sequence[Step], series: Series) -> tuple[Step, ...]:
    """`timeline` with an event for each later step of the series. The lab's clock starts with the first.

    A step that waits for convergence or for rounds stays right behind the step before it.
    """
    traffic = list(_traffic_steps(series))[::-1]
    steps: list[Step] = []
    clock: float | None = 0.0
    for step in timeline:
        waits = step.waits_for_lab or (clock is None and step.at is None)
        clock = None if waits else step.soonest(clock or 0.0)
        while clock is not None and traffic and traffic[-1].soonest(0.0) <= clock:
            steps.append(traffic.pop())
        steps.append(step if clock is None or step.after is None else replace(step, at=clock, after=None))
    return (*steps, *reversed(traffic))


def _traffic_steps(series: Series) -> Iterator[Step]:
    first, *later = series.times.starts
    for start, rates in zip(later, series.rates[1:], strict=True):
        flows = tuple(FlowRate(*pair, rate) for pair, rate in zip(series.pairs, rates.tolist(), strict=True) if rate)
        yield Step(SetTraffic(flows), at=start - first)
