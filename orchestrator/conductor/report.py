"""The report: the JSON document behind `status`, `wait` and `run`. `schema/report.py` declares its keys."""

import itertools
import math
import operator
from collections.abc import Mapping
from dataclasses import replace

import msgspec

from orchestrator.conductor.conductor import Conductor
from orchestrator.conductor.convergence import QUIET_SECONDS
from orchestrator.conductor.journal import Entry, Sample
from orchestrator.conductor.startup import Phase
from orchestrator.model.events import SetTraffic
from orchestrator.model.expectations import judge
from orchestrator.model.link_details import link_details
from orchestrator.model.meter import optics_savings, saving
from orchestrator.model.parameters import declared_by, values_in
from orchestrator.model.world import World
from orchestrator.schema import report as schema
from orchestrator.schema.live import DrawnLink, Impairments, Moment, MomentExtras, View, ViewExtras
from orchestrator.schema.mapping import Lightpath
from orchestrator.schema.report import Event, Fibre, Flow, Report, Router, Summary
from topologies.model import Link, Optical, undirected
from topologies.power import load_limit

SCHEMA = 1

_VIEW_SAMPLES = 400
_VIEW_EVENTS, _VIEW_OLDER_MARKS = 100, 200
_MESSAGE_COUNTERS = ("ant_hops", "hellos", "signals", "publishes", "dropped", "bad_frames")


def summary(
    conductor: Conductor, engine: str, now: float, *, with_steps: bool = False, passive: bool = False
) -> Summary:
    """The report's single figures, without its lists.

    Bringing the accounts up to `now` would change how their sums are rounded, which a `passive` look must not.
    """
    until = None if passive else conductor.day_seconds(now)
    world, observer = conductor.world, conductor.observer
    power, spf_power = observer.power(), world.baseline.power
    counters, bound, healed = observer.counters(), conductor.lower_bound, conductor.recovery.latest
    # Traffic that is not carried draws no power, but that is no saving.
    all_carried = conductor.phase is Phase.RUNNING and not observer.unrouted() and conductor.kind.settles
    all_carried = all_carried and not (world.settings.sleep and observer.busiest()[0] > load_limit(1.0))
    # Each router that joins would make it out of date again.
    igp_power = None if conductor.phase is Phase.JOINING else world.igp_power
    extras: schema.SummaryExtras = {"dataplane": conductor.real_traffic.summary()} if conductor.real_traffic else {}
    if conductor.accounts:
        extras = {**extras, **conductor.accounts.summary(until, with_steps=with_steps)}
    if conductor.series_end is not None or conductor.day.fastest != 1 or world.settings.clock_speed != 1:
        extras["clock"] = {
            "seconds": conductor.day_seconds(now),
            "seconds_left": round(max((conductor.series_end or 0.0) - conductor.seconds(now), 0.0), 6),
            "fastest": conductor.day.fastest,
            "outrun_steps": conductor.day.outrun_steps,
        }
    if errors := conductor.protocol_errors.rows:
        extras["protocol_errors"] = list(errors)
    declared = declared_by(world.settings.protocol).values()
    return {
        "schema": SCHEMA,
        "network": world.network.name,
        "protocol": world.settings.protocol,
        "parameters": (values := values_in(world.settings)),
        "changed_parameters": [each.name for each in declared if values[each.name] != each.default],
        "engine": engine,
        "seed": world.settings.seed,
        "phase": str(conductor.phase),
        "converged": conductor.converged,
        "quiet_period": QUIET_SECONDS,
        "rounds": round(conductor.rounds, 4),
        "seconds": conductor.seconds(now),
        "power": _finite(power),
        "spf_power": _finite(spf_power),
        "saving": saving(power, spf_power) if all_carried else None,
        "igp_power": _finite(igp_power),
        "igp_saving": saving(power, igp_power) if all_carried and igp_power is not None else None,
        "equipment": world.network.equipment.name if world.network.equipment else None,
        **optics_savings(world.meter, observer.sleeping_ports(), power, spf_power if all_carried else math.inf),
        "power_unit": world.network.power_unit,
        "rate_unit": world.network.rate_unit,
        "lower_bound": bound,
        "gap": _finite(power / bound - 1) if bound and all_carried else None,
        "steps_left": conductor.player.steps_left,
        "worst_recovery": conductor.recovery.worst,
        "worst_recovery_loss": conductor.recovery.worst_loss,
        "route_changes": counters["route_changes"],
        "local_repairs": counters["local_repairs"],
        "neighbours_lost": counters["neighbours_lost"],
        "last_recovery": conductor.recovery.last,
        "last_recovery_loss": healed.loss if healed else None,
        "last_recovery_loss_seconds": healed.loss_seconds if healed else None,
        "asleep": len(observer.asleep),
        "paused": world.settings.paused,
        "round_interval": world.settings.round_interval,
        "clock_speed": world.settings.clock_speed,
        "unrouted": observer.unrouted(),
        "unreachable": world.unreachable,
        "messages": {name: counters[name] for name in _MESSAGE_COUNTERS},
        **conductor.kind.summary(),
        **extras,
    }


