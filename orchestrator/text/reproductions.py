"""How `antlab reproduce` words its list and its results."""

import itertools
import textwrap

from orchestrator.schema.reproduction import FailedTrial, Item, Listing, Reproduction, Written, WrittenTable
from orchestrator.text.tables import table

_WIDTH, _MOST_PRINTED_ROWS = 110, 80
_QUICK = (
    "This is a quick run, which is smaller than that. Its numbers do not bear on the verdict, and cannot be compared "
    "with the paper's, which the tables give for the full size."
)


def listing(document: Listing) -> str:
    parts = []
    for _, group in itertools.groupby(document["experiments"], lambda entry: entry["paper"]):
        entries = list(group)
        rows = [(entry["name"], entry["item"], entry["status"], entry["title"]) for entry in entries]
        parts.append(f"{_citation(entries[0])}\n{table(('name', 'item', 'recorded verdict', 'shows'), rows)}")
    return "\n\n".join((*parts, "Run one with `antlab reproduce NAME --out DIR`, and add --quick for a small version."))


def results(document: Reproduction) -> str:
    return "\n\n\n".join(result(entry, quick=document["quick"]) for entry in document["experiments"])


def result(entry: Written, *, quick: bool) -> str:
    about = (
        _citation(entry),
        f"{entry['item']}: {entry['title']}",
        entry["setup"] and f"The full run: {entry['setup']}",
        _QUICK if quick else "",
        entry["stand_in"] and f"Stand-in: {entry['stand_in']}",
        f"Recorded verdict, from our own full run and not from the numbers below: {entry['status']}. {entry['reason']}",
    )
    files = [
        *(one["file"] for one in entry["tables"]),
        *(", ".join(formats.values()) for formats in entry["figures"].values()),
    ]
    parts = (
        "\n".join(_wrapped(line) for line in about if line),
        *(_table(one) for one in entry["tables"] if 0 < len(one["rows"]) <= _MOST_PRINTED_ROWS),
        "\n".join(f"Wrote {file}" for file in files),
    )
    return "\n\n".join(parts)


def failures(failed: list[FailedTrial]) -> str:
    entries = ", ".join(dict.fromkeys(name for failure in failed for name in failure["entries"]))
    place = ", ".join(f"{key} {value}" for key, value in failed[0]["trial"].items())
    return (
        f"not written: {entries}. {len(failed)} of the trials failed, and the same command tries them again. "
        f"The first: {place}: {failed[0]['cause']}"
    )


def _citation(entry: Item) -> str:
    return f'{entry["paper"]}, "{entry["paper_title"]}"'


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _table(one: WrittenTable) -> str:
    keys = list(dict.fromkeys(key for row in one["rows"] for key, value in row.items() if value is not None))
    headings = [{"low": "95% from", "high": "to"}.get(key, key) for key in keys]
    text = table(headings, ([_cell(row.get(key)) for key in keys] for row in one["rows"]))
    return f"{_wrapped(one['caption'])}\n{text}" if one["caption"] else text


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    return "-" if value is None else str(value)
