"""One column of a table of numbers, among the titles, units and remarks that solvers print around it."""

import csv
import re
from collections import Counter

from epibound._runs.drivers.text import NUMBER, OVERFLOW
from epibound._runs.errors import Unreadable

# A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
_COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z/0]+[!?])(?:[#%!]+|//)")
_RULER = re.compile(r"[\s\-=_+|:,;\"]*")
_CELL = re.compile(rf"{NUMBER.pattern}|{OVERFLOW}|[+-]?[\d.]+,\d+(?:[eEdD][+-]?\d+)?", re.ASCII)
# Fixed-width formats leave no blank before a minus sign.
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d)")
_SEPARATORS = (";", "|", "\t", ",", " ")


def column(text: str, wanted: str | int) -> list[tuple[int, str]]:
    """The cells of a column, given by name or by number from 1, each with its line number."""
    lines = [(place, line) for place, line in enumerate(text.split("\n"), 1) if not _RULER.fullmatch(line)]
    if isinstance(wanted, str):
        start, separator, header = _header(lines, wanted)
        index, width = header.index(wanted), len(header)
    else:
        start, separator, width = _first_row(lines, wanted - 1)
        index = wanted - 1
    cells: list[tuple[int, str]] = []
    headings = {line for _, line in lines[:start]}  # Printed again on each page.
    labelled, ended = False, 0
    for place, line in lines[start:]:
        if _COMMENT.match(line) or line in headings:
            continue
        fields = _split(line, separator)
        numeric = [bool(_CELL.fullmatch(field)) for field in fields]
        if separator != " " and line.rstrip(" ").endswith(separator):
            fields += [""] * (width - len(fields))
        fits = len(fields) == width and any(numeric)
        if not cells and fits:
            labelled = not numeric[0]
        if fits and (labelled or numeric[0] or not fields[0]):
            if ended:
                raise Unreadable(f"line {ended} interrupts the table, and more rows follow on line {place}")
            cells.append((place, fields[index]))
        elif not ended and not fits and numeric and 2 * sum(numeric) > len(fields) - labelled:
            raise Unreadable(f"line {place} has {len(fields)} columns where the table has {width}")
        elif cells:
            ended = ended or place
        else:
            headings.add(line)
    if not cells:
        raise Unreadable(f"the table has no rows of numbers under `{wanted}`")
    return cells


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = _TOUCHING.sub(" ", line)
        return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    if separator == "|":
        line = line.strip().strip("|")
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Unreadable(f"a line of the table cannot be split: {error}") from None
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _header(lines: list[tuple[int, str]], name: str) -> tuple[int, str, list[str]]:
    """Where the rows start, their separator and the column names. A title may hold the name too."""
    candidates: list[tuple[int, str, list[str]]] = []
    for position, (_, line) in enumerate(lines):
        comment = _COMMENT.match(line)
        if not comment and (fitting := [c for c in candidates[-5:] if _is_row(line, c[1], len(c[2]))]):
            candidates = fitting
            break
        bare = line[comment.end() :] if comment else line
        for separator in _SEPARATORS if name in line else ():
            if (separator == " " or separator in bare) and name in (names := _split(bare, separator)):
                candidates.append((position + 1, separator, names))
                break
    if not candidates:
        near = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", "\n".join(line for _, line in lines[:200]), re.IGNORECASE)
        hint = f"; did you mean `{near[0]}`?" if near and near[0] != name else ""
        raise Unreadable(f"no table has a column named `{name}`{hint}")
    if candidates[-1][2].count(name) > 1:
        raise Unreadable(f"the table has two columns named `{name}`; give the column's number")
    return candidates[-1]


def _is_row(line: str, separator: str, width: int) -> bool:
    fields = _split(line, separator)
    return len(fields) == width and 2 * sum(bool(_CELL.fullmatch(field)) for field in fields) >= width


def _first_row(lines: list[tuple[int, str]], index: int) -> tuple[int, str, int]:
    """Where the rows start, their separator and their width, judged by the commonest shape of line."""
    shapes: Counter[tuple[str, int, bool]] = Counter()
    first: dict[tuple[str, int, bool], int] = {}
    for position, (_, line) in enumerate(lines):
        if _COMMENT.match(line):
            continue
        separator = next(mark for mark in _SEPARATORS if mark == " " or mark in line.strip())
        if separator == "," and re.search(r"\d,\d+ +[+-]?\d|\d +[+-]?\d+,\d", line):
            separator = " "  # Decimal commas: splitting there would give wrong numbers.
        fields = _split(line, separator)
        if index < len(fields) and _CELL.fullmatch(fields[index]):
            shape = (separator, len(fields), bool(_CELL.fullmatch(fields[0])))
            shapes[shape] += 1
            first.setdefault(shape, position)
            if shapes[shape] == 1000:
                break
    if not shapes:
        raise Unreadable(f"no table has numbers in column {index + 1}")
    shape = max(shapes, key=lambda shape: (shape[2], shapes[shape]))
    start, (separator, width, numbered) = first[shape], shape
    # A first row with an empty or damaged cell is still a row. With blanks between two cells, "Run 5" is a title.
    while start and not _COMMENT.match(line := lines[start - 1][1]):
        numeric = [bool(_CELL.fullmatch(field)) for field in _split(line, separator)]
        if separator == " ":
            row = len(numeric) == width > 1 and (numeric[0] or (width > 2 and all(numeric[1:])))
        else:
            row = line.count(separator) >= width - 1 > 0 and len(numeric) <= width and any(numeric)
        if not (numbered and row):
            break
        start -= 1
    return start, separator, width
