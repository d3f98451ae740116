"""Section 7's main finding, that zib54 and ta2 cannot be routed without compression, and the traffic it rests on.

The paper says that it rescales SNDlib's matrices, but two of its figures point to demands between all pairs. Some of
its germany50 routers need over 750 rules, which SNDlib's 662 demands cannot cause. And its slowest plan for germany50
or zib54 takes 2,785 ms, and at worst 0.97 ms a demand, which fits the 2,862 pairs of zib54. So we use all pairs.
"""

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.papers.giroire import networks
from orchestrator.experiments.reproduce.rows import Row, having, means, summarise
from orchestrator.results.figures.charts import Bars, Chart

_OWN, _METHODS = "sndlib", ("ear", "earc-default", "earc-greedy", "earc-direction")
_UNROUTABLE = {("zib54", "ear"), ("ta2", "ear"), ("ta2", "earc-default")}
_PAPER: list[Row] = [
    {"network": network, method: 0 if (network, method) in _UNROUTABLE else 100}
    for network in networks.LARGE
    for method in _METHODS
]


def route_awake(network: str, traffic: str, seed: int) -> list[Row]:
    """Whether each method routes all the demands with every link awake. If it cannot, it has no plan at all."""
    from orchestrator.model.limits import Limits
    from orchestrator.planning.sleep.planning import plan_sleep

    backbone = networks.backbone(network, None if traffic == _OWN else traffic, seed)
    largest = max(router["flows"] for router in plan_sleep(backbone, "classic", Limits())["routers"])
    # With no time to try any link, the heuristic returns its first routing.
    routed = {
        method: 100 * (not plan_sleep(backbone, method, Limits(networks.RULES), 0)["reason"]) for method in _METHODS
    }
    return [{"demands": len(backbone.demands), "largest_table": largest, **routed}]


def bound_tables(network: str, traffic: str, seconds: float) -> list[Row]:
    from orchestrator.model.limits import Limits
    from orchestrator.planning.deadline import Deadline
    from orchestrator.planning.sleep.problem import SleepProblem
    from orchestrator.planning.sleep.table_bound import least_largest_table

    problem = SleepProblem(networks.backbone(network, None if traffic == _OWN else traffic), Limits())
    needed, enough = least_largest_table(problem, Deadline(seconds))
    return [{"needed": needed, "enough": enough}]


def _trials(quick: bool) -> list[Trial]:
    names = networks.LARGE
    return [
        *grid(route_awake, network=names, traffic=(_OWN, "full-mesh"), seed=1),
        *grid(route_awake, network=names, traffic="gravity", seed=range(1, 3 if quick else 6)),
        *grid(bound_tables, network=names, traffic="full-mesh", seconds=5.0 if quick else 60.0),
    ]


def _present(rows: list[Row]) -> list[Output]:
    place = ("network", "traffic")
    routed, sizes = summarise(rows, place, _METHODS, _PAPER), summarise(rows, place, ("demands", "largest_table"))
    chart = Bars(
        means(sizes, "network", "largest_table", by="traffic"),
        y_label="Largest table, uncompressed (rules)",
        levels={"limit": networks.RULES},
    )
    bounds = [{key: row[key] for key in (*place, "needed", "enough")} for row in having(rows, "needed")]
    return [
        Table(
            routed, caption=f"The percentage of the runs in which a method finds a routing in {networks.RULES} rules."
        ),
        Table(sizes, "sizes", "The demands, and the most flows that one router sends on if tables have no limit."),
        Table(bounds, "bounds", "Without compression: the rules that some router needs, and a number that is enough."),
        Chart([chart]),
    ]


SECTION_7 = Entry(
    "giroire-section-7",
    "Section 7",
    "Which networks cannot be routed without compression",
    Verdict.AGREES,
    reason="If all pairs of routers have a demand, zib54 and ta2 need compression and ta2 needs more than a default "
    "rule, as in the paper. SNDlib's own demands need none. For ta2 it is proved that no routing fits without "
    "compression; zib54 has one that the heuristic misses.",
    setup="All links are awake, and tables hold 750 rules. The traffic is SNDlib's own, a full mesh of equal rates, or "
    "gravity traffic with seeds 1 to 5. An integer programme, with 60 s, finds the best that any routing of the full "
    "mesh can do without compression.",
    stand_in=networks.CAPACITIES,
    trials=_trials,
    present=_present,
)
