"""Tells whether a program's own protocol class has changed since a sweep began."""

import contextlib
import hashlib
import inspect
import sys
import types
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from nodeagent.core.protocol import find_protocol
from orchestrator.model.protocol_classes import is_class

_ANTLAB_PACKAGES = ("antlab", "broker", "nodeagent", "orchestrator", "topologies")


def classes_fingerprint(protocols: Iterable[str]) -> str | None:
    """It covers each class's code and the values that this uses. It is the same in another process."""
    described = [_described(find_protocol(name), {}) for name in protocols if is_class(name)]
    return hashlib.sha256(ascii(described).encode()).hexdigest() if described else None


def is_own(module: str | None) -> bool:
    """Whether it is the user's code, and neither antlab nor a library."""
    top, file = str(module).partition(".")[0], getattr(sys.modules.get(str(module)), "__file__", None)
    is_library = top in _ANTLAB_PACKAGES or top in sys.stdlib_module_names or "-packages" in str(file)
    return top == "__main__" or not is_library


def written_members(kind: type) -> Iterator[tuple[str, object]]:
    """What the class's author wrote, without what Python keeps beside that."""
    for name, value in vars(kind).items():
        is_written = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
        if not name.startswith("__") or (is_written and not name.startswith("__annotate")):
            yield name, value


def _described(value: Any, seen: dict[int, object]) -> object:
    """Plain data that follows `value`, but neither its place in memory nor the numbers of its lines."""
    if isinstance(value, str | bytes | int | float | None):
        return value
    if isinstance(value, set | frozenset):
        return sorted(ascii(_described(item, dict(seen))) for item in value)
    if isinstance(value, tuple | types.CodeType):
        return [_described(part, seen) for part in _parts(value)]
    if id(value) in seen:
        return "as before"
    # Keeping it alive keeps its id from being used again.
    seen[id(value)] = value
    return [_described(part, seen) for part in _parts(value)]


def _parts(value: Any) -> Sequence[object]:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, value.co_consts
    if isinstance(value, types.ModuleType):
        if not is_own(value.__name__):
            return [value.__name__]
        return [entry for entry in vars(value).items() if not entry[0].startswith("__")]
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, type | types.FunctionType) and not is_own(value.__module__):
        return value.__module__, value.__qualname__
    if isinstance(value, type):
        return value.__name__, value.__bases__, list(written_members(value)), getattr(value, "__struct_defaults__", ())
    if isinstance(value, types.FunctionType):
        used = [(name, value.__globals__[name]) for name in _names_in(value.__code__) if name in value.__globals__]
        return value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__, used
    with contextlib.suppress(Exception):
        if isinstance(value, types.CellType):
            return [value.cell_contents]
        if wrapped := inspect.getattr_static(value, "__wrapped__", None) and value.__wrapped__:
            return [wrapped]
        return [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(2)]
    return [type(value).__name__, getattr(value, "__dict__", None)]


def _names_in(code: types.CodeType) -> list[str]:
    inner = (name for part in code.co_consts if isinstance(part, types.CodeType) for name in _names_in(part))
    return [*code.co_names, *inner]
