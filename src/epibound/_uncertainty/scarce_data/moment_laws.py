"""From a point of a box of moments to a distribution.

Only a small curved part of such a box holds moments that a distribution can have, and the extremes lie on its edges.
So a point outside that part stands for a point on its edge: the mean is kept, and each higher moment in turn moves
as little as it must within its own interval. A search then lands on the edges as it does on the faces of the box.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epibound._uncertainty.distributions.johnson import BOUNDED, Shape
from epibound._uncertainty.distributions.johnson_fit import MOST_SKEWNESS, confined, fit_moments
from epibound._uncertainty.distributions.laws import Values
from epibound._uncertainty.distributions.marginals import Interval

NARROWEST = 1e-6  # a distribution with no spread is given this share of the room between its limits
_MOST_KURTOSIS = 1e6
_INSIDE = 2e-4  # how far a distribution keeps from the edge of what its limits allow
_SLACK = 1e-7


class Region(NamedTuple):
    """The intervals of the higher moments, and the limits of the variable."""

    variance: Interval
    third: Interval
    fourth: Interval
    standardised: bool  # whether `third` and `fourth` are skewness and kurtosis
    lower: float
    upper: float
    clearance: float = 0.0  # how far the kurtosis keeps above that of two points, where the limits allow


def _skewness_range(below: float, above: float) -> Interval:
    """For a variable with limits that many standard deviations from its mean."""
    return 1 / below - below, above - 1 / above


def _most_kurtosis(below: float, above: float, skewness: float) -> float:
    """Of the distribution on the two limits and one point between (Karlin and Studden 1966)."""
    if math.isinf(below + above):
        return math.inf
    room = below * above - 1
    most = below * above + (above - below) * skewness - (above - below - skewness) ** 2 / max(room, 1e-12)
    return max(most, 1 + skewness**2)


def _clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


def _least_std(region: Region) -> float:
    room = region.upper - region.lower
    size = max((abs(end) for end in (region.lower, region.upper) if math.isfinite(end)), default=0.0)
    return max(NARROWEST * room if math.isfinite(room) else 0.0, min(1e-12 * size, room / 8), 1e-150)


@functools.lru_cache(maxsize=4096)
def attained(region: Region, mean: float, variance: float, third: float, fourth: float) -> tuple[float, ...]:
    """Whether any moments in the region go with this mean and variance, and the three that stand for those given."""
    lower, upper = region.lower, region.upper
    most = (mean - lower) * (upper - mean) if lower < mean < upper else 0.0
    most = most if region.standardised else min(most, math.sqrt(max(region.fourth[1], 0.0)))
    variance = _clip(min(variance, most), *region.variance)
    if not lower <= mean <= upper or variance > most * (1 + _SLACK) + _least_std(region) ** 2:
        return False, variance, third, fourth
    std = math.sqrt(max(variance, 0.0))
    if std <= _least_std(region) or not most:
        third, fourth = (third, fourth) if region.standardised else (_clip(0, *region.third), region.fourth[0])
        return region.standardised or max(abs(third) ** (1 / 3), fourth**0.25) <= 100 * std, variance, third, fourth
    cube, square = (1.0, 1.0) if region.standardised else (std**3, variance**2)
    below, above = (mean - lower) / std, (upper - mean) / std
    (low, high), reach = _skewness_range(below, above), math.sqrt(max(region.fourth[1] / square - 1, 0.0))
    low, high = max(low, -reach), min(high, reach)
    third = _clip(_clip(third, low * cube, high * cube), *region.third)
    skewness = third / cube
    least, greatest = 1 + skewness**2, _most_kurtosis(below, above, _clip(skewness, low, high))
    fourth = _clip(_clip(fourth, (least + region.clearance) * square, greatest * square), *region.fourth)
    slack = 1e-5 * least
    holds = low - slack <= skewness <= high + slack and least - slack <= fourth / square <= greatest + slack
    return holds, variance, third, fourth


@functools.lru_cache(maxsize=4096)
def shape_at(region: Region, mean: float, variance: float, third: float, fourth: float) -> Shape:
    """The Johnson distribution that stands for a point of the region."""
    _, variance, third, fourth = attained(region, mean, variance, third, fourth)
    lower, upper, least = region.lower, region.upper, _least_std(region)
    std = math.sqrt(max(variance, 0.0))
    if std <= least or not lower + least < mean < upper - least:
        return Shape(BOUNDED, 0.0, 1.0, _clip(mean - least, lower, upper - 2 * least), 2 * least)
    skewness, kurtosis = (third, fourth) if region.standardised else (third / std**3, fourth / variance**2)
    std = min(std, math.sqrt((mean - lower) * (upper - mean)) / (1 + 2 * _INSIDE))
    below, above = (mean - lower) / std, (upper - mean) / std
    excess = _clip(kurtosis - 1 - skewness**2, 0.0, _MOST_KURTOSIS)
    skewness = _clip(skewness, *_skewness_range(below / (1 + _INSIDE), above / (1 + _INSIDE)))
    skewness = _clip(skewness, -MOST_SKEWNESS, MOST_SKEWNESS)
    shape = fit_moments(skewness, 1 + skewness**2 + excess)
    return confined(shape, -below, above).moved(mean, std)


def each(function: Callable[..., Sequence[Values]], *values: Values) -> Sequence[Values]:
    """A function of floats that returns several, applied throughout arrays that broadcast."""
    if all(np.ndim(value) == 0 for value in values):
        return function(*map(float, values))
    arrays = np.broadcast_arrays(*values)
    rows = [function(*row) for row in zip(*(array.ravel().tolist() for array in arrays), strict=True)]
    return list(np.array(rows, float).T.reshape(-1, *arrays[0].shape))
