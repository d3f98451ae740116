"""Writes one entry's tables, figures and description."""

import functools
from pathlib import Path

from orchestrator.experiments.reproduce.entry import Drawing, Entry, Paper, Table
from orchestrator.experiments.reproduce.rows import Row
from orchestrator.files import csv_text, write_atomically
from orchestrator.results.figures.charts import Chart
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
    tables, figures = list[WrittenTable](), {}
    for output in entry.present(rows):
        name = f"{entry.name}-{output.suffix}" if output.suffix else entry.name
        if isinstance(output, Table):
            file = _write_table(out / f"{name}.csv", list(output.rows))
            tables.append({"file": file, "caption": output.caption, "rows": list(output.rows)})
        else:
            figures[name] = output
    result: Written = {
        **described(paper, entry),
        "tables": tables,
        "figures": _write_figures(figures, out),
        "trials_table": _write_table(out / f"{entry.name}.trials.csv", rows),
    }
    write_atomically(out / f"{entry.name}.txt", reproductions.result(result, quick=quick) + "\n")
    return result


def _write_table(path: Path, rows: list[Row]) -> str:
    headings = list(dict.fromkeys(key for row in rows for key in row))
    write_atomically(path, csv_text(headings, ([row.get(key) for key in headings] for row in rows)))
    return str(path)


def _write_figures(figures: dict[str, Chart | Drawing], out: Path) -> dict[str, dict[str, str]]:
    # They load matplotlib, which neither the listing nor the workers should wait for.
    from orchestrator.results.figures.drawing import draw
    from orchestrator.results.figures.figure_files import rendered, write_figures

    page = [name for one in figures.values() if isinstance(one, Chart) for name in one.names]
    drawings = {
        name: functools.partial(draw, one, page) if isinstance(one, Chart) else one.draw
        for name, one in figures.items()
    }
    return write_figures(rendered(drawings), out)
