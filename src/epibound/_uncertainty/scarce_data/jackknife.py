"""Leaving out one point at a time: for a fit's parameters, and for a correlation (Zaman 2010, chapters III and VI)."""

import math
from collections.abc import Callable, Iterator, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from epibound._uncertainty.dependence import pearson_curve
from epibound._uncertainty.distributions.families import Condition, Parameters
from epibound._uncertainty.distributions.johnson import BOUNDED, NAMES, UNBOUNDED, Johnson, Shape
from epibound._uncertainty.distributions.johnson_fit import (
    MOST_SKEWNESS,
    fit_moments,
    fit_percentiles,
    percentile_levels,
)
from epibound._uncertainty.distributions.laws import Law
from epibound._uncertainty.distributions.marginals import Box, Interval, Marginal, Number
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.scarce_data.confidence import t_quantile
from epibound._uncertainty.scarce_data.data import Data, central_moments, standardised
from epibound._uncertainty.scarce_data.moment_laws import each

MOST_POINTS = 500
LEAST_POINTS = 5
_GROUPS = 50  # more pairs than this are left out in groups
OWN, BY_MOMENTS = ("gamma", "delta", "xi", "lambda"), ("mean", "std", "skewness", "kurtosis")


def fit(x: np.ndarray, weights: np.ndarray, method: str = "moments") -> Shape:
    """One Johnson distribution for these points."""
    if method == "percentiles":
        order, shares = np.argsort(x), weights / weights.sum()
        z, levels = percentile_levels(1 / (shares @ shares))
        return fit_percentiles(z, np.interp(levels, np.cumsum(shares[order]) - shares[order] / 2, x[order]).tolist())
    return _by_moments(*sample_moments(x, weights))


def sample_moments(x: np.ndarray, weights: np.ndarray) -> list[float]:
    """With Bessel's correction in the standard deviation, as the dissertation's tables have it."""
    moments, shares = central_moments(x, weights), weights / weights.sum()
    return [float(moments[0]), math.sqrt(moments[1] / (1 - shares @ shares)), *map(float, standardised(moments))]


def _by_moments(mean: float, std: float, skewness: float, kurtosis: float) -> Shape:
    skewness = min(max(skewness, -MOST_SKEWNESS), MOST_SKEWNESS)
    return fit_moments(skewness, max(kurtosis, 1 + skewness**2)).moved(float(mean), std)


def replicates(data: Data, method: str) -> tuple[str, np.ndarray]:
    """The family, and a row of parameters for each point left out.

    Parameters of different families cannot be compared, so fits that disagree are described by their moments.
    """
    rests = [(np.delete(data.ends[:, 0], i), np.delete(data.weights, i)) for i in range(len(data.ends))]
    if any(np.ptp(x) == 0 for x, _ in rests):
        raise InputError("all points but one are equal, which leaves the jackknife nothing to fit", "inference")
    shapes = np.array([fit(*rest, method) for rest in rests])
    if np.ptp(shapes[:, 0]) == 0 and shapes[0, 0] in (BOUNDED, UNBOUNDED):
        return NAMES[int(shapes[0, 0])], shapes[:, 1:]
    if method == "percentiles":
        raise InputError("with a point left out, the fit to percentiles changes family; use fit: moments", "fit")
    return "moments", np.array([sample_moments(*rest) for rest in rests])


def jackknifed(data: Data, method: str, confidence: float) -> dict[str, Any]:
    """What `Jackknifed` reads: a Johnson distribution for each parameter, and the Gaussian copula that joins them."""
    family, table = replicates(data, method)
    unit = [0, 0, 1, 1] if family == "moments" else [1, 1, 0, 0]  # for the parameters that have no dimension
    varied = np.flatnonzero(np.ptp(table, axis=0) > 1e-9 * np.maximum(np.abs(table).max(axis=0), unit))
    shapes = [Shape(0, 0.0, 1.0, float(value), 0.0) for value in table.mean(axis=0)]
    copula, grid = np.eye(4), np.linspace(-1, 1, 401)
    for i in varied:
        shapes[i] = fit(table[:, i], np.ones(len(table)))
        for j in varied[varied < i]:
            curve = pearson_curve(Johnson(shapes[i]), Johnson(shapes[j]))(grid)
            pearson = np.corrcoef(table[:, i], table[:, j])[0, 1]
            copula[i, j] = copula[j, i] = np.interp(pearson, np.maximum.accumulate(curve), grid)
    # The symmetric root keeps each score closest to its own parameter. Pairs fitted one by one may not quite agree.
    values, vectors = np.linalg.eigh(copula)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    radius = round(NormalDist().inv_cdf((1 + confidence) / 2), 9)
    return {
        "family": family,
        "marginals": [[float(f"{x:.12g}") for x in shape] for shape in shapes],
        "root": root.round(6).tolist(),
        "least": [float(f"{x:.9g}") for x in table.min(axis=0) / 2],
        "radius": radius,
        "scores": [[-radius, radius]] * 4,
    }


