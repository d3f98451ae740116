"""Demands in a table that has no times: a list, a square matrix, or several matrices without names."""

import itertools
from collections.abc import Iterable

from topologies.builder import NetworkBuilder, listing
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.readers.edge_list import without_arrow
from topologies.readers.link_values import parse_rate
from topologies.readers.matrix import find_matrix, numbers_below_titles
from topologies.readers.parsing.cells import SPACE, Line, Rows, is_blank, is_value, read_rows
from topologies.readers.parsing.columns import DEMAND_COLUMNS
from topologies.readers.parsing.grid import Grid, Header, find_header, read_grid
from topologies.readers.parsing.numerals import Numerals
from topologies.readers.parsing.routers import Routers
from topologies.readers.parsing.table import caption_rate_unit, cell_at, header_of, is_total, no_header, table_under
from topologies.readers.parsing.unit_row import take_units
from topologies.readers.parsing.wide_series import Layout, read_steps
from topologies.readers.plain_text import has_certain_header
from topologies.series import Series


def read_demands(source: Source, builder: NetworkBuilder) -> Series | None:
    """One matrix is added to the builder, and several come back as a series."""
    reader = _Reader(source, builder)
    header = header_of(source, DEMAND_COLUMNS)
    # The top of a matrix of the routers A and B, with "Gbps" in its corner, looks like the header of a list.
    if header and (has_certain_header(header) or not find_matrix(read_rows(source))):
        reader.read_list(header)
    elif not (reader.read_unnamed(rows := read_rows(source)) or reader.read_named() or reader.read_bare_list(rows)):
        raise no_header(source, DEMAND_COLUMNS, ", nor a matrix of the network's routers")
    return reader.series


def read_bare_matrix(source: Source, rows: Rows, builder: NetworkBuilder) -> tuple[bool, Series | None]:
    """Whether `rows` were matrices without names, and their series if there are several."""
    reader = _Reader(source, builder)
    return reader.read_unnamed(rows), reader.series


