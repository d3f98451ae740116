"""What must be true before an action is carried out, in words for the operator."""

from collections.abc import Iterable, Iterator

from orchestrator.planning.schedule.runbook.actions import Action, State, grouped, link_name
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.text.phrases import several
from topologies.cables import Igp

# The state of a working adjacency.
ADJACENT: dict[Igp, str] = {"ospf": "Full", "isis": "Up"}


def with_conditions(actions: Iterable[Action], costs: IgpCosts) -> Iterator[Action]:
    """The links that were restored since the last shut take the traffic over, so every condition names them too."""
    state, restored = State.whole(costs), set[int]()
    for _, group in grouped(actions):
        state = state.after(group)
        restored |= {action.link for action in group if action.verb == "restore cost"}
        restored -= {action.link for action in group if action.verb == "raise cost"}
        texts: dict[tuple[str, int], str] = {}
        for action in group:
            if (key := (action.verb, action.link)) not in texts:
                texts[key] = "" if action.verb == "wake" else _condition(action, state, restored, costs)
            yield action._replace(condition=texts[key])
        if any(action.verb == "shut" for action in group):
            restored = set()


def _condition(action: Action, after: State, restored: set[int], costs: IgpCosts) -> str:
    link, name = action.link, link_name(costs.links[action.link])
    settled = "Every router has taken up the last change of cost."
    if action.verb == "restore cost":
        needed, rest = {link}, settled
    elif action.verb == "raise cost":
        needed, rest = restored | _way_round(costs, after, link), settled
    elif left := len(after.awake[link]):
        needed, rest = restored | {link}, f"The bundle stays up on {several(left, 'member')}, with room for its load."
    else:
        how = f"has cost {costs.drained} at both ends" if link in costs.usual else "is left out of the IGP"
        needed, rest = restored | _way_round(costs, after, link), f"Drained: {name} {how}, and carries no traffic."
    names = ", ".join(link_name(costs.links[each]) for each in sorted(needed))
    return f"Neighbours {ADJACENT[costs.igp]}: {names}. {rest}" if names else rest


def _way_round(costs: IgpCosts, state: State, link: int) -> set[int]:
    """The links of every shortest path between the ends of `link`, without it."""
    drained = (costs.drained, costs.drained)
    others = {other: pair for other, pair in state.routed.items() if other != link and pair != drained}
    graph, cheapest, found = costs.graph(others), costs.cheapest(others), set[int]()
    for source, target in (costs.links[link].ends, costs.links[link].ends[::-1]):
        on_the_way = {source}
        for router, hops in reversed(costs.routes_to(graph, target).next_hops.items()):
            if router in on_the_way:
                on_the_way.update(hops)
                found.update(each for hop in hops for each in cheapest[router, hop])
    return found