def full_report(conductor: Conductor, engine: str, now: float, pids: Mapping[str, int]) -> Report:
    world = conductor.world
    links = [_link(conductor, link) for link in world.network.links]
    capacities = {(row["from"], row["to"]): conductor.observer.capacity(row["from"], row["to"]) for row in links}
    figures, flows = summary(conductor, engine, now, with_steps=True), flow_rows(conductor)
    layers: schema.ReportExtras = {}
    if optical := world.network.optical:
        layers = {"fibers": _fibres(world, optical), "lightpaths": lightpath_rows(optical)}
    return {
        **figures,
        "expectations": judge(conductor.expect, figures) + conductor.audit.expectations(),
        "notes": list(world.network.notes),
        "routers": [{**row, "pid": pids.get(row["name"])} for row in _routers(conductor)],
        "links": links,
        "overload": [
            {"from": link["from"], "to": link["to"], "excess": link["load"] - capacity}
            for link, capacity in zip(links, capacities.values(), strict=True)
            if capacity is not None and link["load"] > load_limit(capacity)
        ],
        "throughput_lost": conductor.observer.share_lost(),
        "flows": flows,
        **layers,
        "history": [_sample_row(sample) for sample in _history(conductor)],
        "events": [event_row(entry, with_matrix="series" not in figures) for entry in conductor.journal.entries],
    }


def view(conductor: Conductor, engine: str, now: float, extras: ViewExtras | None = None) -> View:
    return {
        **moment(conductor, engine, now),
        "clock_speeds": list(conductor.day.speeds.items()),
        "history": [_sample_row(sample) for sample in _thinned(_history(conductor))],
        "events": [
            # An event can hold a whole traffic matrix.
            event_row(replace(entry, event=None))
            for entry in _shown_entries(list(conductor.journal.entries))
        ],
        **(extras or ViewExtras()),
    }


def moment(conductor: Conductor, engine: str, now: float, *, passive: bool = False) -> Moment:
    """The view without its past."""
    world = conductor.world
    extras: MomentExtras = {"fibers": _fibres(world, world.network.optical)} if world.network.optical else {}
    if world.network.radio:
        # A failed pair that is out of range has no row among the links.
        extras["obstacles"] = sorted(world.failed_links)
    return {
        **summary(conductor, engine, now, passive=passive),
        "flows": world.flow_count,
        **extras,
        "routers": _routers(conductor),
        "links": [_drawn_link(conductor, link) for link in world.network.links],
    }


def _shown_entries(entries: list[Entry]) -> list[Entry]:
    """The latest, and before them what was done to the lab, so that the chart still marks its first failure."""
    marks = [entry for entry in entries[:-_VIEW_EVENTS] if entry.event and not isinstance(entry.event, SetTraffic)]
    return marks[-_VIEW_OLDER_MARKS:] + entries[-_VIEW_EVENTS:]


def _history(conductor: Conductor) -> list[Sample]:
    return conductor.journal.history(conductor.world.igp_power) if conductor.journal.samples else []


_figures = operator.attrgetter("power", "spf_power", "igp_power", "unrouted", "packets")


