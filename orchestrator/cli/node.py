"""The command that runs one router."""

import logging
import math
from pathlib import Path
from typing import Annotated

import typer

from broker import connection
from orchestrator.cli import options
from orchestrator.cli.options import DEFAULT_LAB
from orchestrator.lab import client
from topologies.errors import InputError
from topologies.quantities import parse_number

app = typer.Typer()
_PANEL = "Start and stop"


@app.command(rich_help_panel=_PANEL)
def node(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The router's name in the lab's network.")],
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
    broker_wait: options.BrokerWait = 0,
    heartbeat_file: Annotated[
        Path | None,
        typer.Option(
            envvar="ANTLAB_HEARTBEAT_FILE",
            metavar="FILE",
            help="Touch this file every two seconds while connected and configured, for a health check.",
        ),
    ] = None,
) -> None:
    """Run one router in the foreground, as a container or another machine does."""
    from nodeagent.process import Refused, RouterProcess

    address, _ = client.locate(lab, broker)
    patience = parse_number(broker_wait, "--broker-wait", most=math.inf)
    logging.basicConfig(format="%(message)s", level=logging.INFO)

    async def serve() -> None:
        await RouterProcess(lab, name, address, heartbeat_file=heartbeat_file).run(patience)

    try:
        connection.run(serve())
    except Refused as refusal:
        raise InputError(str(refusal)) from None
