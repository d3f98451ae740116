"""One run among many: how it is set up, and the few figures that are kept of its report."""

import itertools
from collections.abc import Sequence
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from orchestrator.analysis.outcome import outcome_of
from orchestrator.lab.conductor import check_settings
from orchestrator.lab.report import Report
from orchestrator.lab.running import run_scenario
from orchestrator.lab.scenarios.scenario import Choices, Scenario, prepare

# The budget of the paper that antnet comes from. A protocol that settles sooner stops sooner.
DEFAULT_ROUNDS = 1000
_FAILURES = ("fail link", "fail node")


class Figures(Struct, frozen=True, kw_only=True):
    """docs/analysis.md explains each. None is "does not apply"."""

    converged: bool
    rounds: float
    seconds: float
    power: float | None
    power_unit: str | None
    spf_power: float | None
    lower_bound: float | None
    saving: float | None
    stretch: float | None
    rounds_to_90: float | None
    rounds_to_99: float | None
    route_changes: int
    messages: int
    ant_hops: int
    hellos: int
    signals: int
    recovery: float | None
    unrouted: int
    unreachable: int
    expectations_met: bool | None


def scenarios_for(name: str, choices: Choices, protocols: Sequence[str]) -> list[Scenario]:
    """The same network, traffic and budget for each protocol."""
    scenario = prepare(name, replace(choices, protocol=protocols[0]))
    settings = scenario.settings
    # A budget that ran out before a timeline's last step would leave no ants to answer it.
    if settings.most_rounds is None and scenario.duration is None and not scenario.timeline:
        settings = replace(settings, most_rounds=DEFAULT_ROUNDS)
    scenarios = [replace(scenario, settings=replace(settings, protocol=protocol)) for protocol in protocols]
    for each in scenarios:
        check_settings(each.settings)
    return scenarios


def measure(scenario: Scenario) -> Figures:
    return figures_of(run_scenario(scenario))


def figures_of(report: Report) -> Figures:
    messages = {kind: report["messages"][kind] for kind in ("ant_hops", "hellos", "signals")}
    figures = {
        **report,
        **messages,
        "messages": sum(messages.values()),
        "stretch": outcome_of(report).mean_stretch,
        "rounds_to_90": _rounds_to(0.9, report),
        "rounds_to_99": _rounds_to(0.99, report),
        "recovery": _recovery(report),
        "expectations_met": all(row["met"] for row in report["expectations"]) if report["expectations"] else None,
    }
    return Figures(**{name: figures[name] for name in Figures.__struct_fields__})


def _rounds_to(share: float, report: Report) -> float | None:
    """Counted from the last change of the baseline, since a saving on other traffic says nothing of this one."""
    if not report["saving"] or report["saving"] < 1e-9:
        return None
    baseline = report["spf_power"]
    samples = list(itertools.takewhile(lambda row: row["spf_power"] == baseline, reversed(report["history"])))[::-1]
    goal = baseline - share * (baseline - report["power"])
    # Just after a failure the power is low only because flows are without a route.
    healed = max((row["seconds"] + row["recovery"] for row in _failures(report) if row["recovery"]), default=0.0)
    reached = (row for row in samples if row["power"] is not None and row["power"] <= goal and row["seconds"] >= healed)
    first = next(reached, {"round": report["rounds"]})
    return float(round(first["round"] - samples[0]["round"], 4)) if samples else None


def _recovery(report: Report) -> float | None:
    if report["unrouted"]:
        return None
    return max((row["recovery"] or 0.0 for row in _failures(report)), default=None)


def _failures(report: Report) -> list[dict[str, Any]]:
    return [row for row in report["events"] if row["event"] and row["event"]["action"] in _FAILURES]
