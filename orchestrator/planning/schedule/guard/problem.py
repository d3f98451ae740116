"""The network as the guard's agents see it, its past traffic, and what the graph alone says of a link's going off.

Agents talk only over point-to-point links, so a plan keeps them joined by those.
"""

import math
from collections import Counter

import networkx as nx
import numpy as np

from orchestrator.planning.schedule.guard.past import Past
from orchestrator.planning.schedule.guard.state import State
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.link_table import WITHIN, LinkSet, LinkTable
from orchestrator.planning.schedule.model.loads import MatrixLoads
from orchestrator.planning.schedule.model.routing import Flags, Floats
from orchestrator.planning.schedule.model.timetable import Counts
from orchestrator.planning.schedule.runbook.costs import IgpCosts, LinkCosts
from topologies.errors import InputError
from topologies.model import Network
from topologies.series import Series

# Above this `size`, routing all failures takes long enough that a reserve is proved in coarser ways.
_LARGE = 1e6


class GuardProblem:
    """Links and arcs are numbered as in `table`. Routes follow the whole-number costs that the routers have."""

    def __init__(self, network: Network, series: Series, limits: ScheduleLimits) -> None:
        self.network, self.limits, self.past = network, limits, Past(series.times, limits.sleep_hours)
        if not len(self.past.steps):
            raise InputError(f"no traffic lies within --sleep-between {limits.sleep_between}; give a whole day")
        self.links = links = limits.links_of(network)
        if joined := next((link.ends for link in links if network.segments.issuperset(link.ends)), None):
            raise InputError(f"no router counts the traffic between the segments {' and '.join(joined)}; make them one")
        self.table = table = LinkTable(network, links)
        # The work on a stage grows with this.
        self.size = table.routing.nodes**2 * len(links)
        self.is_coarse = limits.reserve and self.size > _LARGE
        self.costs = IgpCosts(links, limits.igp)
        traffic = MatrixLoads(table, series)
        self._flows, self._rates = traffic.flows, traffic.rates[:, self.past.steps]
        self.today = self.state(self.costs.usual)

        between = Counter(link.ends for link in links)
        members = {(port.source, port.target): port.members for port in network.links}
        # Whether each link is all that joins its routers, with the members that their ports have.
        self.is_whole_port: Flags = np.array(
            [between[link.ends] == 1 and members[link.ends] == len(link.cables) for link in links]
        )
        self.fewest: Counts = np.where(self.is_whole_port, table.kept[:, 1], table.members)
        if limits.reserve:
            # No bound can ask for a second member of a bundle that has no capacity.
            is_limited = np.isfinite(table.capacity)
            needs_two = (self.today.failures.cuts > 0) | (~is_limited[table.arcs_of[:, 0]] & is_limited.any())
            self.fewest = np.maximum(self.fewest, np.minimum(1 + needs_two, table.members)).astype(np.int16)

        self._on_segments = frozenset(number for number, link in enumerate(links) if link.on_segment)
        agents: nx.Graph[str] = nx.Graph(links[number].ends for number in self.costs.usual.keys() - self._on_segments)
        agents.add_nodes_from(network.adjacency.keys() - network.segments)
        # The sets of routers whose agents hear each other.
        self.groups = sorted(map(sorted, nx.connected_components(agents)))
        group_of = {name: number for number, group in enumerate(self.groups) for name in group}
        self.group_of_arc = np.array([max(group_of.get(end, 0) for end in x.ends) for x in links])[table.link_of]
        self._may_go = {
            number
            for number, costs in self.costs.usual.items()
            if self.is_whole_port[number] and not table.kept[number, 0] and max(costs) < self.costs.drained
        }

    def state(self, costs: LinkCosts) -> State:
        weights = np.full(self.table.routing.arcs, math.inf)
        weights[self.table.arcs_of[list(costs)]] = np.reshape(list(costs.values()), (-1, 2))
        return State(self.table, weights, self._flows, self._rates, keeps_moves=self.limits.reserve)

    def candidates(self, off: LinkSet) -> set[int]:
        """The links that could go off next, with the agents still hearing each other."""
        if len(self.groups) > 1:
            return set()
        return self._may_go - off - self.table.parts_and_bridges(off | self._on_segments)[1]

    def may_be_off(self, off: LinkSet) -> bool:
        """The checks that need no routing."""
        if self.limits.reserve and len(self.table.parts_and_bridges(off)[1]) > len(self.table.parts_and_bridges(())[1]):
            return False
        return not self.costs.undrainable(off)

    def allows(self, state: State) -> bool:
        """Whether it keeps the limit on delay, and with a reserve no failure cuts off more than today."""
        if (most := self.limits.max_added_delay_ms) is not None and self.added_delay_ms(state) > most + 1e-10:
            return False
        return not self.limits.reserve or bool((state.failures.cuts <= self.today.failures.cuts).all())

    def added_delay_ms(self, state: State) -> float:
        """The most for any pair of routers, since any may have traffic on another day."""
        return 1000 * float((state.delays - self.today.delays).ravel()[self._flows].max(initial=0.0))

    def members(self, fill: Floats) -> Counts:
        """`[link, step]`, to carry `fill[arc, step]`, which is a share of each arc's whole capacity."""
        table = self.table
        most = table.members[:, None]
        needed = np.ceil(np.maximum(fill[table.arcs_of[:, 0]], fill[table.arcs_of[:, 1]]) * (most * WITHIN))
        return np.asarray(np.clip(needed, self.fewest[:, None], most), np.int16)
