"""Commands that start and stop labs and routers."""

import logging
import signal
import sys
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from broker import connection
from broker.address import Address
from orchestrator.cli import options
from orchestrator.cli.options import DEFAULT_LAB
from orchestrator.cli.output import print_json, say
from orchestrator.commands.lab_options import UpOptions
from orchestrator.runner import client, registry
from orchestrator.scenarios.choices import CLOCKED_LAB, Choices
from orchestrator.text import clock, real_packets
from orchestrator.text.tables import table

if TYPE_CHECKING:
    from orchestrator.engines.live.lab import LiveLab
    from orchestrator.scenarios.scenario import Scenario

app = typer.Typer()
_PANEL = "Start and stop"


@app.command(rich_help_panel=_PANEL)
@options.gathering(*CLOCKED_LAB)
def up(
    network: options.Network = options.DEFAULT_NETWORK,
    detach: Annotated[bool, typer.Option("--detach", "-d", help="Return once the lab is up.")] = False,
    json: options.Json = False,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
    paused: Annotated[bool, typer.Option("--paused", help="Start with the ants held, on shortest paths.")] = False,
    *,
    own: UpOptions,
    choices: Choices,
) -> None:
    """Start a lab, with one process for each router, and watch it until q or Ctrl-C."""
    from orchestrator.commands.up import plan_lab
    from orchestrator.runner import detaching, hosting

    plan = plan_lab(network, replace(choices, paused=paused or None), own, lab=lab, broker=broker)
    loaded = plan.scenario.network

    def announce(record: registry.Record) -> None:
        for note in loaded.notes:
            say(f"note: {note}")
        if note := _speed_note(plan.scenario):
            say(f"note: {note}")
        if record.dataplane and record.dataplane["kind"] == "frr":
            say(f"note: {real_packets.ONE_VETH}")
        if json:
            print_json(_describe(record))
        else:
            print(f"Lab {lab!r} is up: {loaded.name}, {len(loaded.nodes)} routers, {len(loaded.demands)} flows.")
            print(f"Dashboard: {record.dashboard}")
            if record.dataplane:
                print(f"Real packets: {real_packets.scale(record.dataplane)}. `antlab exec ROUTER` opens a shell.")
        sys.stdout.flush()

    async def follow(live: "LiveLab", record: registry.Record) -> None:
        from orchestrator.dashboard import terminal

        announce(record)
        await terminal.follow(live.view, sys.stderr if json else sys.stdout, "q stops the lab")
        # The key q has been pressed, which does what Ctrl-C does.
        signal.raise_signal(signal.SIGINT)

    if detach:
        record, errors = detaching.detach(plan)
        announce(record)
        for error in errors:
            say(f"error: {error}")
    else:
        logging.basicConfig(format="%(message)s")
        connection.run(hosting.host(plan, follow))


@app.command(rich_help_panel=_PANEL)
def down(lab: options.Lab = DEFAULT_LAB, broker: options.Broker = None) -> None:
    """Stop a lab and all its processes."""
    connection.run(client.shut_down(lab, broker))
    print(f"Lab {lab!r} is down.")


@app.command("list", rich_help_panel=_PANEL)
def list_labs(json: options.Json = False, lab: options.Lab = DEFAULT_LAB, broker: options.Broker = None) -> None:
    """List your labs on this machine; with --broker, those on that broker."""
    labs = [_describe(record) for record in registry.running()]
    if broker:
        labs = [row for row in labs if row["broker"] == str(Address.parse(broker))]
    if json:
        print_json({"labs": labs})
    elif labs:
        print(table(list(labs[0]), ([value or "-" for value in row.values()] for row in labs)))
    else:
        print("No lab is running.")


def _speed_note(scenario: "Scenario") -> str:
    speed, times = scenario.settings.clock_speed, scenario.times
    if speed != 1 and not (times or scenario.timeline or scenario.settings.sleep):
        return "--clock-speed changes nothing in a lab with no series, timeline or --sleep; try --profile day"
    if not times or len(times.starts) == 1:
        return ""
    return clock.series_note(times.end - times.starts[0], speed, has_ants=scenario.igp is None)


def _describe(record: registry.Record) -> dict[str, object]:
    return {
        "lab": record.lab,
        "network": record.network,
        "protocol": record.protocol,
        "broker": str(Address.parse(record.broker)),
        "dashboard": record.dashboard,
        "pid": record.pid,
    }
