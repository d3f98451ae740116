"""Takes a program's own protocol classes to the workers.

A worker is a new interpreter, which cannot import a notebook's cells and must not run a script again.
"""

import contextlib
import functools
import inspect
import io
import pickle
import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, TypeVar

import msgspec

from nodeagent.core.protocol import find_protocol
from orchestrator.experiments import workers
from orchestrator.experiments.class_fingerprint import is_own, written_members
from orchestrator.model.protocol_classes import is_class, register_class
from orchestrator.scenarios.scenario import Scenario

Result = TypeVar("Result")
_NOT_LOADED = workers.Failure("the worker could not load the protocol's class")
_STRUCT_OPTIONS = ("frozen", "eq", "order", "array_like", "gc", "tag", "tag_field", "omit_defaults", "dict")


def run_all(
    work: Callable[[Scenario], Result], scenarios: Sequence[Scenario], jobs: int
) -> Generator[tuple[int, Result | workers.Failure], None, None]:
    """As `workers.run_all`. A class that cannot be copied, such as one that uses an open file, runs in this process."""
    names = {name for scenario in scenarios if is_class(name := scenario.settings.protocol)}
    copies = {name: _pickled(find_protocol(name)) for name in names if jobs > 1}
    results = workers.run_all(functools.partial(_with_classes, copies, work), scenarios, jobs)
    with contextlib.closing(results):
        for number, result in results:
            yield number, workers.attempt(work, scenarios[number]) if result == _NOT_LOADED else result


def _with_classes(
    copies: dict[str, bytes], work: Callable[[Scenario], Result], scenario: Scenario
) -> Result | workers.Failure:
    if (name := scenario.settings.protocol) in copies and not is_class(name):
        try:
            register_class(name, pickle.loads(copies[name]))
        except Exception:
            return _NOT_LOADED
    return work(scenario)


def _pickled(kind: type) -> bytes:
    """The class as it is in memory, since its file may have been edited. Empty if that cannot be done."""
    import cloudpickle

    # Workers find the other modules themselves. The user may have asked for some of these before.
    modules = {base.__module__ for base in kind.__mro__} - cloudpickle.list_registry_pickle_by_value()
    copied = [sys.modules[name] for name in modules if name in sys.modules and is_own(name)]

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            # cloudpickle fills in an empty class, but a struct's fields are fixed when it is made.
            if isinstance(value, type) and issubclass(value, msgspec.Struct) and is_own(value.__module__):
                return _struct_recipe(value), ()
            if isinstance(value, msgspec.Meta):
                return functools.partial(msgspec.Meta, **dict(value.__rich_repr__())), ()
            return super().reducer_override(value)

    with contextlib.ExitStack() as stack, contextlib.suppress(Exception):
        for module in copied:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(file := io.BytesIO()).dump(kind)
        return file.getvalue()
    return b""


def _struct_recipe(kind: type[msgspec.Struct]) -> Callable[[], type]:
    """What makes the same class again."""
    own = [field for field in msgspec.structs.fields(kind) if field.name in inspect.get_annotations(kind)]
    arguments = inspect.signature(kind).parameters
    return functools.partial(
        _make_struct,
        kind.__name__,
        [(field.name, field.type, field.default, field.default_factory) for field in own],
        bases=kind.__bases__,
        module=kind.__module__,
        namespace={name: value for name, value in written_members(kind) if name not in kind.__struct_fields__},
        kw_only=any(arguments[field.name].kind is inspect.Parameter.KEYWORD_ONLY for field in own),
        **{option: getattr(kind.__struct_config__, option) for option in _STRUCT_OPTIONS},
    )


def _make_struct(name: str, fields: Iterable[tuple[str, Any, Any, Any]], **options: Any) -> type:
    field: Any = msgspec.field
    made = [(key, kind, field(default=value, default_factory=factory)) for key, kind, value, factory in fields]
    return msgspec.defstruct(name, made, **options)
