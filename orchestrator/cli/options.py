"""The arguments and options that several commands share, and how a structure of options becomes flags."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any, get_args

import typer

from orchestrator.model.options import FORMAT, NETWORK_PANEL, Option, Options, declared
from orchestrator.model.percentages import without_percent
from orchestrator.scenarios.choices import Choices
from topologies.errors import InputError

_PROTOCOL_PANEL = "Protocol"
_SLEEP_PANEL = "Sleep and limits"
_IGP_PANEL = "Where the IGP routes, as under guard"
CLOCK_SPEED_HELP = "Play a series X times as fast as real time; 1440 is a day a minute. The ants keep their pace."


def share(text: str | float) -> float:
    """Parses an option that is written as 0.2 or as 20%."""
    try:
        return float(without_percent(str(text)))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a share, such as 0.2 or 20%.") from None


Network = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK",
        help="A catalog name (sndlib/nobel-eu), a generator (ring:12, manet:nodes=50), a file or a scenario.",
    ),
]
# The types are those of the fields of `Choices`.
_CHOICES = {
    "format": FORMAT,
    "area": Option("NAME", "The area, level or instance to read from a link-state database.", NETWORK_PANEL),
    "inventory": Option(
        "FILE", "A table of cables or interfaces that adds speeds, ports and bundles to the network.", NETWORK_PANEL
    ),
    "demands": Option(
        "FILE",
        "Traffic from a second file: one matrix or a series. A folder or a pattern of files is a series too.",
        NETWORK_PANEL,
    ),
    "loads": Option(
        "FILE",
        "In place of --demands: the links' loads over time, or counters by router and port. A schedule is proved for "
        "every matrix that agrees with them, and a lab plays an estimated one.",
        NETWORK_PANEL,
    ),
    "step": Option(
        "TIME", "How long each step lasts in a series that has no times, such as 15min or 1h.", NETWORK_PANEL
    ),
    "profile": Option(
        "NAME", "Make a series of the one matrix, which is its peak: day, flat or LEVEL:HOURS,...", NETWORK_PANEL
    ),
    "clock_speed": Option("X", CLOCK_SPEED_HELP, NETWORK_PANEL),
    "weights": Option("RULE", "The links' IGP costs: file, unit, inverse-capacity or length.", NETWORK_PANEL),
    "delays": Option(
        "RULE", "The links' delays: file (the default), or distance for 5 microseconds a km.", NETWORK_PANEL
    ),
    "traffic": Option("PATTERN", "Generated traffic: full-mesh, gravity, random:N or none.", NETWORK_PANEL),
    "power": Option(
        "CURVE",
        "The links' power curve: cubic (the default), log, linear, poly:a0,a1,..., eee, onoff or switch.",
        NETWORK_PANEL,
    ),
    "equipment": Option(
        "NAME|FILE",
        "Power in watts, in place of --power: a router that `antlab equipment` lists, or your own TOML file.",
        NETWORK_PANEL,
    ),
    "capacity": Option("C", "The capacity of every link direction; 0 is unlimited.", NETWORK_PANEL),
    "over": Option("PHYSICAL", "Lay the links on the fibres of this network.", NETWORK_PANEL),
    "mapping": Option(
        "HOW", "With --over: survivable (the default), shortest, or a JSON file of lightpaths.", NETWORK_PANEL
    ),
    "protocol": Option(
        "NAME",
        "forager (the default), antnet, spf, guard, anthocnet, aodv, earc, tsdn, a plug-in, or a file such as mine.py.",
        _PROTOCOL_PANEL,
    ),
    "parameters": Option(
        "NAME=VALUE",
        "Set a parameter that `antlab protocols` lists. Repeatable. In compare and sweep, NAME=A,B tries each value.",
        _PROTOCOL_PANEL,
        flags=("--parameter",),
    ),
    "seed": Option("N", "Seeds the ants and generated traffic.", _PROTOCOL_PANEL),
    "hello_interval": Option(
        "S", "Seconds between hellos, by default 1; 0 leaves them to `antlab hello`.", _PROTOCOL_PANEL
    ),
    "round_interval": Option("S", "The shortest time for a round of ants, by default 0.02 s.", _PROTOCOL_PANEL),
    "packet_rate": Option(
        "N",
        "Packets a second from each flow, by default 1. On a wired network it makes spf forward packets.",
        _PROTOCOL_PANEL,
    ),
    "indirect_cost": Option(
        "paper|trancas",
        "antnet reads equation 9 as its paper prints it, by default, or as its authors' simulator does.",
        _PROTOCOL_PANEL,
    ),
    "sleep": Option(
        help="The routers of forager, or of a plug-in, put links and members of bundles to sleep.", panel=_SLEEP_PANEL
    ),
    "window": Option("S", "Seconds between tsdn's polls of the traffic, by default 1.", _SLEEP_PANEL),
    "rules": Option("N", "The size of each router's table, under a controller.", _SLEEP_PANEL),
    "max_utilisation": Option(
        "U", "Load no link above this share of its capacity, such as 0.8 or 80%.", _SLEEP_PANEL, share=True
    ),
    "max_stretch": Option("F", "No path may have more than F times the fewest hops.", _SLEEP_PANEL),
    "max_added_delay": Option(
        "MS", "No path of forager may take this much longer than under igp with everything awake.", _SLEEP_PANEL
    ),
    "symmetric": Option(help="A controller puts both directions of a link to sleep together.", panel=_SLEEP_PANEL),
    "protect": Option(
        help="What is awake stays connected after any one link fails. forager also keeps a way round each link ready.",
        panel=_SLEEP_PANEL,
    ),
    "plan": Option(
        "DIR", "The folder that `antlab plan guard` saved. Without it, only bundles are trimmed.", _IGP_PANEL
    ),
    "converge_seconds": Option("S", "How long the IGP takes to follow a change, by default 5 s.", _IGP_PANEL),
    "adjacency_seconds": Option("S", "How long it takes to accept a link that has woken, by default 11 s.", _IGP_PANEL),
    "dead_seconds": Option("S", "How long it takes to notice a silent failure, by default 40 s.", _IGP_PANEL),
}


def gathering(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command a flag for each field of its parameter that is an `Options`, and for these `names` of `Choices`.

    The command receives each structure whole. Typer reads only signatures, so this writes one.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        parameters: list[inspect.Parameter] = []
        structures: dict[str, tuple[type, Sequence[str]]] = {}
        for parameter in inspect.signature(command).parameters.values():
            if (kind := parameter.annotation) is Choices:
                structures[parameter.name] = kind, names
                parameters += map(_choice, names)
            elif isinstance(kind, type) and issubclass(kind, Options):
                structures[parameter.name] = kind, kind.__struct_fields__
                parameters += (_parameter(*field) for field in declared(kind))
            else:
                parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

        @functools.wraps(command)
        def gather(**given: Any) -> None:
            if "parameters" in names:
                given["parameters"] = _assignments(given["parameters"] or ())
            for name, (structure, fields) in structures.items():
                given[name] = structure(**{field: given.pop(field) for field in fields})
            command(**given)

        gather.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return gather

    return decorate


def _assignments(words: Sequence[str]) -> dict[str, str | list[str]] | None:
    """Each name's text, or a list of its values if the name is repeated."""
    values: dict[str, list[str]] = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not (name.strip() and equals):
            raise InputError(f"--parameter takes NAME=VALUE, not {word!r}; `antlab protocols` lists the names")
        if any("=" in later for later in text.split(",")[1:]):
            raise InputError(f"--parameter sets one name, not {word!r}; repeat it for the next")
        values.setdefault(name.strip(), []).append(text)
    return {name: ",".join(texts).split(",") if texts[1:] else texts[0] for name, texts in values.items()} or None


