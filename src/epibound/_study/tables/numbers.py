"""Turns the cells of a table into numbers, settling what points and commas mean."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Cells are joined with NUL, which no file's text holds: a column is then one compact, searchable string.
JOIN = "\0"
# Starts a cell that a workbook stores as a number, which no decimal mark may reinterpret. float() ignores it.
EXACT = "\v"
# Starts a cell that cannot be read as a number for the reason that follows. It matters only if the column is used.
FAULT = "\x1b"
LEAVE_OUT = "delete the row or start it with # and a space"

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", "\u00a0")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {"\u2019": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_VALUE = re.compile(
    rf"[+-]?(?:\d+(?:[., \u00a0']\d\d\d)*(?:[.,]\d*)?|[.,]\d+){_EXPONENT}"
    r"|[+-]?(?:\d?\.\d{4,}[+-]\d\d\d|(?i:nan|inf|infinity))"
    r"|\[\s*[+-]?[.,]?\d[^\],; ]*[,; ][^\]]*\]"
)
# Fortran drops the letter from a three-digit exponent: 0.1234-100.
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d{4,})([+-][1-3]\d\d)")
_OTHER = {".": ",", ",": "."}
_WORD = {".": "point", ",": "comma"}


def _cell(pattern: str) -> re.Pattern[str]:
    """Finds, in joined cells, one that is this pattern with an optional sign."""
    return re.compile(rf"\x00[ \t\u00a0]*[+-]?(?:{pattern})\s*(?=\x00)")


# A number that may be a fraction or a count of thousands: 1,234.
_DOUBTFUL = {mark: _cell(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in _OTHER}
# A number whose decimal mark can be nothing else: 1,5 or 0,125 or 1234,567.
_CERTAIN = {
    mark: rf"(?![1-9]\d{{0,2}}[{mark}]\d{{3}}\s*\x00)(?:\d[\d \u00a0']*)?[{mark}]\d+{_EXPONENT}" for mark in _OTHER
}
# A number that shows the other mark to separate thousands: 1.234,5 or 1.234.567.
_GROUPED = {
    mark: rf"[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})+[{mark}]\d+|(?:[{other}]\d{{3}}){{2,}})"
    for mark, other in _OTHER.items()
}
# Its group is set when the decimal mark is the point.
_PROOF = _cell(f"({_CERTAIN['.']}|{_GROUPED['.']})|{_CERTAIN[',']}|{_GROUPED[',']}")
_HUNDREDS = _cell(r"[1-9]\d\d")
_THOUSANDS = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} \u00a0'])\d{{3}}(?:\1\d{{3}})*([{mark}]\d*)?")
    for mark, other in _OTHER.items()
}


class CellError(Exception):
    """The cell at `index` cannot be read; the table adds its place to the message."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


@dataclass(frozen=True)
class Notation:
    """What is known about a table's decimal mark before a column is looked at."""

    decimal: str | None
    delimiter: str | None
    marks_in_table: Callable[[], set[str]]  # a search of every column, so made only when needed


def is_value(cell: str) -> bool:
    """Whether the cell looks like a number or an interval, in any notation."""
    return _VALUE.fullmatch(_plain(cell).strip()) is not None


def show(cell: str) -> str:
    """The cell as a message quotes it."""
    cell = cell.strip()
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


def decimal_mark(column: str) -> str | None:
    """The decimal mark of the first of these joined cells that leaves no doubt."""
    proof = _PROOF.search(JOIN + _plain(column) + JOIN)
    return proof and ("." if proof[1] else ",")


def interval_ends(cell: str) -> Sequence[str] | None:
    """The two ends of `[a, b]`, a point twice, or None for a malformed interval."""
    text = cell.strip()
    if not text.startswith("["):
        return cell, cell
    if text.endswith("]"):
        # The comma comes late, since it may be a decimal mark: [1,5; 2,5].
        for separator in (";", r",\s", r"(?<=\d)\s+(?=[^\s,])", ","):
            ends = re.split(separator, text[1:-1].strip())
            if len(ends) > 1:
                return ends if len(ends) == 2 and all(map(str.strip, ends)) else None
    return None


def to_numbers(cells: Sequence[str], notation: Notation) -> NDArray[np.float64]:
    """The values of non-empty cells that share a notation."""
    if not cells:
        return np.empty(0)
    joined = _plain(JOIN.join(cells))
    text = JOIN + joined + JOIN
    mark = notation.decimal or _find_mark(text, notation)
    other = _OTHER[mark]
    if other not in joined and "_" not in joined:
        try:
            quick = joined.replace(",", ".").replace("D", "e").replace("d", "e")
            return np.array(quick.split(JOIN), dtype=np.float64)
        except ValueError:
            pass
    grouped = bool(notation.decimal or _cell(_GROUPED[mark]).search(text))
    values = np.empty(len(cells))
    for index, cell in enumerate(joined.split(JOIN)):
        try:
            values[index] = _to_number(cell, mark, grouped)
        except ValueError:
            cause = f"{show(cells[index])} {_fault(cell.strip(), mark, grouped)}"
            raise CellError(index, cell.removeprefix(FAULT) if cell.startswith(FAULT) else cause) from None
    return values


def _plain(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


def _find_mark(text: str, notation: Notation) -> str:
    """The column's own numbers decide; failing that, the other columns'."""
    if notation.delimiter == "," and "," not in text:
        return "."
    if mark := decimal_mark(text):
        return mark
    doubt = _DOUBTFUL[","].search(text) or _DOUBTFUL["."].search(text)
    if not doubt:
        return "."
    cell = doubt[0].lstrip(JOIN).strip()
    mark = "," if "," in cell else "."
    elsewhere = notation.marks_in_table()
    if elsewhere == {mark}:
        return mark
    # 1.234 is an ordinary number unless something hints at a writer who separates thousands by points.
    if mark == "." and not elsewhere and notation.delimiter != ";" and not _HUNDREDS.search(text):
        return mark
    raise CellError(
        text.count(JOIN, 0, doubt.start()),
        f"{show(cell)} may mean {cell.replace(',', '.')} or {cell.replace(mark, '')}; "
        f'set decimal: "{mark}" for the first or decimal: "{_OTHER[mark]}" for the second',
    )


def _to_number(cell: str, mark: str, grouped: bool) -> float:
    if cell.startswith(EXACT):
        return float(cell)
    cell = cell.strip()
    if found := _THOUSANDS[mark].fullmatch(cell):
        # 1.234 among decimal commas may be a slip, and 100 200 may be two numbers.
        if grouped or found[2] or found[1] in "\u00a0'":
            cell = cell.replace(found[1], "")
    elif found := _BARE_EXPONENT.fullmatch(cell):
        cell = f"{found[1]}e{found[2]}"
    if _OTHER[mark] in cell or "_" in cell:
        raise ValueError(cell)
    return float(cell.replace(",", ".").replace("D", "e").replace("d", "e"))


def _fault(cell: str, mark: str, grouped: bool) -> str:
    if cell.startswith("[") and is_value(cell):
        return "is an interval, but a single number is needed here"
    if not grouped and _THOUSANDS[mark].fullmatch(cell):
        return f'is ambiguous; if it has a thousands separator, remove that or set decimal: "{mark}"'
    if is_value(cell) and cell.count(_OTHER[mark]) == 1:
        return f"does not fit this column's decimal {_WORD[mark]}; write all its numbers with the same decimal mark"
    return f"is not a number; correct it, or if the row holds units or a note, {LEAVE_OUT}"
