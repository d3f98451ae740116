"""Writes one entry's tables, figures and description."""

from collections.abc import Sequence
from pathlib import Path

from orchestrator.experiments.reproduce.entry import Entry, Paper, Table
from orchestrator.experiments.reproduce.rows import Row
from orchestrator.files import csv_text
from orchestrator.results.saved.folders import write_together
from orchestrator.schema.reproduction import Item, Written, WrittenTable
from orchestrator.text import reproductions


def described(paper: Paper, entry: Entry) -> Item:
    return {
        "name": entry.name,
        "paper": paper.authors,
        "paper_title": paper.title,
        "item": entry.item,
        "title": entry.title,
        "status": entry.verdict.value,
        "reason": entry.reason,
        "setup": entry.setup,
        "stand_in": entry.stand_in,
    }


def publish(paper: Paper, entry: Entry, rows: list[Row], out: Path, *, quick: bool) -> Written:
    # They load matplotlib, which neither the listing nor the workers should wait for.
    from orchestrator.experiments.reproduce.figures import drawings
    from orchestrator.results.figures.figure_files import files_of, paths_of, rendered

    trials_table = f"{entry.name}.trials.csv"
    files, tables, shown = {trials_table: _csv(rows)}, list[WrittenTable](), {}
    for output in entry.present(rows):
        name = f"{entry.name}-{output.suffix}" if output.suffix else entry.name
        if isinstance(output, Table):
            files[f"{name}.csv"] = _csv(output.rows)
            tables.append({"file": str(out / f"{name}.csv"), "caption": output.caption, "rows": list(output.rows)})
        else:
            shown[name] = output
    figures = rendered(drawings(shown, quick=quick))
    result: Written = {
        **described(paper, entry),
        "tables": tables,
        "figures": paths_of(figures, out),
        "trials_table": str(out / trials_table),
    }
    files[f"{entry.name}.txt"] = reproductions.result(result, quick=quick) + "\n"
    write_together(out, {**files, **files_of(figures)})
    return result


def _csv(rows: Sequence[Row]) -> str:
    headings = list(dict.fromkeys(key for row in rows for key in row))
    return csv_text(headings, ([row.get(key) for key in headings] for row in rows))
