"""`igp` as a column of a comparison or a sweep. It is a baseline that is worked out, and no router runs it."""

import statistics

from msgspec.structs import replace

from orchestrator.experiments.series_figures import as_igp
from orchestrator.model.meter import saving
from orchestrator.results.outcome import Outcome, outcome_of
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.scenario import Scenario
from orchestrator.schema.report import Report
from topologies.igp import RoutesTo

IGP = "igp"


def is_igp(scenario: Scenario) -> bool:
    return scenario.settings.protocol == IGP


def run_for_igp(scenario: Scenario) -> Report:
    """A run of `spf` on `sim` plays the timeline, and its report has the baseline of the network at the end."""
    report = run_scenario(replace(scenario, settings=replace(scenario.settings, protocol="spf", parameters={})))
    return report | {"series": as_igp(report["series"])} if "series" in report else report


def igp_figures(report: Report) -> dict[str, object]:
    """The figures in which the baseline differs from the run of `run_for_igp`. It sends nothing, and has no rounds."""
    power, spf_power = report["igp_power"], report["spf_power"]
    against_spf = None if power is None or spf_power is None else saving(power, spf_power)
    return {
        "converged": True,
        "power": power,
        "saving": against_spf,
        "igp_saving": None if power is None else 0.0,
        "stretch": _mean_stretch(outcome_of(report)),
        "unrouted": 0,
        **({"utilisation": _utilisation(outcome_of(report))} if "sleep" in report and "series" not in report else {}),
        **dict.fromkeys(("saving_optics_off", "saving_optics_on"), against_spf if report["equipment"] else None),
        # The bound is for flows that keep to one path, and ECMP splits them.
        **dict.fromkeys(("lower_bound", "rounds", "rounds_to_90", "rounds_to_99", "route_changes")),
        **dict.fromkeys(("recovery", "recovery_loss")),
        **dict.fromkeys(("seconds", "messages", "ant_hops", "hellos", "signals", "expectations_met")),
    }


def _utilisation(outcome: Outcome) -> float | None:
    loads = outcome.igp_loads
    shares = (
        loads.get((link["from"], link["to"]), 0.0) / link["capacity"] for link in outcome.links if link["capacity"]
    )
    return max(shares, default=None)


def _mean_stretch(outcome: Outcome) -> float | None:
    """A flow that is split counts with the mean of its parts' hops."""
    hops = {}
    for target in {route.target for route in outcome.routes}:
        hops[target] = own = {target: 0.0}
        routes = RoutesTo(outcome.weights, target, outcome.parallel_links, outcome.overloaded)
        for router, next_hops in routes.next_hops.items():
            if next_hops:
                own[router] = 1 + statistics.fmean(own[hop] for hop in next_hops)
    reached = (route for route in outcome.routes if route.source in hops[route.target])
    stretches = [hops[route.target][route.source] / route.fewest_hops for route in reached]
    return statistics.fmean(stretches) if stretches else None
