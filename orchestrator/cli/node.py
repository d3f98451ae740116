"""The command that runs one router."""

import math
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.options import DEFAULT_LAB
from orchestrator.interrupts import replace_process
from orchestrator.runner import client
from orchestrator.unix import require_unix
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
    protocol: Annotated[
        str | None,
        typer.Option(metavar="FILE.py", help="This machine's copy of the file that the lab's protocol comes from."),
    ] = None,
) -> None:
    """Run one router in the foreground, as a container or another machine does."""
    require_unix()
    address, _ = client.locate(lab, broker)
    patience = parse_number(broker_wait, "--broker-wait", most=math.inf)
    if protocol:
        from orchestrator.model.protocols import check_protocol

        check_protocol(protocol)
    arguments = [lab, name, str(patience), str(heartbeat_file or ""), protocol or ""]
    replace_process(["-P", "-m", "nodeagent", *arguments], {"ANTLAB_BROKER": address.with_credentials()})
