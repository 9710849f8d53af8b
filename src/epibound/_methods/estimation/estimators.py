"""The one estimator of a statistic, with its 95% interval, from a sample that may be weighted.

Weights may be negative: a local linear fit and a control variate are both signed weights. NaN marks a failed run.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from epibound._methods.problem import Statistic
from epibound._uncertainty.sampling.draws import Draw

NORMAL_95 = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """The ends of the interval are NaN where the sample cannot give one."""

    value: float
    low: float = np.nan
    high: float = np.nan

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


def counting_failures(statistic: Statistic, y: np.ndarray, sense: int) -> np.ndarray:
    """For a probability, count each failed run as an event (`sense` 1) or as none (-1). Others leave them out."""
    return np.where(np.isnan(y), sense * np.inf, y) if statistic.kind == "probability" and sense else y


def student_95(freedom: float) -> float:
    """The standard errors in half of a 95% interval."""
    return float(special.stdtrit(freedom, 0.975))


def effective_size(weights: np.ndarray) -> np.ndarray:
    """Kish's effective sample size."""
    return weights.sum(axis=-1) ** 2 / np.maximum((weights**2).sum(axis=-1), 1e-300)


def variance_of_sum(terms: np.ndarray, groups: np.ndarray) -> float:
    """From the spread between the totals of independent groups."""
    totals = np.bincount(groups, terms)
    return float(len(totals) * totals.var(ddof=1))


