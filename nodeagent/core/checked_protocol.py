"""Stands between a router's core and a plug-in, and checks what the plug-in gives back."""

import reprlib
from typing import Any

import msgspec

from nodeagent.core.guide import Guide
from nodeagent.core.messages import Message, Packet, Path
from nodeagent.core.node import Node
from nodeagent.core.plugin_guard import PluginGuard
from nodeagent.core.plugin_guide import guide_of
from nodeagent.core.port import Port
from nodeagent.core.protocol import Protocol
from nodeagent.core.services import RouterServices

_NOTIFICATIONS = (
    *("arrived", "undelivered", "neighbour_up", "neighbour_down", "hello_round"),
    *("traffic_changed", "path_changed", "load_changed", "set_pheromone"),
)
# Passed on only to a plug-in that sleeps or has inherited its ants. Any other may use these names for its own ends.
_OPTIONAL = ("configured", "sleep_changed", "counters_read", "run_round", "bypassed")
_ATTRIBUTES = ("messages", "repairs_locally", "controller", "beacons")


class CheckedProtocol(Protocol):
    """Builds the plug-in and passes each call on to it. If it cannot be built, this router routes nothing."""

    def __init__(self, router: RouterServices, node: Node, guard: PluginGuard) -> None:
        super().__init__(router)
        self._node = node
        self._guard = guard
        self._plugin = plugin = self._build() or Protocol(router)
        described = guard.kind if guard.silenced else plugin
        vars(self).update({name: getattr(described, name) for name in _ATTRIBUTES})
        vars(self).update({name: guard.wrap(getattr(plugin, name)) for name in _NOTIFICATIONS})
        self._has_all_hooks = plugin.can_sleep or plugin.has_guide
        if self._has_all_hooks:
            vars(self).update({name: guard.wrap(getattr(plugin, name)) for name in _OPTIONAL})
        self._forward = None if type(plugin).forward is Protocol.forward else guard.wrap(plugin.forward)

    def shortest_paths(self) -> dict[str, str]:
        return self._plugin.shortest_paths()

    def guide(self) -> Guide | None:
        return guide_of(self._plugin, self._guard)

    def _build(self) -> Protocol | None:
        guard = self._guard
        try:
            plugin: Protocol = guard.kind(self.router)
            if not hasattr(plugin, "handlers"):
                raise TypeError("the constructor must call super().__init__(router)")
            for name in (*_NOTIFICATIONS, "forward"):
                if not callable(getattr(plugin, name)):
                    raise TypeError(f"self.{name} hides the method of that name; rename the attribute")
            self.handlers = {kind: guard.wrap(handler) for kind, handler in plugin.handlers.items()}
        except (Exception, SystemExit) as error:
            guard.caught(error, vars(guard.kind).get("__init__"))
            guard.silenced = True
            return None
        return plugin

    def next_hop(self, target: str, trail: Path) -> str | None:
        try:
            hop: object = self._plugin.next_hop(target, trail)
        except (Exception, SystemExit) as error:
            if type(self._plugin).next_hop is Protocol.next_hop:
                self._bad_hop("the class has no next_hop; define it, or subclass DistanceVector")
            else:
                self._guard.caught(error, self._plugin.next_hop)
            return None
        if hop is None:
            return None
        if not isinstance(hop, str):
            what = "a Port" if isinstance(hop, Port) else f"the {type(hop).__name__} {reprlib.repr(hop)}"
            fix = "port.neighbour" if isinstance(hop, Port) else "a neighbour's name"
            self._bad_hop(f"next_hop returned {what}; return {fix}, or None")
            return None
        # A wired router keeps the port of a neighbour that is down. On a radio, any node may just have left.
        if hop and hop not in self._node.ports and not self._node.has_radio:
            links = reprlib.repr(list(self._node.ports))
            self._bad_hop(f"next_hop returned {reprlib.repr(hop)}, which is no neighbour; return one of {links}")
        return hop

    def forward(self, packet: Packet) -> None:
        if self._forward:
            self._forward(packet)
        else:
            super().forward(packet)

    def tables(self) -> dict[str, Any]:
        try:
            return _as_json(self._plugin.tables())
        except (Exception, SystemExit) as error:
            return {"tables_error": str(self._guard.caught(error, self._plugin.tables))}

    @property
    def busy(self) -> bool:
        return self._flag("busy")

    @property
    def waiting(self) -> bool:
        return self._has_all_hooks and self._flag("waiting")

    def _flag(self, name: str) -> bool:
        try:
            value: object = getattr(self._plugin, name)
            if callable(value):
                raise TypeError(f"{name} must be a property; put @property above it")
            return bool(value)
        except (Exception, SystemExit) as error:
            self._guard.caught(error, getattr(type(self._plugin), name, None))
            return False

    def unhandled(self, message: Message) -> None:
        """A message has arrived that neither the core nor the plug-in has a handler for."""
        kind, name = type(message), type(message).__name__
        text = f"the message {name} has no handler; set self.handlers[{name}] in __init__"
        if not issubclass(kind, Message):
            text = f"a {name} was sent to a neighbour; send only instances of Message classes"
        self._guard.misuse(f"no handler for {name}", text, lambda: self._guard.place_of(kind))

    def _bad_hop(self, text: str) -> None:
        self._guard.misuse("bad next hop", text, lambda: self._guard.place_of(self._plugin.next_hop))


def _as_json(tables: object) -> dict[str, Any]:
    """A copy of `tables`, made in the way that it travels to `antlab show`."""
    if not isinstance(tables, dict):
        raise TypeError(f"tables() must return a dict, not {type(tables).__name__}")
    try:
        copy: dict[str, Any] = msgspec.msgpack.decode(msgspec.msgpack.encode(tables))
        msgspec.json.encode(copy)
    except (TypeError, ValueError, OverflowError, msgspec.MsgspecError) as error:
        raise TypeError(f"tables() must return JSON data, with strings as keys ({error})") from None
    return copy
