"""Commands for real packets: `exec` and `rehearse`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.options import DEFAULT_LAB
from orchestrator.cli.output import conclude, say
from orchestrator.commands.plan_options import RehearseOptions
from orchestrator.errors import NotReached, NotSaved
from orchestrator.unix import require_unix

app = typer.Typer()
_PANEL = "Real packets"


@app.command("exec", rich_help_panel=_PANEL, context_settings={"ignore_unknown_options": True})
def execute(
    a: options.A,
    command: Annotated[
        list[str] | None, typer.Argument(metavar="[-- COMMAND...]", help="By default, your shell.")
    ] = None,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Run a program at router A of a lab with --dataplane, as in `antlab exec A -- ping B`."""
    require_unix()
    from orchestrator.commands.execute import execute

    status, renamed = execute(lab, a, command or ())
    if status:
        for name, hostname in renamed.items():
            say(f"note: to programs, the router {name!r} is called {hostname}")
    raise typer.Exit(status)


@app.command(rich_help_panel=_PANEL)
@options.gathering()
def rehearse(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `antlab plan schedule --out DIR` has saved.")],
    own: RehearseOptions,
    json: options.Json = False,
) -> None:
    """Play a schedule's actions.csv on FRR's routers, count lost probes, and compare their next hops with igp's."""
    require_unix()
    from orchestrator.commands.rehearse import rehearse
    from orchestrator.text.rehearsals import first_fault, rehearsal_text

    try:
        document = rehearse(folder, own, sys.stderr)
    except NotSaved as error:
        conclude(error.report, json, rehearsal_text(error.report))
        raise
    say(f"Saved in {document['folder']}: a configuration for each router, and commands.txt.")
    conclude(document, json, rehearsal_text(document))
    if fault := first_fault(document):
        raise NotReached(fault)
