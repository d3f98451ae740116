"""Section 3: the speed, the success and the reach of the methods of survivable mapping."""

import math
import statistics
import time
from typing import TYPE_CHECKING

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.rows import Row, grouped, means, summarise
from orchestrator.results.figures.charts import Bars, Chart, Lines

if TYPE_CHECKING:
    from orchestrator.planning.optical.problem import MappingProblem

_SECONDS = 60
_LABELS = {"seconds": "Processor time (s)", "mapped": "Mapped (%)"}
_NSFNET = "sndlib/nobel-us"
_TABLE_1_SECONDS = {
    "ilp": (8.3, 173, 1157),
    "ilp-relax": (1.3, 1.5, 2.0),
    "smart": (0.0028, 0.0028, 0.0029),
    "fastsurv": (0.0117, 0.0155, 0.0166),
}
_EXPONENTS = {"smart": 2.4, "fastsurv": 2.8, "tabu": 3.6}
_SECONDS_AT_900 = {"smart": 25, "fastsurv": 180, "tabu": 11 * 3600}
# The share of a lattice's links that is removed takes these values in turn.
_SHARES = (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35)
# The side of the lattice → how many problems.
_PROBLEMS = {4: 40, 6: 40, 8: 24, 10: 24, 14: 16, 20: 8, 30: 8}
_LARGEST_FOR_TABU = 10
_TABLE_2_METHODS = ("smart", "fastsurv", "ilp", "tabu")
_TABLE_2 = {
    "capacity": ("no", "yes", "yes", "yes"),
    "proof": ("yes", "no", "yes", "no"),
    "node": ("yes", "yes", "unknown", "unknown"),
    "span": ("yes", "yes", "unknown", "unknown"),
    "double": ("yes", "yes", "unknown", "unknown"),
    "repair": ("yes", "no", "no", "no"),
}


def map_links(physical: str, degree: int, methods: str, seed: int) -> list[Row]:
    """Each of `methods`, which spaces part, on one problem. Its time is the processor's, up to a verified verdict."""
    # It loads HiGHS, which must not count towards the first problem's time.
    import orchestrator.planning.optical.exact  # noqa: F401
    from orchestrator.planning.deadline import Deadline
    from orchestrator.planning.optical.problem import build_problem
    from orchestrator.planning.optical.solving import solve
    from topologies.loading.layers import read_layers

    layers, rows = read_layers(physical, f"random:{degree}", seed), []
    for method in methods.split():
        began = time.process_time()
        verdict = solve(build_problem(*layers), method, Deadline(_SECONDS), seed)
        rows.append(
            {
                "method": method,
                "nodes": len(layers[0].nodes),
                "seconds": time.process_time() - began,
                "mapped": 100 * bool(verdict.survivable),
                "impossible": verdict.survivable is False,
                "timed_out": verdict.timed_out,
            }
        )
    return rows


def try_ability(ability: str, seed: int) -> list[Row]:
    """Whether each method succeeds. There are no rows if the exact programme shows that the problem is no test."""
    from orchestrator.planning.optical.planning import plan_survival

    problem = _problem_for(ability, seed)
    # The paper's SMART proves by an exact search of what it could not contract, as our `auto` does.
    stand_ins = {"smart": "auto"} if ability == "proof" else {}
    documents = {name: plan_survival(problem, stand_ins.get(name, name), _SECONDS, seed) for name in _TABLE_2_METHODS}
    wanted = ability not in ("proof", "repair")
    # Every method sees a plain obstacle.
    if documents["ilp"]["survivable"] is not wanted or documents["ilp"]["decided_by"] == "inspection":
        return []
    return [
        {
            "method": method,
            "succeeds": 100 * bool(found["suggested_links"] if ability == "repair" else found["survivable"] is wanted),
        }
        for method, found in documents.items()
    ]


def _problem_for(ability: str, seed: int) -> "MappingProblem":
    from orchestrator.planning.optical.problem import build_problem
    from topologies.builder import NetworkBuilder
    from topologies.loading.layers import read_layers

    if ability in ("proof", "repair"):
        return build_problem(*read_layers(_NSFNET, "random:2.2", seed))
    if ability == "double":
        # Two cuts part NSFNet's own fibres. Here each node of a ring is joined to the next two.
        ring, logical = read_layers("ring:8", "random:4", seed)
        names, builder = [node.name for node in ring.nodes], NetworkBuilder("a ring with chords")
        for name in names:
            builder.add_node(name)
        for at, name in enumerate(names):
            builder.add_link(name, names[at - 1])
            builder.add_link(name, names[at - 2])
        return build_problem(builder.build(), logical, "double")
    physical, logical = read_layers(_NSFNET, "random:4", seed)
    if ability == "capacity":
        return build_problem(physical, logical, wavelengths=4)
    if ability == "node":
        return build_problem(physical, logical, "node")
    # Two fibres leave each of the best connected nodes in one duct.
    ducts = {
        name: [(name, to) for to in sorted(links)[:2]] for name, links in physical.adjacency.items() if len(links) > 3
    }
    return build_problem(physical, logical, "span", ducts)


def _nsfnet_trials(quick: bool) -> list[Trial]:
    methods, seeds = " ".join(_TABLE_1_SECONDS), range(1, 4 if quick else 101)
    return grid(map_links, physical=_NSFNET, degree=(3, 4, 5), methods=methods, seed=seeds)


