"""No saving depends on the unit of rate or of power, as long as the curve keeps its shape.

The factors are powers of two, which floats multiply exactly. So a search meets the same ties in every unit, and only a
tolerance or a constant with a hidden unit can change its result.
"""

import itertools
import random

import pytest
from msgspec.structs import replace

from orchestrator.commands.plan_options import SleepOptions
from orchestrator.commands.plan_sleep import plan_sleep
from orchestrator.planning.bounds.proof import prove_bound
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.source import Source
from tests.support import schedules
from tests.support.networks import network_of, settled, simulate
from topologies.power import OnOff, Polynomial, Switch
from topologies.series import Series

SMALL, LARGE = 2.0**-30, 2.0**30
# What every rate and capacity is multiplied by, and what every power is.
UNITS = [(SMALL, 1.0), (LARGE, 1.0), (1.0, SMALL), (1.0, LARGE)]
CURVES = {
    "cubic": lambda rate, power: Polynomial((0, 0, 0, 0, power)),
    "linear": lambda rate, power: Polynomial((0, 0, power)),
    "log": lambda rate, power: Polynomial((power,)),
    "onoff": lambda rate, power: OnOff(100 * power, 20 * power),
    "switch": lambda rate, power: Switch(*(watts * power for watts in (0.5, 118, 2e-5, 7e-4))),
}


def random_network(seed, curve, rate, power, count=8):
    rng, names = random.Random(seed), "ABCDEF"
    links = {*itertools.pairwise(names), ("A", "F"), *rng.sample(list(itertools.combinations(names, 2)), 5)}
    flows = [(*ends, rate * rng.uniform(2, 30)) for ends in rng.sample(list(itertools.permutations(names, 2)), count)]
    return network_of(sorted(links), flows, CURVES[curve](rate, power), capacity=100 * rate)


def assert_free_of_units(measure, units=UNITS, within=1e-9):
    usual = measure(1.0, 1.0)
    assert usual is not None
    assert {unit: measure(*unit) for unit in units} == dict.fromkeys(units, pytest.approx(usual, abs=within))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "curve"),
    [
        *itertools.product(["antnet"], ["cubic", "log"]),
        *itertools.product(["forager"], ["cubic", "log", "onoff"]),
        ("earc", "onoff"),
        ("tsdn", "switch"),
    ],
)
def test_a_protocol(protocol, curve):
    def saving(rate, power):
        lab = simulate(random_network(1, curve, rate, power), protocol, most_rounds=80)
        return settled(lab)["saving"]

    # A logarithm has another shape in another unit of rate.
    assert_free_of_units(saving, UNITS[2:] if curve == "log" else UNITS)


@pytest.mark.slow
def test_ants_that_sleep_within_limits():
    def saving(rate, power):
        limits = {"sleep": True, "protect": True, "max_utilisation": 0.5}
        return settled(simulate(random_network(4, "onoff", rate, power), "forager", **limits))["saving"]

    assert_free_of_units(saving)


@pytest.mark.parametrize("curve", ["cubic", "linear"])
def test_antnet_in_decimal_units_whose_rounding_differs(curve):
    def saving(rate, power):
        return settled(simulate(random_network(3, curve, rate, power), "antnet", most_rounds=120))["saving"]

    assert_free_of_units(saving, [(1e-3, 1.0), (1.0, 1e-9)])


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["cubic", "onoff"])
def test_the_bound(curve):
    def bounds(rate, power):
        network = random_network(1, curve, rate, power, count=4)
        found = prove_bound(network, time_limit=60, exact=True)
        return [found[key] / found["spf_power"] for key in ("lower_bound", "best_power")]

    assert_free_of_units(bounds, within=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["best", "earc-direction", "ilp-multi", "tsdn"])
def test_a_plan_of_sleep(method):
    def saving(rate, power):
        network = random_network(2, "switch" if method == "tsdn" else "onoff", rate, power)
        plan = plan_sleep(Source("test", network), Choices(), SleepOptions(method=method))
        return [plan["saving"], plan["timed_out"], plan["gap"]]

    assert_free_of_units(saving)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("method", ["best", "hypnos", "trim"])
def test_a_schedule(method, seed):
    network, series = schedules.random_case(seed, routers=4, links=5, steps=4, hours=6)

    def saving(rate, power):
        models = {
            name: replace(
                model,
                **{key: getattr(model, key) * power for key in ("chassis_watts", "port_watts", "optic_watts")},
                **{key: getattr(model, key) * power / rate for key in ("picojoules_per_bit", "nanojoules_per_packet")},
            )
            for name, model in network.equipment.models.items()
        }
        links = tuple(replace(link, capacity=link.capacity * rate) for link in network.links)
        scaled = replace(network, links=links, equipment=replace(network.equipment, models=models))
        found = schedules.plan(scaled, Series(series.times, series.pairs, series.rates * rate), method, seconds=60)
        return [found["saving"], found["saving_bound"]]

    assert_free_of_units(saving, within=1e-7)
