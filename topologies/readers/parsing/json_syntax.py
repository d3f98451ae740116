"""JSON as plain data in which numbers stay text, and the line of a value in it."""

import json
import re
from collections import Counter
from typing import Any

from topologies.decoding import Source, check_depth
from topologies.errors import InputError
from topologies.readers.parsing.document import Place

_BRACKET = re.compile(r'(?:[^][{}"]++|"(?:[^"\\]++|\\.?)*+"?)*+([][{}]|\Z)', re.DOTALL)
_BETWEEN_VALUES = re.compile(r"[\s,:]*")


def parse(source: Source) -> Any:
    depth = 0
    for bracket in _BRACKET.finditer(source.text):
        depth += 1 if bracket[1] in ("[", "{") else -1
        try:
            check_depth(depth)
        except InputError:
            source.line = source.text.count("\n", 0, bracket.end()) + 1
            raise
    try:
        # Numbers stay as they are written, since some of them are names.
        return json.loads(source.text, parse_int=str, parse_float=_whole, parse_constant=str, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        source.line = error.lineno
        raise InputError(f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}") from None


def _whole(number: str) -> str:
    """pandas turns the id 7 into 7.0."""
    return number.removesuffix(".0")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {key!r} is given twice in the object that begins with {pairs[0][0]!r}")
    return found


def line_of(document: str, place: Place) -> int:
    """The line of a value in valid JSON. The parser keeps no lines, so after an error the text is walked again."""
    decoder = json.JSONDecoder(parse_int=str)

    def next_value(at: int) -> int:
        gap = _BETWEEN_VALUES.match(document, at)
        return gap.end() if gap else at

    at = next_value(0)
    for step in place:
        at = next_value(at + 1)
        if isinstance(step, int):
            for _ in range(step):
                at = next_value(decoder.raw_decode(document, at)[1])
            continue
        while (key := decoder.raw_decode(document, at))[0] != step:
            at = next_value(decoder.raw_decode(document, next_value(key[1]))[1])
        at = next_value(key[1])
    return document.count("\n", 0, at) + 1
