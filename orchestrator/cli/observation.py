"""Commands that look at a live lab."""

import asyncio
import time
from typing import Annotated, Any

import typer

from broker import connection
from orchestrator.cli import options, text
from orchestrator.cli.options import DEFAULT_LAB
from orchestrator.cli.talking import call, print_json
from orchestrator.dashboard import phrases
from orchestrator.lab import calls, client
from orchestrator.lab.errors import NotReached
from topologies.quantities import parse_number

app = typer.Typer()
_PANEL = "Look at a lab"
_POLL_SECONDS = 0.1


@app.command(rich_help_panel=_PANEL)
def status(json: options.Json = False, lab: options.Lab = DEFAULT_LAB, broker: options.Broker = None) -> None:
    """Report power, routes and loads."""
    print_report(call(lab, broker, calls.GetReport()), json)


@app.command(rich_help_panel=_PANEL)
def wait(
    timeout: Annotated[float, typer.Option(metavar="S", help="Give up, with exit status 1, after this long.")] = 300,
    json: options.Json = False,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Wait until the lab has converged after the last event, then report."""
    deadline = time.monotonic() + parse_number(timeout, "the time-out", most=float("inf"))

    async def converged_report() -> Any:
        async with client.connect(lab, broker) as connected:
            while True:
                late = time.monotonic() >= deadline
                if late or (await connected.call(calls.GetSummary()))["converged"]:
                    report = await connected.call(calls.GetReport())
                    if late or report["converged"]:
                        return report
                await asyncio.sleep(_POLL_SECONDS)

    report = connection.run(converged_report())
    print_report(report, json)
    if not report["converged"]:
        raise NotReached(f"lab {lab!r} did not converge within {timeout:g} s ({phrases.state(report)})")


@app.command(rich_help_panel=_PANEL)
def show(
    a: options.A, json: options.Json = False, lab: options.Lab = DEFAULT_LAB, broker: options.Broker = None
) -> None:
    """Show one router's neighbours, loads and tables."""
    document = call(lab, broker, calls.ShowRouter(a))
    print_json(document) if json else print(text.router(document))


@app.command(rich_help_panel=_PANEL)
def trace(
    a: options.A,
    b: options.B,
    json: options.Json = False,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Send a probe along the installed path of the flow from A to B."""
    document = call(lab, broker, calls.TraceFlow(a, b))
    if json:
        print_json(document)
    elif document["path"]:
        print(" → ".join(document["path"]))
    if not document["path"]:
        where = f"stopped at {document['reached'][-1]!r}" if document["reached"] else "was lost"
        raise NotReached(f"the flow from {a!r} to {b!r} has no working route: the probe {where}")


def print_report(report: dict[str, Any], json: bool) -> None:
    print_json(report) if json else print(text.report(report))
