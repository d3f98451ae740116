"""Gives a function of the Python API a keyword for each option in a command's `Options`."""

import datetime
import functools
import inspect
import os
from collections.abc import Callable, Collection
from inspect import Parameter
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar, get_args, get_origin

from orchestrator.api.arguments import PathLike, checked, names, optional_path
from orchestrator.model.options import Option, Options, declared
from topologies.errors import InputError, did_you_mean, unknown

P = ParamSpec("P")
R = TypeVar("R")
Structure = TypeVar("Structure", bound=Options)


def keywords(
    structure: type[Options] = Options, *, others: Collection[str] = ()
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Show the options in the signature of a function that ends in `**options`, and gets them from there with `take`.

    A keyword that the function names itself stays as it is. `others` are the further ones that it takes.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        written = inspect.signature(function)
        *named, rest = written.parameters.values()
        added = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=_accepted(kind, option))
            for name, kind, option, default in declared(structure)
            if name not in written.parameters
        ]
        signature = written.replace(parameters=[*named, *added, *[rest] * bool(others)])
        known = sorted(
            {
                *(parameter.name for parameter in (*named, *added) if parameter.kind is not Parameter.VAR_POSITIONAL),
                *others,
            }
        )

        @functools.wraps(function)
        def call(*arguments: P.args, **given: P.kwargs) -> R:
            if strange := next((name for name in given if name not in known), None):
                hint = f"{did_you_mean(strange, known)} {function.__name__}() takes {', '.join(known)}".lstrip()
                if others:
                    raise InputError(f"unknown option {strange!r}; {hint}")
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {strange!r}; {hint}")
            return function(*arguments, **given)

        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate


def take(structure: type[Structure], options: dict[str, Any], **ready: object) -> Structure:
    """Remove the structure's keywords from `options`, and check them. The caller has converted those in `ready`."""
    given = {
        name: _converted(name, options.pop(name, default), kind)
        for name, kind, _, default in declared(structure)
        if name not in ready
    }
    return structure(**given, **ready)


def _accepted(kind: Any, option: Option) -> Any:
    if Path in get_args(kind):
        return PathLike | None
    return kind | PathLike if "FILE" in (option.metavar or "") else kind


def _converted(name: str, value: object, kind: Any) -> object:
    kinds = get_args(kind) or (kind,)
    if kind is bool:
        return bool(value)
    if list[str] in kinds:
        return names(value)
    if get_origin(kind) is Literal and value not in kinds:
        raise unknown(name, str(value), kinds)
    if Path in kinds:
        return optional_path(name, value)
    if str in kinds and not isinstance(value, os.PathLike | datetime.timedelta | None):
        return str(value)
    return checked(name, value, kind)
