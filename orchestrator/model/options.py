"""How a command declares its options once, for both the command line and Python."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from msgspec import Struct, structs


class Option(NamedTuple):
    """How an option is shown and read on the command line. A flag, whose type is `bool`, has no `metavar`."""

    metavar: str | None = None
    help: str = ""
    # Its heading in `--help`.
    panel: str | None = None
    # Its spellings, if they are not just its name.
    flags: tuple[str, ...] = ()
    # Whether it may be written as 20% as well as 0.2.
    share: bool = False
    least: int | None = None


class Options(Struct):
    """A command's own options. Each field is written `name: Annotated[type, Option(...)] = default`.

    `cli.options.gathering` makes a flag of each, and `api.keywords` a keyword. Commands share an option by giving its
    `Annotated[...]` a name. A `Literal` is checked and completed. A type that allows `str` always arrives as text.
    """


def declared(structure: type[Options]) -> Iterator[tuple[str, Any, Option, Any]]:
    """The name, type, `Option` and default of each field."""
    for field in structs.fields(structure):
        kind, option = get_args(field.type)
        yield field.name, kind, option, field.default


NETWORK_PANEL = "Network and traffic"
# `plan survive` has this one of a lab's options.
FORMAT = Option(
    "NAME",
    "How to read the network's file, such as edge-list, matrix, trancas or arcs. Its content usually tells.",
    NETWORK_PANEL,
)