class _Reader:
    """Reads each shape of table into the builder. A method that answers False has found another shape."""

    def __init__(self, source: Source, builder: NetworkBuilder) -> None:
        self._source = source
        self._builder = builder
        self._routers = Routers(builder)
        self.series: Series | None = None

    def read_list(self, header: Header) -> None:
        table = table_under(self._source, header, DEMAND_COLUMNS)
        table.note_unused()
        for row in table:
            rate = parse_rate(self._builder, row)
            self._builder.add_demand(self._routers.named(row["source"]), self._routers.named(row["target"]), rate)

    def read_bare_list(self, rows: Rows) -> bool:
        lines = [(line, without_arrow(cells)[0]) for line, cells in rows.lines]
        if not lines or not all(len(cells) == 3 for _, cells in lines) or not is_value(lines[0][1][2]):
            return False
        self._builder.note("the file has no header, so its columns are read as source, target and rate")
        numerals = Numerals((cells[2] for _, cells in lines), rows.delimiter, self._source.notes)
        unit = self._unit(rows.comments)
        for self._source.line, (a, b, cell) in lines:
            rate = self._builder.rate(numerals.plain(cell), "the rate", unit)
            self._builder.add_demand(self._routers.named(a), self._routers.named(b), rate)
        return True

    def read_named(self) -> bool:
        """A matrix with routers along the top and down the side."""
        source, routers = self._source, self._routers
        header = find_header(source, routers.fill)
        if header is None:
            return False
        grid = read_grid(source, header)
        # R writes no corner cell. A line that begins with a router is otherwise the first row of a list.
        has_corner = grid.header[0] not in routers
        if not has_corner and not any(len(cells) == len(grid.header) + 1 for _, cells in grid.lines):
            return False
        source.notes.extend(grid.notes)
        unit = self._unit([*header.above, *grid.header[:has_corner], *take_units(grid.lines)])
        targets = self._targets(grid.header[has_corner:], grid)
        self._builder.note(
            "read as a matrix: sources down the side, targets along the top, and no demand in an empty cell"
        )
        self._add_rows(self._labelled(grid, targets), targets, grid.delimiter, unit)
        return True

    def read_unnamed(self, rows: Rows) -> bool:
        """A matrix with names on at most one edge, several below each other, or one in each row."""
        names = self._routers.in_order()
        matrix = find_matrix(rows) or find_matrix(rows, chosen=True)
        if matrix and matrix.top and matrix.side:
            return False
        labels = matrix.top or matrix.side if matrix else []
        if matrix and labels and len(set(labels)) == len(labels) and all(label in self._routers for label in labels):
            if self._is_list(rows.lines):
                return False
            names, lines, captions = list(map(self._routers.named, labels)), matrix.lines, matrix.captions
            self._builder.note("read as a matrix whose rows are the sources, in the same order as the targets")
        else:
            lines, captions = numbers_below_titles(rows)
            if not (matrices := self._matrices(lines, len(names), rows.delimiter)):
                return False
            self._builder.note(self._routers.order_note())
            if len(matrices) > 1:
                self.series = self._as_series(matrices, rows.delimiter, self._unit(captions))
                return True
            lines = matrices[0]
        labelled = [(line, name, cells) for name, (line, cells) in zip(names, lines, strict=True)]
        self._add_rows(labelled, names, rows.delimiter, self._unit(captions))
        return True

    def _as_series(self, matrices: list[list[Line]], delimiter: str, unit: str | None) -> Series:
        names = self._routers.in_order()
        pairs = {at: (pair, unit) for at, pair in enumerate(itertools.product(names, names))}
        steps = (
            (rows[0][0], [cell_at(cells, at) for _, cells in rows for at in range(len(names))]) for rows in matrices
        )
        return read_steps(self._source, self._builder, Layout(0, delimiter, len(pairs), pairs, {}), steps)

    def _matrices(self, lines: list[Line], size: int, delimiter: str) -> list[list[Line]]:
        """The rows of each matrix among lines of numbers, or none if they are a list."""
        if not lines:
            return []
        self._source.line = lines[0][0]
        widths = {len(cells) for _, cells in lines}
        is_stack = max(widths) == size and not len(lines) % size and (delimiter != SPACE or len(widths) == 1)
        if self._is_list(lines):
            if is_stack and all(cells[at % size].strip("0.,") == "" for at, (_, cells) in enumerate(lines)):
                raise InputError(
                    "this may be a matrix or a list of demands; put the routers' names on both edges of a matrix, "
                    "or the header source,target,rate above a list"
                )
            return []
        if is_stack:
            return [lines[at : at + size] for at in range(0, len(lines), size)]
        if widths == {size * size}:
            return [[(line, cells[at : at + size]) for at in range(0, size * size, size)] for line, cells in lines]
        if widths == {3} or self._has_numbers_as_names(lines):
            return []
        raise InputError(
            f"the network has {size} routers, so a matrix without names needs {size} rows of {size} numbers, or "
            f"rows of {size * size}; this file has {len(lines)} rows of up to {max(widths)}"
        )

    def _has_numbers_as_names(self, lines: list[Line]) -> bool:
        return lines[0][1][0] not in self._routers and all(cells[0] in self._routers for _, cells in lines[1:])

    def _is_list(self, lines: list[Line]) -> bool:
        routers = self._routers
        return all(len(row) == 3 and row[0] != row[1] and row[0] in routers and row[1] in routers for _, row in lines)

    def _unit(self, captions: list[str]) -> str | None:
        return caption_rate_unit(captions, self._builder.note)

    def _targets(self, headings: list[str], grid: Grid) -> list[str | None]:
        """The router of each column, or None for totals and remarks. Rates under a misspelt name are an error."""
        routers = self._routers
        with_rates = {at for _, cells in grid.lines for at, cell in enumerate(cells[1:]) if cell[:1].isdigit()}
        targets = [
            routers.named(heading) if heading in routers or (at in with_rates and not is_total(heading)) else None
            for at, heading in enumerate(headings)
        ]
        if unused := [heading for heading, target in zip(headings, targets, strict=True) if target is None]:
            self._builder.note(f"columns not used: {listing(unused)}")
        return targets

    def _labelled(self, grid: Grid, targets: list[str | None]) -> list[tuple[int, str, list[str]]]:
        """The line, the router and the cells of each row."""
        source, lines, header_line = self._source, grid.lines, self._source.line
        if lines and is_total(lines[-1][1][0]) and lines[-1][1][0] not in self._routers:
            self._builder.note(f"the totals in line {lines.pop()[0]} are skipped")
        waiting = set(filter(None, targets))
        if len(waiting) + targets.count(None) < len(targets):
            raise InputError("a router has two columns in the matrix")
        rows = []
        for source.line, (label, *cells) in lines:
            name = self._routers.named(label)
            if name not in waiting:
                cause = "two rows" if name in targets else "a row but no column"
                raise InputError(f"{name!r} has {cause} in the matrix")
            waiting.remove(name)
            if len(cells) > len(targets):
                raise InputError(f"this row has {len(cells)} rates, but the header has room for {len(targets)}")
            rows.append((source.line, name, cells))
        if waiting:
            source.line = header_line
            raise InputError(f"the matrix is not square: there is no row for {listing(waiting)}")
        return rows

    def _add_rows(
        self, rows: list[tuple[int, str, list[str]]], columns: Iterable[str | None], delimiter: str, unit: str | None
    ) -> None:
        """A row holds what its router sends."""
        targets = list(columns)
        rates = (cell for _, _, cells in rows for target, cell in zip(targets, cells, strict=False) if target)
        numerals = Numerals(rates, delimiter, self._source.notes)
        for self._source.line, name, cells in rows:
            for target, cell in zip(targets, cells, strict=False):
                if not target or not cell:
                    continue
                if is_blank(cell):
                    if target != name:
                        self._builder.count("cells such as n/a or -, taken as no demand")
                elif rate := self._builder.rate(numerals.plain(cell), f"the rate to {target!r}", unit):
                    self._builder.add_demand(name, target, rate)
                else:
                    self._builder.idle_pairs.append((name, target))
