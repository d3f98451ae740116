"""A parsed JSON or YAML file, and the place in it that an error would be about."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from topologies.errors import InputError

Place = tuple[Any, ...]


@dataclass
class Document:
    """A reader keeps `place` at the part that it works on: the keys and positions that lead there from `root`."""

    name: str
    root: Any
    # The user's choice by `--format arcs` or `--format links`.
    directed: bool | None = None
    place: Place = ()

    def at(self, place: Place) -> Any:
        """The value at `place`, or None if a key on the way is missing."""
        value = self.root
        for step in place:
            is_position = isinstance(value, list | tuple) and isinstance(step, int)
            value = value[step] if is_position else value.get(step) if isinstance(value, Mapping) else None
        return value

    def entries(self, place: Place) -> Iterator[tuple[Any, Any]]:
        """The positions and items of the list at `place`, or the keys and values of the mapping there."""
        container = self.at(place)
        if container is None:
            return
        self.place = place
        if not isinstance(container, list | tuple | Mapping):
            raise InputError(f'"{place[-1] if place else "the file"}" must be a list')
        for key, value in container.items() if isinstance(container, Mapping) else enumerate(container):
            self.place = (*place, key)
            yield key, value
