"""Section 2: locating failures from corrupted alarms, and lossy links in a sensor network whose routes change."""

import bisect
import itertools
import math
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.rows import Row, means, summarise
from orchestrator.planning.diagnosis.changing_routes import ParentReport, PeriodCount, RouteHistory, on_steady_paths
from orchestrator.planning.diagnosis.observations import Alarm, Link, Observations, Route, crossings, links_of
from orchestrator.results.figures.charts import Chart, Lines
from orchestrator.schema.location import Location

if TYPE_CHECKING:
    import networkx as nx

_CORRUPTED = 0.05
_SENSORS, _RANGE, _SINK = 30, 0.3, "0"
_PACKET_SECONDS, _PERIOD_SECONDS = 10, 300
# The mean seconds that a sensor stays with its usual parent, and with another.
_AT_HOME, _AWAY = 3600, 600
_LOSSY_SHARE = 0.1
_LEAST_PACKETS = (10, 30, 100, 300, 1000, 3000)
_MEASURES = {"found": "Faulty links found (%)", "wrong": "Links wrongly named (%)"}
_CAPTION = "In per cent: the faulty links that were found, and the named links that are not faulty"

# A sensor's changes of parent: the times, and the parent from each on.
Changes = tuple[list[float], list[str]]


def lightpaths(network: str) -> list[Route]:
    """One for each pair of routers, as `spf` would route it."""
    import networkx as nx

    from topologies.loading import load_network

    graph = nx.Graph(load_network(network, traffic="none").pairs)
    return [tuple(min(nx.all_shortest_paths(graph, a, b))) for a, b in itertools.combinations(sorted(graph), 2)]


def corrupted(paths: Sequence[Route], failed: set[Link], missing: float, rng: random.Random) -> list[Alarm]:
    """Where too few alarms are raised for the share that should go missing, all of them do."""
    raised = [not failed.isdisjoint(links_of(path)) for path in paths]
    wrong = int(_CORRUPTED * len(paths) + rng.random())
    lost = int(missing * wrong + rng.random())
    flipped = set()
    for state, count in ((True, lost), (False, wrong - lost)):
        pool = [index for index, alarm in enumerate(raised) if alarm == state]
        flipped.update(rng.sample(pool, min(count, len(pool))))
    return [Alarm(path, raised[index] != (index in flipped)) for index, path in enumerate(paths)]


def correct_alarms(missing: float, failures: int, seed: int) -> list[Row]:
    """One to three links fail, `failures` times over."""
    from orchestrator.planning.diagnosis.locating import locate

    paths, rng = lightpaths("sndlib/nobel-us"), random.Random(seed)
    links, cases = list(crossings(paths)), []
    for number in range(failures):
        failed = set(rng.sample(links, 1 + number % 3))
        cases.append((_named(locate(Observations(corrupted(paths, failed, missing, rng)))), failed))
    return [_rates(cases)]


def diagnose_sensors(hours: int, seed: int) -> list[Row]:
    """A row for each method and each least number of packets that a link must have carried to count."""
    from orchestrator.planning.diagnosis.locating import locate

    rng = random.Random(seed)
    changes = _changes_of_parent(_sensor_field(rng), 3600 * hours, rng)
    used = sorted({link for node, (_, parents) in changes.items() for to in parents for link in links_of((node, to))})
    lossy = set(rng.sample(used, round(_LOSSY_SHARE * len(used))))
    loss = {link: rng.uniform(0.1, 0.6) if link in lossy else rng.uniform(0, 0.01) for link in used}
    counts, carried = _send_packets(changes, loss, 3600 * hours, rng)
    times = range(0, 3600 * hours + 1, _PERIOD_SECONDS)
    reports = [ParentReport(time, node, _parent(changes[node], time)) for node in changes for time in times]
    followed, fixed = RouteHistory(reports), RouteHistory(report for report in reports if not report.time)
    rows = []
    for name, method, history in (
        ("llis", "llis", followed),
        ("mcmc", "mcmc", followed),
        ("mcmc, routes taken as fixed", "mcmc", fixed),
    ):
        named = _named(locate(Observations(counts=on_steady_paths(counts, history)[0]), method, seed=seed))
        for least in _LEAST_PACKETS:
            busy = {link for link, packets in carried.items() if packets > least}
            rows.append({"method": name, "packets": least, **_rates([(named & busy, lossy & busy)])})
    return rows


def _sensor_field(rng: random.Random) -> "nx.Graph":
    import networkx as nx

    while not nx.is_connected(graph := nx.random_geometric_graph(_SENSORS + 1, _RANGE, seed=rng)):
        pass
    return nx.relabel_nodes(graph, str)