@functools.cache
def _choice(name: str) -> inspect.Parameter:
    kind = list[str] | None if name == "parameters" else Choices.__annotations__[name]
    return _parameter(name, kind, _CHOICES[name], None)


def _parameter(name: str, kind: Any, option: Option, default: object) -> inspect.Parameter:
    kinds = get_args(kind) or (kind,)
    # Typer would give a flag a --no-NAME too.
    flags = option.flags or [f"--{name.replace('_', '-')}"] * (bool in kinds)
    described = typer.Option(
        *flags,
        metavar=option.metavar,
        help=option.help,
        rich_help_panel=option.panel,
        parser=share if option.share else None,
        min=option.least,
    )
    typed = str | None if str in kinds else kind
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[typed, described]
    )


Lab = Annotated[str, typer.Option("--lab", envvar="ANTLAB_LAB", metavar="NAME", help="Which lab.")]
Broker = Annotated[
    str | None,
    typer.Option(
        "--broker",
        envvar="ANTLAB_BROKER",
        metavar="URL",
        help="An MQTT broker, as mqtt://host:port, in place of the embedded one.",
    ),
]
BrokerWait = Annotated[
    float, typer.Option(metavar="S", help="Keep trying a broker that is not there yet for this long.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]

A = Annotated[str, typer.Argument(metavar="A", help="A router.")]
B = Annotated[str, typer.Argument(metavar="B", help="Another router.")]

DEFAULT_LAB = "default"
DEFAULT_NETWORK = "sndlib/nobel-us"
# Lets a negative number reach the command, which can say what is wrong with it.
TAKES_NUMBERS = {"ignore_unknown_options": True}
