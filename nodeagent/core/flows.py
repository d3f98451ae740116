"""The flows that start at a router. Only a flow's source ever gives it a new version of its path."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping

from nodeagent.core.control import Route
from nodeagent.core.flow import Flow
from nodeagent.core.forwarding import Entry
from nodeagent.core.messages import Length, Path
from nodeagent.core.node import Node
from nodeagent.core.signalling import Signalling

_FIRST_RETRY, _LONGEST_RETRY = 0.002, 1.0
# A wildcard rule also matches an unroutable flow, so each retry sends a set-up that fails further on. Frequent
# retries would keep the lab from converging, and the controller's next commit causes one anyway.
_LONGEST_RETRY_UNDER_RULES = 30.0


def with_measured(injected: Mapping[str, float], measured: Mapping[str, float]) -> dict[str, float]:
    """A source's rates: those that it was given, plus those of its real traffic."""
    return {**injected, **{target: injected.get(target, 0.0) + rate for target, rate in measured.items()}}


class Flows:
    """Keeps every flow on a path: one from the protocol's next hops, until the protocol moves it."""

    def __init__(self, node: Node, signalling: Signalling) -> None:
        self._node = node
        self._signalling = signalling
        signalling.source = self
        self.on_set_up_failed: Callable[[Flow], None] = lambda flow: None
        self._flows: dict[str, Flow] = {}
        self._injected: Mapping[str, float] = {}
        self.measured: dict[str, float] = {}
        self._routes: dict[str, Route] | None = None
        self._versions = itertools.count(1)
        self._retry_timer = node.clock.timer(self._retry, routine=True)
        self._retry_after = _FIRST_RETRY

    def __iter__(self) -> Iterator[Flow]:
        return iter(self._flows.values())

    def __len__(self) -> int:
        return len(self._flows)

    def get(self, target: str) -> Flow | None:
        return self._flows.get(target)

    def move(self, flow: Flow, path: Path, *, needs_room: bool = False) -> None:
        """Move `flow` to `path`, make before break. If the set-up fails, the flow stays where it is.

        With `needs_room`, it also fails where it would take a link past the capacity of its awake members.
        """
        if guard := self._node.guard:
            if (checked := guard.checked_path(flow.key, path)) is None:
                return
            path = checked
        if flow.steady and path != flow.path:
            self._set_up(flow, path, needs_room=needs_room)
            if not flow.pending:
                self.on_set_up_failed(flow)

    def limit_length(self, flow: Flow, longest: Length) -> None:
        """Tell the routers on the flow's path how long a path it may have. That alone does not move it."""
        if longest != flow.longest:
            flow.longest = longest
            self._reconcile(flow)

    def reachable(self, target: str) -> None:
        """Try at once for a flow that waits for a path, as the next hops to `target` have changed."""
        if flow := self._flows.get(target):
            self._retry_after = _FIRST_RETRY
            self._reconcile(flow)

    def measure(self, rates: dict[str, float]) -> None:
        self.measured = rates
        self.configure(self._injected)

    def configure(self, injected: Mapping[str, float]) -> None:
        self._injected = injected
        rates = with_measured(injected, self.measured) if self.measured else injected
        if rates == {target: flow.rate for target, flow in self._flows.items()}:
            return
        for target in [target for target in self._flows if target not in rates]:
            flow, self._routes = self._flows.pop(target), None
            for entry in (flow.pending, flow.current):
                if entry:
                    self._signalling.release(entry)
        for target, rate in rates.items():
            flow = self._flows.setdefault(target, Flow((self._node.name, target), rate))
            flow.rate = rate
            self._reconcile(flow)
        self._node.protocol.traffic_changed()

    def start_over(self) -> None:
        for flow in self:
            if entry := flow.pending or flow.current:
                self.outdated(entry)
            else:
                self.reachable(flow.target)
        self._node.protocol.traffic_changed()

    @property
    def busy(self) -> bool:
        return any(flow.pending or (flow.outdated and flow.current) for flow in self)

    def routes(self) -> dict[str, Route]:
        if self._routes is None:
            self._routes = {flow.target: Route(flow.current.rate, flow.current.path) for flow in self if flow.current}
        return self._routes

    def confirmed(self, entry: Entry) -> None:
        flow = self._flows[entry.flow[1]]
        if entry is not flow.pending:
            if entry is flow.current and flow.longest.delay < math.inf:
                # The traffic went ahead of the set-up, which has only now told the path's delay.
                self._record_path(flow)
            return
        flow.current, flow.pending, flow.outdated = entry, None, entry.outdated
        self._record_path(flow)
        self._reconcile(flow)

    def repaired(self, entry: Entry) -> None:
        self._record_path(self._flows[entry.flow[1]])

    def broken(self, entry: Entry, bypass: Path) -> None:
        flow = self._flows[entry.flow[1]]
        self._node.changed = True
        if entry is flow.current:
            flow.current = self._routes = None
            self._retry_after = _FIRST_RETRY
            if bypass:
                self._switch_at_once(flow, bypass)
            self._reconcile(flow)
        else:
            flow.pending = None
            self._retry_timer.within(self._retry_after)
            self.on_set_up_failed(flow)

    def outdated(self, entry: Entry) -> None:
        flow = self._flows[entry.flow[1]]
        flow.outdated = True
        if entry is flow.pending and flow.current:
            # Routers downstream may have switched to it already, so giving it up now would break the present path.
            entry.outdated = True
        elif entry is flow.pending:
            self._signalling.release(entry)
            flow.pending = None
        self._reconcile(flow)

    def _switch_at_once(self, flow: Flow, path: Path) -> None:
        """With no old path to stay on, the traffic loses nothing by following right behind the set-up."""
        if flow.pending:
            self._signalling.release(flow.pending)
        self._set_up(flow, path)
        if entry := flow.pending:
            entry.path = path
            self._signalling.use(entry)
            self.confirmed(entry)

    def _record_path(self, flow: Flow) -> None:
        node = self._node
        if flow.last_path and flow.path != flow.last_path:
            node.counters["route_changes"] += 1
        flow.last_path, self._routes = flow.path, None
        node.changed = True
        node.protocol.path_changed(flow)

    def _reconcile(self, flow: Flow) -> None:
        if flow.pending:
            return
        if flow.current is None or flow.outdated:
            self._set_up(flow, ())
        elif (flow.current.rate, flow.current.longest) != (flow.rate, flow.longest):
            self._signalling.update(flow.current, flow.rate, flow.longest)
            self._routes = None

    def _set_up(self, flow: Flow, route: Path, *, needs_room: bool = False) -> None:
        flow.pending = self._signalling.set_up(flow, next(self._versions), route, needs_room=needs_room)
        if flow.pending:
            self._node.changed = True
        else:
            self._retry_timer.within(self._retry_after)

    def _retry(self) -> None:
        longest = _LONGEST_RETRY_UNDER_RULES if self._node.protocol.controller else _LONGEST_RETRY
        self._retry_after = min(2 * self._retry_after, longest)
        for flow in self:
            self._reconcile(flow)