def rearranged(y: np.ndarray, cdf: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted values and the CDF between them, made to rise where signed weights let it fall.

    After Chernozhukov et al. (2010).
    """
    rising = np.argsort(cdf, kind="stable")
    return y[0] + np.concatenate([[0.0], np.cumsum(np.diff(y)[rising])]), cdf[rising]


def quantiles(y: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    order = np.argsort(y)
    reached, cdf = rearranged(y[order], np.cumsum(weights[order])[:-1])
    below, above = (reached[np.searchsorted(cdf, levels + nudge)] for nudge in (-1e-12, 1e-12))
    return (below + above) / 2


def value(statistic: Statistic, y: np.ndarray, weights: np.ndarray | None = None, *, plain: bool = False) -> float:
    """The estimate alone. With `plain`, the weights of a mean, probability or severity are not divided by their sum."""
    y, weights, _ = _successes(statistic, y, weights, plain)
    return _value(statistic, y, weights) if len(y) else np.nan


def influence(statistic: Statistic, y: np.ndarray, estimate: float, mean: float) -> np.ndarray:
    """How far a run at `y` moves the estimate, per unit of weight; for a quantile, how far it moves the CDF there."""
    if statistic.kind == "quantile":
        moved = (y <= estimate) - statistic.level
    elif statistic.kind == "std":
        moved = ((y - mean) ** 2 - estimate**2) / (2 * estimate) if estimate > 0 else np.zeros_like(y)
    else:
        moved = _integrand(statistic, y) - estimate
    return np.where(np.isnan(y), 0.0, moved)


def estimate(
    statistic: Statistic,
    y: np.ndarray,
    groups: np.ndarray,
    weights: np.ndarray | None = None,
    *,
    plain: bool = False,
    least_variance: float | None = None,
    freedom: float | None = None,
) -> Estimate:
    """Runs with different labels in `groups` are independent, and the spread between groups gives the interval.

    A control variate passes `least_variance`, what its surrogate's known errors predict, and its degrees of `freedom`.
    """
    y, weights, kept = _successes(statistic, y, weights, plain)
    if not len(y):
        return Estimate(np.nan)
    centre = _value(statistic, y, weights)
    _, groups = np.unique(groups[kept], return_inverse=True)
    count, size = groups.max() + 1, float(effective_size(weights))
    if count < 2:
        return Estimate(centre)
    mean = y[0] + weights @ (y - y[0]) if statistic.kind == "std" else 0.0
    moved = influence(statistic, y, centre, mean)
    if abs(weights.sum() - 1) > 1e-9:
        moved = moved + centre
    variance = variance_of_sum(weights * moved, groups)
    counted = statistic.kind in ("probability", "quantile")
    if least_variance is not None:
        variance = max(variance, least_variance)
    elif counted:
        # Stratified replicates often agree to the last count, which does not make them exact.
        share = centre if statistic.kind == "probability" else statistic.level
        variance = max(variance, min(count / (6 * size**2), share * (1 - share) / size))
    elif count < size / 2:
        # Nor does it where the values fall in clumps, and each replicate has as many in each.
        gap = np.diff(np.sort(moved)).max()
        variance = max(variance, min(count * gap**2 / (6 * size**2), float(weights**2 @ moved**2)))
    t = student_95(freedom or max(min(count, size) - 1, 1))
    if statistic.kind == "probability":
        low, high = _clopper_pearson(centre, variance, t, size)
        if least_variance is not None and centre in (0, 1) and np.ptp(moved) > 0:
            # A correction has overshot. Its variance says how far off that can be; the few runs alone say nothing.
            reach = 2 * t * np.sqrt(variance)
            low, high = max(low, centre - reach), min(high, centre + reach)
        return Estimate(centre, low, high)
    if statistic.kind == "quantile":
        return _woodruff(statistic.level, y, weights, variance, t, size)
    half = t * np.sqrt(variance)
    if statistic.kind == "std":
        centre = np.sqrt(
            centre**2 + variance_of_sum(weights * (y - mean), groups)
        )  # Bessel's correction, for any design
        # Squared deviations are skewed, and a sample that has missed the large ones also underrates its own error.
        stretch = np.exp(min(half / centre, 30.0)) if centre > 0 else 1.0
        return Estimate(centre, centre / stretch, centre * stretch * stretch ** min(2 * half / (centre or 1), 1.0))
    if statistic.kind == "severity":
        stretch = min(half / centre, 2.0) if centre > 0 else np.nan
        return Estimate(centre, np.maximum(centre - half, 0 * stretch), centre + half * (1 + stretch))
    return Estimate(centre, centre - half, centre + half)


def exact(statistic: Statistic, y: np.ndarray) -> Estimate:
    """With no random input, one run is the whole distribution."""
    centre = value(statistic, y[:1])
    return Estimate(centre, centre, centre)


def sampled(statistic: Statistic, y: np.ndarray, draw: Draw) -> Estimate:
    """The estimate from a draw at one epistemic point."""
    return estimate(statistic, y, draw.groups()) if draw.space.random else exact(statistic, y)


def with_failures(statistic: Statistic, y: np.ndarray, weights: np.ndarray | None = None) -> tuple[float, float]:
    """A probability with every failed run counted as safe, and as an event; NaN if that does not arise."""
    if statistic.kind != "probability" or not np.isnan(y).any():
        return np.nan, np.nan
    low, high = sorted(value(statistic, counting_failures(statistic, y, sense), weights) for sense in (-1, 1))
    return low, high


def widened(result: Estimate, by: float, statistic: Statistic) -> Estimate:
    floor = -np.inf if statistic.kind in ("mean", "quantile") else 0.0
    ceiling = 1.0 if statistic.kind == "probability" else np.inf
    return replace(result, low=np.maximum(result.low - by, floor), high=np.minimum(result.high + by, ceiling))


def _successes(
    statistic: Statistic, y: np.ndarray, weights: np.ndarray | None, plain: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray | slice]:
    weights = np.full(len(y), 1 / len(y)) if weights is None else weights
    failed = np.isnan(y)
    kept = ~failed if failed.any() else slice(None)
    y, weights = y[kept], weights[kept]
    if not weights.sum() > 0:
        return y[:0], weights[:0], kept
    if plain and not failed.any() and statistic.kind in ("mean", "probability", "severity"):
        return y, weights, kept
    return y, weights / weights.sum(), kept


def _integrand(statistic: Statistic, y: np.ndarray) -> np.ndarray:
    if statistic.kind == "probability":
        return (y >= 0).astype(float)
    return np.maximum(y, 0.0) if statistic.kind == "severity" else y


def _value(statistic: Statistic, y: np.ndarray, weights: np.ndarray) -> float:
    if statistic.kind == "quantile":
        return float(quantiles(y, weights, np.array([statistic.level]))[0])
    if statistic.kind == "std":
        shifted = y - y[0]  # a constant then has no spread, not even from rounding
        return float(np.sqrt(max(weights @ (shifted - weights @ shifted) ** 2, 0.0)))
    integrand = _integrand(statistic, y)
    if integrand.min() == integrand.max() and abs(weights.sum() - 1) < 1e-9:
        return float(integrand[0])
    mean = float(weights @ integrand)
    return mean if statistic.kind == "mean" else min(max(mean, 0.0), 1.0 if statistic.kind == "probability" else np.inf)


def _clopper_pearson(p: float, variance: float, t: float, size: float) -> tuple[float, float]:
    """The exact binomial interval at the sample size that has this variance (Korn and Graubard 1998)."""
    if 0 < p < 1:
        if variance <= 1e-24 * p * (1 - p):
            return p, p
        size = p * (1 - p) / variance * (NORMAL_95 / t) ** 2
    events = p * size
    low = special.betaincinv(events, size - events + 1, 0.025) if p > 0 else 0.0
    high = special.betaincinv(events + 1, size - events, 0.975) if p < 1 else 1.0
    return float(low), float(high)


def _woodruff(level: float, y: np.ndarray, weights: np.ndarray, variance: float, t: float, size: float) -> Estimate:
    """The interval of the CDF at the quantile, mapped back through the sample's CDF (Woodruff 1952)."""
    low, high = _clopper_pearson(level, variance, t, size)
    centre, *ends = quantiles(y, weights, np.array([level, low, high]))
    tail = y >= centre if level > 0.5 else y <= centre
    # With fewer runs than this beyond it, the quantile may well lie outside the sample.
    return Estimate(centre, *ends) if tail.sum() > 3.7 else Estimate(centre)
