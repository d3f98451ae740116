"""The two CSV files of a network whose routes change: its counts by period, and its nodes' reports of their parents."""

import contextlib
from datetime import UTC, datetime
from pathlib import Path

from orchestrator.planning.diagnosis.changing_routes import ParentReport, PeriodCount, RouteHistory, on_steady_paths
from orchestrator.planning.diagnosis.observation_file import RECEIVED, SENT, parse_packets
from orchestrator.planning.diagnosis.observations import Observations
from topologies.builder import clean_name, listing
from topologies.decoding import opened
from topologies.errors import InputError
from topologies.readers.parsing.table import Column, read_table

_COUNTS = (
    Column("start", ("from", "begin")),
    Column("end", ("until", "to")),
    Column("source", ("node", "sensor")),
    *(Column(column.name, column.synonyms, numeric=True) for column in (SENT, RECEIVED)),
)
_REPORTS = (Column("time", ("timestamp",)), Column("node", ("sensor", "source")), Column("parent", ("next hop",)))
_LATEST = 1e18


def read_with_routes(
    counts: Path, routes: Path, counts_text: str | None = None, routes_text: str | None = None
) -> tuple[Observations, list[str]]:
    """The counts on the paths that are certain, and notes on the rest. With its text, a path is only a name."""
    with opened(routes, routes_text) as reports_file:
        history = RouteHistory([_report(row) for row in read_table(reports_file, _REPORTS)])
        if not history.sinks:
            raise InputError("there is no sink, which is a parent that has no row of its own")
    with opened(counts, counts_text) as counts_file:
        periods = [_period(row) for row in read_table(counts_file, _COUNTS)]
        steady, left_out = on_steady_paths(periods, history)
        if not steady:
            raise InputError(
                f"no packet was sent while {routes} shows one path to a sink; "
                "the two files need the same names and the same clock"
            )
    notes = [*reports_file.notes, *counts_file.notes]
    if len(history.sinks) > 1:
        notes.append(f"these never report a parent, and are taken for sinks: {listing(sorted(history.sinks))}")
    if left_out:
        total = sum(period.sent for period in periods)
        notes.append(f"{left_out} of {total} packets are left out, as their path changed or is not known")
    return Observations(counts=steady), notes


def _report(row: dict[str, str]) -> ParentReport:
    node, parent = clean_name(row["node"]), clean_name(row["parent"])
    if node == parent:
        raise InputError(f"{node!r} is its own parent; a sink needs no row")
    return ParentReport(_seconds(row["time"]), node, parent)


def _period(row: dict[str, str]) -> PeriodCount:
    start, end = _seconds(row["start"]), _seconds(row["end"])
    if end <= start:
        raise InputError(f"the period ends at {row['end']}, which is not after its start at {row['start']}")
    return PeriodCount(start, end, clean_name(row["source"]), *parse_packets(row))


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if abs(seconds := float(text)) <= _LATEST:
            return seconds
    with contextlib.suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    raise InputError(f"a time is a number of seconds, or is written as in 2024-05-31 14:30:00, not {text!r}")
