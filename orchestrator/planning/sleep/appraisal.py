"""What an operator asks of a finished plan: can real ports do it, does it survive a failure, and what do optics add?"""

import math

from orchestrator.model.meter import Meter, optics_savings
from orchestrator.planning.sleep.failures import single_failures
from orchestrator.schema.sleep_plan import SleepPlan
from topologies.model import Network


def appraised(network: Network, plan: SleepPlan) -> SleepPlan:
    """`plan` with the keys that answer these questions. A document that holds no plan is left as it is."""
    if "links" not in plan:
        return plan
    asleep = {(link["from"], link["to"]) for link in plan["links"] if link["asleep"]}
    ports = {(a, b): network.adjacency[a][b].members for a, b in asleep}
    return {
        **plan,
        "equipment": network.equipment.name if network.equipment else None,
        **optics_savings(Meter(network), ports, plan["power"], plan["all_awake_power"]),
        "asleep_one_way": sum(ends[::-1] not in asleep for ends in asleep),
        "failures": single_failures(network, plan["links"], plan["flows"]),
    }


def with_optics_energy(day: SleepPlan) -> SleepPlan:
    """`day` with its watt-hours if sleeping ports turn their optics off, and if they leave them on."""
    if day["energy"] is None or not day["equipment"]:
        return {**day, "energy_optics_off": None, "energy_optics_on": None}
    return {
        **day,
        "energy_optics_off": math.fsum((row["power_optics_off"] or 0.0) * row["hours"] for row in day["periods"]),
        "energy_optics_on": math.fsum((row["power_optics_on"] or 0.0) * row["hours"] for row in day["periods"]),
    }
