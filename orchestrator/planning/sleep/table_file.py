"""`antlab plan compress`: one router's table, from a CSV file or drawn at random."""

from pathlib import Path

from nodeagent.core.rules import rule_row
from orchestrator.planning.deadline import Deadline, check_time_limit
from orchestrator.planning.sleep import random_tables
from orchestrator.planning.sleep.compression import HEURISTICS
from orchestrator.schema.compression import Compression, Drawn
from topologies.builder import clean_name
from topologies.decoding import opened
from topologies.errors import InputError, unknown
from topologies.readers.parsing.table import Column, read_table

_COLUMNS = (
    Column("source", ("src", "from", "origin")),
    Column("destination", ("target", "dst", "dest", "to")),
    Column("port", ("output port", "out port", "next hop", "via", "interface")),
)


def compress_file(path: Path, method: str, seconds: float, seed: int = 1) -> Compression:
    check_time_limit(seconds)
    if method not in (*HEURISTICS, "ilp"):
        raise unknown("method", method, (*HEURISTICS, "ilp"))
    is_random = str(path).startswith(random_tables.PREFIX)
    ports, notes = (random_tables.named_random_table(str(path), seed), []) if is_random else _read(path)
    if method == "ilp":
        from orchestrator.planning.sleep.exact_compression import by_programme

        rules, fewest = by_programme(ports, Deadline(seconds))
    else:
        rules, fewest = HEURISTICS[method](ports), len(set(ports.values()))
    drawn: Drawn = {"original": [[*flow, port] for flow, port in ports.items()]} if is_random else {}
    return {
        "schema": 1,
        "method": method,
        "flows": len(ports),
        "compression": 1 - len(rules) / len(ports),
        "lower_bound": fewest,
        "optimal": len(rules) == fewest,
        "rules": [rule_row(rule) for rule in rules],
        **drawn,
        "notes": notes,
    }


def _read(path: Path) -> tuple[dict[tuple[str, str], str], list[str]]:
    ports: dict[tuple[str, str], str] = {}
    with opened(path) as file:
        for row in read_table(file, _COLUMNS):
            source, target, port = (clean_name(row[column.name]) for column in _COLUMNS)
            if "*" in (source, target):
                raise InputError("this rule has a wildcard already; list each flow with its source and destination")
            if ports.setdefault((source, target), port) != port:
                raise InputError(f"{source!r} → {target!r} is listed before with the port {ports[source, target]!r}")
        if not ports:
            raise InputError("the table has no rules")
    return ports, file.notes
