"""Which heading of a table, or which attribute of a link, names which value, and in what unit."""

import functools
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from topologies.builder import listing
from topologies.column import Column
from topologies.errors import InputError

_LONGEST_HEADING = 100
_LONGEST_UNIT = 24
_LETTER = re.compile(r"[^\W\d_]")
_BRACKETED = re.compile(r"(.+?)\s*[(\[](?:in )?(.+)[)\]]", re.IGNORECASE)
_BEFORE_UNIT = re.compile(r"[\s_-]in[\s_-]+$", re.IGNORECASE)
_UNIT_WORDS = ("unit", "units", "uom")


class Meaning(NamedTuple):
    """What one heading says. `word` is the folded heading without its unit, and `order` its place among the names."""

    column: Column
    word: str
    order: int
    unit: str = ""

    @property
    def is_fallback(self) -> bool:
        return self.order > len(self.column.synonyms)

    @property
    def is_ambiguous(self) -> bool:
        return self.word in self.column.ambiguous


class Place(NamedTuple):
    """Where a column is among the headings, and where its unit is if that has a heading of its own."""

    at: int
    meaning: Meaning
    unit_at: int | None


def folded(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def meaning_of(heading: str, columns: tuple[Column, ...]) -> Meaning | None:
    if len(heading) > _LONGEST_HEADING or not _LETTER.search(heading):
        return None
    return _meaning_of(unicodedata.normalize("NFKC", heading), columns)


def find_columns(
    headings: Sequence[str], columns: tuple[Column, ...], sample: Callable[[int], str], *, refuse_twins: bool
) -> dict[Column, Place]:
    """The place of each column that is there. `sample` gives a value from under a heading.

    Where two headings mean the same, `refuse_twins` makes that an error. Otherwise the earlier synonym is taken.
    """
    found: dict[Column, list[tuple[int, Meaning]]] = {}
    for at, heading in enumerate(headings):
        if meaning := meaning_of(heading, columns):
            found.setdefault(meaning.column, []).append((at, meaning))
    places = {}
    for column in filter(found.__contains__, columns):
        rivals = found[column]
        if refuse_twins:
            best = min(_rank(meaning) for _, meaning in rivals)
            rivals = [(at, meaning) for at, meaning in rivals if _rank(meaning) == best]
            # A length may be given both in km and in miles.
            if len(rivals) > 1 and not (column.fits_brackets and len({rival[1].unit for rival in rivals}) > 1):
                twins = listing(headings[at] for at, _ in rivals)
                raise InputError(f"the columns {twins} all mean {column.name}; keep one")
        at, meaning = min(rivals, key=lambda rival: (rival[1].is_fallback, rival[1].order))
        places[column] = Place(at, meaning, _unit_place(headings, meaning, sample))
    return places


def stated_unit(attributes: Mapping[str, object], column: Column) -> str:
    """The unit that a whole file gives to a column, as in `capacity_unit: Gbps` or `units: {delay: us}`."""
    words = _words((column,))
    general = ""
    for name, value in attributes.items():
        word, is_unit = _without_unit_word(str(name))
        if is_unit and not word and isinstance(value, Mapping):
            general = next((str(unit) for key, unit in value.items() if folded(str(key)) in words), general)
        elif is_unit and isinstance(value, str):
            if word in words:
                return value
            if word in ("", "rate") and column.is_unit and column.is_unit(value):
                general = value
    return general


def _rank(meaning: Meaning) -> int:
    if meaning.is_fallback:
        return 3 + meaning.order
    if meaning.word.startswith(folded(meaning.column.name)):
        return min(meaning.order, 1)
    return 2 if meaning.word in meaning.column.implied_units else 3


def _unit_place(headings: Sequence[str], meaning: Meaning, sample: Callable[[int], str]) -> int | None:
    """A heading such as `bandwidthUnits`, or else a plain `unit` that has a unit of the right kind under it."""
    column, general = meaning.column, None
    if not column.is_unit or meaning.word in column.implied_units:
        return None
    words = [_without_unit_word(heading) for heading in headings]
    present = {word for word, is_unit in words if not is_unit}
    for at, (word, is_unit) in enumerate(words):
        if is_unit and word in (meaning.word, column.name):
            return at
        is_related = not word or (word in _words((column,)) and word not in present)
        if is_unit and is_related and general is None and column.is_unit(sample(at)):
            general = at
    return general


@functools.lru_cache(1024)
def _without_unit_word(heading: str) -> tuple[str, bool]:
    word = folded(heading[:_LONGEST_HEADING])
    ending = next((ending for ending in _UNIT_WORDS if word.endswith(ending)), "")
    return word.removesuffix(ending), bool(ending)


@functools.cache
def _words(columns: tuple[Column, ...]) -> dict[str, Meaning]:
    words: dict[str, Meaning] = {}
    for column in columns:
        for order, word in enumerate(map(folded, (column.name, *column.synonyms, *column.fallbacks))):
            words.setdefault(word, Meaning(column, word, order, column.implied_units.get(word, "")))
    return words


@functools.lru_cache(1024)
def _meaning_of(heading: str, columns: tuple[Column, ...]) -> Meaning | None:
    words = _words(columns)
    if (match := _BRACKETED.fullmatch(heading)) and (meaning := words.get(folded(match[1]))):
        fits = meaning.column.fits_brackets
        if (sided := words.get(folded(heading))) and not meaning.column.is_unit and not meaning.column.required:
            return sided
        return meaning._replace(unit=match[2].strip()) if not fits or fits(match[2].strip()) else None
    if meaning := words.get(folded(heading)):
        return meaning
    for cut in range(max(len(heading) - _LONGEST_UNIT, 0), len(heading)):
        before, unit = heading[:cut], heading[cut:].strip("()[]")
        # "delays" does not say seconds, "speed B" is that of the B end, and "Mbps" alone is a rate.
        if not unit[:1].isalpha() or (len(unit) == 1 and (unit != "s" or before[-1:].isalnum())):
            continue
        if not before and "b" in unit.lower()[:2] and len(unit) > 2:
            rate = next((column for column in columns if column.is_unit and column.is_unit(unit)), None)
            if rate:
                return Meaning(rate, folded(unit), len(words) + 1, unit)
        meaning = words.get(folded(_BEFORE_UNIT.sub("", before)))
        if meaning and meaning.column.is_unit and meaning.column.is_unit(unit):
            return meaning._replace(unit=unit)
    return None
