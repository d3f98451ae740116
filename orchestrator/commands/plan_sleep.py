"""`antlab plan sleep`."""

import itertools
from typing import TextIO

from msgspec.structs import replace

from orchestrator.commands.plan_options import SleepOptions
from orchestrator.model.limits import limits_of
from orchestrator.planning.deadline import check_time_limit
from orchestrator.planning.sleep import planning
from orchestrator.planning.sleep.appraisal import appraised, with_optics_energy
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import prepare_one_matrix
from orchestrator.scenarios.source import Source
from orchestrator.schema.sleep_plan import SleepPlan
from topologies.model import Network
from topologies.weights import require_weights


def plan_sleep(
    network: str | Source, choices: Choices, options: SleepOptions, progress: TextIO | None = None
) -> SleepPlan:
    method, periods = options.method, options.periods
    planning.check_method(method)
    check_time_limit(options.time_limit)
    levels = planning.DAY if periods is None else planning.parse_periods(periods)
    # A plan is made for the same network, with the same default curve, as the live lab that would apply it.
    scenario = prepare_one_matrix(network, replace(choices, protocol="tsdn" if method.startswith("tsdn") else "earc"))
    require_weights(scenario.network)
    settings, numbers = scenario.settings, itertools.count(1)

    def plan_one(traffic: Network) -> SleepPlan:
        plan = planning.plan_sleep(traffic, method, limits_of(settings), options.time_limit, settings.seed)
        return appraised(traffic, plan)

    def plan_period(traffic: Network) -> SleepPlan:
        if progress:
            print(f"Planning period {next(numbers)} of {len(levels)}", file=progress, flush=True)
        return plan_one(traffic)

    if options.day or periods is not None:
        return with_optics_energy(planning.plan_day(scenario.network, levels, plan_period))
    return plan_one(scenario.network)
