"""Commands that look at a live lab."""

import asyncio
import contextlib
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from broker import connection
from orchestrator.cli import options
from orchestrator.cli.options import DEFAULT_LAB
from orchestrator.cli.output import print_bytes, print_json, say
from orchestrator.errors import NotReached, ProtocolFailed
from orchestrator.runner import calls, client, registry
from orchestrator.runner.client import call
from orchestrator.runner.waiting import USUAL_TIMEOUT, Wait, is_resting
from orchestrator.schema.live import RouterTables, Trace
from orchestrator.schema.report import Report, Summary
from orchestrator.text import clock, phrases, reports
from orchestrator.text.encoding import to_indented_json
from orchestrator.text.journeys import journey_text
from topologies.errors import InputError

app = typer.Typer()
_PANEL = "Look at a lab"
_POLL_SECONDS = 0.1
_FOLLOWING_PATIENCE = 5.0

Ask = Callable[[calls.AnyCall], Awaitable[Any]]


@app.command(rich_help_panel=_PANEL)
def status(json: options.Json = False, lab: options.Lab = DEFAULT_LAB, broker: options.Broker = None) -> None:
    """Report power, routes and loads."""
    print_report(call(lab, broker, calls.GetReport()), json)


@app.command(rich_help_panel=_PANEL)
def wait(
    timeout: Annotated[float, typer.Option(metavar="S", help="Give up, with exit status 1, after this long.")] = round(
        USUAL_TIMEOUT
    ),
    timeline: Annotated[
        bool | None,
        typer.Option("--timeline/--no-timeline", help="Wait for the timeline and the series, or only for convergence."),
    ] = None,
    json: options.Json = False,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Wait until the lab has converged after the last event, and has played its timeline, then report.

    A series that would outlast the usual time-out is left playing, unless you give --timeline or another --timeout.
    Nor does it wait for the guard's quiet hour.
    """
    waiting = Wait(timeout, timeline)

    def is_over(report: Summary) -> bool:
        return "protocol_errors" in report or waiting.is_over(report, settled=report["converged"])

    async def converged_report() -> tuple[Report, bool]:
        async with client.connect(lab, broker) as connected:
            while True:
                late = waiting.is_late
                if late or is_over(await connected.call(calls.GetSummary())):
                    report = await connected.call(calls.GetReport())
                    if (over := is_over(report)) or late:
                        return report, over
                await asyncio.sleep(_POLL_SECONDS)

    report, over = connection.run(converged_report())
    if errors := report.get("protocol_errors"):
        if json:
            print_json(report)
        raise ProtocolFailed("; ".join(row["text"] for row in errors))
    print_report(report, json)
    if not over:
        raise waiting.failure(lab, report)
    if is_resting(report):
        say("note: only long timers remain, after which ports may sleep; `antlab pace --clock-speed X` hurries them")
    if not report["steps_left"]:
        require_expectations(report)
    elif clock.seconds_left(report):
        say(f"note: {clock.still_playing(report)}")


@app.command(rich_help_panel=_PANEL)
def save(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE.toml]", help="By default, standard output.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Save the lab, with every event injected so far, as a scenario."""
    from orchestrator.files import write_atomically

    if file and file.suffix.lower() != ".toml":
        raise InputError(f"a scenario's name ends in .toml, as in {file.stem or 'lab'}.toml")
    if file and file.exists() and not overwrite:
        raise InputError(f"{file} exists; choose another name, or add --overwrite")
    document = call(lab, broker, calls.GetScenario()).encode()
    if file:
        write_atomically(file, document)
        say(f"Saved; `antlab run {file}` repeats it.")
    else:
        print_bytes(document)


@app.command(rich_help_panel=_PANEL)
def watch(lab: options.Lab = DEFAULT_LAB, broker: options.Broker = None) -> None:
    """Watch power, the busiest links and events live, until q or Ctrl-C."""
    from orchestrator.dashboard import terminal

    _keep_showing(lab, broker, lambda ask: terminal.follow(lambda: ask(calls.GetView()), sys.stdout, "q quits"))


@app.command(rich_help_panel=_PANEL)
def events(
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
    follow: Annotated[bool, typer.Option(help="Go on printing events as they happen.")] = True,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Print what has happened to the lab, and then what happens, until Ctrl-C."""

    async def stream(ask: Ask) -> None:
        last = 0
        while True:
            for event in await ask(calls.GetEvents(last)):
                last = event["number"]
                print(msgspec.json.encode(event).decode() if json else phrases.event(event), flush=True)
            if not follow:
                return
            await asyncio.sleep(_POLL_SECONDS)

    _keep_showing(lab, broker, stream)


def _keep_showing(lab: str, broker: str | None, show: Callable[[Ask], Awaitable[None]]) -> None:
    """Run `show` until Ctrl-C or the lab's end, neither of which is an error."""
    answered = False

    async def connect_and_show() -> None:
        async with client.connect(lab, broker, _FOLLOWING_PATIENCE) as connected:

            async def ask(request: calls.AnyCall) -> Any:
                nonlocal answered
                while True:
                    try:
                        result, answered = await connected.call(request), True
                        return result
                    except client.NoSuchLab:
                        if not (answered and registry.is_running(lab)):
                            raise

            await show(ask)

    try:
        with contextlib.suppress(KeyboardInterrupt):
            connection.run(connect_and_show())
    except client.NoSuchLab:
        if not answered:
            raise
        say(f"Lab {lab!r} has stopped answering.")


@app.command(rich_help_panel=_PANEL)
def show(
    a: options.A, json: options.Json = False, lab: options.Lab = DEFAULT_LAB, broker: options.Broker = None
) -> None:
    """Show one router's neighbours, loads and tables."""
    document: RouterTables = call(lab, broker, calls.ShowRouter(a))
    if json:
        print_json(document)
    else:
        print(_router_text(document))
    if error := document.get("tables_error"):
        raise ProtocolFailed(error)


def _router_text(document: RouterTables) -> str:
    try:
        return reports.router(document)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        # A plug-in may give a table the name of a built-in one, such as `pheromone`, and a shape of its own.
        return to_indented_json(document).decode()


@app.command(rich_help_panel=_PANEL)
def trace(
    a: options.A,
    b: options.B,
    json: options.Json = False,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Send a probe along the installed path of the flow from A to B."""
    document: Trace = call(lab, broker, calls.TraceFlow(a, b))
    if json:
        print_json(document)
    elif document["path"]:
        print(" → ".join(document["path"]))
    if not document["path"]:
        where = f"stopped at {document['reached'][-1]!r}" if document["reached"] else "was lost"
        raise NotReached(f"the flow from {a!r} to {b!r} has no working route: the probe {where}")


@app.command(rich_help_panel=_PANEL)
def follow(
    a: options.A,
    b: options.B,
    json: options.Json = False,
    lab: options.Lab = DEFAULT_LAB,
    broker: options.Broker = None,
) -> None:
    """Launch one ant of the flow from A to B, even in a paused lab, and show its journey."""
    journey = call(lab, broker, calls.FollowAnt(a, b))
    if json:
        print_json(journey)
    else:
        print(journey_text(journey))


def print_report(report: Report, json: bool) -> None:
    if json:
        print_json(report)
    else:
        print(reports.report(report))


def require_expectations(report: Report) -> None:
    if unmet := [phrases.expectation(row) for row in report["expectations"] if not row["met"]]:
        raise NotReached("; ".join(unmet))
