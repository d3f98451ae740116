"""`antlab plan survive`: a mapping found or judged, with the cuts that break it and the links that would repair it."""

import contextlib
import itertools
import random
from collections.abc import Iterable

from orchestrator.planning.deadline import Deadline, OutOfTime
from orchestrator.planning.optical import infeasibility
from orchestrator.planning.optical.cuts import Cut, CutFinder
from orchestrator.planning.optical.mapping import Lightpaths, named
from orchestrator.planning.optical.problem import MappingProblem, Routes, loads_of
from orchestrator.planning.optical.repair import repaired
from orchestrator.planning.optical.smart import completed, smart
from orchestrator.planning.optical.solving import CHECK_SECONDS, SECONDS, Verdict, solve
from orchestrator.schema.mapping import Disconnection, Judged, Lightpath

# A large network has millions of pairs of fibres.
MOST_CUTS = 1000


def plan_survival(problem: MappingProblem, method: str = "auto", seconds: float = SECONDS, seed: int = 1) -> Judged:
    """The document behind the command. Its `reason` says why, unless the mapping is survivable."""
    verdict = solve(problem, method, Deadline(seconds), seed)
    cuts: list[Cut] = []
    complete = bool(verdict.survivable)
    if not verdict.survivable and not infeasibility.unroutable(problem):
        if verdict.survivable is False and not verdict.routes:
            # A proof of impossibility gives no mapping. SMART makes a good one, whose cuts show the weak places.
            routes, verdict.remainder = smart(
                problem, random.Random(seed), Deadline.for_checking(min(seconds, CHECK_SECONDS))
            )
            verdict.routes = completed(problem, routes)
        cuts, complete = _cuts(problem, verdict.routes, Deadline.for_checking(CHECK_SECONDS))
    repair = repaired(problem, verdict.routes, Deadline.for_checking(CHECK_SECONDS), seed, remap=True) if cuts else None
    return _describe(method, problem, verdict, cuts, complete, repair)


def check_mapping(problem: MappingProblem, lightpaths: Lightpaths, seconds: float = SECONDS) -> Judged:
    """The same document for a given mapping. Here false means that this one fails, and says nothing of others."""
    fibres = problem.fibres
    routes = {link: fibres.route_along(lightpaths[fibres.named(ends)]) for link, ends in problem.links.items()}
    deadline = Deadline(seconds)
    cuts, complete = _cuts(problem, routes, deadline)
    verdict = Verdict(False, routes, "check")
    if cuts:
        first, more = infeasibility.name_failure(problem, cuts[0].failure), len(cuts) - 1
        others = f", and by {'' if complete else 'at least '}{more} more" if more else ""
        verdict.reason = f"the mapping is disconnected by the failure of {first}{others}"
        verdict.reason = verdict.reason if first else infeasibility.links_too_sparse(problem)
    elif overfull := problem.overfull(routes):
        fibre = max(overfull, key=overfull.__getitem__)
        ends = " – ".join(fibres.named(fibres.pairs[fibre]))
        verdict.reason = f"the fibre {ends} carries {overfull[fibre]} more than --wavelengths {problem.wavelengths}"
    elif complete:
        verdict.survivable = True
    else:
        verdict.survivable, verdict.timed_out = None, True
        advice = "" if deadline.is_cancelled() else "; raise --time-limit"
        verdict.reason = f"not every failure was tried {deadline.describe()}{advice}"
    can_repair = cuts and not infeasibility.unroutable(problem)
    repair = repaired(problem, routes, Deadline.for_checking(CHECK_SECONDS), 1, remap=False) if can_repair else None
    return _describe("check", problem, verdict, cuts, complete, repair)


def _cuts(problem: MappingProblem, routes: Routes, deadline: Deadline) -> tuple[list[Cut], bool]:
    """The failures that disconnect the mapping, and whether those are all."""
    cuts: list[Cut] = []
    if len(routes) == len(problem.links):
        with contextlib.suppress(OutOfTime):
            cuts.extend(itertools.islice(CutFinder(problem, deadline).cuts(routes), MOST_CUTS + 1))
            return cuts[:MOST_CUTS], len(cuts) <= MOST_CUTS
    return cuts, False


def _describe(
    method: str,
    problem: MappingProblem,
    verdict: Verdict,
    cuts: list[Cut],
    complete: bool,
    repair: tuple[MappingProblem, Routes] | None,
) -> Judged:
    fibres, loads = problem.fibres, loads_of(verdict.routes.values())
    pieces = sorted(verdict.remainder.pieces.values(), key=len, reverse=True) if verdict.remainder else []
    repaired_lightpaths = _lightpaths(*repair) if repair else []
    return {
        "method": method,
        "against": problem.against,
        "wavelengths": problem.wavelengths,
        "survivable": verdict.survivable,
        "reason": verdict.reason,
        "decided_by": verdict.decided_by,
        "timed_out": verdict.timed_out,
        "lightpaths": _lightpaths(problem, verdict.routes),
        "fibres": [
            {"from": a, "to": b, "lightpaths": loads[fibre]}
            for fibre, (a, b) in enumerate(map(fibres.named, fibres.pairs))
        ],
        "cuts": [_describe_cut(problem, cut) for cut in cuts],
        "cuts_complete": complete,
        "vulnerable": {
            "routers": _names(problem, {router for cut in cuts for side in cut.sides[1:] for router in side}),
            "pieces": [] if verdict.survivable else [_names(problem, piece) for piece in pieces[1:]],
        },
        "suggested_links": repaired_lightpaths[len(problem.links) :],
        "repaired_lightpaths": repaired_lightpaths,
    }


def _describe_cut(problem: MappingProblem, cut: Cut) -> Disconnection:
    fibres, risks = problem.fibres, [problem.risks[risk] for risk in cut.failure]
    return {
        "fibres": [list(fibres.named(fibres.pairs[fibre])) for risk in risks for fibre in risk.fibres],
        "node": next((fibres.names[risk.node] for risk in risks if risk.node is not None), None),
        "span": next((risk.span for risk in risks), None),
        "links": [list(fibres.named(problem.links[link])) for link in cut.severed],
        "cut_off": _names(problem, set[int]().union(*cut.sides[1:])),
    }


def _lightpaths(problem: MappingProblem, routes: Routes) -> list[Lightpath]:
    return [{"from": a, "to": b, "path": list(path)} for (a, b), path in named(problem, routes).items()]


def _names(problem: MappingProblem, nodes: Iterable[int]) -> list[str]:
    return [problem.fibres.names[node] for node in sorted(nodes)]
