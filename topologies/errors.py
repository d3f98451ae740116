"""The one error that bad input raises, and how a misspelt name is reported."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

_LIST_UP_TO = 8


class InputError(ValueError):
    """Input that cannot be used. The message is one line that names the cause and, if known, the fix."""


@contextmanager
def errors_at(place: str | Callable[[], str]) -> Iterator[None]:
    """An `InputError` that is raised in the block comes out with `place` in front. A function is only called then."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place if isinstance(place, str) else place()}: {error}") from None


def unknown(kind: str, name: str, choices: Iterable[str], fallback: str = "") -> InputError:
    """The error for a name that is not among `choices`, with the nearest ones or else the `fallback` hint."""
    options = sorted(choices)
    hint = did_you_mean(name, options) or fallback
    if not hint and options:
        more = ", ..." if len(options) > _LIST_UP_TO else ""
        hint = f"choose from {', '.join(map(repr, options[:_LIST_UP_TO]))}{more}"
    return InputError(f"unknown {kind} {name!r}" + (f"; {hint}" if hint else ""))


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    """A question that offers the choices nearest to `name`, or "" if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = name.casefold()
    if folded in by_folded:
        near = [folded]
    else:
        near = difflib.get_close_matches(folded, by_folded, n=2, cutoff=0.65)
        near = near or [choice for choice in by_folded if folded and choice.startswith(folded)][:2]
    return f"did you mean {' or '.join(repr(by_folded[match]) for match in near)}?" if near else ""
