"""The journey of a followed ant, as text for people."""

import itertools
import textwrap
from collections.abc import Iterator

from orchestrator.schema.journey import Hop, Journey
from orchestrator.text.tables import table

_WIDTH = 100


def journey_text(journey: Journey) -> str:
    legend = journey["legend"] or {"ant": "ant"}
    lines = [f"One {legend['ant']} of the flow {journey['from']} → {journey['to']}, under {journey['protocol']}"]
    if journey["hops"]:
        lines += textwrap.wrap(f"A score is {legend['score']}.", _WIDTH)
    for direction, hops in itertools.groupby(journey["hops"], lambda hop: hop["direction"]):
        lines += ["", "Out" if direction == "out" else "Home"]
        if direction == "back":
            lines += textwrap.wrap(legend.get("home", ""), _WIDTH, initial_indent="  ", subsequent_indent="  ")
        for hop in hops:
            lines.append(f"  {hop['from']} → {hop['to']}, {legend['cost']} {_number(hop['cost'], '∞ or unknown')}")
            lines += (f"    {line}" for line in (_choices(hop) if direction == "out" else _entries(hop, legend)))
    lines += ["", *textwrap.wrap(f"{journey['outcome'].capitalize()}. {journey['reason']}", _WIDTH)]
    paths = {"before": journey["path_before"], "after": journey["path_after"]}
    if paths["before"]:
        shown = paths if paths["before"] != paths["after"] else {"path": paths["before"]}
        lines += (f"  {name:<8}{' → '.join(path or ())}" for name, path in shown.items())
    return "\n".join(lines)


def _choices(hop: Hop) -> Iterator[str]:
    rows = (
        (">" * (row["neighbour"] == hop["to"]), row["neighbour"], _number(row["score"], "-"), row["note"])
        for row in hop["choices"]
    )
    yield from table(("", "neighbour", "score", ""), rows).splitlines()[1:]
    yield hop["why"] or ""


def _entries(hop: Hop, legend: dict[str, str]) -> Iterator[str]:
    if not hop["entries"]:
        return
    before, after = hop["entries"]["before"], hop["entries"]["after"]
    if changed := [name for name in before | after if before.get(name) != after.get(name)]:
        rows = ((name, _number(before.get(name), "-"), _number(after.get(name), "-")) for name in changed)
        yield from table((f"{legend['table']} at {hop['to']}", "before", "after"), rows).splitlines()


def _number(value: float | None, instead: str) -> str:
    return instead if value is None else f"{value:.4g}".replace("e+0", "e").replace("e+", "e")
