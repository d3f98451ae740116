"""Numbers in a table, with a decimal point or a decimal comma and perhaps with their thousands grouped.

Where nothing in the table settles 1,200 or 1.200, it is 1.2 if its mark is the decimal mark that goes with the
delimiter (a comma with semicolons, else a point), and otherwise an error.
"""

import re
from collections.abc import Iterable

from topologies.errors import InputError

_NUMERAL = re.compile(r"([-+]?[\d.,](?:[\d.,]|[\s'\u2019](?=\d))*+)(.*)", re.DOTALL)
_SPACE = r"\s'\u2019"
_WELL_FORMED = {
    mark: re.compile(rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group}{_SPACE}]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_GROUPING = {".": re.compile(f"[,{_SPACE}]"), ",": re.compile(f"[.{_SPACE}]")}


class Numerals:
    """Reads 1,234 and 1.234 by the numbers of the same table that can be read in only one way."""

    def __init__(self, cells: Iterable[str], delimiter: str, notes: list[str]) -> None:
        shown = {next(iter(readings)) for cell in cells if len(readings := _readings(cell)) == 1}
        self._mark = next(iter(shown)) if len(shown) == 1 else ""
        self._custom = "" if shown else "," if delimiter == ";" else "."
        self._plain = delimiter == ","
        self._notes = notes
        self._noted = False

    @property
    def decimal_mark(self) -> str:
        """The table's decimal mark, or "" if it has both."""
        return self._mark or self._custom

    def plain(self, cell: str) -> str:
        """`cell` with a decimal point and no grouping. A unit stays, and so does whatever is not a number."""
        # East Asian keyboards have a wide full stop.
        cell = cell.replace("\uff0e", ".")
        readings = _readings(cell)
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), cell)
        if "." in cell and (self._plain or "." in (self._mark, self._custom)):
            if self._mark != ",":
                return readings["."]
        elif self._mark or (self._custom == "," and "," in cell):
            reading = readings[self._mark or self._custom]
            if not self._noted:
                self._noted = True
                self._notes.append(f"numbers such as {cell} are read as {reading}")
            return reading
        first, second = sorted(readings.values(), key=len)
        raise InputError(f"{cell!r} may be {first} or {second}; write it without grouping, or with one more decimal")


def _readings(cell: str) -> dict[str, str]:
    """What `cell` would be with each decimal mark that it allows."""
    match = None if cell.isdigit() else _NUMERAL.fullmatch(cell)
    if not match:
        return {}
    return {
        mark: _GROUPING[mark].sub("", match[1]).replace(",", ".") + match[2]
        for mark, pattern in _WELL_FORMED.items()
        if pattern.fullmatch(match[1])
    }
