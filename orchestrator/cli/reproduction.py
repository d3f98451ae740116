"""`antlab reproduce`: the papers' tables and figures."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.analysis import Jobs
from orchestrator.cli.output import conclude, say
from orchestrator.errors import NotReached

app = typer.Typer()


@app.command(rich_help_panel="Batch work")
def reproduce(
    experiments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME...]", help="Tables or figures, such as rodriguez-table-3; a paper; or all."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder, or one of this command to resume or add to it.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A small version, in under a minute for each.")] = False,
    jobs: Jobs = None,
    json: options.Json = False,
) -> None:
    """Reproduce a paper's table or figure, beside the paper's numbers. With no name, list them."""
    from orchestrator.commands import reproduce as command
    from orchestrator.text import reproductions

    if not experiments and out is None and not quick and jobs is None:
        listing = command.listing()
        conclude(listing, json, reproductions.listing(listing))
        return
    try:
        document = command.reproduce(experiments or (), out=out, quick=quick, jobs=jobs, progress=sys.stderr)
    except KeyboardInterrupt:
        say("Interrupted. The finished trials are kept, and the same command resumes.")
        raise
    conclude(document, json, reproductions.results(document))
    if document["failed"]:
        raise NotReached(reproductions.failures(document["failed"]))
