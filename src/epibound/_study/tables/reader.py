"""The one reader of tables: CSV, TSV, whitespace columns and xlsx. What is ambiguous is refused, never guessed."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epibound._study.errors import StudyError
from epibound._study.tables import delimited, workbook
from epibound._study.tables.grid import Grid, gather
from epibound._study.tables.layout import MAX_BYTES
from epibound._study.tables.names import listing, matches, tidy
from epibound._study.tables.numbers import (
    JOIN,
    LEAVE_OUT,
    CellError,
    Notation,
    decimal_mark,
    interval_ends,
    show,
    to_numbers,
)
from epibound._study.text import decode, read_bytes


def read_table(
    path: Path,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
) -> "Table":
    """Reads a table, whose format is told by its content.

    `header` names the columns of a file that has no header row. `columns` are names that the caller will ask for:
    they help to find the header and the sheet, and need not all be there.
    """
    if decimal not in (None, ".", ","):
        raise StudyError(f'{path}: decimal must be "." or ",", not {decimal!r}')
    expected = tuple(columns or ())
    data = read_bytes(path, limit=MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return Table(workbook.read_grid(data, path, sheet, header, expected), decimal, expected)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError(f"{path}: an xls or password-protected workbook; save it as xlsx or CSV, with no password")
    if sheet is not None:
        raise StudyError(f"{path}: sheet {sheet!r} was asked for, but this is not an xlsx workbook")
    grid = delimited.read_grid(decode(data, path, encoding), str(path), decimal, header, expected)
    del data  # frees a large file's worth of memory
    return Table(grid, decimal, expected)


class Table:
    """Named columns. One is converted only when asked for, so the others may hold labels, dates or notes.

    `source` is the file, with its sheet, as messages name it.
    """

    def __init__(self, grid: Grid, decimal: str | None, expected: Sequence[str]) -> None:
        self.source = grid.source
        self._header, self._rows, self._columns = gather(grid)
        self._decimal, self._delimiter = decimal, grid.delimiter
        self._expected = set(map(tidy, expected))
        self.names = tuple(filter(None, self._header.names))

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, name: str) -> bool:
        """Whether a column fits the name. If several do, reading it is refused."""
        return bool(self._matches(name))

    def others(self, names: Iterable[str]) -> list[str]:
        """The columns that fit none of the names."""
        taken = {index for name in names for index in self._matches(name)}
        return [name for index, name in enumerate(self._header.names) if name and index not in taken]

    def rows(self, *names: str) -> NDArray[np.int64]:
        """The file's row numbers, from 1: of all rows of data, or of those with a cell filled in a named column.

        `rows()` goes with `numbers(name)` and `empty="nan"`; `rows(name)` with `empty="skip"` and `intervals(name)`;
        `rows(lower, upper)` with `intervals(lower, upper)`.
        """
        if not names:
            return self._rows.copy()
        return self._rows[np.any([self._filled(self._index(name))[1] for name in names], axis=0)]

    def numbers(self, name: str, *, empty: Literal["refuse", "skip", "nan"] = "refuse") -> NDArray[np.float64]:
        """A column of finite numbers. With `empty="nan"` an empty cell is NaN, and `nan` and `inf` are let through."""
        column = self._index(name)
        cells, filled = self._filled(column)
        rows = self._rows[filled]
        if empty == "refuse" and not filled.all():
            raise self._error(self._rows[~filled][0], column, f"the cell is empty; fill it in, or {LEAVE_OUT}")
        values = self._convert(cells, rows, column, finite=empty != "nan")
        self._refuse_total(values, rows, column)
        if empty != "nan":
            return values
        padded = np.full(len(self), np.nan)
        padded[filled] = values
        return padded

    def intervals(self, name: str, upper_name: str | None = None) -> NDArray[np.float64]:
        """An (n, 2) array, from a column of points and `[a, b]` or from columns of lower and upper ends."""
        column = self._index(name)
        if upper_name is None:
            bounds, rows = self._bracketed(column)
        else:
            rows = self.rows(name, upper_name)
            for end in (name, upper_name):
                if len(missing := np.setdiff1d(rows, self.rows(end), assume_unique=True)):
                    cause = "the interval lacks this end; for a point, write the same number in both columns"
                    raise self._error(missing[0], self._index(end), cause)
            bounds = np.column_stack([self.numbers(end, empty="skip") for end in (name, upper_name)])
        if len(backwards := np.flatnonzero(bounds[:, 0] > bounds[:, 1])):
            cause = f"the interval {bounds[backwards[0]].tolist()} is reversed; put the lower end first"
            raise self._error(rows[backwards[0]], column, cause)
        return bounds

    def _bracketed(self, column: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        cells, filled = self._filled(column)
        rows = self._rows[filled]
        ends: list[str] = []
        for index, cell in enumerate(cells):
            if (pair := interval_ends(cell)) is None:
                cause = f"{show(cell)} is not an interval; write [1.5, 2.5], or [1,5; 2,5] with decimal commas"
                raise self._error(rows[index], column, cause)
            ends.extend(pair)
        bounds = self._convert(ends, rows.repeat(2), column, finite=True).reshape(-1, 2)
        if (bounds[:, 0] == bounds[:, 1]).all():
            self._refuse_total(bounds[:, 0], rows, column)
        return bounds, rows

    def _matches(self, name: str) -> list[int]:
        # A caller who expects both t and T must not get the same column for both.
        taken = self._expected - {tidy(name)}
        return matches(name, ["" if each in taken else each for each in self._header.names])

    def _index(self, name: str) -> int:
        found = self._matches(name)
        if len(found) == 1:
            return found[0]
        place = f"{self.source}, row {self._header.row}" if self._header.row else self.source
        if not found:
            raise StudyError(f"{place}: no column {name!r}; the columns are {listing(self.names, name)}")
        rivals = " and ".join(f"{self._header.names[index]!r} (column {index + 1})" for index in found[:5])
        raise StudyError(f"{place}: {name!r} may be any of {rivals}; give each column its own name and use it exactly")

    def _filled(self, column: int) -> tuple[list[str], NDArray[np.bool_]]:
        """The cells that are not empty, and which rows they are in."""
        cells = self._columns[column].split(JOIN)
        stripped = list(map(str.strip, cells))
        if all(stripped):
            return cells, np.ones(len(cells), dtype=bool)
        return list(compress(cells, stripped)), np.fromiter(map(bool, stripped), dtype=bool, count=len(cells))

    @cached_property
    def _marks(self) -> set[str]:
        return {mark for column in self._columns if (mark := decimal_mark(column))}

    def _convert(self, cells: list[str], rows: NDArray[np.int64], column: int, *, finite: bool) -> NDArray[np.float64]:
        try:
            values = to_numbers(cells, Notation(self._decimal, self._delimiter, lambda: self._marks))
        except CellError as error:
            raise self._error(rows[error.index], column, str(error)) from None
        if finite and len(bad := np.flatnonzero(~np.isfinite(values))):
            cause = f"{show(cells[bad[0]])} is not a finite number; correct it, or {LEAVE_OUT}"
            raise self._error(rows[bad[0]], column, cause)
        return values

    def _refuse_total(self, values: NDArray[np.float64], rows: NDArray[np.int64], column: int) -> None:
        """A total with no label. Few terms, mixed signs or one dominant term could match by chance."""
        terms = np.abs(values[:-1])
        if np.count_nonzero(terms) < 4 or values.min() < 0 < values.max():
            return
        with np.errstate(over="ignore", invalid="ignore"):
            last = abs(values[-1])
            is_total = abs(terms.sum() - last) < 1e-9 * last and terms.max() < 0.99 * last
        if is_total:
            cause = f"{values[-1]:.12g} is the sum of the rows above; if it is a total, {LEAVE_OUT}; if not, move it up"
            raise self._error(rows[-1], column, cause)

    def _error(self, row: int, column: int, cause: str) -> StudyError:
        return StudyError(f"{self.source}, row {row}, column {self._header.names[column]!r}: {cause}")
