"""Labs in which the IGP routes: their quiet time, and for a drawn network its bundles, costs and plan."""

import random

import msgspec
from msgspec.structs import replace

from nodeagent.core.protocol import find_protocol
from nodeagent.protocols.guard import Guard
from orchestrator.model.parameters import declared_by
from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.guard.parts import parts_of
from orchestrator.planning.schedule.guard.problem import GuardProblem
from orchestrator.planning.schedule.guard.search import Search
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import Scenario, prepare
from orchestrator.scenarios.source import Source
from topologies.daily_curve import daily_series
from topologies.equipment_file import with_equipment
from topologies.igp import igp_loads, weights_of
from topologies.measured_routers import USUAL_EQUIPMENT
from topologies.model import Network

QUIET = "quiet_seconds"
_QUIET_SECONDS = (0.0, 2.0, 10.0, 30.0, 30.0, 120.0)
# A lab with no series starts at midnight. These open and close again and again in its first hour.
_HOURS = ",".join(f"00:{minute:02}-00:{minute + 6:02}" for minute in range(0, 50, 7))


def with_short_quiet_time(scenario: Scenario, seed: int) -> Scenario:
    """Unless it was chosen. The lab then sleeps again and again."""
    settings = scenario.settings
    if not scenario.igp or QUIET not in declared_by(settings.protocol):
        return scenario
    drawn = {QUIET: random.Random(f"{seed} quiet").choice(_QUIET_SECONDS)}
    return replace(scenario, settings=replace(settings, parameters=drawn | dict(settings.parameters or {})))


def with_capacities(rng: random.Random, network: Network) -> Network:
    """All members are equal, and the busiest is loaded to between 5% and 70%."""
    demands = [(demand.source, demand.target, demand.rate) for demand in network.demands]
    loads = igp_loads(weights_of(network), demands)
    busiest = max(load / network.adjacency[a][b].members for (a, b), load in loads.items())
    speed = round(busiest / rng.choice((0.05, 0.15, 0.25, 0.35, 0.5, 0.7)), 3)
    return replace(network, links=tuple(replace(link, capacity=speed * link.members) for link in network.links))


def planned_lab(rng: random.Random, network: Network, given: Choices) -> Scenario:
    """Most guards get a plan, made from the network's own traffic."""
    drawn = Choices(
        hello_interval=rng.choice((0.5, 1.0, 1.0)),
        max_utilisation=rng.choice((0.5, 0.8, 0.8, 1.0)),
        # Beside a fast day, messages are slow.
        clock_speed=rng.choice((None, None, None, 20.0)),
        converge_seconds=rng.choice((None, None, 0.2, 10.0)),
    )
    choices, source = given.before(drawn), Source(network.name, network)
    scenario = prepare(source, choices)
    if not issubclass(find_protocol(scenario.settings.protocol), Guard) or rng.random() < 0.1:
        return scenario
    limits = ScheduleLimits(
        max_utilisation=choices.max_utilisation or 1.0,
        reserve=rng.random() < 0.3,
        sleep_between=_HOURS if rng.random() < 0.1 else None,
    )
    planned = scenario.network if scenario.network.equipment else with_equipment(scenario.network, USUAL_EQUIPMENT)
    problem = GuardProblem(planned, daily_series(planned.demands, "1:24"), limits)
    search = Search(problem, Deadline(), scenario.settings.seed, lambda share: None, quick=True)
    plans = parts_of(search.last_stage().stages, "")
    parts = {name: msgspec.json.encode(plan) for name, plan in plans.items()}
    return prepare(Source(network.name, network, plan_parts=parts), choices)
