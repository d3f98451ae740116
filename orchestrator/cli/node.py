"""The command that runs one router."""

import logging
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
) -> None:
    """Run one router in the foreground, as a container or another machine does."""
    from nodeagent.process import Refused, RouterProcess

    address, _ = client.locate(lab, broker)
    logging.basicConfig(format="%(message)s", level=logging.INFO)

    async def serve() -> None:
        await RouterProcess(lab, name, address).run(parse_number(broker_wait, "--broker-wait"))

    try:
        connection.run(serve())
    except Refused as refusal:
        raise InputError(str(refusal)) from None
