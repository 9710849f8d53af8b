"""Runs and failures in memory, and the keys that name them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

import numpy as np

# NumPy sorts and compares these as bytes, but drops trailing zeros from an item: take whole keys with `key_at`.
KEY = np.dtype("S16")
_BLOCK_ROWS = 8192


@dataclass(frozen=True)
class Failure:
    """A run that gave no result. `kind` is crash, timeout, unreadable or nan; or diverged, for coupled models."""

    model: str
    key: str
    kind: str
    message: str
    inputs: dict[str, Any] = field(hash=False)
    log: str
    epoch: int = 0
    reading: str = ""
    timeout: float | None = None


@dataclass
class Runs:
    """Columns named `inputs/<name>`, `outputs/<name>` and `seconds`: numbers, or objects that are series.

    NaN or None means that a run does not have that column.
    """

    keys: np.ndarray = field(default_factory=lambda: np.empty(0, KEY))
    columns: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, rows: np.ndarray | slice) -> "Runs":
        return Runs(self.keys[rows], {name: column[rows] for name, column in self.columns.items()})

    def having(self, names: Iterable[str]) -> np.ndarray:
        """Which runs have all of these columns."""
        mask = np.ones(len(self), bool)
        for name in names:
            mask &= present(self.columns[name]) if name in self.columns else False
        return mask

    def distinct(self) -> "Runs":
        """The first run under each key, in the order of the keys."""
        return self.take(first_rows(self.keys))


def first_rows(keys: np.ndarray) -> np.ndarray:
    """Where each distinct key first occurs, in the order of the keys."""
    order = key_order(keys)
    ordered = keys[order]
    return order[np.concatenate([[True], ordered[1:] != ordered[:-1]])] if len(keys) else order


def key_order(keys: np.ndarray) -> np.ndarray:
    """A stable sort. The first eight bytes nearly always decide it, and integers sort much faster."""
    if len(keys) > 64:
        heads = np.ascontiguousarray(keys).view(">u8")[::2].astype(np.uint64)
        order = np.argsort(heads)
        ordered = heads[order]
        if not (ordered[1:] == ordered[:-1]).any():
            return order
        return order[np.lexsort((order, keys[order]))]
    return np.argsort(keys, kind="stable")


def present(column: np.ndarray) -> np.ndarray:
    if column.dtype == object:
        return np.fromiter((item is not None for item in column), bool, len(column))
    return ~np.isnan(column)


def finite(column: np.ndarray) -> np.ndarray:
    if column.dtype == object:
        return np.fromiter((item is not None and np.isfinite(item).all() for item in column), bool, len(column))
    return np.isfinite(column)


def blank(count: int, series: bool) -> np.ndarray:
    return np.full(count, None, object) if series else np.full(count, np.nan)


def series_column(items: Iterable[Any]) -> np.ndarray:
    """An object array, which NumPy would make two-dimensional if the series had one length."""
    return np.fromiter(items, object)


def as_series(column: np.ndarray) -> np.ndarray:
    """An output that is a series in some runs is a series in all: a number becomes one of length 1."""
    if column.dtype == object:
        return column
    return series_column(None if value != value else np.array([value]) for value in column.tolist())


def assign(column: np.ndarray, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Set rows of a column, and return it: a new one if it had to become a series."""
    if column.dtype != values.dtype:
        column, values = as_series(column), as_series(values)
    column[rows] = values
    return column


def concatenate(parts: list[Runs]) -> Runs:
    parts = [part for part in parts if len(part)]
    if len(parts) <= 1:
        return parts[0] if parts else Runs()
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        pieces = [part.columns[name] if name in part.columns else blank(len(part), False) for part in parts]
        if any(piece.dtype == object for piece in pieces):
            pieces = [as_series(piece) for piece in pieces]
        columns[name] = np.concatenate(pieces)
    return Runs(np.concatenate([part.keys for part in parts]), columns)


def split_series(lengths: np.ndarray, values: np.ndarray) -> np.ndarray:
    ends = np.cumsum(lengths).tolist()
    return series_column(values[end - size : end] if size else None for size, end in zip(lengths, ends, strict=True))


def join_series(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The length of each series, 0 where there is none, and all of their values end to end."""
    lengths = np.array([0 if item is None else len(item) for item in column], "<i8")
    return lengths, np.concatenate([np.empty(0), *(item for item in column if item is not None)]).astype("<f8")


def keys_of(inputs: Mapping[str, np.ndarray]) -> np.ndarray:
    """BLAKE2b-128 of each row's little-endian doubles, in the order of the names. Adding 0 turns -0 into 0."""
    columns = [inputs[name] for name in sorted(inputs)]
    keys = np.empty(len(columns[0]), KEY)
    for start in range(0, len(keys), _BLOCK_ROWS):
        block = [column[start : start + _BLOCK_ROWS] for column in columns]
        if any(column.dtype == object for column in block):
            rows = [b"".join(map(_spelled, row)) for row in zip(*block, strict=True)]
        else:
            table = np.ascontiguousarray(np.array(block).T + 0.0, "<f8")
            rows = table.view(f"V{8 * len(block)}").ravel().tolist()
        digests = b"".join([blake2b(row, digest_size=16).digest() for row in rows])
        keys[start : start + _BLOCK_ROWS] = np.frombuffer(digests, KEY)
    return keys


def _spelled(value: Any) -> bytes:
    """A series starts with infinity, which no input can be, and its length."""
    numbers = np.concatenate([[np.inf, len(value)], value]) if np.ndim(value) else np.array([value])
    return (numbers + 0.0).astype("<f8").tobytes()


def key_at(keys: np.ndarray, row: int) -> bytes:
    return keys[row : row + 1].tobytes()


def point_at(inputs: Mapping[str, np.ndarray], row: int) -> dict[str, Any]:
    """One row as plain floats and lists. The model sees 0 for -0, as the key does."""
    return {
        name: (column[row] + 0.0).tolist() if column.dtype == object else column.item(row) + 0.0
        for name, column in inputs.items()
    }
