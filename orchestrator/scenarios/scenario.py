"""A scenario: a network, its settings, a timeline and expectations. Whatever `NETWORK` names becomes one."""

import dataclasses
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from nodeagent.core.control import Settings
from nodeagent.core.protocol import is_file_name
from orchestrator.model.expectations import Expect
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.parameters import checked_parameters
from orchestrator.model.plan_folder import parts_from_texts
from orchestrator.model.protocols import check_protocol, default_protocol, is_routed_by_igp, packet_config
from orchestrator.model.settings import check_settings
from orchestrator.model.timeline import Step
from orchestrator.model.world import World
from orchestrator.scenarios.choices import FOR_IGP, Choices
from orchestrator.scenarios.fibres import checked_layer, laid_over
from orchestrator.scenarios.igp_choices import igp_setup, plan_files
from orchestrator.scenarios.inline_network import with_flows, with_links
from orchestrator.scenarios.measured_loads import require_loads_alone, with_estimate
from orchestrator.scenarios.playing import with_series, with_traffic_steps
from orchestrator.scenarios.protocol_choices import (
    for_protocol,
    notes_on_links,
    scenario_parameters,
)
from orchestrator.scenarios.reading import ScenarioFile
from orchestrator.scenarios.source import Source, as_source
from orchestrator.scenarios.steps import read_timeline
from orchestrator.scenarios.trancas_script import play_script
from topologies.decoding import read_text
from topologies.equipment_file import with_equipment, with_equipment_table, with_inventory
from topologies.errors import InputError, errors_at
from topologies.loading import prepare_network, read_network, with_capacity, with_link_choices
from topologies.loading.demands import demand_files
from topologies.loading.layers import read_layers
from topologies.manet import has_default_sources, movement_file, with_movement_file
from topologies.measured_routers import MEASURED
from topologies.model import Headings, Network
from topologies.power import CUBIC
from topologies.quantities import parse_number
from topologies.readers.traffic_file import Traffic
from topologies.series import Series, Times, first_step_note

__all__ = ["Choices", "Scenario", "Step", "check", "describe", "prepare", "prepare_one_matrix"]


class Scenario(Struct, frozen=True):
    """All that an engine needs to run one lab."""

    network: Network
    settings: Settings
    timeline: tuple[Step, ...] = ()
    expect: Expect = Expect()
    # A batch run stops after this many seconds.
    duration: float | None = None
    # The files that it was read from.
    files: tuple[str, ...] = ()
    # If the traffic changes over time. The network's own demands are then its first step.
    series: Series | None = None
    # Those of the network, for a sweep's fingerprint.
    headings: Headings | None = None
    # Those of the series. A saved scenario has only these, and its matrices in the timeline.
    times: Times | None = None
    # If the IGP routes.
    igp: IgpSetup | None = None


def prepare(network: str | Source, choices: Choices) -> Scenario:
    """The scenario for a catalog name, a generator or a file, checked from end to end and ready to run.

    Its timeline plays its series.
    """
    scenario = check(network, choices)
    if scenario.series is None:
        return scenario
    timeline = with_traffic_steps(scenario.timeline, scenario.series)
    if scenario.timeline or scenario.network.radio:
        # A step may change a flow that the series has removed by then, or ask too much of a radio.
        world = World(scenario.network, scenario.settings)
        for router in scenario.network.adjacency:
            world.set_present(router, True)
        for step in timeline:
            with errors_at(f"with the series, at {str(step.event)!r}"):
                world.apply(step.event)
    return replace(scenario, timeline=timeline)


def check(network: str | Source, choices: Choices) -> Scenario:
    """Like `prepare`, but without the events that play a series, which may be millions of flows."""
    return _load(as_source(network), choices, to_run=True)


def prepare_one_matrix(network: str | Source, choices: Choices) -> Scenario:
    """For a command that needs one matrix. Of a series it takes the first, and a note says so."""
    scenario = check(network, choices)
    return replace(
        scenario, network=scenario.network.noting(*first_step_note(scenario.series)), series=None, times=None
    )


def describe(network: str | Source, choices: Choices) -> Scenario:
    """The scenario for a reader that will not run it. Its protocol is not consulted, and need not be installed."""
    return _load(as_source(network), choices, to_run=False)


def names_protocol_file(scenario_file: str) -> bool:
    """Whether preparing this scenario would run a Python file."""
    return is_file_name(written_choices(scenario_file).protocol or "")


def written_choices(scenario_file: str) -> Choices:
    return ScenarioFile(scenario_file, read_text(Path(scenario_file))).document