class Jackknifed(Marginal):
    """The epistemic parameters are normal scores of the fit's parameters. Outside a ball they stand for its surface."""

    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        self.name, self.given = name, dict(given)
        self.parameters = BY_MOMENTS if given["family"] == "moments" else OWN
        self.numbers = [Number(f"{name}.u_{key}", x) for key, x in zip(self.parameters, given["scores"], strict=True)]
        self.limits = {key: given[key] for key in ("lower", "upper") if key in given}

    def _in_ball(self, *scores: float) -> np.ndarray:
        return np.array(scores) / max(math.hypot(*scores) / self.given["radius"], 1.0)

    def shape(self, *scores: float) -> Shape:
        correlated = np.array(self.given["root"]) @ self._in_ball(*scores)
        p = [float(Shape(*x).at(z)) for x, z in zip(self.given["marginals"], correlated, strict=True)]
        # A distribution fitted to positive parameters may itself reach below zero.
        p[1] = max(p[1], self.given["least"][1])
        if self.given["family"] == "moments":
            return _by_moments(*p)
        return Shape(NAMES.index(self.given["family"]), p[0], p[1], p[2], max(p[3], self.given["least"][3]))

    def law(self, values: Parameters) -> Law:
        return Johnson(Shape(*each(self.shape, *(number.at(values) for number in self.numbers))), **self.limits)

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        yield from ()

    def attained(self, values: Parameters) -> dict[str, float]:
        scores = self._in_ball(*(float(number.at(values)) for number in self.numbers))
        return {number.name: float(score) for number, score in zip(self.numbers, scores, strict=True) if number.box}

    def describe(self, box: Box) -> dict[str, Any]:
        return self.given | {"scores": [number.describe(box) for number in self.numbers]}


def correlation_interval(first: Data, second: Data, kind: str, confidence: float) -> Interval:
    """Tukey's jackknife interval, on Fisher's scale, where a correlation's error is nearly normal."""
    x, y = _paired(first, second)
    measure, count = _MEASURES[kind], min(len(x), _GROUPS)
    rests = [np.arange(len(x)) % count != i for i in range(count)]
    if any(np.ptp(x[rest]) == 0 or np.ptp(y[rest]) == 0 for rest in rests):
        raise InputError("too many of these points are equal for a correlation to be estimated", "value")
    centre, *others = np.arctanh(np.clip([measure(x, y), *(measure(x[i], y[i]) for i in rests)], -1 + 1e-9, 1 - 1e-9))
    # Ranks that agree perfectly agree with any pair left out, so the error is never put below a normal sample's.
    error = max(math.sqrt((count - 1) * np.var(others)), math.sqrt((0.437 if kind == "kendall" else 1) / (len(x) - 3)))
    half = t_quantile(count, confidence) * error
    if kind != "pearson" and confidence:
        centre = np.clip(centre, *np.arctanh(np.array([-1, 1]) * (1 - 1 / len(x) ** 2)))
    low, high = np.tanh([centre - half, centre + half]).round(6).tolist()
    return low, high


def _paired(first: Data, second: Data) -> tuple[np.ndarray, np.ndarray]:
    if not (first.points_only and second.points_only):
        raise InputError("intervals are not paired observations; give the correlation as [low, high]", "value")
    if np.ptp(first.weights) or np.ptp(second.weights):
        raise InputError("a correlation is estimated only from data without weights", "value")
    by_row = first.source and first.source == second.source
    gaps = (np.diff(first.rows) > 1).any() or (np.diff(second.rows) > 1).any()
    if not by_row and (len(first.rows) != len(second.rows) or gaps):
        cause = f"{first.words} and {second.words}{', with gaps,' if gaps else ''} cannot be paired one by one"
        raise InputError(f"{cause}; give both as columns of one file, or as lists of one length", "value")
    i, j = np.intersect1d(first.rows, second.rows, return_indices=True)[1:] if by_row else (slice(None),) * 2
    x, y = first.ends[i, 0], second.ends[j, 0]
    if len(x) < LEAST_POINTS:
        raise InputError(f"a correlation needs at least {LEAST_POINTS} pairs, and these data have {len(x)}", "value")
    return x, y


def _pearson(x: np.ndarray, y: np.ndarray) -> float:
    return float(np.corrcoef(x, y)[0, 1])


def _ranks(x: np.ndarray) -> np.ndarray:
    """In (0, 1), with ties sharing theirs."""
    _, index, counts = np.unique(x, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[index] / len(x)


def _normal_score(x: np.ndarray, y: np.ndarray) -> float:
    from scipy.special import ndtri

    return _pearson(ndtri(_ranks(x)), ndtri(_ranks(y)))


def _kendall(x: np.ndarray, y: np.ndarray) -> float:
    from scipy.stats import kendalltau

    return float(kendalltau(x, y).statistic)


_MEASURES: dict[str, Callable[[np.ndarray, np.ndarray], float]] = {
    "pearson": _pearson,
    "spearman": lambda x, y: _pearson(_ranks(x), _ranks(y)),
    "kendall": _kendall,
    "normal_score": _normal_score,
}
