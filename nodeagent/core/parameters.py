"""How a protocol declares the values that its user may set."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from msgspec import Meta

# What a parameter may be, since it has to fit a command line, a scenario file and the wire.
Value = bool | int | float | str | None
Share = Annotated[float, Meta(ge=0, le=1)]
Positive = Annotated[float, Meta(gt=0, le=1000)]


class Parameters:
    """A protocol's parameters. Each is written `name: Annotated[type, "A line of help."] = default`, or without help.

    A `msgspec.Meta` beside the help limits a number. A `__post_init__` that raises `ValueError` refuses a combination.
    """

    # The annotations of this class alone. They are resolved at once, while the names that they use are in reach.
    _hints: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        cls._hints = inspect.get_annotations(cls, eval_str=True)

    @classmethod
    def _with_values(cls, values: Mapping[str, Value]) -> Self:
        """The values are not checked here: the orchestrator has done that, before any router started."""
        chosen = object.__new__(cls)
        for name, value in values.items():
            object.__setattr__(chosen, name, value)
        return chosen

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a parameter cannot be changed during a run; keep a copy of {name} and change that")


def combined_parameters(protocol: type) -> type[Parameters]:
    """One class with the parameters of the protocol and of all its bases, whether or not each extends its parent's."""
    declared = (vars(base).get("Parameters") for base in protocol.__mro__)
    classes = dict.fromkeys(each for each in declared if isinstance(each, type) and issubclass(each, Parameters))
    latest = tuple(each for each in classes if not any(each in other.__mro__[1:] for other in classes))
    return latest[0] if len(latest) == 1 else type("Parameters", latest, {})
