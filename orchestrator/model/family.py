"""Which built-in protocol a plug-in extends. What goes by a protocol's name must hold for its subclasses too."""

import functools
from importlib.metadata import entry_points

from nodeagent.core.protocol import ENTRY_POINT_GROUP, find_protocol


def family(protocol: str) -> str | None:
    """The name of the built-in protocol that this one is, or extends."""
    names = _built_in_names()
    places = (f"{base.__module__}:{base.__name__}" for base in find_protocol(protocol).__mro__)
    return next((names[place] for place in places if place in names), None)


@functools.cache
def _built_in_names() -> dict[str, str]:
    points = entry_points(group=ENTRY_POINT_GROUP)
    return {point.value: point.name for point in points if point.module.startswith("nodeagent.")}
