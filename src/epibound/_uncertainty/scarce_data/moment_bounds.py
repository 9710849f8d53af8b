"""Bounds on the first four moments of interval data (Zaman 2010, chapter IV).

Every bound is the moment of a configuration: one value from each interval. The least variance and fourth moment are
convex problems. At the greatest, every value is at an end. At the greatest third moment, each is at its upper end or
as near as it can be to one common level. Choosing among these is NP-hard (Ferson et al. 2005), so all choices are
tried for a small set, and for a large one those that a Lagrangian ranking leaves in doubt.
"""

import itertools
import math

import numpy as np

from epibound._uncertainty.scarce_data.data import central_moments

MOST_EXACT = 14  # intervals, not counting points
_MANY = 200  # beyond this one interval matters little, and less effort is spent on each


def moment_bounds(ends: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Four rows of [low, high]: the mean, and the central moments divided by n."""
    low, high = ends.T
    if len(ends) == 1:
        # One interval stands for any distribution on it, and the extremes put all probability at its ends.
        width = high[0] - low[0]
        third = width**3 / (6 * math.sqrt(3))
        return np.array([ends[0], [0, width**2 / 4], [-third, third], [0, width**4 / 12]])
    centre, scale = weights @ (low + high) / 2, np.ptp(ends) or 1.0
    a, b = (low - centre) / scale, (high - centre) / scale
    bounds = [[weights @ low, weights @ high]]
    for order in (2, 3, 4):
        least = -greatest(-b, -a, weights, 3) if order == 3 else nearest(a, b, weights, order)
        pair = np.array([least, greatest(a, b, weights, order)])
        bounds.append(np.sort(central_moments(pair, weights)[order - 1]) * scale**order)
    table = np.array(bounds)
    if low.max() <= high.min():
        table[[1, 3], 0] = 0.0
    return table


def is_exact(ends: np.ndarray) -> bool:
    return int((ends[:, 0] < ends[:, 1]).sum()) <= MOST_EXACT


def nearest(low: np.ndarray, high: np.ndarray, weights: np.ndarray, order: int) -> np.ndarray:
    """The configuration with the least even moment: every value as near as it can be to one level."""
    left, right = low.min(), high.max()
    for _ in range(56):
        level = (left + right) / 2
        x = np.clip(level, low, high)
        mean = weights @ x
        centred = x - mean
        pull = np.cbrt(weights @ (centred * centred * centred)) if order == 4 else 0.0
        left, right = (level, right) if level < mean + pull else (left, level)
    return x


def greatest(low: np.ndarray, high: np.ndarray, weights: np.ndarray, order: int) -> np.ndarray:
    """The configuration with the greatest moment."""
    if (low < high).sum() <= MOST_EXACT:
        return _exact(low, high, weights, order)
    reach = np.linspace(weights @ low, weights @ high, 9)
    levels = np.linspace(low.min(), reach[-1], 6) if order == 3 else [-np.inf]
    starts = [_ranked(low, high, weights, order, *pair) for pair in itertools.product(reach, levels)]
    values = np.array([_value(x, weights, order) for x in starts])
    _, distinct = np.unique(-values, return_index=True)
    polished = [_polished(starts[i], low, high, weights, order) for i in distinct[: 2 if len(low) > _MANY else 6]]
    return max(polished, key=lambda x: _value(x, weights, order))


def _powers(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each value's terms in the sums of the powers 0 to 4."""
    square = x * x
    return np.array([weights + 0 * x, weights * x, weights * square, weights * square * x, weights * square * square])


def _moment(sums: np.ndarray, order: int) -> np.ndarray:
    _, m, second, third, fourth = sums
    if order == 2:
        return second - m * m
    if order == 3:
        return third - m * (3 * second - 2 * m * m)
    return fourth - m * (4 * third - m * (6 * second - 3 * m * m))


def _value(x: np.ndarray, weights: np.ndarray, order: int) -> float:
    return float(_moment(_powers(x, weights).sum(axis=1), order))


def _exact(low: np.ndarray, high: np.ndarray, weights: np.ndarray, order: int) -> np.ndarray:
    free = low < high
    a, b, w = low[free], high[free], weights[free]
    raised = (np.arange(2 ** len(a)) >> np.arange(len(a))[:, None]) & 1  # a column for each choice
    fixed = _powers(low[~free], weights[~free]).sum(axis=1)[:, None] + _powers(b, w) @ raised
    rest, x = 1.0 - raised, low.copy()
    if order != 3 or not free.any():
        x[free] = np.where(raised[:, _moment(fixed + _powers(a, w) @ rest, order).argmax()], b, a)
        return x
    best, marks = -np.inf, np.unique([a, b])
    for left, right in itertools.pairwise(marks):
        # Between two marks the same intervals follow the level, and the third moment is a cubic in it.
        follows = (a <= left) & (b >= right)
        others, mass = fixed + _powers(np.clip(left, a, b), w * ~follows) @ rest, (w * follows) @ rest
        mean = others[1] / np.maximum(others[0], 1e-300)
        variance = np.maximum(others[2] / np.maximum(others[0], 1e-300) - mean**2, 0.0)
        peak = np.clip(mean - np.sqrt(variance / np.maximum(1 - 2 * mass, 1e-30)), left, right)
        values = _moment(others + _powers(peak, mass), 3)
        if values[choice := values.argmax()] > best:
            best, x[free] = values[choice], np.where(raised[:, choice], b, np.clip(peak[choice], a, b))
    return x


def _ranked(
    low: np.ndarray, high: np.ndarray, weights: np.ndarray, order: int, mean: float, level: float
) -> np.ndarray:
    """Raise values to their upper ends in the order of what each gains about `mean`, and stop at the best."""
    x = np.clip(level, low, high)
    a, b = x - mean, high - mean
    slope = a + b if order == 2 else a * a + a * b + b * b if order == 3 else (a + b) * (a * a + b * b)
    ranks, own = np.argsort(-slope, kind="stable"), _powers(x, weights)
    sums = np.cumsum(np.column_stack([own.sum(axis=1), (_powers(high, weights) - own)[:, ranks]]), axis=1)
    chosen = ranks[: _moment(sums, order).argmax()]
    x[chosen] = high[chosen]
    return x


def _polished(x: np.ndarray, low: np.ndarray, high: np.ndarray, weights: np.ndarray, order: int) -> np.ndarray:
    """Rank again about the present mean, and try every choice for the intervals that are nearest to changing ends."""
    for _ in range(50):
        before, (mean, variance, *_) = _value(x, weights, order), central_moments(x, weights)
        level = mean - math.sqrt(variance) if order == 3 else -np.inf
        base = np.clip(level, low, high)
        trials = [x, _ranked(low, high, weights, order, mean, level), np.where(x < high, base, high)]
        x = max(trials, key=lambda trial: _value(trial, weights, order))
        own = _powers(x, weights)
        flipped = own.sum(axis=1)[:, None] - own + _powers(np.where(x < high, high, base), weights)
        doubtful = np.argsort(np.where(base < high, -_moment(flipped, order), np.inf), kind="stable")
        doubtful = doubtful[: 8 if len(low) > _MANY else 11]
        a, b = x.copy(), x.copy()
        a[doubtful], b[doubtful] = low[doubtful], high[doubtful]
        x = _exact(a, b, weights, order)
        if _value(x, weights, order) <= before + 1e-10 * abs(before):
            break
    return x
