"""One run among many: how it is set up, and the few figures that are kept of its report."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Literal, NotRequired, cast

from msgspec.structs import replace

from nodeagent.core.control import Settings
from nodeagent.core.packets import DEFAULT_PACKET_RATE
from nodeagent.core.protocol import find_protocol
from orchestrator.experiments.igp_column import IGP, igp_figures, is_igp, run_for_igp
from orchestrator.experiments.power_traces import PowerTrace, trace_of
from orchestrator.experiments.schedule_columns import choices_for_schedules, is_schedule, plan
from orchestrator.experiments.series_figures import series_figures
from orchestrator.experiments.variants import variants_of
from orchestrator.model.link_details import awake_capacity
from orchestrator.model.meter import saving
from orchestrator.model.protocols import check_protocol, controller_name, packet_config
from orchestrator.results.outcome import outcome_of
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.protocol_choices import UNUSED_INDIRECT_COST
from orchestrator.scenarios.scenario import Choices, Scenario, describe, prepare, written_choices
from orchestrator.scenarios.source import Source, as_source
from orchestrator.schema.figures import Figures
from orchestrator.schema.report import Link, Report
from orchestrator.schema.schedule import Findings, Step
from topologies.errors import InputError

# The budget of the paper that antnet comes from. A protocol that settles sooner stops sooner.
DEFAULT_ROUNDS = 1000
# A radio has no power curves, and the links that a packet took may be gone by the end.
_WIRED_ONLY = ("power", "power_unit", "spf_power", "lower_bound", "saving", "stretch")
_FAILURES = ("fail link", "fail node", "fail fiber")


def scenarios_for(network: str | Source, choices: Choices, protocols: Sequence[str]) -> list[Scenario]:
    """The same network, traffic and budget for each protocol and each setting of its parameters.

    If one needs packets, all that can forward them.
    """
    methods = list(filter(is_schedule, protocols))
    routed = [protocol for protocol in protocols if protocol not in (IGP, *methods)]
    for protocol in routed:
        check_protocol(protocol, reread=True)
    kinds = {protocol: find_protocol(protocol) for protocol in routed}
    # One that leaves the routes to the IGP comes first: it is loaded for all, since only it can read a plan.
    agents = [protocol for protocol, kind in kinds.items() if kind.routed_by_igp]
    sleepers = agents + [protocol for protocol, kind in kinds.items() if kind.can_sleep and protocol not in agents]
    network = dataclasses.replace(as_source(network), own_parameters=False)
    variants, unused = variants_of(routed, choices.parameters or {}, _written_settings(network))
    choices, notes = _for_sleep(network, replace(choices, parameters=None), sleepers, methods)
    if agents:
        others = sleepers[len(agents) :]
        notes += [
            f"beside {agents[0]}, {name} runs with --sleep and the same limit" for name in others if not choices.sleep
        ]
        choices = replace(choices, sleep=True)
    able = [protocol for protocol, kind in kinds.items() if kind.forwards_packets]
    # If a protocol with a controller is among them, its default curve, which is in watts, is used for all.
    central = [] if choices.packet_rate else sorted(filter(controller_name, kinds))
    if choices.sleep and sleepers:
        scenario = prepare(network, replace(choices, protocol=sleepers[0], packet_rate=None))
        scenario = replace(scenario, settings=replace(scenario.settings, packet_rate=choices.packet_rate))
    else:
        scenario = prepare(network, replace(choices, protocol=(central or able or sleepers or [*kinds, "spf"])[0]))
    # A schedule follows the limits that the protocol which was loaded has no use for.
    kept = [note for note in scenario.network.notes if not (methods and " is used only by forager" in note)]
    if any(kind.has_indirect_cost for kind in kinds.values()):
        kept = [note for note in kept if note != UNUSED_INDIRECT_COST]
    scenario = replace(scenario, network=replace(scenario.network, notes=(*kept, *notes, *unused)))
    if IGP in protocols and scenario.network.radio:
        raise InputError("igp is a baseline for wired networks, and a mobile one has none; leave it out of --protocols")
    rate = scenario.settings.packet_rate
    if rate is None and not scenario.network.radio and not all(kind.installs_paths for kind in kinds.values()):
        rate = DEFAULT_PACKET_RATE
    scenarios = []
    for protocol in protocols:
        settings = replace(scenario.settings, protocol=protocol, packet_rate=rate if protocol in able else None)
        if protocol in methods:
            scenarios.append(replace(scenario, settings=settings, timeline=()))
            continue
        # A budget that ran out before a timeline's last step would leave no ants to answer it.
        open_ended = settings.most_rounds is None and scenario.duration is None and not scenario.timeline
        if protocol != IGP and not packet_config(scenario.network, settings) and open_ended:
            settings = replace(settings, most_rounds=DEFAULT_ROUNDS)
        scenarios += (
            replace(
                scenario, settings=replace(settings, parameters=at), igp=scenario.igp if protocol in agents else None
            )
            for at in variants.get(protocol, [{}])
        )
    return scenarios


def _written_settings(source: Source) -> Settings:
    """The protocol and the parameters that a scenario file names."""
    return written_choices(source.name).settings() if source.has_suffix(".toml") else Settings()


def _for_sleep(
    network: str | Source, choices: Choices, sleepers: Sequence[str], methods: Sequence[str]
) -> tuple[Choices, list[str]]:
    """Under `--sleep` only the `sleepers` put ports to sleep, but an idle link draws its standby power for all."""
    notes: list[str] = []
    if methods or as_source(network).has_suffix(".toml"):
        given = describe(network, choices)
        choices = replace(choices, sleep=given.settings.sleep or None)
        if methods:
            choices, notes = choices_for_schedules(given, choices, methods)
    if methods and sleepers and not choices.sleep:
        choices = replace(choices, sleep=True)
        notes.append(f"beside {methods[0]}, {sleepers[0]} runs with --sleep")
    if choices.sleep and not sleepers:
        raise InputError("--sleep is for forager, or a plug-in with `can_sleep = True`; add one, or leave out --sleep")
    return choices, notes


def is_run(scenario: Scenario) -> bool:
    """Whether routers run its protocol. If not, it is worked out centrally."""
    return not (is_igp(scenario) or is_schedule(scenario.settings.protocol))


def has_packets(scenario: Scenario) -> bool:
    return is_run(scenario) and packet_config(scenario.network, scenario.settings) is not None


class Measured(Figures):
    """A run's figures and its trace, as a sweep stores them. An older antlab's have no trace."""

    trace: NotRequired[PowerTrace | None]


def measure(scenario: Scenario) -> Measured:
    return play(scenario)[0]


def play(scenario: Scenario, engine: str = "sim") -> tuple[Measured, Sequence[Step], Sequence[Link]]:
    """Also the steps of its series, and the links at the end of its run."""
    if is_schedule(scenario.settings.protocol):
        schedule, lost = plan(scenario)
        figures = _figures_of_schedule(schedule, lost, scenario.network.power_unit)
        return {**figures, "trace": None}, schedule["steps"], ()
    if is_igp(scenario):
        report = run_for_igp(scenario)
        figures, trace = as_figures({**figures_of(report), **igp_figures(report)}), trace_of(report, "igp_power")
    else:
        report = run_scenario(scenario, engine=engine)
        figures, trace = figures_of(report), trace_of(report)
    return {**figures, "trace": trace}, report["series"]["steps"] if "series" in report else (), report["links"]


def as_figures(known: Mapping[str, object]) -> Figures:
    """In their order, and with None for those that are not known."""
    return cast(Figures, {name: known.get(name) for name in Figures.__annotations__})


def _figures_of_schedule(schedule: Findings, lost: float, unit: str | None) -> Figures:
    last = schedule["steps"][-1]
    figures = {
        "converged": True,
        "unrouted": 0,
        "unreachable": 0,
        "power_unit": unit,
        "power": last["power"],
        "igp_power": last["all_awake_power"],
        "limits_met": schedule["safe"],
        "igp_saving": saving(last["power"], last["all_awake_power"]),
        "links_asleep": sum(not row["members"] for row in last["awake"]),
    }
    return as_figures(figures | series_figures(schedule) | {"throughput_lost": lost})


def figures_of(report: Report) -> Figures:
    messages = {kind: report["messages"][kind] for kind in ("ant_hops", "hellos", "signals")}
    figures: dict[str, object] = {
        **report,
        **messages,
        **report.get("packets", {}),
        "messages": sum(messages.values()),
        "stretch": outcome_of(report).mean_stretch,
        "rounds_to_90": rounds_to(0.9, report),
        "rounds_to_99": rounds_to(0.99, report),
        "recovery": _after_failures(report, "recovery"),
        "recovery_loss": None if "packets" in report else _after_failures(report, "recovery_loss"),
        "expectations_met": all(row["met"] for row in report["expectations"]) if report["expectations"] else None,
        "limits_met": all(row["met"] for row in report["limits"]) if "limits" in report else None,
        "throughput_lost": None,
        **dict.fromkeys(("rounds", "rounds_to_90", "rounds_to_99", "route_changes") if "igp" in report else ()),
        **dict.fromkeys(_WIRED_ONLY if "radio" in report else ()),
    }
    if "sleep" in report:
        figures |= {name: report["sleep"].get(name) for name in ("links_asleep", "changes", "throughput_lost")}
        shares = (link["load"] / room for link in report["links"] if (room := awake_capacity(link)))
        figures["utilisation"] = max(shares, default=None)
    return as_figures(figures | (series_figures(report["series"]) if "series" in report else {}))


def rounds_to(share: float, report: Report) -> float | None:
    """Counted from the last change of the baseline, since a saving on other traffic says nothing of this one."""
    baseline, final = report["spf_power"], report["power"]
    if "packets" in report or baseline is None or final is None or (report["saving"] or 0) < 1e-9:
        return None
    samples = list(itertools.takewhile(lambda row: row["spf_power"] == baseline, reversed(report["history"])))[::-1]
    goal = baseline - share * (baseline - final)
    # While flows lack a route, the power is low only because their traffic is not carried.
    reached = (row for row in samples if row["power"] is not None and row["power"] <= goal and not row["unrouted"])
    first = next((row["round"] for row in reached), report["rounds"])
    return float(round(first - samples[0]["round"], 4)) if samples else None


def _after_failures(report: Report, figure: Literal["recovery", "recovery_loss"]) -> float | None:
    if report["unrouted"]:
        return None
    failures = (row for row in report["events"] if row["event"] and row["event"]["action"] in _FAILURES)
    return max((row.get(figure) or 0.0 for row in failures), default=None)
