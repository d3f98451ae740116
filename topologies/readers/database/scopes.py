"""Which of a file's areas, levels and instances `--area` names."""

import re
from collections.abc import Mapping

from topologies.errors import InputError
from topologies.readers.database.records import Area, Scope, area_number

_LISTED = 12
_LEVEL = re.compile(r"(?<![^\s/:,])(?:level[ _-]?|l)([12])(?![^\s/:,])")


def names_of(areas: Mapping[Scope, Area]) -> dict[Scope, str]:
    """Each is named by the parts in which the scopes differ."""
    differing = [place for place, parts in enumerate(zip(*areas, strict=True)) if len(set(parts)) > 1]
    return {scope: "/".join(filter(None, (scope[at] for at in differing))) or scope.area for scope in areas}


def chosen(areas: Mapping[Scope, Area], wanted: str) -> Scope:
    """A part of a name will do if it fits one scope, or one that has all the links of the others that it fits."""
    names = names_of(areas)
    fitting = [scope for scope in areas if names[scope].casefold() == wanted.casefold()] if wanted else list(areas)
    words = _words(wanted)
    fitting = fitting or [scope for scope in areas if len(words) == 1 and _is_area(words[0], scope)]
    fitting = fitting or [scope for scope in areas if words and _fits(words, scope)]
    if len(fitting) == 1:
        return fitting[0]
    if wanted and len({scope.area for scope in fitting}) == 1:
        links = {scope: _listed(areas[scope]) for scope in fitting}
        largest = max(fitting, key=lambda scope: len(links[scope]))
        if all(links[scope] < links[largest] for scope in fitting if scope != largest):
            return largest
    shown = [f"{names[scope]} ({len(areas[scope].routers)} routers)" for scope in fitting or areas]
    choices = ", ".join(shown[:_LISTED]) + f" and {len(shown) - _LISTED} more" * (len(shown) > _LISTED)
    if not fitting:
        raise InputError(f"the database has no area, level or instance {wanted!r}; give --area one of {choices}")
    raise InputError(f"the database has several areas, levels or instances; choose one with --area: {choices}")


def _listed(area: Area) -> set[tuple[str, str]]:
    return {(key, each.neighbour) for key, router in area.routers.items() for each in router.adjacencies}


def _words(name: str) -> list[str]:
    words = re.split(r"[\s/:,()]+", _LEVEL.sub(r"level-\1", name.casefold()))
    return [word for word in words if word not in ("", "area", "instance", "process", "tag", "vrf")]


def _is_area(word: str, scope: Scope) -> bool:
    return scope.area in (area_number(word), f"level-{word}")


def _fits(words: list[str], scope: Scope) -> bool:
    """An OSPF process's number alone would be mistaken for that of an area."""
    instance = _words(scope.instance)
    if scope.igp == "ospf" and len(words) == 1 and words[0].isdigit():
        return False
    if len(words) > 1 and _is_area(words[-1], scope):
        words = words[:-1]
    return all(word in (scope.igp, *instance) or word == scope.area for word in words)
