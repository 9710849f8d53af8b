"""Scarce data as they were given: points and intervals, each with a weight."""

import copy
import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epibound._uncertainty.errors import InputError

MOST_ROWS = 100_000
LARGEST = 1e60  # its fourth power must be a float
MOMENTS = ("mean", "variance", "third", "fourth")


class Data(str):
    """As text, a count and a digest: that is all a question or a batch's recipe keeps, however long the data are.

    Read back from a recipe it is plain text, which is enough to draw and reweight, but not to infer anything anew.
    """

    ends: np.ndarray  # a row of two for each entry; a point has both alike
    weights: np.ndarray  # above zero, and summing to 1
    rows: np.ndarray  # where each entry stood in its list or file
    source: str  # the file, if there is one
    place: str  # how a message points at these data in that file
    more = 0  # further measurements that are supposed to come out like these

    @classmethod
    def of(cls, ends: np.ndarray, weights: np.ndarray, rows: np.ndarray, source: str = "", column: str = "") -> "Data":
        kept = weights > 0
        if not kept.any():
            raise InputError("the weights cannot all be zero", "weights")
        ends, weights, rows = ends[kept] + 0.0, weights[kept] / weights.max(), rows[kept]
        span = f"row {rows[0]}" if len(rows) == 1 else f"rows {rows[0]} to {rows[-1]}"
        place = f"{source}, {span}, column {column!r}: " if source else ""
        if len(ends) > MOST_ROWS:
            raise InputError(f"{place}{len(ends):,} entries are over the limit of {MOST_ROWS:,}", "data")
        if np.abs(ends).max() > LARGEST or 0 < np.ptp(ends) < 1 / LARGEST:
            raise InputError(f"{place}the fourth powers of these numbers are out of range; change their unit", "data")
        points = int((ends[:, 0] == ends[:, 1]).sum())
        counts = [(points, "point"), (len(ends) - points, "interval")]
        words = " and ".join(f"{count} {word}{'s' * (count > 1)}" for count, word in counts if count)
        digest = hashlib.blake2b(np.column_stack([ends, weights]).astype("<f8").tobytes(), digest_size=8).hexdigest()
        data = cls(f"{words} ({digest})")
        data.ends, data.weights, data.rows = ends, weights / weights.sum(), rows
        data.source, data.place = source, place
        return data

    @property
    def words(self) -> str:
        return self.partition(" (")[0]

    @property
    def points_only(self) -> bool:
        return bool((self.ends[:, 0] == self.ends[:, 1]).all())

    @property
    def hull(self) -> tuple[float, float]:
        return float(self.ends.min()), float(self.ends.max())

    @property
    def size(self) -> float:
        """How many equally weighted entries these are worth (Kish)."""
        return round(float(1 / (self.weights**2).sum()), 9) + self.more

    def enlarged(self, more: int) -> "Data":
        data = copy.copy(self)
        data.more = more
        return data


def read_data(given: Mapping[str, Any]) -> Data:
    """From the keys `data` and `weights`. The study has by now read any file into a `Data`."""
    entries = given["data"]
    if isinstance(entries, Data):
        return entries
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError("write a list such as [5.0, 5.2, [5.5, 6.1]], or {file: F, column: NAME}", "data")
    ends = np.array([_entry(entry, i) for i, entry in enumerate(entries)])
    return Data.of(ends, read_weights(given.get("weights"), len(ends)), np.arange(1, len(ends) + 1))


def read_weights(given: object, count: int) -> np.ndarray:
    if given is None:
        return np.ones(count)
    if not isinstance(given, list | tuple) or len(given) != count:
        raise InputError(f"expected a list of {count} weights, one for each entry of the data", "weights")
    for i, weight in enumerate(given):
        if not _is_number(weight) or weight < 0:
            raise InputError(f"a weight is a number that is zero or more, not {weight!r:.80}", "weights", i)
    return np.array(given, float)


def _entry(entry: Any, index: int) -> Sequence[float]:
    ends = entry if isinstance(entry, list | tuple) else (entry, entry)
    if len(ends) != 2 or not all(map(_is_number, ends)):
        shown = "nothing" if entry is None else repr(entry)[:80]
        raise InputError(f"expected a finite number or an interval [low, high], not {shown}", "data", index)
    if ends[0] > ends[1]:
        raise InputError(f"the interval is reversed; write [{ends[1]:g}, {ends[0]:g}]", "data", index)
    return float(ends[0]), float(ends[1])


def _is_number(x: Any) -> bool:
    return isinstance(x, int | float) and not isinstance(x, bool) and abs(x) < 1e300


def central_moments(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean and the second to fourth central moments along the last axis, as the first axis of the result."""
    weights = weights / weights.sum(axis=-1, keepdims=True)
    mean = (weights * x).sum(axis=-1)
    centred = x - mean[..., None]
    square = centred * centred
    return np.array([mean, *((weights * power).sum(axis=-1) for power in (square, square * centred, square * square))])


def standardised(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Skewness and kurtosis; those of two equal points if there is no spread."""
    variance = np.where(moments[1] > 0, moments[1], 1.0)
    skewness = moments[2] / variance**1.5
    return skewness, np.maximum(moments[3] / variance**2, 1 + skewness**2)
