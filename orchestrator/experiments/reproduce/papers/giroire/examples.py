"""Tables 1 and 2: the worked example of nine rules."""

import itertools

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Verdict, grid
from orchestrator.experiments.reproduce.rows import Row, grouped

_EXAMPLE = dict(zip(itertools.product("012", "456"), "455646456", strict=True))
# How many rules the paper's tables have.
_PAPER = {"default": 7, "direction": 6, "ilp": 5}


def compress_example(method: str) -> list[Row]:
    from nodeagent.core.rules import rule_row
    from orchestrator.planning.deadline import Deadline
    from orchestrator.planning.sleep.compression import HEURISTICS
    from orchestrator.planning.sleep.exact_compression import by_programme

    rules = by_programme(_EXAMPLE, Deadline())[0] if method == "ilp" else HEURISTICS[method](_EXAMPLE)
    return [dict(zip(("source", "destination", "port"), rule_row(rule), strict=True)) for rule in rules]


def _present(rows: list[Row]) -> list[Output]:
    sizes = [
        {"method": method, "paper": _PAPER[method], "rules": len(rules)}
        for (method,), rules in grouped(rows, ["method"]).items()
    ]
    return [Table(sizes, caption="How many of the nine rules remain."), Table(rows, "rules", "The rules, in order.")]


TABLE_1 = Entry(
    "giroire-table-1",
    "Table 1",
    "The example, with a default rule and at its smallest",
    Verdict.AGREES,
    reason="A default rule leaves 7 of the 9 rules, and the smallest table has 5.",
    setup="The paper's nine rules.",
    trials=lambda quick: grid(compress_example, method=("default", "ilp")),
    present=_present,
)
TABLE_2 = Entry(
    "giroire-table-2",
    "Table 2",
    "The example under Comp-Direction",
    Verdict.AGREES,
    reason="The heuristic leaves 6 rules.",
    setup="The paper's nine rules.",
    trials=lambda quick: grid(compress_example, method=("default", "direction")),
    present=_present,
)