def _thinned(samples: list[Sample]) -> list[Sample]:
    """The samples at which something changed: all the recent ones, and enough of the older ones."""
    changes = samples[:1] + [now for was, now in itertools.pairwise(samples) if _figures(was) != _figures(now)]
    older = changes[:-_VIEW_SAMPLES]
    return older[:: len(older) // _VIEW_SAMPLES + 1] + changes[-_VIEW_SAMPLES:]


def flow_rows(conductor: Conductor) -> list[Flow]:
    world, packets, rows = conductor.world, conductor.kind.flow_packets(), []
    for source, rates in world.flows.items():
        for target, rate in rates.items():
            row: Flow = {
                "from": source,
                "to": target,
                "rate": rate,
                "path": list(path) if (path := conductor.observer.path(source, target)) else None,
                "reachable": (source, target) in world.baseline.paths,
            }
            if packets:
                row["packets"] = packets[source, target]
            if conductor.real_traffic:
                row["measured"] = world.measured.get(source, {}).get(target, 0.0)
            rows.append(row)
    return rows


def _sample_row(sample: Sample) -> schema.Sample:
    return {
        "round": sample.round,
        "seconds": sample.seconds,
        "power": _finite(sample.power),
        "spf_power": _finite(sample.spf_power),
        "igp_power": _finite(sample.igp_power),
        "unrouted": sample.unrouted,
        **sample.packets,
    }


def event_row(entry: Entry, *, with_matrix: bool = True) -> Event:
    """The matrices of a series would make up nearly all of a report, which therefore leaves them out."""
    is_left_out = isinstance(entry.event, SetTraffic) and not with_matrix
    return {
        "number": entry.number,
        "seconds": entry.seconds,
        "kind": entry.kind,
        "text": entry.text,
        "event": {"action": SetTraffic.__struct_config__.tag} if is_left_out else msgspec.to_builtins(entry.event),
        "recovery": entry.recovery,
        "recovery_loss": entry.loss,
        "recovery_loss_seconds": entry.loss_seconds,
    }


def lightpath_rows(optical: Optical) -> list[Lightpath]:
    return [{"from": path[0], "to": path[-1], "path": list(path)} for path in optical.lightpaths]


def _fibres(world: World, optical: Optical) -> list[Fibre]:
    return [{"from": a, "to": b, "up": (a, b) not in world.cut_fibres} for a, b in optical.fibres]


def _routers(conductor: Conductor) -> list[Router]:
    world, rows = conductor.world, []
    for node in world.network.nodes:
        row: Router = {"name": node.name, "up": world.is_up(node.name), "asleep": node.name in world.sleeping_routers}
        if conductor.kind.routed_by_igp:
            row["agent"] = world.is_running(node.name)
        if node.overloaded:
            row["overloaded"] = True
        if world.network.radio:
            row["position"] = list(node.position or ())
        if conductor.real_traffic:
            site = conductor.real_traffic.dataplane.sites[node.name]
            row["address"], row["hostname"] = site.address, site.hostname
        rows.append(row)
    return rows


def _link(conductor: Conductor, link: Link) -> schema.Link:
    world, observer, a, b = conductor.world, conductor.observer, link.source, link.target
    up, load = b in world.working.get(a, ()), observer.load(a, b)
    extras = conductor.kind.link_figures(a, b)
    if world.settings.sleep:
        members = observer.members(a, b)
        extras["awake_members"], extras["waking_members"] = members.awake, members.waking
    if real := conductor.real_traffic:
        extras["interface"], extras["kernel"] = real.dataplane.sites[a].interfaces[b], real.kernel_counts(a, b)
    return {
        "from": a,
        "to": b,
        "up": up,
        "asleep": (a, b) in observer.asleep,
        "capacity": link.capacity,
        "load": load,
        "power": _finite(observer.link_power(a, b, load)) if up else 0.0,
        **link_details(world.network, link),
        **extras,
    }


def _drawn_link(conductor: Conductor, link: Link) -> DrawnLink:
    report = conductor.observer.reports.get(link.source)
    world, pair = conductor.world, undirected(link.source, link.target)
    impairments: Impairments = {}
    if pair in world.delays:
        impairments["delay_ms"] = world.delays[pair] * 1000
    if pair in world.losses:
        impairments["loss"] = world.losses[pair]
    return {
        **_link(conductor, link),
        **impairments,
        "ant_hops": report.ant_hops.get(link.target, 0) if report else 0,
        "failed": pair in world.failed_links,
    }


def _finite(value: float | None) -> float | None:
    """JSON has no infinity, and an overloaded link's power is infinite."""
    return value if value is not None and math.isfinite(value) else None