def _load(source: Source, choices: Choices, *, to_run: bool) -> Scenario:
    if choices.power is not None and choices.equipment is not None:
        raise InputError("give --power or --equipment, not both: the equipment sets the power of every link")
    require_loads_alone(choices)
    if source.has_suffix(".toml"):
        return _from_toml(source, choices, to_run=to_run)
    if source.has_suffix(".traffic") and choices.demands is None:
        choices = replace(choices, demands=source.name)
        source = dataclasses.replace(source, name=str(Path(source.name).with_suffix(".topo")))
    traffic, steps, choices = _with_traffic(source, choices)
    named = () if source.network else (source.name, movement_file(source.name))
    return replace(
        _with_choices(traffic, choices, source, to_run=to_run),
        timeline=steps,
        files=_files(
            *(*named, *demand_files(choices.demands or choices.loads)),
            *(choices.inventory, choices.equipment, choices.over, choices.mapping),
            *plan_files(choices.plan if to_run else None),
        ),
    )


def _with_choices(traffic: Traffic, choices: Choices, source: Source, *, to_run: bool) -> Scenario:
    """The network, which already has the traffic of `choices.demands`, with the other choices applied."""
    network, series = with_estimate(traffic.network, choices, source.loads, label=to_run) if choices.loads else traffic
    settings = choices.before(Choices(protocol=default_protocol(mobile=bool(network.radio)))).settings()
    if choices.equipment is not None:
        # The capacities tell the speeds of the ports.
        network = network if choices.capacity is None or network.radio else with_capacity(network, choices.capacity)
        network = with_equipment(network, choices.equipment)
    if to_run:
        network, choices = for_protocol(settings.protocol, network, choices)
        if source.own_parameters:
            settings = replace(settings, parameters=checked_parameters(settings.protocol, settings.parameters))
    check_settings(settings)
    network = prepare_network(
        network,
        demands=choices.demands or choices.loads,
        traffic=choices.traffic,
        power=choices.power,
        capacity=choices.capacity,
        seed=settings.seed,
    )
    if network.equipment and choices.capacity is not None:
        # A capacity such as 2x100G also sets the members, whose ports draw the power.
        network = with_inventory(network, network.equipment)
    network = with_link_choices(network, choices.weights, choices.delays)
    if network.radio and settings.packet_rate:
        if series and not choices.traffic:
            raise InputError("--packet-rate would replace the rates of the series; leave one out")
        demands = tuple(replace(demand, rate=settings.packet_rate) for demand in network.demands)
        network, settings = replace(network, demands=demands), replace(settings, packet_rate=None)
    network, series = with_series(network, series, choices)
    if to_run:
        # It refuses a protocol that cannot run on this network.
        packet_config(network, settings)
        network = network.noting(*notes_on_links(settings.protocol, network, choices))
    if network.radio:
        # It refuses more packets a second than a radio can be asked for.
        World(network, settings)
    if choices.over:
        physical = source.physical or read_network(choices.over, None, settings.seed)
        network = laid_over(network, physical, choices.mapping or "survivable", settings.seed)
    elif choices.mapping:
        raise InputError("--mapping says how links ride fibres, so it needs --over PHYSICAL")
    # A saved scenario already holds the notes that preparing its network gives, and it needs no file's format.
    headings = network.headings
    network = replace(network, notes=tuple(dict.fromkeys(network.notes)), format=None, headings=None)
    duration = None if choices.duration is None else parse_number(choices.duration, "the duration", most=1e9)
    times = series.times if series else None
    igp = None
    if to_run and is_routed_by_igp(settings.protocol):
        igp, network = igp_setup(network, choices, source.plan_parts)
        settings = igp.completed(settings)
    return Scenario(network, settings, duration=duration, series=series, headings=headings, times=times, igp=igp)


def _with_traffic(source: Source, choices: Choices) -> tuple[Traffic, tuple[Step, ...], Choices]:
    """A file of demands may be a script, which also brings steps and a seed."""
    seed = choices.settings().seed
    if choices.over and not choices.inventory:
        _, network = read_layers(
            source.physical or choices.over,
            source.network or source.name,
            seed,
            logical_format=choices.format,
            area=choices.area,
        )
    else:
        network = source.with_inventory(source.read(seed, choices.format, choices.area), choices)
        # The inventory may give the routers the names that the fibres' nodes have.
        network = read_layers(source.physical or choices.over, network, seed)[1] if choices.over else network
    if choices.traffic or not (choices.demands and choices.demands.lower().endswith(".traffic")):
        return source.with_traffic(network, choices), (), choices
    network, steps, script_seed = play_script(choices.demands, network)
    return Traffic(network), steps, choices.before(Choices(seed=script_seed))


def _files(*names: str | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for name in names if name and Path(name).is_file()))


def _equipment_beside(name: str | None, folder: Path) -> str | None:
    """A file is looked for beside its scenario, also if it is missing there, so that the error says where."""
    return str(folder / name) if name and name.casefold() not in MEASURED and Path(name).suffix else name


