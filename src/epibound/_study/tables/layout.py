"""Finds the header among a file's first rows, and the data below it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from epibound._study.tables.names import count_matches, tidy
from epibound._study.tables.numbers import is_value

MAX_BYTES = 512 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 100_000_000
HEAD_ROWS = 1000

# The number in the file, the cells, and its kind of comment, or 0. A plain tuple, since there may be millions.
Row = tuple[int, list[str], int]
# A mark with a space after it always starts a comment. One without may begin a label, as in specimen #3.
SPACED, TIGHT = 1, 2

# Spreadsheets write their errors with a leading #, and a row that starts with one is still data.
_COMMENT = re.compile(r"\s*(?!#(?:N/A|NV\b|[A-Z¡¿][A-Z/0]+[!?]|#{2,}\s*[,;\t]))[#%]+ ?")

_SYMBOL = r"(?:[kMGmcµμun]?(?:m|g|s|N|Pa|J|W|V|A|Hz|K|mol|rad|Nm|bar|[lL])|°[CF]?|deg|h|min|in|ft|lbf?|[pk]si|rpm)"
_POWER = r"(?:\^?-?\d|[²³])?"
_UNIT = re.compile(rf"\[.*\]|\(.*\)|[-%]|(?i:units?)|(?:1/)?{_SYMBOL}{_POWER}(?:[/*·. ]{_SYMBOL}{_POWER})*")
_MISSING = re.compile(r"#?n/?a|n\.a\.|null|none|-+|\?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """`row` is 0 for names that the caller gave. A column without a name has an empty one."""

    row: int
    names: tuple[str, ...]
    hits: int = 0

    @property
    def width(self) -> int:
        return extent(self.names)


def extent(cells: Sequence[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return count


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell.strip()) is not None and not is_value(cell)


def has_value(cells: Iterable[str]) -> bool:
    return any(map(is_value, cells))


def unmarked(text: str) -> tuple[str, int]:
    """The start of a row without any comment mark, and the kind of comment."""
    if not (mark := _COMMENT.match(text)):
        return text, 0
    rest = text[mark.end() :]
    return rest, SPACED if mark[0].endswith(" ") or not rest[:1].strip() else TIGHT


def may_be_labelled(row: Row) -> bool:
    """Whether a row that was read as a comment may be data under a label such as `#3`."""
    _, cells, comment = row
    return comment == TIGHT and (cells[0].strip().isdigit() or not is_value(cells[0])) and has_value(cells[1:])


def with_labels(rows: Iterable[Row], head: Sequence[Row]) -> Iterator[Row]:
    """If no other row at the head has a number, the rows with such labels are the data."""
    if any(has_value(cells) for _, cells, comment in head if not comment):
        return iter(rows)
    return ((row[0], ["#" + row[1][0], *row[1][1:]], 0) if may_be_labelled(row) else row for row in rows)


def find_header(head: Sequence[Row], given: Sequence[str] | None, expected: Sequence[str]) -> Header | None:
    """The row that names the columns: the one with the expected names, else the text just above the numbers."""
    if given is not None:
        names = tuple(map(tidy, given))
        number, cells, _ = next((row for row in head if not row[2]), (0, [], False))
        repeated = len(cells) >= len(names) and all(count_matches([a], [b]) for a, b in zip(names, cells, strict=False))
        return Header(number if repeated else 0, names)
    data = [not comment and has_value(cells) for _, cells, comment in head]
    widths = Counter(extent(row[1]) for row, is_data in zip(head, data, strict=True) if is_data)
    width = widths.most_common(1)[0][0] if widths else 1
    index = _by_names(head, data, width, expected)
    if index is None:
        index = _by_position(head, data, width)
    if index is None:
        return None
    number, cells, _ = head[index]
    return Header(number, tuple(map(tidy, cells)), count_matches(expected, cells))


def _by_names(head: Sequence[Row], data: Sequence[bool], width: int, expected: Sequence[str]) -> int | None:
    best, best_rank = None, None
    for index, (_, cells, comment) in enumerate(head):
        if hits := count_matches(expected, cells):
            rank = (extent(cells) >= width, not data[index], not comment, hits, not comment or extent(cells) == width)
            # Of equals the later is the header and the earlier a title, unless data lies between them.
            if best_rank is None or rank > best_rank or (rank == best_rank and not any(data[best:index])):
                best, best_rank = index, rank
    # A short row with the name is only a title when a full row of text follows it.
    if best is not None and best_rank and not best_rank[0]:
        other = _by_position(head, data, width)
        if other is not None and other > best and extent(head[other][1]) >= width:
            return other
    return best


def _by_position(head: Sequence[Row], data: Sequence[bool], width: int) -> int | None:
    plain = [index for index, row in enumerate(head) if not row[2]]
    if not any(data):
        return plain[0] if plain else None
    first_data = data.index(True)
    above_data = [a for a, b in pairwise(plain) if data[b] and not data[a]]
    commented = [index for index in range(first_data) if head[index][2] and _could_name(head[index][1], width)]
    full = [index for index in above_data if extent(head[index][1]) >= width]
    if commented and not (full and full[0] < first_data):
        index, peers = commented[-1], commented
    elif full or above_data:
        index, peers = (full or above_data)[0], plain
    else:
        return None
    # Units, or a first row of data with its numbers missing, may stand between the header and the numbers.
    for above in reversed([peer for peer in peers if peer < index]):
        cells = head[index][1]
        filler = all(is_unit(cell) or _MISSING.fullmatch(cell.strip()) for cell in cells if cell.strip())
        if not (filler or extent(cells) < width <= len(cells)) or data[above] or extent(head[above][1]) < extent(cells):
            break
        index = above
    return index


def _could_name(cells: Sequence[str], width: int) -> bool:
    return extent(cells) == width and not has_value(cells) and any(map(str.isalpha, "".join(cells)))