def _changes_of_parent(graph: "nx.Graph", seconds: float, rng: random.Random) -> dict[str, Changes]:
    """Every parent is a hop nearer to the sink, so there is never a loop."""
    import networkx as nx

    changes = {}
    for node, nearer in sorted(nx.predecessor(graph, _SINK).items()):
        if nearer:
            usual, *others = rng.sample(sorted(nearer), len(nearer))
            times, parents = [0.0], [usual]
            while others and times[-1] < seconds:
                at_home = parents[-1] == usual
                times.append(times[-1] + rng.expovariate(1 / (_AT_HOME if at_home else _AWAY)))
                parents.append(rng.choice(others) if at_home else usual)
            changes[node] = (times, parents)
    return changes


def _parent(changes: Changes, time: float) -> str:
    return changes[1][bisect.bisect_right(changes[0], time) - 1]


def _send_packets(
    changes: dict[str, Changes], loss: dict[Link, float], seconds: int, rng: random.Random
) -> tuple[list[PeriodCount], Counter[Link]]:
    """What the sink counts, and how many packets were routed over each link."""
    counts, carried = [], Counter[Link]()
    for source, start in itertools.product(changes, range(0, seconds, _PERIOD_SECONDS)):
        arrived = []
        for time in range(start, start + _PERIOD_SECONDS, _PACKET_SECONDS):
            path = [source]
            while path[-1] != _SINK:
                path.append(_parent(changes[path[-1]], time))
            carried.update(links := links_of(tuple(path)))
            arrived.append(rng.random() < math.prod(1 - loss[link] for link in links))
        counts.append(PeriodCount(start, start + _PERIOD_SECONDS, source, len(arrived), sum(arrived)))
    return counts, carried


def _named(document: Location) -> set[Link]:
    """A link that is named only within a group does not count."""
    return {(a, b) for a, b in document["faulty"]}


def _rates(cases: Iterable[tuple[set[Link], set[Link]]]) -> Row:
    """From pairs of the links that were named and the links that are faulty."""
    total: Counter[str] = Counter()
    for named, faulty in cases:
        total.update(named=len(named), faulty=len(faulty), right=len(named & faulty))
    return {
        "found": 100 * total["right"] / total["faulty"] if total["faulty"] else None,
        "wrong": 100 - 100 * total["right"] / total["named"] if total["named"] else None,
    }


def _alarm_trials(quick: bool) -> list[Trial]:
    failures, seeds = (12, 2) if quick else (60, 10)
    return grid(correct_alarms, missing=(0.0, 0.25, 0.5, 0.75, 1.0), failures=failures, seed=range(1, seeds + 1))


def _present_alarms(rows: list[Row]) -> list[Output]:
    summary = summarise(rows, ("missing",), tuple(_MEASURES), paper=[{"found": "above 75"}])
    across = "Share of the corrupted alarms that are missing"
    panels = [Lines(means(summary, "missing", y), x_label=across, y_label=label) for y, label in _MEASURES.items()]
    return [Table(summary, caption=f"{_CAPTION}."), Chart(panels)]


def _present_sensors(rows: list[Row]) -> list[Output]:
    summary = summarise(rows, ("packets", "method"), tuple(_MEASURES))
    across = "Packets that a link must have carried"
    panels = [
        Lines(means(summary, "packets", y, by="method"), x_label=across, y_label=label, log_x=True)
        for y, label in _MEASURES.items()
    ]
    return [Table(summary, caption=f"{_CAPTION}, among the links that carried more than `packets`."), Chart(panels)]


FIGURE_1 = Entry(
    "ducatelle-figure-1",
    "Figure 1",
    "Locating failures when alarms are false or missing",
    Verdict.AGREES,
    reason="Over 75% of the failures are found at every share, and the more the fewer alarms are missing.",
    setup="ec-mfault on NSFNet. For each share, seeds 1 to 10 each fail one to three links 60 times.",
    stand_in=(
        "The paper gives neither its monitors nor how many alarms are corrupted. We have a monitor at the end of each "
        "router pair's shortest path, 91 in all, and corrupt 5% of them."
    ),
    trials=_alarm_trials,
    present=_present_alarms,
)
FIGURE_2 = Entry(
    "ducatelle-figure-2",
    "Figure 2",
    "Locating lossy links in a sensor network whose routes change",
    Verdict.AGREES,
    reason=(
        "Both methods find more of the lossy links the more packets those carried, and name few links wrongly. If the "
        "changes of route are ignored, over a fifth of the links that mcmc names are sound."
    ),
    setup=(
        "Seeds 1 to 30, each four hours of 30 sensors that send a packet every 10 s. The counts and the parents are "
        "reported every five minutes."
    ),
    stand_in=(
        "We do not have the Sensorscope traces. Our sensors lie at random, and leave their usual parent about once an "
        "hour for about ten minutes. A tenth of the links lose 10 to 60%, and the others up to 1%."
    ),
    trials=lambda quick: grid(diagnose_sensors, hours=1 if quick else 4, seed=range(1, 3 if quick else 31)),
    present=_present_sensors,
)
