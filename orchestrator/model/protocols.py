"""What a lab's protocol can do: the networks and events that it takes, its packets, and its controller."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any

from nodeagent.core.checked_outbox import wire_error
from nodeagent.core.control import PacketConfig, Settings
from nodeagent.core.plugin_guard import PluginGuard
from nodeagent.core.protocol import (
    CannotLoad,
    Protocol,
    find_protocol,
    is_built_in,
    is_file_name,
    load_entry_point,
    protocol_names,
)
from nodeagent.host.protocol_file import load_protocol_file
from orchestrator.model import events
from orchestrator.model.parameters import declared_by
from orchestrator.model.protocol_classes import is_class
from orchestrator.model.steps_document import SCHEDULE_METHODS
from topologies.errors import InputError, unknown
from topologies.manet import area
from topologies.model import Network

# NET_DIAMETER of RFC 3561, and the most that an IP header can count.
_USUAL_HOP_LIMIT, _HIGHEST_HOP_LIMIT = 35, 255
_HOPS_PER_RANGE = 3
# It builds a decoder for each message, which is too slow to repeat for every cell of a sweep.
_wire_error: Callable[[type], object] = functools.lru_cache(maxsize=16)(wire_error)


def default_protocol(*, mobile: bool) -> str:
    return "anthocnet" if mobile else Settings().protocol


def check_protocol(name: str, *, reread: bool = False) -> None:
    """Load the protocol, which is installed or is a file. Raises `InputError` if it or its controller is unusable.

    A file that has been loaded is read again only with `reread`, so that an edit does not change runs under way.
    """
    if not (is_file_name(name) or is_class(name)) and name not in protocol_names():
        if name == "igp":
            raise InputError("igp is a baseline that no router runs; every report has it, and so can `antlab compare`")
        if name in SCHEDULE_METHODS:
            raise InputError(
                f"{name} is a method of `antlab plan schedule` that no router runs; `compare` takes it too"
            )
        files = [file.name for file in Path().glob("*.py") if file.stem == name]
        raise unknown("protocol", name, [*protocol_names(), *files])
    with _loading():
        _check_on_radio(load_protocol_file(name, reread=reread) if is_file_name(name) else find_protocol(name))
    declared_by(name)
    _check_messages(name)
    if (controller := controller_name(name)) and controller not in (known := _controllers().names):
        raise InputError(f"the protocol {name!r} names an {unknown('controller', controller, known)}")
    if controller and is_plugin(name):
        find_policy(name)


def _check_messages(name: str) -> None:
    """Raises `InputError` if a plug-in's messages cannot cross a broker. `sim` refuses them too."""
    kind = find_protocol(name)
    for variant in (kind, kind.on_radio()):
        if variant and not is_built_in(variant) and (error := _wire_error(variant)):
            raise InputError(str(error))


def is_plugin(name: str) -> bool:
    return not is_built_in(find_protocol(name))


def is_routed_by_igp(protocol: str) -> bool:
    return find_protocol(protocol).routed_by_igp


def controller_name(protocol: str) -> str | None:
    """None if the routers find their own routes."""
    kind = find_protocol(protocol)
    # A plug-in that only sets `has_controller` gets EARC's controller, and its scenario says so in a note.
    return kind.controller or ("earc" if getattr(kind, "has_controller", False) else None)


def find_policy(protocol: str) -> Any:
    """The `Policy` of the protocol's controller."""
    with _loading():
        return load_entry_point(_controllers()[controller_name(protocol) or ""])


def check_event(event: events.Event, settings: Settings) -> None:
    """Raises `InputError` if the protocol cannot act on `event`."""
    if isinstance(event, events.Pheromone) and not find_protocol(settings.protocol).has_pheromone:
        raise InputError(f"the protocol {settings.protocol!r} diffuses no pheromone")
    is_for_ants = isinstance(event, events.Rewind) or (isinstance(event, events.Pace) and event.step)
    if is_for_ants and is_routed_by_igp(settings.protocol):
        raise InputError(f"under {settings.protocol} the IGP routes, so there are no ants to step or to start again")


def packet_config(network: Network, settings: Settings) -> PacketConfig | None:
    """None if flows are rates on installed paths. Raises `InputError` if the protocol cannot run here."""
    protocol, radio = find_protocol(settings.protocol), network.radio
    if radio and not protocol.on_radio():
        able = ", ".join(name for name in protocol_names() if _runs_on_radio(name))
        raise InputError(f"the protocol {settings.protocol!r} cannot run on a mobile network; choose from {able}")
    if radio:
        corners = area(network)
        ranges = math.dist(corners[:2], corners[2:]) / radio.range
        return PacketConfig(True, _hop_limit(_HOPS_PER_RANGE * ranges), radio.stagger or 0.0)
    if protocol.installs_paths and settings.packet_rate is None:
        return None
    if not protocol.forwards_packets:
        raise InputError(f"the protocol {settings.protocol!r} forwards no packets, so it takes no packet rate")
    # After failures, a path may have to pass every router.
    return PacketConfig(False, _hop_limit(len(network.nodes)), 0.0)


@contextlib.contextmanager
def _loading() -> Iterator[None]:
    try:
        yield
    except CannotLoad as error:
        raise InputError(str(error)) from None


def _check_on_radio(kind: type[Protocol]) -> None:
    """`on_radio` is the one method of a plug-in that is called outside a router."""
    try:
        kind.on_radio()
    except Exception as error:
        raise CannotLoad(str(PluginGuard(kind).caught(error, kind.on_radio))) from None


def _runs_on_radio(name: str) -> bool:
    """Some other plug-in that is broken must not get in the way of a list of choices."""
    with contextlib.suppress(InputError):
        check_protocol(name)
        return bool(find_protocol(name).on_radio())
    return False


@functools.cache
def _controllers() -> EntryPoints:
    return entry_points(group="antlab.controllers")


def _hop_limit(hops: float) -> int:
    return min(max(math.ceil(hops), _USUAL_HOP_LIMIT), _HIGHEST_HOP_LIMIT)
