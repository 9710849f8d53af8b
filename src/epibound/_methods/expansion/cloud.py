"""Many cheap points at which a polynomial stands in for the model."""

from functools import cached_property

import numpy as np
from scipy import special

from epibound._methods.estimation.estimators import rearranged, student_95, variance_of_sum
from epibound._methods.expansion.basis import Basis
from epibound._methods.problem import Arrays
from epibound._uncertainty.distributions.laws import SCORE_LIMIT
from epibound._uncertainty.sampling.designs import REPLICATES, derive_seed, normal_scores


class Cloud:
    """A third of the points are spread wider than the inputs, and weighted back, so that the tails are resolved."""

    def __init__(self, basis: Basis, seed: int, size: int) -> None:
        self.basis, names = basis, [axis.name for axis in basis.axes]
        while size * len(basis) > 1 << 22:
            size //= 2
        spread = 1 + min(2 / np.sqrt(len(basis)), 1.2)
        scores = np.hstack(
            [
                normal_scores("sobol", names, size, derive_seed(seed, "cloud")),
                normal_scores("sobol", names, size // 2, derive_seed(seed, "wide cloud")) * spread,
            ]
        )
        logs = (scores**2).sum(axis=0) * (1 - spread**-2) / 2 - len(basis) * np.log(spread)
        weights = special.expit(np.log(2) - logs)
        self.weights, self._groups = weights / weights.sum(), np.arange(len(weights)) % REPLICATES
        scores = np.clip(scores, -SCORE_LIMIT, SCORE_LIMIT)
        self.germ = np.array([axis.from_score(z) for axis, z in zip(basis.axes, scores, strict=True)])

    @cached_property
    def inputs(self) -> Arrays:
        return self.basis.inputs(self.germ)

    def average(self, values: np.ndarray) -> tuple[float, float]:
        """With the half-width of its 95% interval."""
        mean = float(values[0] + self.weights @ (values - values[0]))
        variance = variance_of_sum(self.weights * (values - mean), self._groups)
        return mean, student_95(REPLICATES - 1) * float(np.sqrt(variance))

    def share(self, inside: np.ndarray) -> tuple[float, float]:
        """A probability and its half-width, which allows for a region that few points, or none, have reached."""
        share, half = self.average(inside.astype(float))
        rare = inside if share < 0.5 else ~inside
        grain = self.weights[rare].max() if rare.any() else 3 / len(inside)
        return min(max(share, 0.0), 1.0), half + float(grain)


class Distribution:
    """Weighted values, sorted once for many quantiles."""

    def __init__(self, y: np.ndarray, weights: np.ndarray) -> None:
        order = np.argsort(y)
        y, cdf = y[order], np.cumsum(weights[order])[:-1] / weights.sum()
        if weights.min() < 0:
            y, cdf = rearranged(y, cdf)
        self.y, self._cdf = y, cdf

    def quantile(self, level: float) -> float:
        """Infinite for a level that is no probability."""
        return float(self.y[np.searchsorted(self._cdf, level)]) if 0 < level < 1 else np.copysign(np.inf, level - 0.5)
