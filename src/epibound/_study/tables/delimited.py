"""Splits a text table into rows of cells, finding its delimiter."""

import contextlib
import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain

from epibound._study.errors import StudyError
from epibound._study.tables.grid import Grid
from epibound._study.tables.layout import (
    HEAD_ROWS,
    MAX_ROWS,
    Header,
    Row,
    extent,
    find_header,
    has_value,
    is_unit,
    unmarked,
    with_labels,
)
from epibound._study.tables.names import count_matches
from epibound._study.tables.numbers import is_value, show

MAX_LINE = 1_000_000

_SPACES, _WIDE_SPACES, _ONE_COLUMN = " ", "  ", "\n"
# Where several fit equally the first wins: a comma or a space is the likeliest to be part of a cell.
_DELIMITERS = ("\t", ";", "|", ",", _SPACES, _WIDE_SPACES, _ONE_COLUMN)
_HEAD_CHARACTERS = 100_000
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(#\s.*)|((?:\[[^\[\]]*\]|\([^()]*\)|\S)+)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_COMMA_PAIR = re.compile(r"\s*[+-]?\d+,\d+(?:[eE][+-]?\d+)?\s*")


def read_grid(
    text: str, source: str, decimal: str | None, given: Sequence[str] | None, expected: Sequence[str]
) -> Grid:
    """The rows of a delimited or whitespace-separated file."""
    if text.count("\n") > MAX_ROWS:
        raise StudyError(f"{source}: more than the limit of {MAX_ROWS:,} rows")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE:
        raise StudyError(f"{source}: a row is longer than the limit of {MAX_LINE:,} characters")
    declared = _DECLARATION.fullmatch(lines[0])
    if declared:
        lines[0] = ""
    start = _first_lines(lines)
    sample = "".join(start)
    candidates = [declared[1]] if declared else [each for each in _DELIMITERS if _possible(each, sample, decimal)]
    trials = []
    for delimiter in candidates:
        head: list[Row] = []
        # A broken quote may be this delimiter's fault. If it is not, the full reading reports it.
        with contextlib.suppress(StudyError):
            head.extend(_split(start, delimiter, source))
        settled = list(with_labels(head, head))
        trials.append((delimiter, settled, find_header(settled, given, expected), head))
    delimiter, settled, header, head = max(trials, key=lambda trial: _fit(*trial[:3]))
    if delimiter == "," and header and header.row and not (declared or decimal):
        _refuse_comma_in_name(start, settled, header, source, expected)
    return Grid(source, header, settled, with_labels(_split(lines, delimiter, source), head), delimiter)


def _first_lines(lines: list[str]) -> list[str]:
    count = characters = 0
    for index, line in enumerate(lines):
        count += bool(line) and line[0] not in "#%"
        characters += len(line)
        if count > HEAD_ROWS or (count > 10 and characters > _HEAD_CHARACTERS) or index > 10 * HEAD_ROWS:
            return lines[:index]
    return lines


def _possible(delimiter: str, sample: str, decimal: str | None) -> bool:
    if delimiter == "," == decimal:
        return '"' in sample  # only quotes let the comma do both jobs
    return delimiter in (_SPACES, _ONE_COLUMN) or delimiter in sample


def _fit(delimiter: str, head: list[Row], header: Header | None) -> tuple[int, ...]:
    """Ranks a delimiter, above all by the rows of numbers that it makes as wide as the header."""
    body = [cells for number, cells, comment in head if not comment and number > (header.row if header else 0)]
    values = sum(is_value(cell) for cells in body[:20] for cell in cells)
    if header is None or (len(header.names) == 1) != (delimiter == _ONE_COLUMN):
        return 0, 0, 0, values
    width = header.width
    regular = [cells for cells in body if extent(cells) <= width <= len(cells)]
    numeric = sum(map(has_value, regular))
    if delimiter == _ONE_COLUMN and not header.hits and re.search(r"[;|]|,(?! )", header.names[0]):
        return 0, 0, 0, values  # more likely a ragged table than one column called x,y
    return header.hits if numeric else 0, numeric, len(regular) if header.hits or not values else 0, values


def _refuse_comma_in_name(
    lines: list[str], head: list[Row], header: Header, source: str, expected: Sequence[str]
) -> None:
    """`Force, N` above `1,5` is how a spreadsheet with decimal commas saves a single column."""
    title = lines[header.row - 1]
    body = [number for number, _, comment in head if number > header.row and not comment]
    if len(header.names) != 2 or not body or not all(_COMMA_PAIR.fullmatch(lines[n - 1]) for n in body):
        return
    # Without the space, it takes a unit that was not asked for as a column, or digits that only a fraction has: 1,05.
    unit = is_unit(header.names[1]) and not count_matches(expected, header.names[1:])
    if ", " in title or unit or any(re.search(r",0\d", lines[n - 1]) for n in body):
        raise StudyError(
            f"{source}, row {body[0]}: {show(lines[body[0] - 1])} under {show(title)} may be one number or two; "
            'set decimal: "," for one column or decimal: "." for two'
        )


def _split(lines: list[str], delimiter: str, source: str) -> Iterator[Row]:
    """The rows that are not empty."""
    numbered = enumerate(lines, 1)
    spaced = delimiter in (_SPACES, _WIDE_SPACES)
    blank = ' \t\u00a0\f"' + delimiter
    for number, line in numbered:
        content = line.lstrip(blank)
        if not content:
            continue
        comment = 0
        if content[0] in "#%":
            line, comment = unmarked(line)
        if spaced:
            cells = _split_spaces(line, delimiter)
        elif '"' in line and comment:
            cells = [cell.strip(' "') for cell in line.split(delimiter)]
        elif '"' in line:
            cells = _split_quoted(line, delimiter, numbered, f"{source}, row {number}")
        else:
            cells = line.split(delimiter)
        if "[" in line and not spaced:
            cells = _join_brackets(cells, delimiter, "[", "]")
        if "(" in line and not spaced:
            cells = _join_brackets(cells, delimiter, "(", ")")
        yield number, cells, comment


def _split_spaces(line: str, delimiter: str) -> list[str]:
    if delimiter == _WIDE_SPACES:
        return _WIDE_GAP.split(line.strip())
    if not ('"' in line or "[" in line or "(" in line or "#" in line):
        return line.split()
    cells: list[str] = []
    for quoted, remark, word in _WORD.findall(line):
        unit = word.startswith(("[", "(")) and not is_value(word)
        if unit and cells and not is_value(cells[-1]) and not cells[-1].endswith(("]", ")")):
            cells[-1] += " " + word
        elif not remark:
            cells.append(quoted or word)
    return cells


def _split_quoted(line: str, delimiter: str, rest: Iterator[tuple[int, str]], place: str) -> list[str]:
    """One record, taking further lines from `rest` while a quoted cell is open."""
    taken: list[str] = []

    def more() -> Iterator[str]:
        for _, following in rest:
            taken.append(following)
            yield following + "\n"
        taken.append("\0")

    # csv needs some delimiter even for one column, and this one is in no text file.
    separator = "\x1f" if delimiter == _ONE_COLUMN else delimiter
    try:
        cells = next(csv.reader(chain([line + "\n"], more()), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = []
    if not cells or (taken and _swallowed_rows(line, taken, delimiter)):
        raise StudyError(f"{place}: the quote opened in {show(line)} is not closed in that row; close or remove it")
    return cells


def _swallowed_rows(line: str, taken: list[str], delimiter: str) -> bool:
    """A cell may hold line breaks, but a stray quote must not hide the rows after it."""
    width = line.count(delimiter) + 1
    parts = (following.split(delimiter) for following in taken[:-1])
    last = taken[-1].partition('"')[0].split(delimiter)
    return taken[-1] == "\0" or any(len(cells) >= width and has_value(cells) for cells in chain(parts, [last]))


def _join_brackets(cells: list[str], delimiter: str, left: str, right: str) -> list[str]:
    """Puts an unquoted `[a, b]` or `load (kN, peak)` together again."""
    joined: list[str] = []
    opened = None
    for cell in cells:
        joined.append(cell)
        if left in cell:
            opened = len(joined) - 1 if cell.rfind(left) > cell.rfind(right) else None
        elif right in cell and opened is not None:
            joined[opened:] = [delimiter.join(joined[opened:])]
            opened = None
    return joined
