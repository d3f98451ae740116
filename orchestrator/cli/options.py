"""The arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

_NETWORK_PANEL = "Network and traffic"
_PROTOCOL_PANEL = "Protocol"

Network = Annotated[
    str,
    Argument(
        metavar="NETWORK",
        help="A catalog name (sndlib/nobel-eu) or a generator (ring:12, grid:10x10, lattice:8).",
    ),
]
Traffic = Annotated[
    str | None,
    Option(
        metavar="PATTERN",
        help="Generated traffic: full-mesh, gravity, random:N or none.",
        rich_help_panel=_NETWORK_PANEL,
    ),
]
Power = Annotated[
    str | None,
    Option(
        metavar="CURVE",
        help="The links' power curve: cubic (the default), log, linear or poly:a0,a1,...",
        rich_help_panel=_NETWORK_PANEL,
    ),
]
Capacity = Annotated[
    str | None,
    Option(
        metavar="C",
        help="The capacity of every link direction; 0 is unlimited.",
        rich_help_panel=_NETWORK_PANEL,
    ),
]
Protocol = Annotated[
    str, Option(metavar="NAME", help="forager, antnet, spf or a plug-in.", rich_help_panel=_PROTOCOL_PANEL)
]
Seed = Annotated[
    int, Option(metavar="N", help="Seeds the ants and generated traffic.", rich_help_panel=_PROTOCOL_PANEL)
]
HelloInterval = Annotated[
    float,
    Option(
        metavar="S",
        help="Seconds between hellos; 0 leaves them to `antlab hello`.",
        rich_help_panel=_PROTOCOL_PANEL,
    ),
]
RoundInterval = Annotated[
    float,
    Option(
        metavar="S",
        help="The shortest time for a round of ants, in seconds.",
        rich_help_panel=_PROTOCOL_PANEL,
    ),
]

Lab = Annotated[str, Option("--lab", envvar="ANTLAB_LAB", metavar="NAME", help="Which lab.")]
Broker = Annotated[
    str | None,
    Option(
        "--broker",
        envvar="ANTLAB_BROKER",
        metavar="URL",
        help="An MQTT broker, as mqtt://host:port, in place of the embedded one.",
    ),
]
BrokerWait = Annotated[float, Option(metavar="S", help="Keep trying a broker that is not there yet for this long.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]

A = Annotated[str, Argument(metavar="A", help="A router.")]
B = Annotated[str, Argument(metavar="B", help="Another router.")]

DEFAULT_LAB = "default"
DEFAULT_NETWORK = "sndlib/nobel-us"
# Lets a negative number reach the command, which can say what is wrong with it.
TAKES_NUMBERS = {"ignore_unknown_options": True}
