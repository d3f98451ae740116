"""Whether a lab's memory levels off under repeated failures: `python benchmarks/memory.py [quick] [hour]`.

Both parts fail and restore 360 links or routers of a ring of ten. `hour` takes 10 s for each, and `quick` 1 s.
"""

import asyncio
import random
import time
from collections import Counter

import psutil
from verdict import main, verdict

import antlab

NETWORK, FAILURES, ROWS = "ring:10", 360, 12
ROUTER_FAILS_EVERY = 10
PARTS = ("broker", "fork server", "routers", "routers, resident", "orchestrator")


def megabytes() -> Counter[str]:
    """What each part shares with no other process, and the routers' resident memory.

    A router that writes to a page of the fork server gets a copy. That adds to the first but not to the second,
    whereas a leak adds to both.
    """
    sizes = Counter({"orchestrator": psutil.Process().memory_full_info().uss / 1e6})
    for process in psutil.Process().children(recursive=True):
        memory = process.memory_full_info()
        if process.name().startswith("ant:"):
            sizes.update({"routers": memory.uss / 1e6, "routers, resident": memory.rss / 1e6})
        else:
            sizes["broker" if "broker.embedded" in process.cmdline() else "fork server"] += memory.uss / 1e6
    return sizes


async def soak(seconds_each: float) -> list[Counter[str]]:
    rng, rows = random.Random(1), []
    async with antlab.live(NETWORK) as lab:
        links = sorted((link["from"], link["to"]) for link in (await lab.wait())["links"])
        began = time.monotonic()
        print("minutes  failures", *(f"{part:>17}" for part in PARTS))
        for number in range(FAILURES + 1):
            if number % (FAILURES // ROWS) == 0:
                rows.append(megabytes())
                sizes = (f"{rows[-1][part]:17.1f}" for part in PARTS)
                print(f"{(time.monotonic() - began) / 60:7.1f}  {number:8}", *sizes, flush=True)
            # Always the same router, or restarts would hide a leak in the others.
            kind, ends = ("link", rng.choice(links)) if number % ROUTER_FAILS_EVERY else ("node", links[0][:1])
            for action in ("fail", "restore") * (number < FAILURES):
                await getattr(lab, f"{action}_{kind}")(*ends)
                await asyncio.sleep(seconds_each / 2)
    return rows


def judge(seconds_each: float) -> None:
    rows = asyncio.run(soak(seconds_each))
    before, end = (row["broker"] + row["fork server"] + row["routers"] for row in (rows[-1 - ROWS // 3], rows[-1]))
    baseline = f"{before:.1f} MB after two thirds of them"
    verdict(f"outside the orchestrator, after {FAILURES} failures", f"{end:.1f} MB", baseline, end / before, most=1.02)


def hour() -> None:
    judge(3600 / FAILURES)


def quick() -> None:
    judge(1.0)


if __name__ == "__main__":
    main(quick, hour)
