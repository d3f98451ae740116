"""Lines of text as cells: split at spaces, or at a delimiter that has to be found without a header."""

import csv
import re
from dataclasses import dataclass

from topologies.decoding import Source
from topologies.errors import InputError
from topologies.quantities import is_delay_unit, is_length_unit, is_rate_unit

SPACE = " "

Line = tuple[int, list[str]]

_NO_VALUE = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "undefined", "\\n"}
_NUMBER = re.compile(r"[-+]?(?:[.,]?\d[\d.,]*+(?:e[-+]?\d+)?|inf|infinity|∞)", re.IGNORECASE)
_QUANTITY = re.compile(r"(?:\d++ ?[x×*] ?)?[.,]?\d[\d.,]*+ ?([^\W\d_][\w/]*)")
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\{.*\}(?!\S)|\S+)')
_WORD_WITHOUT_BRACES = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_COMMENT = re.compile(r'\s*"?(?:#|%|//)')
_RULE = re.compile(r"[-=+:|\s]*")
_SAMPLED_LINES = 200


@dataclass(frozen=True)
class Rows:
    """The lines of a file that hold cells, and its comment lines."""

    delimiter: str
    lines: list[Line]
    comments: list[str]


def is_blank(cell: str) -> bool:
    return cell.casefold() in _NO_VALUE


def is_number(cell: str) -> bool:
    return cell.isdigit() or bool(_NUMBER.fullmatch(cell))


def unit_of(cell: str) -> str:
    """The unit of a cell that holds a rate, a delay or a length, as `10G` and `5 ms` do, or else ""."""
    match = _QUANTITY.fullmatch(cell)
    return match[1] if match and (is_rate_unit(match[1]) or is_delay_unit(match[1]) or is_length_unit(match[1])) else ""


def is_value(cell: str) -> bool:
    """Whether a cell is empty or holds a number, with or without a unit."""
    return is_number(cell) or is_blank(cell) or bool(unit_of(cell))


def is_rule(line: str) -> bool:
    """Whether a line is only drawn, like the one under a header in Markdown."""
    return ("---" in line or "===" in line) and bool(_RULE.fullmatch(line))


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.replace("\u200b", "").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_words(line: str) -> list[str]:
    """The words before a # comment. Quotes and braces hold words together, and a unit stays with the word before it."""
    cells: list[str] = []
    for word in (_WORD if line.rstrip().endswith("}") else _WORD_WITHOUT_BRACES).finditer(line):
        text = word[word.lastindex or 0]
        if word[0].startswith("#"):
            break
        is_unit = len(cells) > 2 and len(text) > 1 and is_number(cells[-1]) and unit_of(f"1{text}") == text
        if is_unit or (cells and text[:1] in ("(", "[") and _is_unit(text[1:-1])):
            cells[-1] += f" {text}"
        else:
            cells.append(text)
    return trimmed(cells)


def split_at_gaps(line: str) -> list[str]:
    """The cells of a table that has at least two spaces between its columns, so that a cell may hold one."""
    return trimmed([cell.strip('"') for cell in _WIDE_GAP.split(line.strip())])


def split_under(line: str, header_line: str, header: list[str]) -> list[str]:
    """The cells of a row that is aligned with spaces. A row with gaps is placed by the headings above its cells."""
    words, wide = split_words(line), split_at_gaps(line)
    if len(wide) == len(header) and "#" not in line:
        return wide
    cells = wide if len(wide) > 1 and _WIDE_GAP.search(header_line.strip()) and len(words) > len(header) else words
    if len(cells) >= len(header) or not _WIDE_GAP.search(line.strip()):
        return words
    placed, columns, at = [""] * len(header), _spans(header_line, header), 0
    for cell, (start, end) in zip(cells, _spans(line, cells), strict=True):
        while at < len(columns) and columns[at][1] <= start:
            at += 1
        if at == len(columns) or end <= columns[at][0]:
            raise InputError(f"this row has too few cells, and {cell!r} is under no heading; write - in an empty cell")
        placed[at] = cell
        at += 1
    return trimmed(placed)


def read_rows(source: Source) -> Rows:
    """The cells of a file that may have no header."""
    texts, comments = [], []
    for number, line in enumerate(source.text.split("\n"), 1):
        if _COMMENT.match(line):
            comments.append(line)
        elif line.strip(',;| \t"') and not is_rule(line) and not line.lower().startswith("sep="):
            texts.append((number, line))
    delimiter = _delimiter([line for _, line in texts[:_SAMPLED_LINES]])
    lines = [(number, cells) for number, line in texts if (cells := _split(line, delimiter))]
    margin = min((next(at for at, cell in enumerate(cells) if cell) for _, cells in lines), default=0)
    return Rows(delimiter, [(number, cells[margin:]) for number, cells in lines] if margin else lines, comments)


def _is_unit(text: str) -> bool:
    return is_rate_unit(text) or is_delay_unit(text) or is_length_unit(text) or text in ("%", "UTC")


def _spans(line: str, cells: list[str]) -> list[tuple[int, int]]:
    line, spans, end = line.expandtabs(), [], 0
    for cell in cells:
        start = max(line.find(cell, end), end)
        spans.append((start, end := start + len(cell)))
    return spans


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACE or (delimiter == "\t" and delimiter not in line):
        return split_words(line)
    try:
        return trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
    except csv.Error:
        return [line]


def _delimiter(lines: list[str]) -> str:
    """The delimiter that most lines hold. A comma may also be part of a name or a number between spaces."""
    found = next((mark for mark in "\t;|," if 2 * sum(mark in line for line in lines) > len(lines)), SPACE)
    if found != ",":
        return found

    def is_list(delimiter: str) -> bool:
        rows = (_split(line, delimiter) for line in lines)
        return all(len(row) > 1 and all(is_value(cell) or cell[0] == "{" for cell in row[2:]) for row in rows)

    outside_braces = [line.partition("{")[0] for line in lines]
    has_three_words = all(len(line.split()) > 2 for line in lines)
    if any(re.search(r",\s|\s,", line) for line in outside_braces) or not (has_three_words and is_list(SPACE)):
        return ","
    # Rocketfuel writes a place as Oslo,+Norway.
    is_delimiter = re.compile(r"\D,(?!\+[A-Z])|,(?!\d|\+[A-Z])|,\d+,")
    return "," if any(map(is_delimiter.search, outside_braces)) and is_list(",") else SPACE
