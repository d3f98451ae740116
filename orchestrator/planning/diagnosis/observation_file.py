"""Observations as a CSV file: `path`, and `alarm` or `sent,received`."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from orchestrator.files import csv_text, write_with_folder
from orchestrator.planning.diagnosis.observations import Alarm, Count, Observations, Route
from topologies.builder import clean_name
from topologies.decoding import opened
from topologies.errors import InputError
from topologies.quantities import parse_count
from topologies.readers.parsing.table import Column, find_table, is_total, no_header

_PATH = Column("path", ("route", "lightpath"))
_ALARM = Column("alarm", ("alarmed", "alarms"), required=False)
SENT = Column("sent", ("packets sent", "transmitted", "tx"), required=False, numeric=True)
RECEIVED = Column("received", ("packets received", "delivered", "recv", "rx"), required=False, numeric=True)
_MOST_PACKETS = 10**15
_RAISED = dict.fromkeys(("1", "yes", "y", "true", "t"), True) | dict.fromkeys(("0", "no", "n", "false", "f"), False)
_HOP = re.compile(r"(?<!\\)(?:-*>|→)")
_GUARDED_FORMULA = re.compile(r"^'(?=[=+\-@])")


def read_observations(path: Path, text: str | None = None) -> tuple[Observations, list[str]]:
    """The observations, and notes on what was skipped or assumed. With `text`, `path` is only a name."""
    alarms, counts, idle = [], [], 0
    with opened(path, text) as file:
        table = find_table(file, (_PATH, _ALARM, SENT, RECEIVED))
        if table is None:
            raise no_header(
                file, [_PATH], ",alarm or path,sent,received (or, with --routes, start,end,source,sent,received)"
            )
        has_alarms, has_counts = "alarm" in table.units, {"sent", "received"} <= table.units.keys()
        if not (has_alarms or has_counts):
            raise InputError("beside path, the header needs either the column alarm or both sent and received")
        for row in table:
            if is_total(row["path"]):
                file.notes.append(f"the totals in line {file.line} are skipped")
                continue
            route = parse_path(row["path"])
            if has_alarms:
                alarms.append(Alarm(route, _parse_alarm(_cell(row, "alarm"))))
            if has_counts:
                if (count := Count(route, *parse_packets(row))).sent:
                    counts.append(count)
                else:
                    idle += 1
        if not (alarms or counts):
            raise InputError("no packet was sent on any path" if idle else "the table has no observations")
    if idle:
        file.notes.append(f"paths on which nothing was sent are skipped: {idle}")
    return Observations(alarms, counts), file.notes


def write_counts(path: Path, counts: Iterable[Count]) -> None:
    rows = ((path_text(count.path), count.sent, count.received) for count in counts)
    write_with_folder(path, csv_text(("path", "sent", "received"), rows))


def parse_path(text: str) -> Route:
    names = _HOP.split(_GUARDED_FORMULA.sub("", text))
    route = tuple(clean_name(re.sub(r"\\([>→])", r"\1", name)) for name in names)
    if len(route) < 2:
        raise InputError(f"the path {text!r} has no link; join its routers with >, as in A>B>C")
    if "" in route:
        raise InputError(f"the path {text!r} lacks a router's name beside a >")
    for here, following in itertools.pairwise(route):
        if here == following:
            raise InputError(f"the path {text!r} goes from {here!r} to itself")
    return route


def path_text(route: Route) -> str:
    """The inverse of `parse_path`. The space keeps a name's last character from joining the > after it."""
    names = (re.sub(r"[>→]", r"\\\g<0>", name) for name in route)
    return ">".join(f"{name} " if name.endswith(("-", "\\")) else name for name in names)


def _cell(row: dict[str, str], column: str) -> str:
    if column not in row:
        raise InputError(f"this row has no value for {column}; give one, or remove the row")
    return row[column]


def _parse_alarm(text: str) -> bool:
    raised = _RAISED.get(re.sub(r"(?<=^[01])([.,]0+)?(e[-+]?0+)?$", "", text.casefold()))
    if raised is None:
        raise InputError(f"alarm must be 0 or 1 (or yes or no, true or false), not {text!r}")
    return raised


def parse_packets(row: dict[str, str]) -> tuple[int, int]:
    """How many were sent and received."""
    sent, received = (parse_count(_cell(row, name), name, least=0, most=_MOST_PACKETS) for name in ("sent", "received"))
    if received > sent:
        raise InputError(f"{received} packets were received, but only {sent} sent; are the columns swapped?")
    return sent, received
