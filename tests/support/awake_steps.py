"""Judges the `steps` of a run or a schedule by networkx, with none of the product's routing."""

import networkx as nx

from tests.support.ecmp import ecmp_loads, weighted_graph

_ROUNDING = 1e-9


def members_of(step):
    return {(row["from"], row["to"]): row["members"] for row in step["awake"]}


def outcome(network, members, demands):
    """With so many members of each link: the highest utilisation, and the number of pairs that are cut off."""
    graph = weighted_graph(network)
    awake = {link: count for (a, b), count in members.items() for link in ((a, b), (b, a))}
    graph.remove_edges_from([link for link, count in awake.items() if not count])
    links = network.adjacency
    loads = ecmp_loads(graph, demands).items()
    worst = max((load / links[a][b].capacity * links[a][b].members / awake[a, b] for (a, b), load in loads), default=0)
    sizes = [len(part) for part in nx.strongly_connected_components(graph)]
    return worst, len(graph) ** 2 - sum(size**2 for size in sizes)


def worse_than_today(network, members, demands):
    """The failures, of a link or of one of its cables, after which the network is worse off than with all awake."""
    everything = {(a, b): network.adjacency[a][b].members for a, b in members}
    for link, count in members.items():
        for lost in {1, everything[link]} if count else ():
            worst, cut_off = outcome(network, members | {link: max(count - lost, 0)}, demands)
            if worst > 1 + _ROUNDING or cut_off:
                today, cut_today = outcome(network, everything | {link: everything[link] - lost}, demands)
                if worst > max(today, 1) + _ROUNDING or cut_off > cut_today:
                    yield link, lost


def unsafe_steps(network, series, steps, limit, *, reserve):
    """The numbers of those that end above the limit with something asleep, cut a router off, or lack the reserve."""
    for number, step in enumerate(steps):
        members = members_of(step)
        demands = {(demand.source, demand.target): demand.rate for demand in series.demands(number)}
        worst, cut_off = outcome(network, members, demands)
        everything = {(a, b): network.adjacency[a][b].members for a, b in members}
        is_over = worst > limit + _ROUNDING and worst > outcome(network, everything, demands)[0] + _ROUNDING
        if is_over or cut_off or (reserve and any(worse_than_today(network, members, demands))):
            yield number
