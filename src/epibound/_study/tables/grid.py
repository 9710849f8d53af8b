"""Gathers the rows under a header into columns, refusing rows that are not data."""

import re
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epibound._study.errors import StudyError
from epibound._study.tables.layout import (
    MAX_CELLS,
    MAX_COLUMNS,
    Header,
    Row,
    extent,
    has_value,
    is_unit,
    may_be_labelled,
)
from epibound._study.tables.numbers import JOIN, LEAVE_OUT, is_value, show

# Small batches die young, which spares the garbage collector.
_BATCH = 256
_TOTAL = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|somme|suma|totale|totaal"
_STATISTIC = (
    r"mean|average|avg|median|min(?:imum)?|max(?:imum)?|st(?:andar)?d\.? ?(?:dev(?:iation)?)?|stdev|sd|variance"
    r"|count|mittelwert|moyenne"
)
_ANY_TOTAL = re.compile(rf"\x00 *(?:{_TOTAL}):? *(?=\x00)", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?:{_TOTAL}|{_STATISTIC})[.:]?(?: ?\(.*\):?)?|total\s.*", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """A file's rows, with the header found among the first of them. A workbook has no delimiter."""

    source: str
    header: Header | None
    head: Sequence[Row]
    rows: Iterable[Row]
    delimiter: str | None


def gather(grid: Grid) -> tuple[Header, NDArray[np.int64], list[str]]:
    """The header, the number of each row of data, and the joined cells of each column."""
    header = _checked_header(grid)
    width, header_row = header.width, header.row
    numbers: list[int] = []
    pieces: list[list[str]] = [[] for _ in range(width)]
    batch: list[list[str]] = []
    last: deque[list[str]] = deque(maxlen=10)

    def flush() -> None:
        if len(numbers) * width > MAX_CELLS:
            raise StudyError(f"{grid.source}: more than the limit of {MAX_CELLS:,} cells")
        for piece, cells in zip(pieces, zip(*batch, strict=True), strict=False):
            piece.append(JOIN.join(cells))
        last.extend(batch)
        batch.clear()

    for number, cells, comment in grid.rows:
        if comment or number <= header_row:
            if number > header_row:
                _refuse_label(grid, (number, cells, comment), width)
            continue
        if len(cells) != width:
            cells = _to_width(cells, width, number, grid)
            if not extent(cells):
                continue
        numbers.append(number)
        batch.append(cells)
        if len(batch) == _BATCH:
            flush()
    flush()
    if not numbers:
        where = f" below the header in row {header_row}" if header_row else ""
        raise StudyError(f"{grid.source}: no rows of data{where}")
    columns = [JOIN.join(pieces.pop(0)) for _ in range(width)]
    _refuse_units(grid, header)
    _refuse_summaries(grid.source, numbers, columns[0], last)
    return header, np.array(numbers, dtype=np.int64), columns


def _checked_header(grid: Grid) -> Header:
    header = grid.header
    if header is None or not header.width:
        # Reading on lets a broken quote, which cut the first rows short, be reported as such.
        first = next((row for row in grid.rows if not row[2]), None)
        if first is None:
            raise StudyError(f"{grid.source}: no rows of data")
        raise StudyError(
            f"{grid.source}, row {first[0]}: no header row with the columns' names above {_quote(first[1], grid)}; "
            "add one, or give the names as header"
        )
    if header.width > MAX_COLUMNS:
        raise StudyError(f"{grid.source}: {header.width:,} columns, over the limit of {MAX_COLUMNS:,}")
    for number, cells, comment in grid.head:
        if (
            number < header.row
            and not comment
            and extent(cells) == header.width
            and all(map(is_value, filter(str.strip, cells)))
        ):
            raise StudyError(
                f"{grid.source}, row {number}: {_quote(cells, grid)} looks like data, but the header is in row "
                f"{header.row}; keep one table in the file, with its header on top"
            )
    return header


def _refuse_label(grid: Grid, row: Row, width: int) -> None:
    number, cells, _ = row
    if may_be_labelled(row) and (grid.delimiter is None or extent(cells) <= width <= len(cells)):
        raise StudyError(
            f"{grid.source}, row {number}: {_quote(cells, grid)} follows a comment mark with no space, so it may be a "
            "comment or data with a label; put a space after the mark to leave the row out, or remove it to keep it"
        )


def _to_width(cells: list[str], width: int, number: int, grid: Grid) -> list[str]:
    # A workbook's cells cannot slip into another column, so a short row or a note at the side is harmless.
    if grid.delimiter is None or extent(cells) <= width <= len(cells):
        return cells[:width] + [""] * (width - len(cells))
    count = len(cells) if len(cells) < width else extent(cells)
    if not has_value(cells):
        cure = f"if it is a note, {LEAVE_OUT}"
    elif count > width and grid.delimiter == ",":
        cure = "name every column, and put quotes round a number or text that has a comma in it"
    else:
        cure = "give every column a name and every row a cell for each column"
    raise StudyError(
        f"{grid.source}, row {number}: {_quote(cells, grid)} has {count} cell{'s' * (count != 1)}, "
        f"but the header has {width}; {cure}"
    )


def _refuse_units(grid: Grid, header: Header) -> None:
    """Refused for every column, since the unit of a ratio may be written 1."""
    body = [row for row in grid.head if row[0] > header.row and not row[2]][:2]
    if len(body) < 2:
        return
    (number, first, _), (_, second, _) = body
    above_number = any(is_unit(a) and a.strip() != "-" and is_value(b) for a, b in zip(first, second, strict=False))
    if above_number and not has_value(cell for cell in first if cell.strip() != "1"):
        raise StudyError(f"{grid.source}, row {number}: {_quote(first, grid)} looks like a row of units; {LEAVE_OUT}")


def _refuse_summaries(source: str, numbers: list[int], labels: str, last: Sequence[list[str]]) -> None:
    """A total would pass for one more observation in every column but its label's."""
    suspects = []
    labels = JOIN + labels + JOIN
    if total := _ANY_TOTAL.search(labels):
        suspects.append((numbers[labels.count(JOIN, 0, total.start())], total[0].lstrip(JOIN)))
    for number, cells in zip(reversed(numbers), reversed(last), strict=False):
        label = next((cell for cell in cells if cell.strip()), "")
        if not _SUMMARY.fullmatch(label.strip()):
            break
        suspects.append((number, label))
    if suspects:
        number, label = min(suspects)
        raise StudyError(
            f"{source}, row {number}: {show(label)} looks like a summary of other rows; {LEAVE_OUT}, "
            "or give it another label if it is data"
        )


def _quote(cells: Sequence[str], grid: Grid) -> str:
    return show((grid.delimiter or " | ").join(cell.strip() for cell in cells[: extent(cells)]))
