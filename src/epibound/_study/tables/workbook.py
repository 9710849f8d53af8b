"""Reads the rows of a sheet in an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from epibound._study.errors import StudyError
from epibound._study.tables.grid import Grid
from epibound._study.tables.layout import (
    HEAD_ROWS,
    MAX_BYTES,
    MAX_ROWS,
    Row,
    extent,
    find_header,
    has_value,
    unmarked,
    with_labels,
)
from epibound._study.tables.names import listing, matches
from epibound._study.tables.numbers import EXACT, FAULT, JOIN, LEAVE_OUT, show

_AGGREGATE = re.compile(r"=(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|STDEV[.\w]*)\((?:\d+,)?([A-Z]+)\d+:\1(\d+)\)")


def read_grid(data: bytes, path: Path, sheet: str | None, given: Sequence[str] | None, expected: Sequence[str]) -> Grid:
    """The rows of the named sheet, else of the only one with numbers or with the expected columns."""
    with _reading(path):
        book = _Workbook(data, path)
        grids = {}
        for title in book.titles(sheet):
            source = f"{path}, sheet {title!r}"
            head = list(islice(book.rows(title, source), HEAD_ROWS))
            if head:
                rows = book.rows(title, source) if len(head) == HEAD_ROWS else iter(head)
                rows, head = with_labels(_guarded(rows, path), head), list(with_labels(head, head))
                grids[title] = Grid(source, find_header(head, given, expected), head, rows, None)
    if not grids:
        raise StudyError(f"{path}: no rows of data" + (f" in sheet {sheet!r}" if sheet else ""))
    named = [title for title, grid in grids.items() if grid.header and grid.header.hits] or list(grids)
    titles = [title for title in named if any(has_value(row[1]) for row in grids[title].head)] or named
    if len(titles) > 1:
        raise StudyError(f"{path}: the table may be in any of the sheets {listing(titles)}; name one as sheet")
    return grids[titles[0]]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which holds a value.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            yield
        except StudyError:
            raise
        except Exception as error:  # a damaged workbook raises anything from KeyError to zlib.error
            raise StudyError(f"{path}: not a readable xlsx workbook ({error}); save it again as xlsx or CSV") from None


def _guarded(rows: Iterator[Row], path: Path) -> Iterator[Row]:
    while True:
        with _reading(path):
            batch = list(islice(rows, 256))
        if not batch:
            return
        yield from batch


class _Workbook:
    """openpyxl gives formulas or their saved results, never both, so a sheet with formulas is read twice over."""

    def __init__(self, data: bytes, path: Path) -> None:
        self._data, self._path = data, path
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > MAX_BYTES:
                raise StudyError(f"{path}: unpacks to {size:,} bytes, over the limit of {MAX_BYTES:,}; save it as CSV")
            if "xl/workbook.xml" not in archive.namelist():
                raise StudyError(f"{path}: a zip archive or document that is not an xlsx workbook; save as xlsx or CSV")
            # Libraries that cannot calculate save 0 for each formula and ask the spreadsheet to recalculate.
            self._placeholders = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")) is not None
        self._formulas = self._load(data_only=False)

    def _load(self, *, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _results(self) -> Any:
        return self._load(data_only=True)

    def titles(self, wanted: str | None) -> list[str]:
        sheets = self._formulas.worksheets
        if wanted is None:
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        titles = [sheet.title for sheet in sheets]
        if not (found := matches(wanted, titles)):
            raise StudyError(f"{self._path}: no sheet {wanted!r}; the sheets are {listing(titles, wanted)}")
        return [titles[index] for index in found]

    def rows(self, title: str, source: str) -> Iterator[Row]:
        """The rows that are not empty."""
        results = None
        for number, row in _numbered(self._formulas[title]):
            if number > MAX_ROWS:
                raise StudyError(f"{source}: more than the limit of {MAX_ROWS:,} rows")
            cells = [_text(cell.value) for cell in row]
            formulas = [index for index, cell in enumerate(row) if cell.data_type == "f"]
            first, comment = unmarked(cells[0]) if cells else ("", 0)
            if formulas:
                results = results or _numbered(self._results[title])
                saved = next(other for at, other in results if at == number)
                for index in formulas:
                    cells[index] = self._result(cells[index], row[index], saved[index])
            if comment:
                cells[0] = first
            if count := extent(cells):
                yield number, cells[:count], comment

    def _result(self, formula: str, cell: Any, saved: Any) -> str:
        total = _AGGREGATE.fullmatch(formula.replace("$", "").upper())
        if total and total[1] == cell.column_letter and int(total[2]) < cell.row:
            return f"{FAULT}{show(formula)} is a summary of the rows above; {LEAVE_OUT}"
        if (saved.value is None and saved.data_type != "str") or (saved.value == 0 and self._placeholders):
            return f"{FAULT}the formula {show(formula)} has no saved result; recalculate and save in a spreadsheet"
        return _text(saved.value)


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    # The size that a sheet declares is often wrong, and openpyxl would stop at it.
    sheet.reset_dimensions()
    return enumerate(sheet.iter_rows(), 1)


def _text(value: Any) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return f"{EXACT}{value!r}"
    if isinstance(value, str | bool):
        return str(value).replace(JOIN, "")
    if hasattr(value, "ref"):  # an array formula or a what-if table
        return str(getattr(value, "text", "=TABLE()"))
    return f"{FAULT}'{value}' is a date or time, not a number; format the cell as a number and type the value again"
