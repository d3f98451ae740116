"""Lists and tables that may be too long to print whole."""

from collections.abc import Sequence

from orchestrator.text.tables import table

_MOST_ROWS = 40


def some(names: Sequence[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def first_rows(
    headings: Sequence[str], rows: Sequence[Sequence[str]], rest_in: str = "--json", *, align_numbers: bool = True
) -> str:
    more = f"\nand {len(rows) - _MOST_ROWS} more: see {rest_in}" if len(rows) > _MOST_ROWS else ""
    return table(headings, rows[:_MOST_ROWS], align_numbers=align_numbers) + more
