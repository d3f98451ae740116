"""Which format a file of plain rows is in. Such files have no mark of their own, so their shape has to tell."""

import re

from topologies.decoding import Source
from topologies.errors import InputError
from topologies.readers import bonnmotion, edge_list, matrix
from topologies.readers.parsing.cells import (
    SPACE,
    Line,
    Rows,
    is_number,
    is_rule,
    is_value,
    read_rows,
    split_at_gaps,
    split_words,
)
from topologies.readers.parsing.columns import ENDS, LINK_COLUMNS
from topologies.readers.parsing.grid import Header, head
from topologies.readers.parsing.headings import folded, meaning_of
from topologies.readers.parsing.table import header_of, no_header

# No two routers are called so.
_CERTAIN_HEADINGS = {"source", "target", "from", "to", "src", "dst", "dest", "destination", "origin"}
# No column is called so.
_FILLERS = {"the", "an", "is", "are", "was", "were", "be", "been", "and", "or", "of", "that", "this", "with", "for"}
_FILLERS |= {"i", "we", "you", "it", "they", "has", "have", "had", "will", "not", "by", "on", "at", "our", "please"}
_TRANCAS_COMMAND = re.compile(r"[aA] \S+ \S+ \d\S*|[rR] \S+ \S+(?: \d\S*)?|[TtSs] \d+(?: \d)?|[CcLlOo](?: \S+){0,2}")
_TRANCAS_COLUMNS = 6
_DIGITS = re.compile(r"[\d.]+")


def detect(source: Source) -> str:
    """The format's name. Where another reading is possible, a note in `source` names both."""
    header = header_of(source, LINK_COLUMNS)
    is_prose = header and _is_prose(source, header)
    if header and has_certain_header(header) and not is_prose:
        return "csv"
    rows = read_rows(source)
    if found := matrix.find_matrix(rows):
        if found.is_bare and all(len(cells) > 1 and cells[0] != cells[1] for _, cells in rows.lines):
            _note_both(source, "an adjacency matrix", "matrix", "a list of links", "edge-list")
        return "matrix"
    if header and is_prose:
        source.line = header.line
        raise InputError(
            f"this reads as running text, not as a table of links: {head(source)[header.line - 1].strip()[:60]!r}; "
            "give a table under a header such as source,target, or use --format csv if this is one"
        )
    if header and _is_header(source, header, rows):
        return "csv"
    if not rows.lines:
        raise no_header(source, LINK_COLUMNS)
    if _has_counts(source, rows):
        return "counted-list"
    if source.extension == "topo":
        return "trancas"
    return _headerless(source, rows)


def has_certain_header(header: Header) -> bool:
    meanings = (meaning_of(cell, ENDS) for cell in header.cells)
    return len({meaning.column for meaning in meanings if meaning and meaning.word in _CERTAIN_HEADINGS}) == 2


def _is_prose(source: Source, header: Header) -> bool:
    """A sentence may hold two words such as "from" and "to", which would make it a header."""
    line, *below = head(source)[header.line - 1 :]
    strange = [cell for cell in header.cells if cell and not meaning_of(cell, LINK_COLUMNS)]
    if header.delimiter != SPACE or not strange or split_at_gaps(line.lstrip("#% ")) == header.cells:
        return False
    if any(word.casefold() in _FILLERS for word in strange):
        return True
    rows = [words for row in below if (words := split_words(row)) and not is_rule(row)]
    ends = [at for at, cell in enumerate(header.cells) if meaning_of(cell, ENDS)]
    is_apart = any(cell in strange for cell in header.cells[ends[0] : ends[-1]])
    if not is_apart and len(rows) > 1 and all(len(row) == len(header.cells) for row in rows):
        return False
    if any(cell.endswith((".", ":", ",")) for cell in header.cells):
        return True
    # "to" is a heading too. But a table has its two ends side by side, or numbers under its other columns.
    is_wordy = len(strange) > 1 and all(map(str.isalpha, strange)) and "to" in map(str.casefold, header.cells)
    if is_wordy and (is_apart or not any(is_number(word) for row in rows for word in row)):
        return True
    return 2 * len(strange) > len(header.cells) - 2 and any(len(row) > len(header.cells) for row in rows)


def _note_both(source: Source, taken: str, format: str, other: str, other_format: str) -> None:
    source.notes.append(f"read as {taken} (--format {format}); if it is {other}, use --format {other_format}")


def _is_header(source: Source, header: Header, rows: Rows) -> bool:
    """Whether a line such as `A,B` or `u v` heads the columns, and is not a link between routers of those names."""
    names = [cell for cell in header.cells if meaning_of(cell, ENDS)]
    rest = [cell for cell in header.cells if cell not in names]
    others = [(line, cells) for line, cells in rows.lines if line != header.line and cells != header.cells]
    if any(meaning_of(cell, LINK_COLUMNS) for cell in rest) or not any(line == header.line for line, _ in rows.lines):
        return True
    cells = {cell for _, cells in others for cell in cells}
    if not all(is_value(cell) or cell in cells or cell[0] == "{" or "=" in cell for cell in rest):
        return True
    if any(rest):
        return False
    line = " ".join(names)
    if cells.intersection(names):
        _note_both(source, f"a list in which {line!r} is a link", "edge-list", "a header", "csv")
        return False
    if all(len(folded(name)) == 1 for name in names) and not all(map(is_number, cells)):
        _note_both(source, f"a table whose header is {line!r}", "csv", "a link", "edge-list")
    return True


