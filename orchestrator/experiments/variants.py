"""The axes of parameters: a protocol runs once for each combination of the values of those that it has."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from nodeagent.core.control import Settings
from nodeagent.core.parameters import Value
from orchestrator.model.parameters import checked_parameters, declared_by, unknown_parameter
from orchestrator.scenarios.protocol_choices import scenario_parameters
from orchestrator.schema.figures import Labelled
from orchestrator.text.parameters import labelled, value_text
from topologies.errors import InputError

_MOST_VARIANTS = 1000


def variants_of(
    protocols: Sequence[str], given: Mapping[str, Any], written: Settings
) -> tuple[dict[str, list[dict[str, Value]]], list[str]]:
    """The parameters of each protocol's runs, and notes. `written` are the settings of a scenario file, if any."""
    own, notes = written.parameters, list[str]()
    if written.protocol not in protocols:
        own, notes = scenario_parameters(own, protocols)
    axes = {name: _values(name, value) for name, value in given.items()}
    axes |= {name: [value] for name, value in own.items() if name not in axes}
    for name in axes:
        if not any(name in declared_by(protocol) for protocol in protocols):
            raise unknown_parameter(name, list(protocols))
    return {protocol: _combinations(protocol, axes) for protocol in protocols}, notes


def labels(runs: Sequence[Settings]) -> list[Labelled]:
    """What tells runs on one network apart. A label names only the parameters in which a protocol's runs differ."""
    if not any(run.parameters for run in runs):
        return [{"protocol": run.protocol} for run in runs]
    first = {run.protocol: run.parameters for run in reversed(runs)}
    varied = {
        (run.protocol, name) for run in runs for name, at in run.parameters.items() if at != first[run.protocol][name]
    }
    return [
        {
            "protocol": run.protocol,
            "parameters": run.parameters,
            "label": labelled(run.protocol, {n: at for n, at in run.parameters.items() if (run.protocol, n) in varied}),
        }
        for run in runs
    ]


def _values(name: str, given: object) -> list[object]:
    if given == []:
        raise InputError(f"the parameter {name} has an empty list of values")
    if isinstance(given, str):
        return [text.strip() for text in given.split(",")]
    return given if isinstance(given, list) else [given]


def _combinations(protocol: str, axes: Mapping[str, Sequence[object]]) -> list[dict[str, Value]]:
    # Two values that would have one label count as one.
    own = {
        name: list({value_text(value): value for value in map(parameter.checked, axes[name])}.values())
        for name, parameter in declared_by(protocol).items()
        if name in axes
    }
    if (count := math.prod(map(len, own.values()))) > _MOST_VARIANTS:
        raise InputError(f"the parameters of {protocol} make {count} combinations, but the most is {_MOST_VARIANTS}")
    return [checked_parameters(protocol, dict(zip(own, at, strict=True))) for at in itertools.product(*own.values())]
