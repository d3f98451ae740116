"""Version 1 of a saved run, as docs/report.md specifies it. Every later release must open it: add, never change."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, TypedDict

import msgspec

from orchestrator.files import csv_text
from orchestrator.schema.folder import Header
from orchestrator.schema.network import LinkDetails
from orchestrator.schema.packets import PacketTotals
from orchestrator.schema.report import Flow, Report
from orchestrator.schema.sleep import Members

FORMAT, VERSION = "antlab-run", 1
MANIFEST, SCENARIO, REPORT = "manifest.json", "scenario.toml", "report.json"

_SERIES = {
    "history": ("round", "seconds", "power", "spf_power"),
    "links": ("from", "to", "up", "asleep", "capacity", "load", "power"),
    "flows": ("from", "to", "rate", "hops", "path"),
    "events": ("seconds", "kind", "text", "recovery"),
}
_PACKET_COLUMNS = {
    "history": ("sent", "delivered", "total_delay"),
    "flows": ("sent", "delivered", "delivery_ratio", "mean_delay", "jitter", "median_delay"),
}
_FIRST_DETAILS = ("members", "weight", "length", "source_ports", "target_ports")
# Columns that came after the first release stand last, so that the older ones keep their places.
_LATER_COLUMNS = {
    "history": ("unrouted", "igp_power"),
    "links": _FIRST_DETAILS,
}
_SLEEP_COLUMNS = {"links": ("awake_members", "waking_members")}
_LAST_COLUMNS = {"links": tuple(key for key in LinkDetails.__annotations__ if key not in _FIRST_DETAILS)}
_LOSS_COLUMNS = {"events": ("recovery_loss", "recovery_loss_seconds")}
_IGP_COLUMNS = {"links": ("cost", "drained", "adjacent")}
_STEP_COLUMNS = (
    *("time", "seconds", "duration", "power", "all_awake_power", "utilisation", "peak_utilisation"),
    *("awake_members", "changes", "throughput_lost"),
)
STEPS = "steps.csv"
# The folder with a copy of the run's plan, if it had one.
PLAN = "guard-plan"
FILES = (MANIFEST, SCENARIO, REPORT, *(f"{name}.csv" for name in _SERIES))
# A report that has the first key has the others in each row of that list.
_ADDED_TO_ROWS = (
    ("packets", "flows", ("packets",)),
    ("packets", "history", tuple(PacketTotals.__annotations__)),
    ("igp", "routers", ("agent",)),
    ("radio", "routers", ("position",)),
    ("sleep", "links", tuple(Members.__annotations__)),
)


class Manifest(Header):
    """What made the run."""

    seed: int
    versions: dict[str, str]


def check_report(document: Any) -> None:
    """Raises `msgspec.ValidationError` unless readers can rely on the keys that `Report` declares."""
    # The first release knew no bundles.
    links = msgspec.convert(document, _Links)["links"]
    report = msgspec.convert(document | {"links": [{"members": 1} | link for link in links]}, Report)
    for feature, rows, keys in _ADDED_TO_ROWS:
        if feature in report and (lacked := [key for row in document[rows] for key in keys if key not in row]):
            raise msgspec.ValidationError(f"a row of `{rows}` lacks `{lacked[0]}`")
    if series := report.get("series"):
        msgspec.convert((series["midnight"], series.get("steps")), tuple[datetime | None, list[Any]])


class _Links(TypedDict):
    links: list[dict[str, object]]


def tables(report: Report) -> dict[str, str]:
    """The CSV files, by name. They repeat the report for other programs, and antlab never reads them back."""
    lists: dict[str, Sequence[Mapping[str, object]]] = {
        "history": report["history"],
        "links": [
            {**link, **{key: ", ".join(value) for key, value in link.items() if isinstance(value, list)}}
            for link in report["links"]
        ],
        "flows": [_flow_row(flow) for flow in report["flows"]],
        "events": report["events"],
    }
    added = _PACKET_COLUMNS if "packets" in report else {}
    blank = dict.fromkeys(("power", "spf_power") if "radio" in report else ())
    files = {}
    for name, usual in _SERIES.items():
        later = _LATER_COLUMNS.get(name, ()) if "igp_power" in report else ()
        columns = usual + added.get(name, ()) + later + (_SLEEP_COLUMNS.get(name, ()) if "sleep" in report else ())
        columns += _LAST_COLUMNS.get(name, ()) + (_LOSS_COLUMNS.get(name, ()) if "last_recovery_loss" in report else ())
        columns += _IGP_COLUMNS.get(name, ()) if "igp" in report else ()
        files[f"{name}.csv"] = csv_text(columns, (list(map({**row, **blank}.get, columns)) for row in lists[name]))
    if "series" in report:
        steps = (
            {**row, "awake_members": sum(link["members"] for link in row["awake"])} for row in report["series"]["steps"]
        )
        files[STEPS] = csv_text(_STEP_COLUMNS, (list(map(row.get, _STEP_COLUMNS)) for row in steps))
    return files


def _flow_row(flow: Flow) -> dict[str, object]:
    route = {"hops": len(flow["path"]) - 1, "path": ">".join(flow["path"])} if flow["path"] else {}
    return {**flow, **route, **flow.get("packets", {})}


def is_steps_file(text: bytes) -> bool:
    """Only a run of a series has one, so the name alone does not show that the file is ours."""
    return text.startswith(csv_text(_STEP_COLUMNS, ()).encode())
