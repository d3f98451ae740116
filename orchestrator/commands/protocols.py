"""`antlab protocols`."""

from collections.abc import Sequence

from nodeagent.core.protocol import find_protocol, protocol_names
from orchestrator.model.parameters import Parameter, declared_by
from orchestrator.model.protocols import check_protocol
from orchestrator.schema.protocols import ParameterRow, ProtocolRow
from topologies.errors import InputError


def protocol_rows(names: Sequence[str]) -> list[ProtocolRow]:
    """With no `names`, all that are installed. One broken plug-in then does not hide the others."""
    rows: list[ProtocolRow] = []
    for name in names or protocol_names():
        try:
            check_protocol(name)
        except InputError as error:
            if names:
                raise
            rows.append({"name": name, "help": "", "parameters": {}, "error": str(error)})
            continue
        described = " ".join((find_protocol(name).__doc__ or "").strip().partition("\n\n")[0].split())
        parameters = {key: _row(each) for key, each in declared_by(name).items()}
        rows.append({"name": name, "help": described, "parameters": parameters, "error": None})
    return rows


def _row(parameter: Parameter) -> ParameterRow:
    kinds = (each if isinstance(each, type) else type(each) for each in parameter.alternatives)
    return {
        "type": " | ".join(dict.fromkeys(kind.__name__.removesuffix("Type") for kind in kinds)),
        "default": parameter.default,
        "help": parameter.help,
        "choices": parameter.choices,
        "allowed": parameter.allowed,
    }
