"""Lets a Python program give a protocol as a class, where the commands take a name."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

from nodeagent.core.protocol import Protocol
from orchestrator.model.protocol_classes import is_class, named
from topologies.errors import InputError


@contextlib.contextmanager
def protocols_named(options: dict[str, Any], *keys: str, engine: str = "sim") -> Iterator[None]:
    """Replace each class under these `keys` of `options` by a name, which holds until the block ends."""

    def name_of(given: Any) -> Any:
        if isinstance(given, Iterable) and not isinstance(given, str | bytes | type):
            return [name_of(each) for each in given]
        if not isinstance(given, type):
            return given
        if not issubclass(given, Protocol):
            raise InputError(f"{given.__name__} is no protocol; subclass antlab.plugin.DistanceVector or Protocol")
        if is_class(name := stack.enter_context(named(given))) and engine != "sim":
            raise InputError(
                f"a class such as {name} runs only on sim; for routers' processes, name a file that has it"
            )
        return name

    with contextlib.ExitStack() as stack:
        options.update({key: name_of(options[key]) for key in keys if key in options})
        yield
