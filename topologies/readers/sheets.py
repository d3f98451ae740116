"""Which sheet of a workbook holds the links, and which the demands."""

import re

from topologies.decoding import Source
from topologies.readers.matrix import find_matrix
from topologies.readers.parsing.cells import read_rows
from topologies.readers.parsing.columns import DEMAND_COLUMNS, LINK_COLUMNS, RATE, TIME
from topologies.readers.parsing.grid import find_header
from topologies.readers.parsing.headings import meaning_of
from topologies.readers.parsing.table import header_of

_LINK_NAMES = re.compile(r"link|edge|topo|network|adjacen|circuit", re.IGNORECASE)
_DEMAND_NAMES = re.compile(r"demand|traffic|flow|\btm\b|load", re.IGNORECASE)


def choose_links(source: Source) -> None:
    _choose(source, _LINK_NAMES, _DEMAND_NAMES, ("links", "both", "matrix", "demands", ""))


def choose_demands(source: Source) -> None:
    _choose(source, _DEMAND_NAMES, _LINK_NAMES, ("demands", "matrix", "both", "", "links"))


def _choose(source: Source, wanted: re.Pattern[str], unwanted: re.Pattern[str], shapes: tuple[str, ...]) -> None:
    """A sheet's name counts first, if it has a table at all, then the kind of its table, and then its place."""

    def preference(name: str) -> tuple[bool, bool, int]:
        source.use_sheet(name)
        shape = _shape(source)
        is_wanted = bool(wanted.search(name))
        return not (shape and is_wanted), bool(unwanted.search(name)) and not is_wanted, shapes.index(shape)

    if len(source.sheets) > 1:
        source.use_sheet(min(source.sheets, key=preference))


def _heads_series(cells: list[str]) -> bool:
    meaning = meaning_of(cells[0], (TIME,))
    return len(cells) > 2 and meaning is not None and not meaning.is_fallback


def _shape(source: Source) -> str:
    """A column such as "bandwidth" fits both a list of links and a list of demands."""
    if find_matrix(read_rows(source)):
        return "matrix"
    if not header_of(source, LINK_COLUMNS) and find_header(source, _heads_series):
        return "demands"
    if header_of(source, DEMAND_COLUMNS):
        return "both" if header_of(source, (*LINK_COLUMNS, RATE)) is None else "demands"
    return "links" if header_of(source, LINK_COLUMNS) else ""
