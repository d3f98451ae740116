"""Installing, switching, repairing and removing paths, hop by hop.

`Setup` installs a path on standby, and `Confirm` switches the flow to it on the way back, router by router. Each
switches only to a path that is complete from there on: make before break. It then releases the old path as far as the
two differ, so a move costs two messages for each link of the new path, and one for each link that the flow leaves.

A path is soft state. Each router refreshes the paths that it uses at its neighbours, and the others expire.

A set-up may ask for admission control, as in RSVP. Both ends of each link then refuse it unless it fits on their awake
members, and the entry on standby holds that room, however long the traffic takes to follow.
"""

import typing
from collections import defaultdict

from msgspec.structs import replace

from nodeagent.core.control import Answer
from nodeagent.core.flow import Flow
from nodeagent.core.forwarding import Entry, ForwardingTable
from nodeagent.core.messages import (
    UNLIMITED,
    Broken,
    Confirm,
    Delays,
    Length,
    Message,
    Outdated,
    Path,
    Probe,
    Refresh,
    Release,
    Repaired,
    Setup,
    Update,
    Use,
)
from nodeagent.core.node import Node
from nodeagent.core.port import Handler, Port

# Failures are signalled at once, so refreshing only clears up what that missed, and can be infrequent.
REFRESH_SECONDS = 20.0
LIFETIME_IN_REFRESHES = 4


class PathSource(typing.Protocol):
    """Is told what becomes of the paths that start at this router."""

    def confirmed(self, entry: Entry) -> None: ...
    def repaired(self, entry: Entry) -> None: ...
    def broken(self, entry: Entry, bypass: Path) -> None: ...
    def outdated(self, entry: Entry) -> None: ...


