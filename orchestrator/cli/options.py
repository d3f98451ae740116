"""The arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

_NETWORK_PANEL = "Network and traffic"
_PROTOCOL_PANEL = "Protocol"

Network = Annotated[
    str,
    Argument(
        metavar="NETWORK",
        help="A catalog name (sndlib/nobel-eu), a generator (ring:12, manet:nodes=50), a file or a scenario.",
    ),
]
Demands = Annotated[
    str | None, Option(metavar="FILE", help="Traffic from a second file.", rich_help_panel=_NETWORK_PANEL)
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
        help="The links' power curve: cubic (the default), log, linear, poly:a0,a1,..., eee or onoff.",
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
    str | None,
    Option(
        metavar="NAME",
        help="forager (the default), antnet, spf, anthocnet, aodv or a plug-in.",
        rich_help_panel=_PROTOCOL_PANEL,
    ),
]
Seed = Annotated[
    int | None, Option(metavar="N", help="Seeds the ants and generated traffic.", rich_help_panel=_PROTOCOL_PANEL)
]
HelloInterval = Annotated[
    float | None,
    Option(
        metavar="S",
        help="Seconds between hellos, by default 1; 0 leaves them to `antlab hello`.",
        rich_help_panel=_PROTOCOL_PANEL,
    ),
]
RoundInterval = Annotated[
    float | None,
    Option(
        metavar="S",
        help="The shortest time for a round of ants, by default 0.02 s.",
        rich_help_panel=_PROTOCOL_PANEL,
    ),
]
PacketRate = Annotated[
    float | None,
    Option(
        metavar="N",
        help="Packets a second from each flow, by default 1. On a wired network it makes spf forward packets.",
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