def _protocol_beside(folder: Path, name: str | None) -> str | None:
    return str(folder / name) if name and is_file_name(name) and not name.startswith("~") else name


def _from_toml(source: Source, given: Choices, *, to_run: bool) -> Scenario:
    name = source.name
    file = ScenarioFile(name, read_text(Path(name)))
    document, folder = file.document, Path(name).parent
    if sum(each is not None for each in (document.demands, document.loads, document.traffic, document.flows)) > 1:
        raise InputError(f"{name}: give the traffic in one way: demands, loads, traffic or flows")
    has_equipment = document.equipment is not None or file.equipment is not None
    if has_equipment and (document.power or any(row.power for row in (*document.links, *document.cables))):
        raise InputError(f"{file.where(key='power')}: give power or equipment, not both")
    if document.network is None and not (document.links or document.cables or document.routers):
        raise InputError(f'{name}: a scenario needs a network, as in network = "sndlib/nobel-us", or a list of links')

    if document.plan_parts:
        if document.plan:
            raise InputError(f"{file.where(key='plan')}: give plan or [plan_parts], not both")
        with errors_at(file.where("plan_parts")):
            source = dataclasses.replace(source, plan_parts=parts_from_texts(document.plan_parts))

    def beside(name: str | None) -> str | None:
        if name and (moves := movement_file(name)) and (folder / moves).is_file():
            return with_movement_file(name, str(folder / moves))
        return str(folder / name) if name and (folder / name).is_file() else name

    with errors_at(file.where(key="network")):
        named = beside(document.network)
    own = replace(
        document,
        demands=document.demands and str(folder / document.demands),
        loads=document.loads and str(folder / document.loads),
        inventory=document.inventory and str(folder / document.inventory),
        plan=document.plan and str(folder / Path(document.plan).expanduser()),
        over=beside(document.over),
        mapping=beside(document.mapping),
        equipment=None if given.power else _equipment_beside(document.equipment, folder),
        power=None if given.equipment else document.power,
        protocol=_protocol_beside(folder, document.protocol),
    )
    if given.demands or given.loads or given.traffic:
        own = replace(own, demands=None, loads=None, traffic=None, flows=None, step=None)
    notes: list[str] = []
    if to_run and source.own_parameters and own.parameters and given.protocol not in (None, own.protocol):
        kept, notes = scenario_parameters(own.parameters, [given.protocol or ""])
        own = replace(own, parameters=kept)
    if to_run and given.protocol not in (None, own.protocol):
        # The protocol that runs in place of the scenario's own may have no use for its plan.
        check_protocol(protocol := given.protocol or "")
        own = own if is_routed_by_igp(protocol) else replace(own, **dict.fromkeys(FOR_IGP))
    choices = given.before(own if source.own_parameters else replace(own, parameters=None))

    network, series, script = Network(Path(name).stem, (), ()), None, tuple[Step, ...]()
    if named:
        with errors_at(file.where(key="network")):
            (network, series), script, choices = _with_traffic(dataclasses.replace(source, name=named), choices)
    network = with_links(network, file)
    network = with_flows(network if named else source.with_inventory(network, choices), own.flows, file)
    if document.optical and not choices.over:
        with errors_at(file.where("optical")):
            network = replace(network, optical=checked_layer(network, document.optical))
    with errors_at(name):
        if choices.demands and not document.network:
            network, series = source.with_traffic(network, choices)
        if document.links or document.cables:
            # The file's own curve and capacity went to the links that name none. The command line's are for all.
            cubic = "cubic" if document.power and all(link.curve == CUBIC for link in network.links) else None
            power = None if given.equipment else given.power or cubic
            choices = replace(choices, power=power, capacity=given.capacity)
        if file.equipment is not None and given.power is None and given.equipment is None:
            with errors_at("[equipment]"):
                network = with_equipment_table(network, file.equipment, Path(name).name)
        has_demands = bool(network.demands) and not has_default_sources(named or "")
        has_traffic = has_demands or any((choices.demands, choices.loads, choices.traffic, own.flows, file.timeline))
        if own.flows == () or not (has_traffic or source.default_traffic):
            choices = replace(choices, traffic="none")
        scenario = _with_choices(Traffic(network, series), choices, source, to_run=to_run)
    timeline = read_timeline(file, World(scenario.network, scenario.settings), script, to_run=to_run)
    return replace(
        scenario,
        network=scenario.network.noting(*notes, *dict.fromkeys(timeline.notes)),
        timeline=tuple(timeline.steps),
        expect=document.expect,
        times=scenario.times or file.times(),
        files=_files(
            *(name, named, named and movement_file(named), *demand_files(choices.demands or choices.loads)),
            *(choices.inventory, choices.equipment, choices.over, choices.mapping, *timeline.files),
            *plan_files(choices.plan if to_run else None),
        ),
    )
