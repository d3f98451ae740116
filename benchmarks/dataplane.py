"""Real packets against their targets: `python benchmarks/dataplane.py [start] [healing]`.

It needs what `--dataplane linux` does, and ping. `healing` also needs FRR.
"""

import contextlib
import itertools
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import psutil
from verdict import main, verdict

from orchestrator.engines.linux.frr import FrrNetwork, frr_network
from orchestrator.engines.linux.frr_config import FrrLab
from orchestrator.engines.linux.programs import enter_router
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from topologies.cables import igp_links
from topologies.loading import load_network
from topologies.weights import with_weights

ANTLAB = [sys.executable, "-m", "orchestrator"]
NETWORK = "sndlib/nobel-us"
PING = ["ping", "-n", "-i", "0.002"]
TURNS, FAILURES = 3, 7
MOST_OUTAGE = 0.2


def antlab(*arguments: str) -> str:
    return subprocess.run([*ANTLAB, *arguments], check=True, capture_output=True, text=True).stdout


@contextlib.contextmanager
def lab(*arguments: str) -> Iterator[float]:
    """Gives the seconds that `up` took."""
    began = time.monotonic()
    antlab("up", "--detach", *arguments)
    try:
        yield time.monotonic() - began
    finally:
        antlab("down")


def start() -> None:
    plain, real, sizes = [], [], []
    for _ in range(TURNS):
        with lab("sndlib/germany50") as seconds:
            plain.append(seconds)
        with lab("sndlib/germany50", "--dataplane", "linux") as seconds:
            real.append(seconds)
            for row in json.loads(antlab("wait", "--json"))["routers"]:
                router = psutil.Process(row["pid"])
                sizes.append(sum(process.memory_info().rss for process in (router, *router.children())) / 1e6)
    ours, theirs = statistics.median(real), statistics.median(plain)
    verdict("germany50, up", f"{ours:.1f} s", f"{theirs:.1f} s with no data plane", ours / theirs, most=2)
    verdict("its largest router, with its `ip`", f"{max(sizes):.0f} MB", "60 MB", max(sizes) / 60, most=1)


def outage(ping: subprocess.Popen[bytes], output, fail: Callable[[], object]) -> float:
    """The longest time without a reply, from ping's own clock, in the second after the failure."""
    time.sleep(0.5)
    failing = time.time()
    fail()
    time.sleep(1)
    ping.send_signal(signal.SIGINT)
    ended = time.time()
    ping.wait()
    output.seek(0)
    replies = [float(stamp) for stamp in re.findall(r"\[([\d.]+)\] \d+ bytes", output.read())]
    gaps = itertools.pairwise([*replies, ended])
    return max(later - earlier for earlier, later in gaps if later > failing)


def _ants(source: str, target: str, link: list[str]) -> float:
    with tempfile.TemporaryFile("w+") as output:
        ping = subprocess.Popen([*ANTLAB, "exec", source, "--", *PING, "-D", target], stdout=output)
        time.sleep(3)
        antlab("wait")
        seconds = outage(ping, output, partial(antlab, "fail", "link", *link))
    antlab("restore", "link", *link)
    antlab("wait")
    return seconds


def _ospf(network: FrrNetwork, expected, source: str, target: str, link: list[str]) -> float:
    while network.next_hops() != expected:
        time.sleep(0.1)
    sites, number = network.lab.sites, [each.ends for each in network.lab.costs.links].index(tuple(sorted(link)))
    with tempfile.TemporaryFile("w+") as output:
        enter = partial(enter_router, network.attachments[source])
        ping = subprocess.Popen([*PING, "-D", sites[target].address], stdout=output, preexec_fn=enter)
        seconds = outage(ping, output, partial(network.set_link, number, up=False))
    network.set_link(number, up=True)
    return seconds


def healing() -> None:
    """Each failure is of a link that the ping crosses under both: the ants' path is also the only shortest one."""
    loaded = with_weights(load_network(NETWORK), "unit")
    costs = IgpCosts(igp_links(loaded))
    hops, cases, ours = costs.next_hops(costs.usual), [], []

    def only_shortest(path: list[str]) -> bool:
        return all([{*costs.links[n].ends} for n in hops[a][path[-1]]] == [{a, b}] for a, b in itertools.pairwise(path))

    with lab(NETWORK, "--dataplane", "linux"):
        while len(cases) < FAILURES:
            paths = [flow["path"] for flow in json.loads(antlab("wait", "--json"))["flows"]]
            used = [link for *_, link in cases]
            path = next(path for path in paths if len(path) == 4 and only_shortest(path) and path[1:3] not in used)
            cases.append((path[0], path[-1], path[1:3]))
            ours.append(_ants(*cases[-1]))
    with frr_network(FrrLab(loaded, costs)) as network:
        theirs = [_ospf(network, hops, *case) for case in cases]
    for name, times in (("forager", ours), (f"FRR's OSPF, {network.lab.timers}", theirs)):
        milliseconds = sorted(round(1000 * seconds, 1) for seconds in times)
        print(
            f"{name}: median {statistics.median(milliseconds)}, mean {statistics.mean(milliseconds):.1f} ms",
            milliseconds,
        )
    verdict("ping's longest gap", f"{1000 * max(ours):.0f} ms", "200 ms", max(ours) / MOST_OUTAGE, most=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["ANTLAB_HOME"] = home
        main(start, healing)
