"""A replay: the dashboard and a lab's recorded past, in one HTML file that needs no server."""

import base64
import json
import re
from pathlib import Path
from typing import Any

import msgspec

from orchestrator.conductor.conductor import Conductor
from orchestrator.conductor.recording import Recording
from orchestrator.dashboard.drawing import features
from orchestrator.dashboard.trend import packet_trend
from orchestrator.schema.live import View

WEB = Path(__file__).with_name("web")
FORMAT, VERSION = "antlab replay", 1
# The file may be opened anywhere, so it is kept from reaching any server.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'; img-src data:"


class Replay(msgspec.Struct):
    """As a saved run stores it. Every later release must open version 1: add, never change."""

    format: str
    version: int
    features: dict[str, Any]
    # The last one, which also has the history and the events.
    view: dict[str, Any]
    # (seconds, deflated JSON). JSON holds the bytes as base64.
    moments: list[tuple[float, bytes]]


def replay_of(conductor: Conductor, view: View, recording: Recording) -> Replay:
    trend = {"trend": packet_trend(view["history"])} if "packets" in view else {}
    moments = [(moment.seconds, moment.data) for moment in recording.moments]
    return Replay(FORMAT, VERSION, features(conductor.kind) | {"controls": []}, {**view, **trend}, moments)


def replay_page(replay: Replay, drawing: dict[str, Any]) -> str:
    """A browser loads no module from a file, so an import map gives it each one as data."""
    modules = {f"antlab/{path.name}": _data(path.name, "text/javascript") for path in sorted(WEB.glob("*.js"))}
    document = {"network": replay.features | drawing, "view": replay.view, "moments": replay.moments}
    # With no `<` in it, no name can end the element.
    recorded = msgspec.json.encode(document).decode().replace("<", "\\u003c")
    head = f"""<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
  <meta name="generator" content="antlab report">
  <style>{(WEB / "style.css").read_text("utf-8")}</style>
  <script type="importmap">{json.dumps({"imports": modules})}</script>
  <script type="module">import "antlab/main.js";</script>
  <script type="application/json" id="recorded">{recorded}</script>"""
    page = (WEB / "index.html").read_text("utf-8").replace("static/icon.svg", _data("icon.svg", "image/svg+xml"))
    return re.sub(r'<link rel="stylesheet".*</script>', lambda _: head, page, count=1, flags=re.DOTALL)


def _data(name: str, media_type: str) -> str:
    text = (WEB / name).read_bytes().replace(b'from "./', b'from "antlab/')
    return f"data:{media_type};base64,{base64.b64encode(text).decode()}"
