"""Johnson's (1949) system: a normal score bent by one of four curves, x = xi + lambda f((z - gamma) / delta)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epibound._uncertainty.distributions.laws import Law, Values

NAMES = ("SN", "SL", "SU", "SB")
NORMAL, LOGNORMAL, UNBOUNDED, BOUNDED = range(4)

Curve = Callable[[Values], Values]


def _logistic(u: Values) -> Values:
    return 1 / (1 + np.exp(np.minimum(-u, 700.0)))


def _logit(y: Values) -> Values:
    y = np.clip(y, 0.0, 1.0)
    return np.log(y) - np.log1p(-y)


CURVES: tuple[Curve, ...] = (lambda u: u, np.exp, np.sinh, _logistic)
INVERSES: tuple[Curve, ...] = (lambda y: y, lambda y: np.log(np.maximum(y, 0.0)), np.arcsinh, _logit)
_LOG_SLOPES: tuple[Curve, ...] = (
    lambda u: 0 * u,
    lambda u: u,
    lambda u: np.logaddexp(u, -u) - np.log(2),
    lambda u: -np.logaddexp(0, u) - np.logaddexp(0, -u),
)


class Shape(NamedTuple):
    """A negative `scale` (lambda) mirrors the distribution, which gives SL a tail to the left."""

    family: Values
    gamma: Values
    delta: Values
    xi: Values
    scale: Values

    def moved(self, shift: float, stretch: float) -> "Shape":
        return self._replace(xi=shift + stretch * self.xi, scale=stretch * self.scale)

    def at(self, z: Values) -> Values:
        return self.xi + self.scale * _apply(CURVES, self.family, (np.sign(self.scale) * z - self.gamma) / self.delta)

    def score(self, x: Values) -> Values:
        """Infinite outside the support."""
        with np.errstate(divide="ignore"):
            u = _apply(INVERSES, self.family, (x - self.xi) / self.scale)
        return np.sign(self.scale) * (self.gamma + self.delta * u)

    def named(self) -> dict[str, Values]:
        numbers = dict(zip(("gamma", "delta", "xi", "lambda"), map(float, self[1:]), strict=True))
        return {"family": NAMES[int(self.family)], **numbers}


def _apply(functions: Sequence[Curve], family: Values, x: Values) -> Values:
    if np.ndim(family) == 0:
        return functions[int(family)](x)
    family, x = np.broadcast_arrays(family, x)
    result = np.empty(x.shape)
    for code, function in enumerate(functions):
        rows = family == code
        result[rows] = function(x[rows])
    return result


class Johnson(Law):
    """Whatever would fall beyond `lower` or `upper` is kept at that limit.

    Probability at an end, whether by a limit or because a nearly two-point SB rounds to its ends, is spread evenly
    over a sliver. The law then has a density everywhere, and runs drawn from it can be reweighted.
    """

    def __init__(self, shape: Shape, lower: float = -np.inf, upper: float = np.inf) -> None:
        self.shape = shape
        with np.errstate(over="ignore"):
            self.ends = [np.clip(shape.at(z), lower, upper) for z in (-np.inf, np.inf)]
            reach = np.clip(shape.at(4.0), lower, upper) - np.clip(shape.at(-4.0), lower, upper)
        self.slivers = [np.where(np.isfinite(x), 1e-9 * reach + 1e-14 * (abs(x) + abs(shape.xi)), 0) for x in self.ends]
        self.inner = self.ends[0] + self.slivers[0], self.ends[1] - self.slivers[1]

    def _held(self) -> tuple[Values, Values]:
        """The probability in each sliver."""
        from scipy.special import ndtr

        return ndtr(self.shape.score(self.inner[0])), ndtr(-self.shape.score(self.inner[1]))

    def support(self) -> tuple[Values, Values]:
        return self.ends[0], self.ends[1]

    def from_score(self, z: Values) -> np.ndarray:
        x = self.shape.at(z)
        below, above = x < self.inner[0], x > self.inner[1]
        if not (below.any() or above.any()):
            return x
        from scipy.special import ndtr

        left, right = (np.maximum(held, 1e-300) for held in self._held())
        x = np.where(below, self.ends[0] + self.slivers[0] * np.minimum(ndtr(z) / left, 1), x)
        return np.where(above, self.ends[1] - self.slivers[1] * np.minimum(ndtr(-z) / right, 1), x)

    def tails(self, x: Values) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import ndtr

        z, (left, right) = self.shape.score(x), self._held()
        with np.errstate(all="ignore"):
            first = left * np.clip((x - self.ends[0]) / self.slivers[0], 0, 1)
            last = right * np.clip((self.ends[1] - x) / self.slivers[1], 0, 1)
        low, high = x < self.inner[0], x > self.inner[1]
        return (
            np.where(low, first, np.where(high, 1 - last, ndtr(z))),
            np.where(low, 1 - first, np.where(high, last, ndtr(-z))),
        )

    def log_density(self, x: Values) -> np.ndarray:
        shape, (left, right) = self.shape, self._held()
        with np.errstate(all="ignore"):
            z = np.sign(shape.scale) * shape.score(x)
            slope = _apply(_LOG_SLOPES, shape.family, (z - shape.gamma) / shape.delta)
            logs = np.log(shape.delta / np.abs(shape.scale) / np.sqrt(2 * np.pi)) - z**2 / 2 - slope
            logs = np.where(x <= self.inner[0], np.log(left / self.slivers[0]), logs)
            logs = np.where(x >= self.inner[1], np.log(right / self.slivers[1]), logs)
        return np.where((x < self.ends[0]) | (x > self.ends[1]) | np.isnan(logs), -np.inf, logs)
