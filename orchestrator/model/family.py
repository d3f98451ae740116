"""Which built-in protocol a plug-in extends. What goes by a protocol's name must hold for its subclasses too."""

import functools
from importlib.metadata import EntryPoint, entry_points

from nodeagent.core.protocol import ENTRY_POINT_GROUP, find_protocol


def family(protocol: str) -> str | None:
    """The name of the built-in protocol that this one is, or extends."""
    for base in find_protocol(protocol).__mro__:
        for point in _built_in_points():
            if point.module == base.__module__ and point.load() is base:
                return point.name
    return None


@functools.cache
def _built_in_points() -> list[EntryPoint]:
    return [point for point in entry_points(group=ENTRY_POINT_GROUP) if point.module.startswith("nodeagent.")]
