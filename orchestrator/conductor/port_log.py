"""The lines of a lab's log about links that sleep and wake."""

from collections.abc import Iterator
from typing import NamedTuple

from nodeagent.core.control import Members
from orchestrator.conductor.convergence import EPSILON
from orchestrator.conductor.observer import Observer
from orchestrator.model.world import World
from topologies.model import Pair

# Changes are gathered for this long, which is less than a lab takes to be judged converged.
_GATHERING_SECONDS = 0.4
_MOST_NAMED = 4


class Change(NamedTuple):
    link: Pair
    text: str


class PortLog:
    """Gives one line for all the links that went to sleep together, one for those waking, and one for those awake."""

    def __init__(self, world: World, observer: Observer) -> None:
        self._world, self._observer = world, observer
        self._told = {(a, b): Members(world.network.adjacency[a][b].members, 0) for a, b in sorted(world.network.pairs)}
        self._version = observer.ports_version
        self.deadline: float | None = None

    def lines(self, now: float) -> Iterator[tuple[str, str]]:
        """The kind and the text of each line that is due."""
        if self.deadline is None and self._version != self._observer.ports_version:
            self.deadline = now + _GATHERING_SECONDS
        if self.deadline is None or now + EPSILON < self.deadline:
            return
        self.deadline, self._version = None, self._observer.ports_version
        for kind, changes in self._changes().items():
            for text in self._texts(kind, changes) if changes else ():
                yield kind, f"{kind}: {text}"

    def _texts(self, kind: str, changes: list[Change]) -> Iterator[str]:
        yield listed(changes)

    def _changes(self) -> dict[str, list[Change]]:
        """Those since the last lines, by their kind."""
        news: dict[str, list[Change]] = {"asleep": [], "waking": [], "awake": []}
        for (a, b), before in self._told.items():
            if b not in self._world.working.get(a, ()):
                continue
            self._told[a, b] = state = self._observer.members(a, b)
            size = self._world.network.adjacency[a][b].members
            if state.awake < before.awake:
                news["asleep"].append(_link((a, b), f"{state.awake} of {size} left awake" * bool(state.awake)))
            elif state.awake > before.awake:
                news["awake"].append(_link((a, b), f"{state.awake} of {size} members" * (size > 1)))
            if state.waking > before.waking:
                news["waking"].append(_link((a, b), f"{state.waking} of {size} members" * (size > 1)))
        return news


def listed(changes: list[Change]) -> str:
    more = f" and {len(changes) - _MOST_NAMED} more" if len(changes) > _MOST_NAMED else ""
    return ", ".join(change.text for change in changes[:_MOST_NAMED]) + more


def _link(pair: Pair, members: str) -> Change:
    return Change(pair, " – ".join(pair) + f" ({members})" * bool(members))
