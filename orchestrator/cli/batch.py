"""Commands that need no running lab."""

import sys
from typing import Annotated

import typer
from msgspec.structs import replace

from orchestrator.cli import options
from orchestrator.cli.observation import require_expectations
from orchestrator.cli.output import conclude, print_json, say
from orchestrator.commands.lab_options import RunOptions
from orchestrator.errors import NotSaved
from orchestrator.scenarios.choices import LAB, Choices
from orchestrator.schema.report import Report
from orchestrator.text import reports
from orchestrator.text.journeys import journey_text
from orchestrator.text.tables import table
from topologies.errors import InputError, did_you_mean

app = typer.Typer()
_PANEL = "Batch work"
_LISTED_IN_FULL = ("sndlib/", "topozoo/", "backbone/")


@app.command(rich_help_panel=_PANEL)
@options.gathering(*LAB)
def run(
    network: options.Network,
    own: RunOptions,
    rounds: Annotated[int | None, typer.Option(metavar="N", help="Stop after at most N ants for each flow.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after at most S seconds.")] = None,
    json: options.Json = False,
    broker: options.Broker = None,
    *,
    choices: Choices,
) -> None:
    """Run a network to convergence, and report."""
    from orchestrator.commands.run import run

    def show(report: Report) -> None:
        conclude(report, json, "" if json else reports.report(report))
        if "journey" in report and not json:
            print(f"\n{journey_text(report['journey'])}")

    choices = replace(choices, rounds=rounds, duration=duration)
    try:
        report = run(network, choices, own, broker=broker, progress=sys.stderr)
    except NotSaved as error:
        show(error.report)
        raise
    if own.out:
        say(f"Saved in {own.out}; `antlab report` draws its figures.")
    show(report)
    require_expectations(report)


@app.command(rich_help_panel=_PANEL)
def protocols(
    protocol: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Only these protocols, or files such as mine.py.")
    ] = None,
    json: options.Json = False,
) -> None:
    """List the protocols, with the parameters that --parameter can set."""
    from orchestrator.commands.protocols import protocol_rows
    from orchestrator.text.parameters import protocol_list

    rows = protocol_rows(protocol or ())
    if json:
        print_json({"protocols": rows})
    else:
        print(protocol_list(rows))


@app.command(rich_help_panel=_PANEL)
def catalog(
    pattern: Annotated[str, typer.Argument(metavar="[TEXT]", help="List only the names that hold this.")] = "",
    json: options.Json = False,
) -> None:
    """List the networks that can be named."""
    from orchestrator.commands.listings import catalog_row
    from topologies import catalog

    names = [name for name in catalog.names() if pattern.casefold() in name.casefold()]
    if not names:
        hint = did_you_mean(pattern, (name.partition("/")[2] for name in catalog.names()))
        raise InputError(f"no catalog name holds {pattern!r}" + (f"; {hint}" if hint else ""))
    listed = names if json or pattern else [name for name in names if name.startswith(_LISTED_IN_FULL)]
    rows = [catalog_row(name) for name in listed]
    if json:
        print_json({"networks": rows})
        return
    print(table(("name", "routers", "links", "demands"), (list(row.values()) for row in rows)))
    if not pattern:
        print(f"\n{len(names) - len(listed)} more: `antlab catalog gabriel`, `antlab catalog caida`.")
        print("Generators: ring:N, grid:ROWSxCOLUMNS, lattice:N, flattice:RxC,f=F, manet:nodes=N,pause=S.")