def _present_table_1(rows: list[Row]) -> list[Output]:
    paper: list[Row] = [
        {"degree": degree, "method": method, "seconds": seconds, "mapped": 100}
        for method, times in _TABLE_1_SECONDS.items()
        for degree, seconds in enumerate(times, 3)
    ]
    summary = summarise(rows, ("degree", "method"), ("seconds", "mapped"), paper)
    across = "Mean degree of the logical graph"
    panels = [
        Bars(means(summary, "degree", y, by="method"), x_label=across, y_label=label, log_y=y == "seconds")
        for y, label in _LABELS.items()
    ]
    return [Table(summary, caption="Processor seconds for a problem, and the per cent that are mapped."), Chart(panels)]


def lattice_trials(quick: bool) -> list[Trial]:
    return [
        Trial(
            map_links,
            {
                "physical": f"flattice:{side}x{side},f={_SHARES[seed % len(_SHARES)]}",
                "degree": 4,
                "methods": "auto smart fastsurv" + " tabu" * (side <= _LARGEST_FOR_TABU),
                "seed": seed,
            },
        )
        for side, count in ({4: 4, 6: 4} if quick else _PROBLEMS).items()
        for seed in range(1, count + 1)
    ]


def growth(rows: list[Row]) -> list[Row]:
    """For each method, the power of the number of nodes that best fits its mean time."""
    fits = []
    for (method,), own in grouped(rows, ("method",)).items():
        means = summarise(own, ("nodes",), ("seconds",))
        nodes, seconds = ([math.log(row[key]) for row in means] for key in ("nodes", "mean"))
        slope = statistics.linear_regression(nodes, seconds).slope
        fits.append({"method": method, "paper": _EXPONENTS.get(method), "exponent": slope, "up_to": means[-1]["nodes"]})
    return fits


def _present_figure_5(rows: list[Row]) -> list[Output]:
    paper: list[Row] = [{"nodes": 900, "method": name, "seconds": seconds} for name, seconds in _SECONDS_AT_900.items()]
    summary = summarise(rows, ("nodes", "method"), ("seconds", "mapped"), paper)
    seconds, mapped = (means(summary, "nodes", y, by="method") for y in _LABELS)
    panels = [
        Lines(seconds, x_label="Nodes", y_label=_LABELS["seconds"], log_x=True, log_y=True),
        Lines(mapped, x_label="Nodes", y_label=_LABELS["mapped"], log_x=True, y_limits=(50, 102)),
    ]
    return [
        Table(summary, caption="Processor seconds for a problem, and the per cent that are mapped."),
        Table(growth(rows), "growth", "The time grows as the number of nodes to this power."),
        Chart(panels),
    ]


def _present_table_2(rows: list[Row]) -> list[Output]:
    paper: list[Row] = [
        {"ability": ability, "method": method, "succeeds": mark}
        for ability, marks in _TABLE_2.items()
        for method, mark in zip(_TABLE_2_METHODS, marks, strict=True)
    ]
    summary = summarise(rows, ("ability", "method"), ("succeeds",), paper)
    bars = Bars(means(summary, "ability", "succeeds", by="method"), y_label="Problems solved (%)", y_limits=(0, 105))
    caption = "The per cent of the problems that each method solves, beside whether the paper says that it can."
    return [Table(summary, caption=caption), Chart([bars])]


TABLE_1 = Entry(
    "ducatelle-table-1",
    "Table 1",
    "The time to map random logical graphs on NSFNet",
    Verdict.DIFFERS,
    reason=(
        "smart and fastsurv are the quickest, but only about 50 times as quick as ilp, where the paper has thousands "
        "of times or more. Our ilp adds cut-sets only as needed, so ilp-relax saves little. ilp-relax also maps "
        "only 79 of the 98 graphs of degree 3 that can be mapped, where in the paper it maps all of theirs."
    ),
    setup="100 logical graphs of each degree, with seeds 1 to 100. The times are processor seconds on one core.",
    stand_in="We do not have the paper's 300 graphs, and draw our own with the same mean degrees.",
    trials=_nsfnet_trials,
    present=_present_table_1,
)
FIGURE_5 = Entry(
    "ducatelle-figure-5",
    "Figure 5",
    "Time and success on lattices of 16 to 900 nodes",
    Verdict.DIFFERS,
    reason=(
        "The order in speed is the paper's: smart, fastsurv, tabu. But the times grow more slowly, and our tabu maps "
        "as many problems as the others up to 100 nodes, where the paper's falls behind as the networks grow."
    ),
    setup=(
        "Logical graphs of degree 4 on f-lattices, with f from 0 to 0.35 in turn. There are 40 problems of 16 nodes, "
        "falling to 8 of 900, where the paper has 1,000. tabu runs up to 100 nodes."
    ),
    stand_in="The paper only cites its tabu search, so ours is our own.",
    trials=lattice_trials,
    present=_present_figure_5,
)
TABLE_2 = Entry(
    "ducatelle-table-2",
    "Table 2",
    "What each method of mapping can do",
    Verdict.DIFFERS,
    reason=(
        "Each method can do all that the paper says. Ours do more: ilp and tabu also take node, span and double "
        "failures, and links that repair a network are suggested after any method."
    ),
    setup=(
        "Seeds 1 to 20 for each ability, on NSFNet or for double cuts on a ring of 8 with chords. A problem counts if "
        "ilp maps it or, for proof and repair, if ilp has to prove that it cannot be mapped. For a proof, smart is "
        "followed by an exact check of what it could not contract. The paper's row on speed is figure 5."
    ),
    stand_in="The paper's table has only ticks and crosses, so the problems are ours.",
    trials=lambda quick: grid(try_ability, ability=tuple(_TABLE_2), seed=range(1, 3 if quick else 21)),
    present=_present_table_2,
)
