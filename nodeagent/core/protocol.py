"""What a routing protocol is, and how one is found by name."""

import functools
from typing import TYPE_CHECKING, Any, ClassVar

from nodeagent.core import parameters
from nodeagent.core.control import Settings
from nodeagent.core.hooks import ProtocolHooks
from nodeagent.core.messages import Message, Packet, Path
from nodeagent.core.port import Handler
from nodeagent.core.services import RouterServices

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint, EntryPoints

ENTRY_POINT_GROUP = "antlab.protocols"


class CannotLoad(Exception):
    """A protocol's code is missing, or fails when it is imported. The message is one line for its author."""


class Protocol(ProtocolHooks):
    """Chooses routes in one router. It does no I/O: time comes from `router.clock`, randomness from `router.rng`.

    The core gives each flow a first path, and a new one after a failure, by asking `next_hop` at one router
    after another. A protocol that finds a better path calls `router.flows.move`. `ProtocolHooks` lists the other
    methods that it may override.

    Where flows are streams of packets, no paths are installed, and each packet is handed to `forward`.
    """

    # What its user may set. A subclass declares a class of this name, and keeps the parameters of its bases.
    Parameters: ClassVar[type[parameters.Parameters]] = parameters.Parameters
    # The messages that this protocol sends. Each needs an entry in `handlers`.
    messages: ClassVar[tuple[type[Message], ...]] = ()
    has_pheromone: ClassVar[bool] = False
    # The links' power curve where neither the network nor the user gives one, as `--power` takes it.
    default_curve: ClassVar[str | None] = None
    # Whether it calls `router.sleep`, and so takes `--sleep`.
    can_sleep: ClassVar[bool] = False
    # Whether it leaves the routes to the IGP, and sees only `router.igp`. It must then be able to sleep.
    routed_by_igp: ClassVar[bool] = False
    # Whether it moves flows to keep to the limits on load, stretch and delay, and so is held to them by `chaos`.
    keeps_limits: ClassVar[bool] = False
    # Whether `--indirect-cost` sets its parameter `indirect_cost`.
    has_indirect_cost: ClassVar[bool] = False
    # Whether it has a `guide`, so that one of its ants can be followed.
    has_guide: ClassVar[bool] = False
    installs_paths: ClassVar[bool] = True
    forwards_packets: ClassVar[bool] = False

    @classmethod
    def on_radio(cls) -> "type[Protocol] | None":
        """What runs in its place on a mobile network, where `port.signal` does not work; None if nothing can."""
        return None if cls.installs_paths else cls

    def __init__(self, router: RouterServices) -> None:
        self.router = router
        self.handlers: dict[type[Message], Handler] = {}
        # A plug-in may have an attribute of its own by this name.
        if not (hasattr(type(self), "parameters") or hasattr(self, "parameters")):
            self.parameters: Any = parameters_in(type(self), router.settings)

    def next_hop(self, target: str, trail: Path) -> str | None:
        """Where the IGP routes, only requests to wake a link follow it, and a protocol may do without those."""
        return None if self.routed_by_igp else super().next_hop(target, trail)

    def run_round(self) -> None:
        self.router.colony.step()

    def forward(self, packet: Packet) -> None:
        """Send the packet to `next_hop`, or drop it if there is none."""
        router = self.router
        if port := router.neighbours.get(self.next_hop(packet.target, packet.trail) or ""):
            router.packets.send(packet, port)
        else:
            router.packets.drop(packet, "no_route")


def parameters_in(kind: type[Protocol], settings: Settings) -> parameters.Parameters:
    """What a router that runs `kind` has as `self.parameters`."""
    is_flagged = kind.has_indirect_cost and settings.indirect_cost != Settings().indirect_cost
    flagged = {"indirect_cost": settings.indirect_cost} if is_flagged else {}
    return parameters.combined_parameters(kind)._with_values({**flagged, **settings.parameters})


_found: dict[str, type[Protocol]] = {}


@functools.cache
def protocol_names() -> tuple[str, ...]:
    return tuple(sorted(_entry_points().names))


def find_protocol(name: str) -> type[Protocol]:
    """The registered or installed protocol called `name`. Raises `KeyError` if there is none, and `CannotLoad`.

    The name may have come from a broker, so it is never taken for the path of a file.
    """
    if name not in _found:
        kind = load_entry_point(_entry_points()[name])
        if not (isinstance(kind, type) and issubclass(kind, Protocol)):
            raise CannotLoad(f"the entry point of the protocol {name!r} must name a subclass of antlab.plugin.Protocol")
        _found[name] = kind
    return _found[name]


def _entry_points() -> "EntryPoints":
    # The fork server is told where a built-in protocol is, so its routers do not carry this module.
    from importlib.metadata import entry_points

    return entry_points(group=ENTRY_POINT_GROUP)


def is_built_in(kind: type[Protocol]) -> bool:
    return kind.__module__.startswith("nodeagent.")


def register_protocol(name: str, kind: type[Protocol]) -> None:
    _found[name] = kind


def load_entry_point(point: "EntryPoint") -> Any:
    try:
        return point.load()
    except (Exception, SystemExit) as error:
        from nodeagent.core import plugin_errors

        place = (f"the entry point {point.name} = {point.value}", 0, "")
        found = plugin_errors.from_exception(error, point.module.partition(".")[0], lambda: place)
        raise CannotLoad(str(found)) from None


def is_file_name(name: str) -> bool:
    """Whether a protocol's name has the form `mine.py` or `mine.py:Class`."""
    return split_file_name(name)[0].endswith(".py")


def split_file_name(name: str) -> tuple[str, str]:
    """The file, and the class or ""."""
    file, _, class_name = name.rpartition(":")
    return (file, class_name) if file.endswith(".py") else (name, "")
