"""`antlab inspect`."""

import dataclasses

from msgspec.structs import replace

from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.measured_loads import measured_loads, require_loads_alone
from orchestrator.scenarios.playing import with_series
from orchestrator.scenarios.source import Source, as_source
from orchestrator.scenarios.summary import summarise, summarise_loads
from orchestrator.schema.network import Inspection
from topologies.equipment_file import with_equipment
from topologies.loading import read_as_given, with_link_choices


def inspect(network: str | Source, choices: Choices) -> Inspection:
    source = as_source(network)
    if source.has_suffix(".toml"):
        # It loads the protocols, which a look at a plain file should not wait for.
        from orchestrator.scenarios.scenario import check, describe, names_protocol_file

        # A look at somebody else's scenario must not run the code that comes with it.
        load = describe if names_protocol_file(source.name) else check
        scenario = load(dataclasses.replace(source, default_traffic=False), choices)
        return summarise(scenario.network, scenario.series) | {"format": "scenario"}
    require_loads_alone(choices)
    read = source.network or read_as_given(source.name, None, choices.format, choices.area)
    read, series = source.with_traffic(source.with_inventory(read, choices), choices)
    read = read if choices.equipment is None else with_equipment(read, choices.equipment)
    if choices.loads:
        read, loads = measured_loads(read, choices, source.loads)
        summary = summarise(replace(with_link_choices(read, choices.weights, choices.delays), demands=()))
        return summary | {"steps": len(loads.times.starts), "loads": summarise_loads(read, loads)}
    return summarise(*with_series(with_link_choices(read, choices.weights, choices.delays), series, choices))
