"""What `antlab protocols` returns."""

from typing import TypedDict

from nodeagent.core.parameters import Value


class ParameterRow(TypedDict):
    """One parameter of a protocol."""

    type: str  # `bool`, `int`, `float` or `str`. Several are joined by `|`, where `None` may be among them
    default: Value  # Its value where none is set
    help: str  # What its author says of it
    choices: list[Value] | None  # All its values, if they are few
    allowed: str  # Which values it takes, in words


class ProtocolRow(TypedDict):
    """One of the `protocols`."""

    name: str  # As `--protocol` takes it
    help: str  # The first paragraph of its docstring
    parameters: dict[str, ParameterRow]  # By their names
    error: str | None  # Why an installed plug-in cannot be used, if it cannot
