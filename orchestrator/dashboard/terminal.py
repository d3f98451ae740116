"""The live terminal view: a picture on a terminal, plain lines anywhere else."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, TextIO

from orchestrator.dashboard import phrases

View = dict[str, Any]
Source = Callable[[], Awaitable[View]]

_FRAME_SECONDS = 0.25


async def follow(source: Source, stream: TextIO) -> None:
    """Show the lab on `stream` until cancelled."""
    await (_draw if stream.isatty() else _print_lines)(source, stream)


async def _draw(source: Source, stream: TextIO) -> None:
    from rich.console import Console
    from rich.live import Live

    from orchestrator.dashboard.panels import picture

    console = Console(file=stream)
    with Live(console=console, auto_refresh=False, redirect_stdout=False) as live:
        while True:
            live.update(picture(await source(), console.width, console.height), refresh=True)
            await asyncio.sleep(_FRAME_SECONDS)


async def _print_lines(source: Source, stream: TextIO) -> None:
    shown: object = None
    last_event = 0
    while True:
        view = await source()
        for event in view["events"]:
            if event["number"] > last_event:
                last_event = event["number"]
                print(phrases.event(event), file=stream, flush=True)
        if shown != (shown := (view["power"], view["spf_power"], phrases.state(view))):
            print(phrases.progress(view), file=stream, flush=True)
        await asyncio.sleep(_FRAME_SECONDS)
