"""The range of an input's quantiles and moments over its epistemic parameters."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import special

from epibound._methods.optimization import search
from epibound._uncertainty.blocks import Block
from epibound._uncertainty.distributions.laws import SCORE_LIMIT, Law
from epibound._uncertainty.distributions.marginals import Marginal
from epibound._uncertainty.sampling.draws import block_points
from epibound._uncertainty.scarce_data.data import Data, central_moments
from epibound._uncertainty.space import between

LEVELS = (np.arange(100) + 0.5) / 100
_SEARCHED = [2, 20, 49, 79, 97]  # the levels at which the edges are climbed to
_SCORES = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 1601)
_WEIGHTS = np.exp(-(_SCORES**2) / 2)


def _envelope(marginal: Marginal, measure: Callable[[Law], np.ndarray], searched: list[int]) -> np.ndarray:
    """The least and greatest of each number that `measure` gives, over all the points that the searches visit."""
    block, names = Block([marginal], []), list(marginal.box)
    if not names:
        return np.array([measure(marginal.law({}))] * 2)
    lower, upper = np.array(list(marginal.box.values())).T
    seen: dict[tuple[float, ...], np.ndarray | None] = {}

    def visit(unit: np.ndarray) -> np.ndarray | None:
        if (key := tuple(unit)) not in seen:
            values = dict(zip(names, between(lower, upper, unit), strict=True))
            seen[key] = measure(marginal.law(values)) if all(x.holds for x in marginal.conditions(values)) else None
        return seen[key]

    grid = map(np.array, itertools.product((0.0, 0.5, 1.0) if len(names) <= 4 else (0.5,), repeat=len(names)))
    for unit in (*grid, *((block_points(block, 32, 0) - lower) / (upper - lower))):
        visit(unit)
    if len(names) == 4 and names[2].endswith((".third", ".skewness")):
        # Each level has an extreme of its own among the shapes of least kurtosis.
        for along in itertools.product((0.0, 1.0), (0.25, 0.5, 0.75, 1.0), np.linspace(0, 1, 41), (0.0,)):
            visit(np.array(along))
    for index, sense in itertools.product(searched, (-1, 1)):

        def objective(unit: np.ndarray, index: int = index, sense: int = sense) -> float:
            found = visit(unit)
            return -np.inf if found is None or np.isnan(found[index]) else sense * found[index]

        search.climb(objective, max(map(np.array, list(seen)), key=objective), step=0.25, finest=0.02)
    table = np.array([row for row in seen.values() if row is not None])
    return np.array([table.min(axis=0), table.max(axis=0)])


def quantile_envelope(marginal: Marginal) -> np.ndarray:
    """The left and the right edge of the input's p-box, at `LEVELS`."""
    scores = special.ndtri(LEVELS)
    return _envelope(marginal, lambda law: law.from_score(scores), _SEARCHED)


def moment_envelope(marginal: Marginal) -> np.ndarray:
    """Four rows of [low, high]; NaN for a moment that is infinite, or too far out in a tail to be computed."""
    return _envelope(marginal, _moments, [0, 1, 2, 3]).T


def _moments(law: Law) -> np.ndarray:
    x = law.from_score(_SCORES)
    with np.errstate(all="ignore"):
        moments = central_moments(x, _WEIGHTS)
        for order in range(1, 5):
            terms = _WEIGHTS * np.abs(x - x[len(x) // 2]) ** order
            if not terms[np.abs(_SCORES) > SCORE_LIMIT - 0.5].sum() <= 1e-3 * terms.sum():
                moments[order - 1 :] = np.nan
    # The quadrature's last digits are noise, and would show a known moment as a range.
    digits = 9 - np.floor(np.arange(1, 5) * np.log10(np.ptp(x[700:901]) or 1.0))
    return np.array([round(moment, int(places)) + 0.0 for moment, places in zip(moments.tolist(), digits, strict=True)])


def empirical_envelope(data: Data) -> np.ndarray:
    """The quantiles of the lower ends and of the upper ends."""
    orders = np.argsort(data.ends, axis=0).T
    rows = [order[np.searchsorted(np.cumsum(data.weights[order])[:-1], LEVELS - 1e-12)] for order in orders]
    return np.array([data.ends[rows[0], 0], data.ends[rows[1], 1]])


def normal_envelope(moments: np.ndarray) -> np.ndarray:
    """Over all normal distributions whose mean and variance are within these bounds."""
    reach = np.outer(np.sqrt(moments[1]), special.ndtri(LEVELS))
    return np.array([moments[0, 0] + reach.min(axis=0), moments[0, 1] + reach.max(axis=0)])


def lognormal_envelope(moments: np.ndarray) -> np.ndarray:
    """Likewise for lognormals, whose quantiles may peak inside the bounds. NaN unless the mean is positive."""
    if not moments[0, 0] > 0:
        return np.full((2, len(LEVELS)), np.nan)
    (low, high), (least, most) = moments[0], np.sqrt(moments[1])
    mean, std = np.linspace(low, high, 17)[:, None, None], np.linspace(least, most, 65)[:, None]
    square = np.log1p((std / mean) ** 2)
    quantiles = mean * np.exp(np.sqrt(square) * special.ndtri(LEVELS) - square / 2)
    return np.array([quantiles.min(axis=(0, 1)), quantiles.max(axis=(0, 1))])
