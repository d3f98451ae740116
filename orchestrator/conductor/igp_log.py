"""The log's lines about ports and costs where the IGP routes, with the reasons that the routers give."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from orchestrator.conductor.igp_observer import IgpObserver
from orchestrator.conductor.port_log import Change, PortLog, listed
from orchestrator.model.world import World
from topologies.model import Pair

_MOST_REASONS = 30


class IgpLog(PortLog):
    """Gives one line to the links that changed together for the same reason."""

    def __init__(self, world: World, observer: IgpObserver, usual_costs: Mapping[Pair, int]) -> None:
        super().__init__(world, observer)
        self._agents, self._usual_costs = observer, usual_costs
        self._told_costs: dict[Pair, int] = {}
        # A link → the reason that its members last changed for, and the kind of that change.
        self._explained: dict[Pair, tuple[tuple[str, str], str]] = {}

    def _changes(self) -> dict[str, list[Change]]:
        before, costs = self._told_costs, self._agents.costs()
        self._told_costs = costs
        changed = sorted({link for link, _ in before.items() ^ costs.items()})
        texts = (f"to {costs[link]}" if link in costs else f"back to {self._usual_costs[link]}" for link in changed)
        lines = [Change(link, f"{' → '.join(link)} {text}") for link, text in zip(changed, texts, strict=True)]
        return {"cost": lines, **super()._changes()}

    def _texts(self, kind: str, changes: list[Change]) -> Iterator[str]:
        said = {change: self._reason(kind, change.link) for change in changes}
        by_reason: defaultdict[str, list[Change]] = defaultdict(list)
        for change, (_, reason) in said.items():
            by_reason[reason].append(change)
        groups = list(by_reason.items())
        for reason, group in groups[:_MOST_REASONS]:
            speakers = {said[change][0] for change in group}
            speaker = f"{speakers.pop()} says" if len(speakers) == 1 else "their routers say"
            yield listed(group) + f"; {speaker}: {reason}" * bool(reason)
        if rest := [change for _, group in groups[_MOST_REASONS:] for change in group]:
            yield f"{listed(rest)}, for other reasons"

    def _reason(self, kind: str, link: Pair) -> tuple[str, str]:
        """Who gave it, and its words. Members that are awake were given theirs when they began to wake."""
        reports = self._agents.reports
        if kind == "cost":
            report = reports.get(link[0])
            return (link[0], report.reasons.get(link[1], "")) if report else ("the watchdog", "the agent is gone")
        if kind == "awake" or not (said := self._agents.reasons.get(link)):
            return "", ""
        # One end may report a change before the other has reported why. The last reason was then for the opposite one.
        before, its_kind = self._explained.get(link, (None, kind))
        if before == said and its_kind != kind:
            return "", ""
        self._explained[link] = said, kind
        return said
