"""A protocol's parameters in labels, tables and lists."""

import itertools
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from nodeagent.core.parameters import Value
from orchestrator.schema.figures import Labelled
from orchestrator.schema.protocols import ProtocolRow

_WIDTH = 100


def value_text(value: Value) -> str:
    """As the command line takes it."""
    if isinstance(value, float):
        # Twelve digits hide the rounding of a sum such as 0.1 + 0.2.
        return f"{value:.12g}"
    return value if isinstance(value, str) else str(value).lower()


def labelled(protocol: str, parameters: Mapping[str, Value]) -> str:
    """Such as "antnet (exploration=0.1)"."""
    assignments = ", ".join(f"{name}={value_text(value)}" for name, value in parameters.items())
    return f"{protocol} ({assignments})" if parameters else protocol


def label_of(row: Labelled) -> str:
    return row.get("label", row["protocol"])


def parameter_names(rows: Iterable[Labelled]) -> list[str]:
    """Those that any of the rows has set."""
    return list(dict.fromkeys(name for row in rows for name in row.get("parameters", ())))


def with_parameter_columns(
    headings: Sequence[str], lines: Iterable[tuple[Labelled, Sequence[object]]]
) -> tuple[list[str], list[list[object]]]:
    """For a CSV file, from each line's row and cells. The new columns stand last, so the others keep their places."""
    lines = list(lines)
    names = parameter_names(row for row, _ in lines)

    def values(row: Labelled) -> list[object]:
        own = row.get("parameters", {})
        return ["none" if (value := own.get(name, "")) is None else value for name in names]

    added = (f"parameter_{name}" if name in headings else name for name in names)
    return [*headings, *added], [[*cells, *values(row)] for row, cells in lines]


def protocol_list(rows: Iterable[ProtocolRow]) -> str:
    """Each parameter as `--parameter` would set its default, with its help beside it."""
    blocks = []
    for row in rows:
        lines = [textwrap.fill(f"{row['name']}: {row['error'] or row['help']}".removesuffix(": "), _WIDTH)]
        heads = {name: f"  {name}={value_text(each['default'])}  " for name, each in row["parameters"].items()}
        indent = max(map(len, heads.values()), default=0)
        for name, each in row["parameters"].items():
            allowed = [] if each["type"] == "bool" else [f"[{each['allowed']}]"]
            beside = [*textwrap.wrap(each["help"], max(_WIDTH - indent, _WIDTH // 2)), *allowed]
            pairs = itertools.zip_longest([heads[name]], beside, fillvalue="")
            lines += (f"{head:<{indent}}{text}".rstrip() for head, text in pairs)
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)
