"""Following one ant, for `antlab follow`.

The ant travels in a `Followed` envelope. Each router takes it out, lets the protocol handle it as any other, and wraps
what that sends on. It tells the orchestrator what it saw, as one *sighting*. No other ant pays anything for this.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

from msgspec.structs import replace

from nodeagent.core.control import Answer
from nodeagent.core.flows import Flows
from nodeagent.core.guide import Guide, Verdict
from nodeagent.core.messages import FlowKey, Followed, Message, Path
from nodeagent.core.node import Node
from nodeagent.core.port import Handler, Port

Sighting = dict[str, Any]

_POLL_SECONDS, _MOST_POLLS = 0.01, 3000


class Following:
    """Launches a followed ant, passes one on, and at its source waits to see whether the flow moves."""

    def __init__(self, node: Node, flows: Flows, handlers: Mapping[type[Message], Handler]) -> None:
        self._node, self._flows, self._handlers = node, flows, handlers

    @cached_property
    def _guide(self) -> Guide | None:
        return self._node.protocol.guide()

    def launch(self, request: int, target: str) -> Sighting:
        """Returns the first sighting."""
        flow, own, guide = (self._node.name, target), self._flows.get(target), self._guide
        if guide is None or (own and not own.path):
            return {"step": 0, "router": flow[0], **_ending(Verdict("stopped", "The flow has no path just now."))}
        self._node.counters["ants"] += 1
        envelope = Followed(request, flow, 0, None, own.rate if own else 0.0)
        sighting = self._watch(guide, envelope, None, partial(guide.launch, target))
        return {**sighting, "legend": dict(guide.legend), "path_before": self._path(flow)}

    def on_followed(self, came_by: Port, envelope: Followed[Message]) -> None:
        handler = self._handlers.get(type(envelope.body))
        if (guide := self._guide) and handler and guide.is_followed(envelope.body):
            sighting = self._watch(guide, envelope, came_by, partial(handler, came_by, envelope.body))
            self._node.answers.append(Answer(envelope.request, sighting))
        else:
            self._node.counters["dropped"] += 1

    def _watch(
        self, guide: Guide, envelope: Followed[Any], came_by: Port | None, handle: Callable[[], None]
    ) -> Sighting:
        node, flow, arrived = self._node, envelope.flow, envelope.body
        sighting: Sighting = {"step": envelope.step, "router": node.name}
        before, path, dropped, first = guide.entries(flow), self._path(flow), node.counters["dropped"], len(node.outbox)
        handle()
        is_home = envelope.returning and node.name == flow[0]
        if came_by and envelope.returning:
            cost = _finite(guide.cost(envelope, arrived, came_by))
            sighting["arrival"] = {"cost": cost, "before": before, "after": guide.entries(flow)}
        if envelope.step >= guide.most_hops:
            return sighting | _ending(Verdict("stopped", f"The ant is still walking after {envelope.step} hops."))
        for place, (to, ant) in enumerate(node.outbox[first:], first):
            if to in node.neighbours and guide.is_followed(ant):
                onward = replace(envelope, step=envelope.step + 1, body=ant, returning=guide.is_returning(ant))
                # An ant that sets out as this one comes home is another.
                if onward.returning or not is_home:
                    node.outbox[place] = (to, onward)
                    return {**sighting, "departure": self._departure(guide, onward, came_by, to)}
        if node.counters["dropped"] > dropped:
            return sighting | _ending(Verdict("lost", f"The link on from {node.name} lost the ant."))
        if not is_home:
            return sighting | _ending(Verdict("stopped", guide.dead_end(node.name)))
        verdict = guide.verdict(flow, arrived, path)
        if verdict.outcome != "moved":
            return sighting | _ending(verdict, path)
        node.clock.timer(partial(self._await_move, guide, envelope, verdict, path, _MOST_POLLS)).start(_POLL_SECONDS)
        return sighting

    def _departure(self, guide: Guide, envelope: Followed[Any], came_by: Port | None, to: str) -> Sighting:
        if envelope.returning:
            return {"to": to, "direction": "back"}
        choices, why = guide.choices(envelope.body, came_by, to)
        rows = [{**choice._asdict(), "score": _finite(choice.score)} for choice in choices]
        cost = _finite(guide.cost(envelope, envelope.body, self._node.neighbours[to]))
        return {"to": to, "direction": "out", "cost": cost, "choices": rows, "why": guide.why or why}

    def _await_move(self, guide: Guide, envelope: Followed[Any], verdict: Verdict, before: Path, polls: int) -> None:
        node, flow = self._node, self._flows.get(envelope.flow[1])
        if polls and flow and (flow.pending or guide.is_deciding(flow.key)):
            again = partial(self._await_move, guide, envelope, verdict, before, polls - 1)
            node.clock.timer(again).start(_POLL_SECONDS)
            return
        path = self._path(envelope.flow)
        if not (path == verdict.wanted if verdict.wanted else path != before):
            refusal = "But the routers on it turned the move down, as it no longer paid or had no room."
            if node.guard:
                refusal = "But the protocol, or a router on that path, turned the move down."
            verdict = Verdict("declined", f"{verdict.reason} {refusal}")
        sighting = {"step": envelope.step + 1, "router": node.name, **_ending(verdict, path)}
        node.answers.append(Answer(envelope.request, sighting))

    def _path(self, flow: FlowKey) -> Path:
        own = self._flows.get(flow[1]) if flow[0] == self._node.name else None
        return own.path if own else ()


def _ending(verdict: Verdict, path: Path = ()) -> Sighting:
    return {"outcome": verdict.outcome, "reason": verdict.reason, "path_after": path}


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
