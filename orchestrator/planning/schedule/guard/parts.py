"""A plan's stages as each router's part, in which loads are those of ports and no longer of the IGP's links."""

import functools
import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import msgspec
from msgspec.structs import replace

from nodeagent.protocols.guard.plan import Bound, Interface, Needs, PortPlan, RouterPlan, StageNeeds, Term
from orchestrator.planning.schedule.guard.bounds import Bounds
from orchestrator.planning.schedule.guard.merging import ArcBound
from orchestrator.planning.schedule.guard.stage import Stage
from orchestrator.text.sleep import link_name
from topologies.cables import UNUSED_METRIC
from topologies.model import Pair
from topologies.quantities import convert_rate, rate_unit

_DIGITS = 4


def parts_of(stages: Sequence[Stage], timezone: str) -> dict[str, RouterPlan]:
    """By router. A segment has no agent, and so an empty part."""
    problem, ports = stages[0].problem, _Ports(stages)
    network, limits = problem.network, problem.limits
    common = RouterPlan(
        last_stage=len(stages) - 1,
        max_utilisation=limits.max_utilisation,
        reserve=limits.reserve,
        hours=tuple(limits.sleep_hours),
        timezone=timezone,
        igp=limits.igp,
        converge_seconds=problem.costs.stage_seconds,
        adjacency_seconds=limits.adjacency_seconds,
        bits_per_unit=convert_rate(1.0, rate_unit(network.rate_unit), "bps") if network.rate_unit else None,
    )
    parts = {
        name: replace(
            common,
            router=name,
            overloaded=name in network.overloaded,
            agents=len(group),
            ports={to: ports.plan(name, to) for to in sorted(neighbours)},
        )
        for group in problem.groups
        for name in group
        for neighbours in [network.adjacency[name]]
    }
    digest = hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:16]
    return {
        name: replace(parts[name], id=digest) if name in parts else RouterPlan(router=name)
        for name in sorted(network.adjacency)
    }


class _Ports:
    """A port is all the links from a router to one neighbour, and its counter is the sum of theirs."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages, self._problem = stages, (problem := stages[0].problem)
        self._sides: defaultdict[Pair, list[tuple[int, int]]] = defaultdict(list)
        for number, link in enumerate(problem.links):
            self._sides[link.ends].append((number, 0))
            self._sides[link.ends[::-1]].append((number, 1))
        # Arc → its load as a share of a port's counter. Only the cheapest of parallel links carry any, in equal parts.
        self._counted: dict[int, Term] = {}
        for (tail, head), sides in self._sides.items():
            least = min(self._cost(*each) for each in sides)
            cheapest = [each for each in sides if self._cost(*each) == least]
            for each in cheapest:
                inbound = tail in problem.network.segments
                ends = (head, tail) if inbound else (tail, head)
                self._counted[int(problem.table.arcs_of[each])] = Term(*ends, 1 / len(cheapest), inbound)

    def plan(self, router: str, neighbour: str) -> PortPlan:
        problem, sides, stages = self._problem, self._sides[router, neighbour], self._stages
        port, (link, side) = problem.network.adjacency[router][neighbour], sides[0]
        interfaces = tuple(
            Interface(
                problem.links[number].interfaces[end],
                self._cost(number, end),
                tuple(cable.ports[end] for cable in problem.links[number].cables),
            )
            for number, end in sides
        )
        off_from = next((number for number, stage in enumerate(stages) if stage.link == link), 0)
        arrivals = [*(stage.arrival for stage in stages[1:]), None]
        needs = functools.partial(self._needs, router, neighbour)
        return PortPlan(
            port.members,
            port.capacity,
            min(interface.cost for interface in interfaces),
            interfaces,
            has_agent=neighbour not in problem.network.segments,
            off_from=off_from,
            draining_costs=tuple(stages[off_from].draining_costs[side][1:]) if off_from else (),
            stages=tuple(
                StageNeeds(
                    needs(stage.stay),
                    needs(arrival),
                    needs(stage.back) if stage.back or not stage.off else Needs(fewest=port.members),
                )
                for stage, arrival in zip(stages, arrivals, strict=True)
            ),
        )

    def _cost(self, link: int, side: int) -> int:
        """Rounding up gives back the half that the model moves to a segment's way out."""
        return math.ceil(self._problem.costs.usual.get(link, (UNUSED_METRIC,) * 2)[side])

    def _needs(self, router: str, neighbour: str, bounds: Bounds | None) -> Needs:
        problem, sides = self._problem, self._sides[router, neighbour]
        port, link = problem.network.adjacency[router][neighbour], sides[0][0]
        fewest = int(problem.fewest[link]) if problem.is_whole_port[link] else port.members
        # Nobody else watches what a segment sends.
        watched = [*sides, *(self._sides[neighbour, router] if neighbour in problem.network.segments else ())]
        written = (
            each
            for arc in (int(problem.table.arcs_of[side]) for side in watched if bounds and port.capacity)
            for bound in (bounds.of_arc.get(arc, ()) if bounds else ())
            for each in self._written(arc, bound, (port.capacity or 0.0) / problem.table.capacity[arc])
        )
        own = (router, neighbour, False)
        return Needs(
            tuple(
                bound
                for bound in dict.fromkeys(written)
                if not (bound.as_today and fewest == port.members)
                if bound.lost or any((t.router, t.neighbour, t.inbound) != own or t.factor > 1 for t in bound.terms)
            ),
            fewest,
        )

    def _written(self, arc: int, bound: ArcBound, scale: float) -> Iterator[Bound]:
        """`scale` makes the port full where the arc is."""
        problem, link = self._problem, int(self._problem.table.link_of[arc])
        yield Bound(self._terms(bound, scale), self._failure(link, bound.failed), as_today=bound.as_today)
        if problem.limits.reserve and not bound.failed and (cables := int(problem.table.members[link])) > 1:
            lost = int(problem.is_whole_port[link])
            terms = self._terms(bound, scale if lost else scale * cables / (cables - 1))
            yield Bound(terms, "one of its cables", lost, bound.as_today)

    def _terms(self, bound: ArcBound, scale: float) -> tuple[Term, ...]:
        factors: defaultdict[tuple[str, str, bool], float] = defaultdict(float)
        for counter, factor in zip(bound.counters.tolist(), bound.factors.tolist(), strict=True):
            if term := self._counted.get(counter):
                factors[term.router, term.neighbour, term.inbound] += factor * term.factor * scale
        return tuple(Term(a, b, _rounded_up(factor), inbound) for (a, b, inbound), factor in factors.items())

    def _failure(self, own: int, failed: tuple[int, ...]) -> str:
        if not failed:
            return ""
        if own in failed:
            return "its last awake cable"
        first = self._problem.links[failed[0]]
        return link_name(first.ends, first.name) + " or another link" * (len(failed) > 1)


@functools.lru_cache(4096)
def _rounded_up(factor: float) -> float:
    """To a few digits. Only an excess that the arithmetic of floats has made is dropped."""
    places = _DIGITS - 1 - math.floor(math.log10(factor))
    return round(math.ceil(factor * (1 - 1e-12) * 10.0**places) / 10.0**places, places)
