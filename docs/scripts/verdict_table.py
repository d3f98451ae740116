"""Fills the table of the papers' recorded verdicts in docs/results.md: `make docs`. A test fails when it is stale."""

import re
from pathlib import Path

from orchestrator.experiments.reproduce.entry import Paper, Verdict
from orchestrator.experiments.reproduce.papers import PAPERS

PAGE = Path(__file__).parent.parent / "results.md"
_MARKED = re.compile(r"(<!-- verdicts -->\n).*?(<!-- end of verdicts -->)", re.DOTALL)


def _row(paper: Paper) -> str:
    cells = (
        ", ".join(entry.name.removeprefix(f"{paper.key}-") for entry in paper.entries if entry.verdict is verdict)
        for verdict in Verdict
    )
    return f"| `{paper.key}` | {' | '.join(cells)} |\n"


def filled(page: str) -> str:
    head = f"| Paper | {' | '.join(verdict.capitalize() for verdict in Verdict)} |\n|---|{'---|' * len(Verdict)}\n"
    return _MARKED.sub(lambda marked: f"{marked[1]}\n{head}{''.join(map(_row, PAPERS))}\n{marked[2]}", page)


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text("utf-8")), "utf-8")
