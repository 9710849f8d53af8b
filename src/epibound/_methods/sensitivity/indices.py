"""Sobol indices and their intervals from the values on a design of pairs.

Arrays of values have a row for each row of the design and a column for each time; a number has one column.
"""

import itertools
from typing import NamedTuple

import numpy as np

from epibound._methods.estimation.estimators import effective_size, student_95
from epibound._uncertainty.sampling.designs import REPLICATES

KINDS = ("first", "total")
_FEW = 25

Terms = tuple[np.ndarray, np.ndarray]  # whose means are an index's numerator and the variance


class Control(NamedTuple):
    """A stand-in's values on A, B and a hybrid, and for each row what is known exactly of the stand-in there."""

    values: tuple[np.ndarray, np.ndarray, np.ndarray]
    mean: np.ndarray
    variance: np.ndarray
    parts: dict[str, np.ndarray]  # of the variance, for each kind of index
    doubt: float  # variance of its own making, which may lie where no row can correct it


def estimates(
    kind: str, a: np.ndarray, b: np.ndarray, c: np.ndarray, times: np.ndarray, control: Control | None = None
) -> np.ndarray:
    """The value and the interval's ends at each time, and last for all times together (Gamboa et al. 2014).

    `c` is the hybrid, and `times` each time's weight. A row with a failed run is left out.
    """
    whole = ~np.isnan(a + b + c).any(axis=1)
    groups = np.flatnonzero(whole) % REPLICATES
    if len(np.unique(groups)) < REPLICATES:
        return np.full((3, len(times) + 1), np.nan)
    a, b, c = a[whole], b[whole], c[whole]
    centre = control.mean if control else (a + b).mean(axis=0) / 2
    a, b, c = a - centre, b - centre, c - centre
    dominant = _dominant(a, b, c)
    above, below = _terms(kind, a, b, c, dominant)
    if control:
        x, y, z = (own - centre for own in control.values)
        own_above, own_below = _terms(kind, x, y, z, dominant)
        above = above - own_above + control.parts[kind]
        below = below - own_below + control.variance
    above, below = (np.column_stack([x, x @ times]) for x in (above, below))
    with np.errstate(invalid="ignore", divide="ignore"):
        value = above.sum(axis=0) / below.sum(axis=0)
        moves = (above - value * below) / below.sum(axis=0)
    totals = np.array([moves[groups == k].sum(axis=0) for k in range(REPLICATES)])
    # Products of deviations are skewed, so the interval allows for one more row like the largest.
    half = np.hypot(
        student_95(REPLICATES - 1) * np.sqrt(REPLICATES * totals.var(axis=0, ddof=1)), np.abs(moves).max(axis=0)
    )
    # Where few rows tell on an index, a couple more might have shown a rare effect.
    squares = a**2 + b**2
    rows = np.maximum(_effective(np.column_stack([squares, squares @ times])), 1)
    half += np.where(_effective(np.where(np.abs(moves) > 1e-14, moves**2, 0.0)) < _FEW, 2 / rows, 0.0)
    if control:
        half += control.doubt / np.abs(below.mean(axis=0))
    value = np.clip(value, 0, 1)
    return np.clip([value, value - half, value + half], 0, 1)


def with_failures(kind: str, a: np.ndarray, b: np.ndarray, c: np.ndarray, ends: tuple[float, float]) -> list[float]:
    """The least and greatest index of a number if each failed run had given any value within `ends`."""
    centre = np.nanmean([a, b])
    a, b, c, fills = a - centre, b - centre, c - centre, (ends[0] - centre, 0.0, ends[1] - centre)
    filled = (
        [np.where(np.isnan(x), fill, x) for x, fill in zip((a, b, c), choice, strict=True)]
        for choice in itertools.product(fills, repeat=3)
    )
    above, below = np.stack([_terms(kind, x, y, z, np.array(False)) for x, y, z in filled], axis=1)
    found, rows = [], np.arange(len(a))
    for sense in (-1, 1):
        ratio = 0.5
        for _ in range(8):  # Dinkelbach's (1967) iteration for the extreme of a ratio
            picks = np.argmax(sense * (above - ratio * below), axis=0)
            ratio = above[picks, rows].sum() / max(below[picks, rows].sum(), 1e-300)
        found.append(float(np.clip(ratio, 0, 1)))
    return found


def carrying(y: np.ndarray, times: np.ndarray) -> float:
    """How many of these runs the variance effectively rests on."""
    return float(_effective((y - y.mean(axis=0)) ** 2 @ times))


def _effective(sizes: np.ndarray) -> np.ndarray:
    return effective_size(sizes.T)


def _dominant(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return ((b - c) ** 2).sum(axis=0) < ((a - c) ** 2).sum(axis=0)


def _terms(kind: str, a: np.ndarray, b: np.ndarray, c: np.ndarray, dominant: np.ndarray) -> Terms:
    """Jansen's (1999) total; Saltelli's (2010) first-order index, or Janon's (2014) for a dominant input."""
    if kind == "total":
        return (a - c) ** 2 / 2, (a**2 + b**2 + c**2) / 3
    return b * np.where(dominant, c, c - a), (b**2 + np.where(dominant, c, a) ** 2) / 2