def _has_counts(source: Source, rows: Rows) -> bool:
    """Whether the first line gives the numbers of routers and links."""
    counts, lines = edge_list.split_counts(rows.lines)
    if not counts or not lines or not all(edge_list.is_link(cells) for _, cells in lines):
        return False
    width = len(rows.lines[0][1])
    if width == 1 or source.text.lstrip().startswith("%%MatrixMarket"):
        return True
    routers = len(set(edge_list.ends(lines)))
    agree = counts[-1] in (len(lines), len(lines) / 2, 2 * len(lines)) and counts[0] >= routers
    if all(len(cells) != width for _, cells in lines):
        return agree or (width == 2 and source.extension != "topo")
    if counts[0] == routers and counts[-1] == len(lines) and (width == 2 or counts[0] == counts[1]):
        _note_both(source, "a list under a line of counts", "counted-list", "all links", "edge-list")
        return True
    return False


def _headerless(source: Source, rows: Rows) -> str:
    lines = rows.lines
    if rows.delimiter == SPACE and _is_trancas_script(lines):
        return "trancas-traffic"
    if bonnmotion.looks_like(rows):
        if "." not in lines[0][1][0]:
            _note_both(source, "BonnMotion's waypoints", "bonnmotion", "a list of links", "edge-list")
        return "bonnmotion"
    if _is_neighbour_list(source, rows):
        return "adjacency-list"
    if odd := next((line for line in lines if not edge_list.is_link(line[1])), None):
        if odd is lines[0]:
            raise no_header(
                source, LINK_COLUMNS, ", nor a list of links or a matrix (--format edge-list forces a list)"
            )
        source.line = odd[0]
        raise InputError(
            f"the file has no header, and {' '.join(odd[1])[:60]!r} is not two routers followed by numbers; "
            "name the columns in a first line such as source,target, and quote a name that holds a space"
        )
    _refuse_doubtful(source, lines)
    numeric = rows.delimiter == SPACE and all(is_number(cell) for _, cells in lines for cell in cells[2:])
    if numeric and max(len(cells) for _, cells in lines) > 3:
        trancas = "Trancas links, with a capacity and the coefficients of a power curve"
        if _has_power_curves(lines):
            _note_both(source, trancas, "trancas", "a plain list of links", "edge-list")
            return "trancas"
        _note_both(source, "a plain list of links", "edge-list", trancas, "trancas")
    return "edge-list"


def _is_trancas_script(lines: list[Line]) -> bool:
    adds_traffic = any(len(cells) == 4 and cells[0] in ("a", "A") and not is_number(cells[2]) for _, cells in lines)
    return adds_traffic and all(_TRANCAS_COMMAND.fullmatch(" ".join(cells)) for _, cells in lines)


def _is_neighbour_list(source: Source, rows: Rows) -> bool:
    """Whether each router has one line, which names a varying number of other routers."""
    if all(len(cells) == 2 and not cells[0].endswith(":") for _, cells in rows.lines):
        return False
    lines = [words for words in (re.findall(r"[^\s,;]+", " ".join(cells)) for _, cells in rows.lines) if words]
    routers = {words[0].removesuffix(":") for words in lines}
    if len(routers) < len(lines) or not all(routers.issuperset(words[1:]) for words in lines):
        return False
    if len(lines) > 1 and all(words[0].endswith(":") for words in lines):
        return True
    widths = {len(words) for words in lines}
    if max(widths, default=0) < 3 or (len(widths) == 1 and all(map(is_number, routers))):
        return False
    _note_both(source, "each router followed by its neighbours", "adjacency-list", "a list of links", "edge-list")
    return True


def _has_power_curves(lines: list[Line]) -> bool:
    """A Trancas curve needs three coefficients to grow with the load, and most curves begin with zeros."""
    curves = [cells[3:] for _, cells in lines if len(cells) >= _TRANCAS_COLUMNS]
    return 2 * sum(not curve[0].strip("0.") for curve in curves) >= len(lines)


def _refuse_doubtful(source: Source, lines: list[Line]) -> None:
    """Refuse what would pass for a list of links, but is more likely something else."""
    source.line, first = lines[0]
    others = set(edge_list.ends(lines[1:]))
    pairs = [edge_list.without_arrow(cells)[0][:2] for _, cells in lines]
    # In r1, r2 and r3 the letters recur, but in a header of unknown words they do not.
    stems, first_stems = ({_DIGITS.sub("", name) for name in names} for names in (others, pairs[0]))
    is_apart = len(first) == 2 and first_stems != {""} and stems.isdisjoint(first_stems)
    if is_apart or any(folded(name) in _CERTAIN_HEADINGS and name not in others for name in first if len(first) == 2):
        raise no_header(source, LINK_COLUMNS, " (if the first line is a link, use --format edge-list)")
    if len(first) > 3 and all(map(is_number, first)) and 2 * len(set(map(tuple, pairs))) <= len(pairs) + 1 > 2:
        raise InputError(
            f"this looks like a matrix, but it has {len(lines)} rows of {len(first)} numbers; make it square, "
            "give it with --demands if it is traffic, or use --format edge-list if each row is a link"
        )
    source.line = 0
