"""The live terminal view: a picture on a terminal, plain lines anywhere else."""

import asyncio
import math
import os
from collections.abc import Awaitable, Callable
from typing import TextIO

from orchestrator.schema.live import View
from orchestrator.text import phrases
from orchestrator.unix import is_unix

Source = Callable[[], Awaitable[View]]

_FRAME_SECONDS = 0.25
_VISIBLE_CHANGE = 0.02
_PACKET_LINE_SECONDS = 10


async def follow(source: Source, stream: TextIO, quit_hint: str = "") -> None:
    """Show the lab on `stream` until cancelled. With a `quit_hint` to show on a terminal, the key q also ends it."""
    if not stream.isatty():
        await _print_lines(source, stream)
    elif quit_hint and os.isatty(0) and is_unix():
        from orchestrator.dashboard import keyboard

        await keyboard.until_q(_draw(source, stream, quit_hint))
    else:
        await _draw(source, stream, "")


async def _draw(source: Source, stream: TextIO, hint: str) -> None:
    from rich.console import Console, Group
    from rich.live import Live
    from rich.text import Text

    from orchestrator.dashboard.panels import picture

    console = Console(file=stream)
    with Live(console=console, auto_refresh=False, redirect_stdout=False) as live:
        while True:
            view = await source()
            # The list of events would cut an error short.
            footer = [Text(row["text"], "red") for row in view.get("protocol_errors", ())[:1]]
            footer += [Text(hint, "dim")] if hint else []
            height = console.height - sum(len(line.wrap(console, console.width)) for line in footer)
            live.update(Group(picture(view, console.width, height), *footer), refresh=True)
            await asyncio.sleep(_FRAME_SECONDS)


async def _print_lines(source: Source, stream: TextIO) -> None:
    shown: View | None = None
    last_event = 0
    while True:
        view = await source()
        for event in view["events"]:
            if event["number"] > last_event:
                last_event = event["number"]
                print(phrases.event(event), file=stream, flush=True)
        if shown is None or _worth_a_line(shown, view):
            shown = view
            print(phrases.progress(view), file=stream, flush=True)
        await asyncio.sleep(_FRAME_SECONDS)


def _worth_a_line(shown: View, view: View) -> bool:
    """A log, such as compose's, should not scroll on for changes too small to read."""
    if "packets" in view:
        # Every packet may change the power and the state.
        due = view["seconds"] - shown["seconds"] >= _PACKET_LINE_SECONDS
        return bool(shown["phase"] != view["phase"] or (due and shown["packets"] != view["packets"]))
    if phrases.state(shown) != phrases.state(view) or shown["spf_power"] != view["spf_power"]:
        return True
    return not math.isclose(shown["power"] or 0.0, view["power"] or 0.0, rel_tol=_VISIBLE_CHANGE)
