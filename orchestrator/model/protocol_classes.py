"""The protocols that a Python program hands over as classes. Each has a name for as long as the call lasts."""

import contextlib
import itertools
import threading
from collections import Counter
from collections.abc import Iterator

from nodeagent.core.protocol import (
    CannotLoad,
    Protocol,
    find_protocol,
    is_built_in,
    protocol_names,
    register_protocol,
)
from orchestrator.model.steps_document import SCHEDULE_METHODS

# Name → how many calls are using it. Threads may run protocols of one name side by side.
_in_use: Counter[str] = Counter()
_lock = threading.Lock()


@contextlib.contextmanager
def named(kind: type[Protocol]) -> Iterator[str]:
    """The class's own name, or with #2, #3 and so on where another protocol has that."""
    if installed := _built_in_name(kind):
        yield installed
        return
    # A comma parts one protocol's name from the next, and a dot could make it a file's.
    own = " ".join(kind.__name__.replace(",", " ").replace(".py", "_py").split()) or "protocol"
    reserved = {*protocol_names(), *SCHEDULE_METHODS, "igp"}
    with _lock:
        names = itertools.chain([own], (f"{own}#{number}" for number in itertools.count(2)))
        name = next(n for n in names if n not in reserved and (not is_class(n) or find_protocol(n) is kind))
        register_class(name, kind)
    try:
        yield name
    finally:
        with _lock:
            _in_use[name] -= 1


def register_class(name: str, kind: type[Protocol]) -> None:
    register_protocol(name, kind)
    _in_use[name] += 1


def is_class(name: str) -> bool:
    return _in_use[name] > 0


def _built_in_name(kind: type[Protocol]) -> str | None:
    for name in protocol_names() if is_built_in(kind) else ():
        with contextlib.suppress(CannotLoad):
            if find_protocol(name) is kind:
                return name
    return None
