"""What parameters a protocol has, and whether a user's value fits one."""

import contextlib
import math
import types
import typing
import weakref
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

import msgspec

from nodeagent.core import plugin_errors
from nodeagent.core.control import Settings
from nodeagent.core.parameters import Parameters, Value, combined_parameters
from nodeagent.core.protocol import find_protocol, parameters_in
from orchestrator.text.parameters import value_text
from topologies.errors import InputError, did_you_mean

_TYPES = {bool: "true or false", int: "a whole number", float: "a number", str: "text", type(None): "none"}
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most", "multiple_of": "a multiple of"}
_SWITCH = dict.fromkeys(("true", "on", "yes", "1"), True) | dict.fromkeys(("false", "off", "no", "0"), False)


@dataclass(frozen=True, slots=True)
class Parameter:
    """One that a protocol has declared."""

    name: str
    # As it was written, with its help and its limits.
    annotation: Any
    default: Value

    @property
    def alternatives(self) -> list[Any]:
        """Its plain types, and the values of a `Literal`."""
        return [part for part in _parts(self.annotation) if not isinstance(part, _Remark)]

    @property
    def choices(self) -> list[Value] | None:
        """All its values, if it has only switches and `Literal`s."""
        few: dict[object, list[Value]] = {bool: [False, True], type(None): [None]}
        if any(each in (int, float, str) for each in self.alternatives):
            return None
        return [value for each in self.alternatives for value in few.get(each, [each])]

    @property
    def help(self) -> str:
        texts = (note if isinstance(note, str) else getattr(note, "description", None) for note in self._remarks)
        return " ".join(next(filter(None, texts), "").split())

    @property
    def allowed(self) -> str:
        """Such as "a number, at least 0 and at most 1"."""
        kinds = (_TYPES[each] if isinstance(each, type) else value_text(each) for each in self.alternatives)
        metas = [note for note in self._remarks if isinstance(note, msgspec.Meta)]
        limits = ((words, getattr(meta, key)) for meta in metas for key, words in _LIMITS.items())
        limited = " and ".join(f"{words} {value_text(limit)}" for words, limit in limits if limit is not None)
        return ", ".join(filter(None, (" or ".join(kinds), limited)))

    def checked(self, given: object) -> Value:
        """`given` in this parameter's type. It may be text, as on the command line. Raises `InputError`."""
        for reading in _readings(given):
            with contextlib.suppress(msgspec.ValidationError):
                value: Value = msgspec.convert(reading, self.annotation)
                return value
        finite = "; it must be finite" * (str(given).lstrip("-") == "inf")
        raise InputError(f"the parameter {self.name} must be {self.allowed}, not {given!r}{finite}")

    @property
    def _remarks(self) -> list[object]:
        return [part.content for part in _parts(self.annotation) if isinstance(part, _Remark)]


@dataclass(frozen=True, slots=True)
class _Remark:
    """What stands beside a type in `Annotated`."""

    content: object


# A class that a notebook has redefined must not be kept alive.
_declared: weakref.WeakKeyDictionary[type, dict[str, Parameter]] = weakref.WeakKeyDictionary()


def declared_by(protocol: str) -> dict[str, Parameter]:
    """Raises `InputError` at the place of a declaration that cannot be used."""
    kind = find_protocol(protocol)
    if kind not in _declared:
        found: dict[str, Parameter] = {}
        for owner in reversed(combined_parameters(kind).__mro__[:-1]):
            try:
                found |= {each.name: each for each in _declared_in(owner, found)}
            except (InputError, TypeError) as error:
                raise InputError(str(plugin_errors.at(plugin_errors.definition(owner, kind), "", str(error)))) from None
        _declared[kind] = found
    return _declared[kind]


def checked_parameters(protocol: str, given: Mapping[str, object]) -> dict[str, Value]:
    """The values in their declared types and order. Raises `InputError` for an unknown name or a bad value."""
    declared = declared_by(protocol)
    for name, value in given.items():
        if name not in declared:
            raise unknown_parameter(name, [protocol])
        if isinstance(value, list) or ("," in str(value) and str not in declared[name].alternatives):
            raise InputError(f"the parameter {name} takes one value here; several are for `compare` and `sweep`")
    values = {name: parameter.checked(given[name]) for name, parameter in declared.items() if name in given}
    chosen = parameters_in(find_protocol(protocol), Settings(parameters=values))
    try:
        getattr(chosen, "__post_init__", lambda: None)()
    except Exception as error:
        raise InputError(f"{protocol} refuses its parameters: {error}") from None
    return values


def unknown_parameter(name: str, protocols: list[str]) -> InputError:
    known = list(dict.fromkeys(each for protocol in protocols for each in declared_by(protocol)))
    hint = did_you_mean(name, known) or (f"choose from {', '.join(known)}" if known else "there are none")
    for own in (getattr(find_protocol(protocol), "Parameters", None) for protocol in protocols):
        if isinstance(own, type) and not issubclass(own, Parameters):
            hint = "its class Parameters must subclass antlab.plugin.Parameters"
    return InputError(f"unknown parameter {name!r} of {' or '.join(protocols) or 'the baselines'}; {hint}")


def values_in(settings: Settings) -> dict[str, Value]:
    """Each parameter of a lab's protocol, also those that are left at their defaults."""
    chosen = vars(parameters_in(find_protocol(settings.protocol), settings))
    return {name: chosen.get(name, each.default) for name, each in declared_by(settings.protocol).items()}


def _declared_in(owner: type, inherited: Mapping[str, Parameter]) -> Iterator[Parameter]:
    own, hints = vars(owner), vars(owner).get("_hints", {})
    unannotated = {name: type(value) for name, value in own.items() if type(value) in _TYPES and name not in hints}
    for name, annotation in (hints | unannotated).items():
        if name.startswith("_") or ClassVar in (annotation, get_origin(annotation)):
            continue
        if name not in own:
            raise InputError(f"the parameter {name} needs a default")
        parameter = Parameter(name, annotation, own[name])
        # A subclass that only gives another default keeps the help and the limits.
        if name in inherited and isinstance(annotation, type):
            parameter = replace(inherited[name], default=own[name])
        if any((each if isinstance(each, type) else type(each)) not in _TYPES for each in parameter.alternatives):
            raise InputError(f"the parameter {name} must be a bool, int, float, str or Literal, which may allow None")
        if (default := parameter.checked(own[name])) != own[name]:
            raise InputError(f"the default of the parameter {name} must be {parameter.allowed}, not {own[name]!r}")
        yield replace(parameter, default=default)


def _parts(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from (*_parts(arguments[0]), *map(_Remark, arguments[1:]))
    elif origin in (typing.Union, types.UnionType):
        yield from (part for argument in arguments for part in _parts(argument))
    else:
        yield from arguments if origin is Literal else (annotation,)


def _readings(given: object) -> Iterator[object]:
    """What `given` may mean, the likeliest first. JSON has no infinity, and the wire no integer beyond 64 bits."""
    if isinstance(given, str):
        word = given.strip().lower()
        yield from [None] * (word in ("none", "null"))
        for number in (int, float):
            with contextlib.suppress(ValueError):
                yield from _readings(number(word))
        yield from [_SWITCH[word]] if word in _SWITCH else []
        yield from [given] * given.isprintable()
    elif isinstance(given, bool) or given is None:
        yield given
    elif isinstance(given, int) and abs(given) < 2**63:
        yield from (given, *[bool(given)] * (given in (0, 1)))
    elif isinstance(given, float) and math.isfinite(given):
        yield from (float(given), *(_readings(int(given)) if given.is_integer() else ()))
