"""The names under which a file may give one value, as a column of a table or as an attribute in a graph."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Column:
    """`name` and `synonyms` match a heading in any letter case, with any spaces and punctuation.

    `fallbacks` match only where those do not, and the earlier before the later. `is_unit` tells the units of a value
    that has one, and `implied_units` gives the unit of a synonym that always has the same. With `fits_brackets`, a
    heading means something else if its text in brackets does not fit, as in "cost (EUR)". The `ambiguous` names,
    written as one word, count only if the values under them fit: a `cost` may be a price.
    """

    name: str
    synonyms: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = False
    fallbacks: tuple[str, ...] = ()
    is_unit: Callable[[str], bool] | None = None
    implied_units: Mapping[str, str] = field(default_factory=dict)
    fits_brackets: Callable[[str], bool] | None = None
    ambiguous: tuple[str, ...] = ()
