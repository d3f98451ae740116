"""`antlab locate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.output import conclude, stopping_at_ctrl_c
from orchestrator.commands.plan_options import LocateOptions

app = typer.Typer()


@app.command(rich_help_panel="Look at a lab")
@options.gathering()
def locate(
    observations: Annotated[
        Path | None,
        typer.Argument(
            metavar="[OBSERVATIONS.csv]",
            help="With the columns path (A>B>C) and either alarm or sent,received. Without it, the lab is probed.",
        ),
    ] = None,
    *,
    own: LocateOptions,
    json: options.Json = False,
    lab: options.Lab = options.DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Find the failed or lossy links from alarms or packet counts on paths, or by probing the lab."""
    from orchestrator.commands.locate import locate
    from orchestrator.text.location import faults

    with stopping_at_ctrl_c():
        document = locate(observations, own, lab=lab, broker=broker, progress=sys.stderr)
        conclude(document, json, faults(document))
