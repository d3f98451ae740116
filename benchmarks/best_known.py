"""How far above the best known power `forager` ends: `python benchmarks/best_known.py [reference] [unseen]`.

A default run is judged by the median of seeds 1 to 3, and a thorough one by seed 1. Times are processor times.
"""

import statistics
import time
from typing import Any

from unseen import draw, flows_of
from verdict import main, verdict

import antlab

# The best of several central local searches.
BEST_KNOWN = {
    "sndlib/nobel-us": {"cubic": 1.3036e9, "log": 106.4},
    "sndlib/nobel-eu": {"cubic": 7.8105e7, "log": 178.1},
    "sndlib/germany50": {"cubic": 3.6128e7, "log": 292.7},
}
# Curve → the most per cent above the best known, by default and with `effort=thorough`.
TARGETS = {"cubic": (1.5, 0.5), "log": (3.5, 2.0)}
MOST_SLOWDOWN = 10
SEEDS = (1, 2, 3)


def timed(name: str, **options: Any) -> tuple[float, float]:
    began = time.process_time()
    return antlab.run(name, **options)["power"], time.process_time() - began


def judge(name: str, curve: str, best: float, **options: Any) -> None:
    runs = [timed(name, power=curve, seed=seed, **options) for seed in SEEDS]
    normal, seconds = map(statistics.median, zip(*runs, strict=True))
    thorough, longer = timed(name, power=curve, seed=1, parameters={"effort": "thorough"}, **options)
    for effort, power, most in zip(("normal", "thorough"), (normal, thorough), TARGETS[curve], strict=True):
        above = 100 * (power / best - 1)
        # A run may beat the best known, and a verdict has no place for a figure below 0.
        verdict(f"{name}, {curve}, {effort}, % above", f"{power:.5g}", f"{best:.5g}", max(above, 0), most=most)
    verdict(f"{name}, {curve}, thorough", f"{longer:.1f} s", f"{seconds:.1f} s", longer / seconds, most=MOST_SLOWDOWN)


def reference() -> None:
    for name, curves in BEST_KNOWN.items():
        for curve, best in curves.items():
            judge(name, curve, best)


def unseen() -> None:
    """The best known is the best routing of `antlab bound`."""
    for name in draw():
        options: dict[str, Any] = {"flows": flows_of(antlab.run(name, protocol="spf")), "capacity": 0}
        for curve in TARGETS:
            judge(name, curve, antlab.bound(name, power=curve, time_limit=60, **options)["best_power"], **options)


if __name__ == "__main__":
    main(reference, unseen)
