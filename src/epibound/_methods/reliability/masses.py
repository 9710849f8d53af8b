"""From a weighted sample of a tail to its probability or quantile. Weights are shares of all probability."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import about_sample
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.problem import Columns, Statistic
from epibound._methods.reliability.result import Finding
from epibound._methods.reliability.tails import Tail
from epibound._uncertainty.sampling.designs import groups


def threshold_at(heights: np.ndarray, weights: np.ndarray, mass: float) -> float:
    """The height above which the sample holds `mass`. Failed runs lie below every height."""
    heights = np.nan_to_num(heights, nan=-np.inf, neginf=-np.inf)
    order = np.argsort(-heights, kind="stable")
    return float(heights[order[min(int(np.searchsorted(np.cumsum(weights[order]), mass)), len(order) - 1)]])


def mass_above(tail: Tail, heights: np.ndarray, weights: np.ndarray, threshold: float) -> Estimate:
    """With its interval, for a sample in Sobol replicates."""
    inside = heights >= threshold
    # A few replicates often agree by chance, so they are credited with at most a third of independent runs' variance.
    least = len(weights) * float(np.var(weights * inside)) / 3
    event, labels = replace(tail.statistic, kind="probability"), groups("sobol", len(heights))
    return estimators.estimate(event, np.where(inside, 1.0, -1.0), labels, weights, plain=True, least_variance=least)


def of_probability(tail: Tail, mass: Estimate, failed: float = np.nan) -> Finding:
    """`mass` counts failed runs as outside the tail, and `failed` is their own probability."""
    ends = (mass.value, min(mass.value + failed, 1.0)) if failed > 0 else (np.nan, np.nan)
    if 0 < failed < 1:
        mass = Estimate(*np.minimum(np.array([mass.value, mass.low, mass.high]) / (1 - failed), 1.0))
    index = -tail.side * special.ndtri(mass.value)
    if tail.side < 0:
        low = np.minimum(1 - mass.high, np.nextafter(1.0, 0.0))  # rounding must not make the interval look exact
        mass, ends = Estimate(1 - mass.value, low, 1 - mass.low), (1 - ends[1], 1 - ends[0])
    return Finding(tail.statistic, mass, index, with_failures=ends)


def of_quantile(tail: Tail, heights: np.ndarray, weights: np.ndarray, wanted: float, mass: Estimate) -> Finding:
    """`mass` is the estimate of the tail beyond the quantile; its relative error is mapped back (Woodruff 1952)."""
    factors = (1.0, mass.value / mass.high, mass.value / mass.low) if mass.low > 0 else (1.0, np.nan, np.nan)
    value, *ends = (tail.side * threshold_at(heights, weights, wanted * x) if x > 0 else np.nan for x in factors)
    usable = np.isfinite(ends).all() and (heights >= tail.side * value).sum() > 3
    return Finding(tail.statistic, Estimate(value, *sorted(ends)) if usable else Estimate(value))


def of_moment(statistic: Statistic, columns: Columns, labels: np.ndarray, weights: np.ndarray | None = None) -> Finding:
    """A statistic that is no tail. Runs with different `labels` are independent."""
    y = statistic.values(columns)
    result = estimators.estimate(statistic, y, labels, weights)
    cautions = about_sample("", statistic, y, result, drawn=weights is None)
    return Finding(statistic, result, warnings=[x.removeprefix(": ") for x in cautions])


def about_tail(tail: Tail, heights: np.ndarray, mass: Estimate) -> Iterator[str]:
    """`heights` are those of real runs."""
    if failed := int(np.isnan(heights).sum()):
        yield f"{failed} of {len(heights)} runs failed or gave no finite value; the estimate leaves them out."
    if mass.value == 0:
        seen = "no run" if tail.side > 0 else "every run"
        yield (
            f"{seen} of {len(heights) - failed} had {tail.statistic.text}, though they were steered the other way. "
            f"The probability may be {mass.high:.2g} away from {int(tail.side < 0)}, or more if a region was missed."
        )
    elif not mass.high < 4 * mass.low:
        yield "the 95% interval spans more than a factor of four in probability, and is itself rough. Raise the budget."
