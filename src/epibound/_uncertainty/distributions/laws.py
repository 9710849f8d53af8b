"""Distributions of one variable whose parameters are numbers, or arrays that broadcast against the variable."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

Values = Any  # a float or an array of them

# Beyond this a normal score's tail probability is lost to rounding in some of SciPy's inverses.
SCORE_LIMIT = 8.0

# Boost says this of some beta quantiles near 1e-15, and returns its best value all the same.
warnings.filterwarnings("ignore", "Error in function boost::math::ibeta", RuntimeWarning)


class Law(ABC):
    """Variables are drawn through normal scores, which keep both tails accurate and carry dependence."""

    costly = False  # smooth but slow to invert, so worth interpolating inside a search

    @abstractmethod
    def log_density(self, x: Values) -> np.ndarray: ...

    @abstractmethod
    def tails(self, x: Values) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities below and above `x`."""

    @abstractmethod
    def from_score(self, z: Values) -> np.ndarray: ...

    @abstractmethod
    def support(self) -> tuple[Values, Values]: ...

    def to_score(self, x: Values) -> np.ndarray:
        from scipy.special import ndtri

        below, above = self.tails(x)
        return np.clip(np.where(below < above, ndtri(below), -ndtri(above)), -37.0, 37.0)


class Standard(Law):
    """A distribution of `scipy.stats`, left unfrozen because freezing costs more than most calls."""

    def __init__(self, name: str, *shapes: Values, loc: Values = 0.0, scale: Values = 1.0) -> None:
        self.name, self.shapes, self.loc, self.scale = name, shapes, loc, scale
        self.costly = name in ("beta", "gamma", "truncnorm")

    def _call(self, method: str, *x: Values) -> Any:
        from scipy import stats

        with np.errstate(all="ignore"):
            return getattr(getattr(stats, self.name), method)(*x, *self.shapes, loc=self.loc, scale=self.scale)

    def log_density(self, x: Values) -> np.ndarray:
        return self._call("logpdf", x)

    def tails(self, x: Values) -> tuple[np.ndarray, np.ndarray]:
        return self._call("cdf", x), self._call("sf", x)

    def support(self) -> tuple[Values, Values]:
        return self._call("support")

    def from_score(self, z: Values) -> np.ndarray:
        from scipy.special import ndtr

        if self.name == "norm":
            return self.loc + self.scale * z
        if self.name == "lognorm":
            return self.scale * np.exp(self.shapes[0] * z)
        z = np.clip(z, -SCORE_LIMIT, SCORE_LIMIT)
        if self.name == "triang":  # SciPy's checks cost ten times the formula
            peak, left, lower, upper = self.shapes[0], ndtr(z), self.loc, self.loc + self.scale
            with np.errstate(invalid="ignore"):
                share = np.where(left < peak, np.sqrt(peak * left), 1 - np.sqrt((1 - peak) * ndtr(-z)))
            below = above = lower + self.scale * share
        else:
            # SciPy answers NaN without computing, so each tail is inverted only where it is the smaller one.
            tail = ndtr(-np.abs(z))
            below = self._call("ppf", np.where(z <= 0, tail, np.nan))
            above = self._call("isf", np.where(z > 0, tail, np.nan))
            lower, upper = self.support()
        # A density may be infinite at the very end of its support.
        margin = np.where(np.isfinite(upper), 4e-16 * np.maximum(np.abs(lower), np.abs(upper)), 0.0)
        inside = np.where(lower == 0, 1e-300, margin)
        return np.clip(np.where(z > 0, above, below), lower + inside, upper - margin)

    def to_score(self, x: Values) -> np.ndarray:
        return (x - self.loc) / self.scale if self.name == "norm" else super().to_score(x)


class Exponentiated(Law):
    """The law of exp(x)."""

    def __init__(self, logarithm: Law) -> None:
        self.logarithm, self.costly = logarithm, logarithm.costly

    def log_density(self, x: Values) -> np.ndarray:
        log = np.log(np.maximum(x, 1e-300))
        return np.where(x > 0, self.logarithm.log_density(log) - log, -np.inf)

    def tails(self, x: Values) -> tuple[np.ndarray, np.ndarray]:
        return self.logarithm.tails(np.log(np.maximum(x, 1e-300)))

    def support(self) -> tuple[Values, Values]:
        lower, upper = self.logarithm.support()
        return np.exp(lower), np.exp(upper)

    def from_score(self, z: Values) -> np.ndarray:
        return np.exp(self.logarithm.from_score(z))


class Mixed(Law):
    """A weighted mixture of laws; the weights need not sum to one."""

    def __init__(self, weights: Sequence[Values], parts: Sequence[Law]) -> None:
        total = sum(weights)
        self.weights = [weight / total for weight in weights]
        self.parts = parts

    def log_density(self, x: Values) -> np.ndarray:
        total: Values = -np.inf
        with np.errstate(divide="ignore", invalid="ignore"):
            for weight, part in zip(self.weights, self.parts, strict=True):
                total = np.logaddexp(total, np.log(weight) + part.log_density(x))
        return total

    def tails(self, x: Values) -> tuple[np.ndarray, np.ndarray]:
        below: Values = 0.0
        above: Values = 0.0
        for weight, part in zip(self.weights, self.parts, strict=True):
            part_below, part_above = part.tails(x)
            below, above = below + weight * part_below, above + weight * part_above
        return below, above

    def support(self) -> tuple[Values, Values]:
        lower, upper = zip(*(part.support() for part in self.parts), strict=True)
        return np.min(np.broadcast_arrays(*lower), axis=0), np.max(np.broadcast_arrays(*upper), axis=0)

    def from_score(self, z: Values) -> np.ndarray:
        from scipy.special import ndtr

        z = np.clip(z, -SCORE_LIMIT, SCORE_LIMIT)
        ends = np.broadcast_arrays(*(part.from_score(z) for part in self.parts))
        low, high, tail = np.min(ends, axis=0), np.max(ends, axis=0), ndtr(-np.abs(z))
        for _ in range(56):
            middle = (low + high) / 2
            below, above = self.tails(middle)
            short = np.where(z > 0, above > tail, below < tail)
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high


class Histogram(Mixed):
    """Uniform bins that hold the given shares of probability."""

    def __init__(self, edges: Sequence[Values], counts: Sequence[Values]) -> None:
        self.bins = [Standard("uniform", loc=edges[i], scale=edges[i + 1] - edges[i]) for i in range(len(counts))]
        super().__init__(counts, self.bins)

    def from_score(self, z: Values) -> np.ndarray:
        from scipy.special import ndtr

        u = ndtr(np.clip(z, -SCORE_LIMIT, SCORE_LIMIT))
        x, start = self.bins[0].loc + 0 * u, 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            for weight, part in zip(self.weights, self.bins, strict=True):
                inside = part.loc + part.scale * np.minimum((u - start) / weight, 1.0)
                x = np.where((u > start) & (weight > 0), inside, x)
                start = start + weight
        return x
