"""The log's lines about ports and costs where the IGP routes, with the reasons that the routers give."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from orchestrator.conductor.igp_observer import IgpObserver
from orchestrator.conductor.port_log import Change, PortLog, listed
from orchestrator.model.world import World
from topologies.model import Pair, undirected

_MOST_REASONS = 12


class IgpLog(PortLog):
    """Gives one line to the links that changed together for the same reason."""

    def __init__(self, world: World, observer: IgpObserver, usual_costs: Mapping[Pair, int]) -> None:
        super().__init__(world, observer)
        self._agents, self._usual_costs = observer, usual_costs
        self._told_costs: dict[Pair, int] = {}

    def _changes(self) -> dict[str, list[Change]]:
        before, costs = self._told_costs, self._agents.costs()
        self._told_costs = costs
        changed = sorted({link for link, _ in before.items() ^ costs.items()})
        texts = (f"to {costs[link]}" if link in costs else f"back to {self._usual_costs[link]}" for link in changed)
        lines = [Change(link, f"{' → '.join(link)} {text}") for link, text in zip(changed, texts, strict=True)]
        return {"cost": lines, **super()._changes()}

    def _texts(self, kind: str, changes: list[Change]) -> Iterator[str]:
        by_reason: defaultdict[str, list[Change]] = defaultdict(list)
        for change in changes:
            # Members that have woken were given their reason when they began to.
            by_reason["" if kind == "awake" else self._reason(change.link)[1]].append(change)
        groups = list(by_reason.items())
        for reason, group in groups[:_MOST_REASONS]:
            speakers = {self._reason(change.link)[0] for change in group}
            speaker = f"{speakers.pop()} says" if len(speakers) == 1 else "their routers say"
            yield listed(group) + f"; {speaker}: {reason}" * bool(reason)
        if rest := [change for _, group in groups[_MOST_REASONS:] for change in group]:
            yield f"{listed(rest)}, for other reasons"

    def _reason(self, link: Pair) -> tuple[str, str]:
        if any(self._world.is_up(end) and end not in self._agents.reports for end in link):
            return "the watchdog", "the agent is gone"
        name, reason = self._agents.reasons.get(undirected(*link), ("", ""))
        # An agent that has restarted knows nothing of what it said before.
        report = self._agents.reports.get(name)
        return name, reason if report and reason in report.reasons.values() else ""
