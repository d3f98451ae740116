"""`antlab bound`."""

from orchestrator.commands.plan_options import BoundOptions
from orchestrator.planning.bounds.proof import prove_bound
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import prepare_one_matrix
from orchestrator.scenarios.source import Source
from orchestrator.schema.bound import Bound


def bound(network: str | Source, choices: Choices, options: BoundOptions) -> Bound:
    scenario = prepare_one_matrix(network, choices)
    document = prove_bound(scenario.network, time_limit=options.time_limit, exact=options.exact)
    if scenario.timeline:
        document["notes"].append("the bound is for the scenario's start, before its timeline")
    return document
