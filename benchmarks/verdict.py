"""How a benchmark with targets prints its figures, and chooses its parts."""

import math
import sys
from collections.abc import Callable

missed: list[str] = []


def verdict(what: str, ours: str, baseline: str, ratio: float, *, least: float = 0, most: float = math.inf) -> None:
    met = least <= ratio <= most
    target = f"at least {least:g}" if least else f"at most {most:g}"
    print(f"{what}: {ours}, against {baseline}: {ratio:.3g} ({target}){'' if met else ' MISSED'}", flush=True)
    if not met:
        missed.append(what)


def main(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or else all. The exit status is 1 if a target was missed."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        sys.exit(f"no part is called {unknown.pop()!r}; choose from {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
    sys.exit(bool(missed))
