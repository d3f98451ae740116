"""What `antlab plan schedule` and `antlab plan guard` share: reading the network, its traffic and the limits."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TextIO

from msgspec.structs import replace

from orchestrator.commands.plan_options import GuardPlanOptions, ScheduleOptions
from orchestrator.experiments.progress import counting
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.planning.schedule.runbook.costs import igp_of
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.measured_loads import ESTIMATED
from orchestrator.scenarios.scenario import describe
from orchestrator.scenarios.source import Source
from topologies.daily_curve import daily_series
from topologies.equipment_file import with_equipment
from topologies.errors import InputError
from topologies.measured_routers import USUAL_EQUIPMENT
from topologies.model import Network
from topologies.series import Series
from topologies.weights import require_weights


def load_traffic(source: str | Source, choices: Choices) -> tuple[Network, Series]:
    scenario = describe(source, choices)
    network, series = scenario.network, scenario.series
    if network.radio or not network.links:
        raise InputError(f"{network.name} has no wired links, and so no ports to put to sleep")
    require_weights(network)
    if not network.equipment:
        network = with_equipment(network, USUAL_EQUIPMENT).noting(
            f"no equipment is given: using --equipment {USUAL_EQUIPMENT}"
        )
    if scenario.timeline:
        network = network.noting("the scenario's timeline is not used; give traffic over time with --demands")
    if isinstance(series, EstimatedSeries):
        # The verdict says how little rests on the estimate.
        network = replace(network, notes=tuple(note for note in network.notes if note != ESTIMATED))
    if series is None:
        series = daily_series(network.demands)
        network = network.noting("there is only one matrix: it is taken as the peak of --profile day")
    return network, series


def chosen_limits(limits: ScheduleLimits, options: ScheduleOptions | GuardPlanOptions) -> ScheduleLimits:
    """The `limits` with those that the options of both commands give."""
    same = ("max_utilisation", "sleep_between", "parallel", "igp", "adjacency_seconds")
    chosen = {name: getattr(options, name) for name in same} | {"max_added_delay_ms": options.max_added_delay}
    limits = replace(limits, **{name: value for name, value in chosen.items() if value is not None})
    limits.check()
    return limits


def with_igp(network: Network, limits: ScheduleLimits) -> tuple[Network, ScheduleLimits]:
    """If the network does not name its IGP, its costs may."""
    if network.igp or igp_of(limits.links_of(network)) == limits.igp:
        return network, limits
    return network.noting("a cost is above 65535, so --igp isis is taken"), replace(limits, igp="isis")


@contextlib.contextmanager
def percent_bar(stream: TextIO | None, title: str) -> Iterator[Callable[[float], None]]:
    """Yields what to call with the share of the work that is done."""
    shown = 0
    with counting(stream, title, 100, unit="per cent") as advance:

        def show(share: float) -> None:
            nonlocal shown
            while shown < math.floor(100 * share + 1e-9):
                shown += 1
                advance()

        yield show