class Signalling:
    """Keeps the forwarding table in step with the neighbours' tables, for every path through this router."""

    # Whoever calls `set_up` sets this first.
    source: PathSource

    def __init__(self, node: Node, table: ForwardingTable) -> None:
        self._node = node
        self._table = table
        self._timer = node.clock.timer(self._refresh_and_expire, routine=True)
        self._timer.start(REFRESH_SECONDS * node.noise.uniform(0.5, 1.0))
        # The entries whose neighbours downstream have yet to hear of an update.
        self._updated: dict[Entry, None] = {}
        self._update_timer = node.clock.timer(self._send_updates)
        self.handlers: dict[type[Message], Handler] = {
            Setup: self._on_setup,
            Confirm: self._on_confirm,
            Use: self._on_use,
            Refresh: self._on_refresh,
            Update: self._on_update,
            Release: self._on_release,
            Broken: self._on_broken,
            Repaired: self._on_repaired,
            Outdated: self._on_outdated,
            Probe: self._on_probe,
        }

    def set_up(self, flow: Flow, version: int, route: Path, *, needs_room: bool) -> Entry | None:
        """Begin a path at its source. None if there is no first hop, or it `needs_room` that the first link lacks."""
        allowed = flow.longest_allowed if flow.current and not flow.outdated else UNLIMITED
        label, members = self._new_label(), int(needs_room)
        return self._extend(
            None, Setup(label, flow.key, version, flow.rate, (), route, flow.longest, members, (), allowed)
        )

    def use(self, entry: Entry) -> None:
        """Put the traffic on a path that is not confirmed yet."""
        self._table.use(entry)
        if entry.downstream:
            entry.downstream.signal(Use(entry.out_label))

    def update(self, entry: Entry, rate: float, longest: Length) -> None:
        entry.longest = longest
        self._table.set_rate(entry, rate)
        if entry.downstream:
            if not self._updated:
                self._update_timer.start(0.0)
            self._updated[entry] = None

    def delay_changed(self, port: Port) -> None:
        """Tell the other routers of each path over this link."""
        for entry in self._table:
            if entry.downstream is port:
                self.update(entry, entry.rate, entry.longest)
                if entry.path[-1] == entry.flow[1]:
                    self._tell_upstream(entry)

    def release(self, entry: Entry) -> None:
        self._remove(entry)
        if entry.downstream:
            entry.downstream.signal(Release(entry.out_label))

    def outdate(self, entry: Entry) -> None:
        """Ask the source of `entry` to set its path up again along the protocol's next hops."""
        if entry.upstream:
            entry.upstream.signal(Outdated(entry.label))
        else:
            self.source.outdated(entry)

    def trace(self, request: int, entry: Entry | None, trail: Path = ()) -> None:
        """Pass a probe on. The router where it ends, at the target or not, answers the orchestrator."""
        trail = (*trail, self._node.name)
        if entry and entry.in_use and entry.downstream:
            entry.downstream.send(Probe(request, entry.flow, entry.version, trail))
        else:
            self._node.answers.append(Answer(request, {"path": trail, "arrived": bool(entry and entry.in_use)}))

    def neighbour_down(self, port: Port) -> None:
        for entry in self._table:
            if entry.upstream is port:
                self.release(entry)
            elif entry.downstream is port:
                bypass = self._node.protocol.bypassed(entry.path, port) if entry.path[-1] == entry.flow[1] else ()
                if bypass or not self._repair(entry):
                    self._break(entry, bypass)

    def _new_label(self) -> int:
        return self._node.noise.getrandbits(62)

    def _next_port(self, setup: Setup, trail: Path) -> Port | None:
        if setup.route:
            neighbour = setup.route[len(trail)] if len(trail) < len(setup.route) else None
            if self._node.guard and neighbour is not None and neighbour not in self._node.ports:
                self._node.guard.bad_path(setup.route, f"but no link joins {self._node.name!r} and {neighbour!r}")
        else:
            neighbour = self._node.protocol.next_hop(setup.flow[1], trail)
        return None if neighbour is None or neighbour in trail else self._node.neighbours.get(neighbour)

    def _extend(self, upstream: Port | None, setup: Setup) -> Entry | None:
        label, flow, trail = setup.label, setup.flow, (*setup.trail, self._node.name)
        downstream, members = None, 0
        if trail[-1] != flow[1]:
            downstream = self._next_port(setup, trail)
            if downstream is None:
                return None
            members = setup.members and self._table.members_to_admit(flow, setup.rate, downstream)
            if members > downstream.awake:
                return None
            downstream.signal(
                replace(setup, trail=trail, members=members, delays=(*setup.delays, downstream.config.delay))
            )
        elif not setup.allowed.admits(len(setup.trail), sum(setup.delays)):
            return None
        entry = Entry(
            flow, setup.version, setup.rate, trail, upstream, downstream, label, label, setup.longest, setup.delays
        )
        entry.holds_members = members > 1
        self._table.add(entry, setup.members)
        if upstream and not downstream:
            self._switch_to(entry, ())
        return entry

    def _switch_to(self, entry: Entry, removed_downstream: tuple[int, ...]) -> None:
        """Carry the flow on `entry`, end its older versions here, and pass the confirmation on."""
        table, replaced = self._table, []
        table.use(entry)
        if entry.holds_members and entry.downstream:
            # The load has just raised this end's wish for members, so that arrives first.
            entry.downstream.signal(Use(entry.out_label))
        for old in tuple(table.versions(entry.flow)):
            if old.version < entry.version:
                if old.downstream and old.out_label not in removed_downstream:
                    old.downstream.signal(Release(old.out_label))
                if old.upstream is entry.upstream:
                    table.remove(old)
                    replaced.append(old.label)
                else:
                    table.supersede(old)
        if entry.upstream:
            entry.upstream.signal(
                Confirm(entry.label, entry.path, entry.own_delay + entry.delays_ahead, tuple(replaced))
            )
        else:
            self.source.confirmed(entry)

    def _repair(self, entry: Entry) -> bool:
        """Reroute a path whose next link has failed, keeping the part upstream. False if that is not possible."""
        node = self._node
        if not (node.protocol.repairs_locally and entry.in_use and entry.upstream):
            return False
        trail = entry.path[: entry.path.index(node.name) + 1]
        setup = Setup(self._new_label(), entry.flow, entry.version, entry.rate, trail, (), entry.longest)
        downstream = self._next_port(setup, trail)
        if downstream is None:
            return False
        entry.path, entry.repairing = trail, True
        self._table.redirect(entry, downstream, setup.label)
        downstream.signal(replace(setup, delays=entry.delays_behind + entry.own_delay))
        return True

    def _tell_upstream(self, entry: Entry) -> None:
        if entry.upstream:
            entry.upstream.signal(Repaired(entry.label, entry.path, entry.own_delay + entry.delays_ahead))
        else:
            self.source.repaired(entry)

    def _remove(self, entry: Entry) -> None:
        """If `entry` was half way through taking its flow over, the older versions that end here break with it."""
        table = self._table
        table.remove(entry)
        if entry.flow not in table.carrying:
            for stranded in table.versions(entry.flow):
                if stranded.superseded:
                    self._break(stranded)
                    return

    def _break(self, entry: Entry, bypass: Path = ()) -> None:
        self._remove(entry)
        if entry.upstream:
            entry.upstream.signal(Broken(entry.label, bypass))
        else:
            self.source.broken(entry, bypass)

    def _on_setup(self, port: Port, setup: Setup) -> None:
        if setup.label in self._table or setup.members > port.awake or self._extend(port, setup) is None:
            port.signal(Broken(setup.label))

    def _on_confirm(self, port: Port, confirm: Confirm) -> None:
        table = self._table
        if entry := table.from_downstream(confirm.label, port):
            entry.path, entry.delays_ahead = confirm.path, confirm.delays
            if entry.repairing:
                entry.repairing = False
                self._node.counters["local_repairs"] += 1
                table.use(entry)
                self._tell_upstream(entry)
            else:
                self._switch_to(entry, confirm.replaced)
        # One is still here only if the new path was given up while it was being confirmed.
        for label in confirm.replaced:
            if stranded := table.from_downstream(label, port):
                self._break(stranded)

    def _on_use(self, port: Port, use: Use) -> None:
        if entry := self._table.from_upstream(use.label, port):
            self._table.expected.pop(entry, None)
            if not entry.in_use:
                self.use(entry)

    def _on_refresh(self, port: Port, refresh: Refresh) -> None:
        for label in refresh.labels:
            if not (entry := self._table.from_upstream(label, port)):
                port.signal(Broken(label))
            elif not entry.superseded:
                entry.age = 0

    def _on_update(self, port: Port, update: Update) -> None:
        for label, rate, longest, delays in update.paths:
            if entry := self._table.from_upstream(label, port):
                entry.delays_behind = delays
                self.update(entry, rate, longest)

    def _send_updates(self) -> None:
        paths: defaultdict[Port, list[tuple[int, float, Length, Delays]]] = defaultdict(list)
        for entry in self._updated:
            if port := entry.downstream:
                paths[port].append((entry.out_label, entry.rate, entry.longest, entry.delays_behind + entry.own_delay))
        self._updated.clear()
        for port, rows in paths.items():
            port.signal(Update(tuple(rows)))

    def _on_release(self, port: Port, release: Release) -> None:
        if entry := self._table.from_upstream(release.label, port):
            self.release(entry)

    def _on_broken(self, port: Port, broken: Broken) -> None:
        if entry := self._table.from_downstream(broken.label, port):
            self._break(entry, broken.bypass)

    def _on_repaired(self, port: Port, repaired: Repaired) -> None:
        if entry := self._table.from_downstream(repaired.label, port):
            entry.path, entry.delays_ahead = repaired.path, repaired.delays
            self._tell_upstream(entry)

    def _on_outdated(self, port: Port, outdated: Outdated) -> None:
        if entry := self._table.from_downstream(outdated.label, port):
            self.outdate(entry)

    def _on_probe(self, port: Port, probe: Probe) -> None:
        entry = self._table.carrying.get(probe.flow)
        self.trace(probe.request, entry if entry and entry.version >= probe.version else None, probe.trail)

    def _refresh_and_expire(self) -> None:
        self._timer.start(REFRESH_SECONDS)
        in_use: defaultdict[Port, list[int]] = defaultdict(list)
        for entry in self._table:
            entry.age += 1
            if entry.age > LIFETIME_IN_REFRESHES and (entry.upstream or not entry.in_use):
                if entry.downstream:
                    entry.downstream.signal(Release(entry.out_label))
                self._break(entry)
            elif entry.in_use and entry.downstream:
                in_use[entry.downstream].append(entry.out_label)
        for port, labels in in_use.items():
            port.signal(Refresh(tuple(labels)), routine=True)
