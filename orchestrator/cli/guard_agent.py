"""The command that runs the guard's agent on a real router."""

import os
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from broker.address import Address
from orchestrator.cli import options
from orchestrator.cli.output import print_bytes, say
from orchestrator.errors import NotReached
from orchestrator.interrupts import replace_process
from orchestrator.scenarios.choices import Choices
from topologies.errors import InputError, unknown

if TYPE_CHECKING:
    from nodeagent.host.guard.options import AgentOptions

app = typer.Typer()
_FRR_FOLDER = Path("/run/frr")
# It is emptied by a reboot, which also undoes every change.
_STATE_FOLDER = Path("/run/antlab-guard")


@app.command(rich_help_panel="Start and stop")
@options.gathering("parameters")
def guard(
    router: Annotated[str, typer.Argument(metavar="ROUTER", help="This router's name in the plan.")],
    plan: Annotated[
        Path,
        typer.Option(metavar="DIR", help="The folder that `antlab plan guard` saved, or this router's file of it."),
    ],
    broker: Annotated[
        str | None,
        typer.Option(envvar="ANTLAB_BROKER", metavar="URL", help="The agents' MQTT broker, as mqtts://host:port."),
    ] = None,
    apply: Annotated[
        bool, typer.Option("--apply", help="Really shut ports and set costs. Without it, only log what would be done.")
    ] = False,
    wake: Annotated[
        bool, typer.Option("--wake", help="Undo what a killed agent has left, and exit. It needs no broker.")
    ] = False,
    systemd: Annotated[
        bool, typer.Option("--systemd", help="Print a systemd unit that runs the agent with these options.")
    ] = False,
    port: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NEIGHBOUR=INTERFACE[:MEMBER,...]",
            help="Names that the plan lacks. A bundle's members go in the same order at both ends. Repeatable.",
        ),
    ] = None,
    metrics: Annotated[
        str | None,
        typer.Option(metavar="[HOST:]PORT", help="Serve Prometheus metrics there, by default on loopback only."),
    ] = None,
    frr: Annotated[Path, typer.Option(metavar="DIR", help="The folder of FRR's vty sockets.")] = _FRR_FOLDER,
    state: Annotated[
        Path, typer.Option(metavar="DIR", help="Where each change is recorded before it is made.")
    ] = _STATE_FOLDER,
    lab: Annotated[
        str, typer.Option(envvar="ANTLAB_LAB", metavar="NAME", help="Keeps several networks on one broker apart.")
    ] = options.DEFAULT_LAB,
    *,
    choices: Choices,
) -> None:
    """Put this Linux router's idle ports to sleep, beside FRR's OSPF or IS-IS."""
    from nodeagent.host.guard.options import AgentOptions
    from nodeagent.protocols.guard.plan import RouterPlan
    from orchestrator.model.parameters import checked_parameters
    from orchestrator.model.plan_folder import read_part
    from orchestrator.runner import registry

    if sys.platform != "linux":
        raise InputError("`antlab guard` runs on a Linux router with FRR; `antlab run --protocol guard` models one")
    if wake and systemd:
        raise InputError("--wake and --systemd cannot be combined")
    # A plan that is damaged or gone must not keep a port asleep.
    if wake:
        _wake(state)
        return
    registry.check_name(lab)
    file = read_part(plan, router)
    part = msgspec.json.decode(file, type=RouterPlan)
    if not part.bits_per_unit:
        raise InputError(
            "the plan's rates have no unit, so real counters cannot be compared with them; "
            "give the network's capacities with one, such as 10G, and plan again"
        )
    chosen = AgentOptions(
        router,
        lab,
        apply,
        str(frr.absolute()),
        str(state.absolute()),
        checked_parameters("guard", choices.parameters or {}),
        _port_names(port or (), part.ports),
        _endpoint(metrics) if metrics else None,
    )
    address = Address.parse(broker) if broker else None
    if systemd:
        _print_unit(chosen, plan.absolute(), address)
        return
    if not address:
        raise InputError("the agents talk through an MQTT broker; name it with --broker or ANTLAB_BROKER")
    with os.fdopen(os.memfd_create("plan", 0), "w+b") as handed_over:
        handed_over.write(file)
        handed_over.seek(0)
        arguments = [msgspec.json.encode(chosen).decode(), str(handed_over.fileno())]
        replace_process(["-P", "-m", "nodeagent.host.guard", *arguments], {"ANTLAB_BROKER": address.with_credentials()})


def _wake(state: Path) -> None:
    from nodeagent.kernel.errors import DataPlaneError
    from nodeagent.kernel.igp.changes import lock, own_record, undo_recorded
    from nodeagent.kernel.igp.reach import Reach

    try:
        with lock(record := own_record(state)):
            done, failed = undo_recorded(record, Reach())
    except DataPlaneError as error:
        raise InputError(str(error)) from None
    for action in done if done or failed else ["no agent has left anything to undo"]:
        say(action)
    if failed:
        raise NotReached("; ".join(failed))


def _print_unit(chosen: "AgentOptions", plan: Path, address: Address | None) -> None:
    from orchestrator.deploy.guard_unit import unit_file

    state = None if chosen.state_folder == str(_STATE_FOLDER) else chosen.state_folder
    common = [sys.executable, "-P", "-m", "antlab", "guard", f"--plan={plan}", *([f"--state={state}"] if state else [])]
    flags = [f"--lab={chosen.lab}", f"--frr={chosen.frr_folder}", *["--apply"] * chosen.apply]
    flags += [f"--parameter={name}={value}" for name, value in chosen.parameters.items()]
    flags += [f"--metrics={chosen.metrics[0]}:{chosen.metrics[1]}"] if chosen.metrics else []
    for neighbour, interfaces in chosen.ports.items():
        flags += [f"--port={neighbour}={name}:{','.join(members)}".rstrip(":") for name, *members in interfaces]
    if not address or address.username is not None:
        say("note: the broker and its login go into the unit's EnvironmentFile, since every user can read the unit")
    start, wake = ([*common, *more, "--", chosen.router] for more in (flags, ["--wake"]))
    print_bytes(unit_file(start, wake, str(address) if address else None, state).encode())


def _port_names(words: Sequence[str], neighbours: Collection[str]) -> dict[str, list[list[str]]]:
    found: dict[str, list[list[str]]] = {}
    for word in words:
        neighbour, _, names = word.rpartition("=")
        interface, colon, members = names.partition(":")
        listed = [name.strip() for name in (interface, *(members.split(",") if colon else ()))]
        if not (neighbour and all(listed)):
            raise InputError(f"--port takes NEIGHBOUR=INTERFACE or NEIGHBOUR=BOND:MEMBER,MEMBER, not {word!r}")
        if neighbour not in neighbours:
            raise unknown("neighbour", neighbour, neighbours)
        found.setdefault(neighbour, []).append(listed)
    return found


def _endpoint(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and 0 < int(port[:6]) < 2**16):
        raise InputError(f"--metrics takes a port, or HOST:PORT, not {text!r}")
    return host.strip("[]") or "127.0.0.1", int(port)
