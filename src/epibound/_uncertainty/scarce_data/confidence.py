"""Confidence bounds on the moments of the population that a few points were drawn from."""

import math
from statistics import NormalDist

import numpy as np

from epibound._uncertainty.distributions.johnson_fit import MOST_SKEWNESS, lognormal_kurtosis
from epibound._uncertainty.distributions.marginals import Interval
from epibound._uncertainty.sampling.designs import unit_points
from epibound._uncertainty.scarce_data.data import Data, central_moments, standardised

Bounds = dict[str, Interval]

RESAMPLES = 2000
_MOST_CELLS = 4_000_000  # of all resamples together


def t_quantile(size: float, confidence: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(size - 1, (1 + confidence) / 2))


def chi_square_factors(size: float, confidence: float) -> Interval:
    """What a normal sample's unbiased variance is multiplied by, for the ends of its interval."""
    from scipy.special import chdtri

    low, high = (size - 1) / chdtri(size - 1, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(low), float(high)


def normal_bounds(x: np.ndarray, weights: np.ndarray, size: float, confidence: float) -> Bounds:
    """Student's t and chi-square, which are exact for a normal population."""
    mean, variance = central_moments(x, weights)[:2] * [1, size / (size - 1)]
    half, (low, high) = t_quantile(size, confidence) * math.sqrt(variance / size), chi_square_factors(size, confidence)
    return {"mean": (mean - half, mean + half), "variance": (variance * low, variance * high)}


def classical(data: Data, confidence: float) -> Bounds:
    """Zaman's (2010, chapters V and VII): Johnson's (1978) modified t, chi-square, and the bootstrap for the rest."""
    x, size = data.ends[:, 0], data.size
    _, variance, third, _ = central_moments(x, data.weights)
    bounds, shift = normal_bounds(x, data.weights, size, confidence), third * (size - 1) / (6 * variance * size**2)
    mean = (bounds["mean"][0] + shift, bounds["mean"][1] + shift)
    return bootstrap(data, confidence) | bounds | {"mean": mean}


def bootstrap(data: Data, confidence: float) -> Bounds:
    """Efron's (1979) percentile intervals. The resamples depend on neither the study's seed nor the points' order."""
    order = np.lexsort((data.weights, data.ends[:, 0]))
    count = max(min(RESAMPLES, _MOST_CELLS // len(order)), 200)
    moments = []
    for part in range(10):
        unit = unit_points("monte_carlo", ["resample"], count // 10 * len(order), part).reshape(-1, len(order))
        rows = order[(unit * len(order)).astype(int)]
        moments.append(central_moments(data.ends[rows, 0], data.weights[rows]))
    ends = np.quantile(np.hstack(moments), [(1 - confidence) / 2, (1 + confidence) / 2], axis=1)
    return dict(zip(("mean", "variance", "third", "fourth"), map(tuple, ends.T.tolist()), strict=True))


def robust(x: np.ndarray, weights: np.ndarray, size: float, confidence: float) -> Bounds:
    """Bounds that allow for the skewness and the tails that a small sample cannot rule out.

    A sample that has missed a long tail has too low a mean, spread and skewness all at once, which is why corrections
    by the sample's own shape fail. So the shape gets an interval first, and each end of the mean and the variance
    takes the worst shape in it. No end is ever inside that of Student's t or of chi-square.
    """
    n, moments = size, central_moments(x, weights)
    z, t = NormalDist().inv_cdf((1 + confidence) / 2), t_quantile(n, confidence)
    raw_skewness, raw_kurtosis = map(float, standardised(moments))
    skewness = raw_skewness * math.sqrt(n * (n - 1)) / (n - 2)
    # Standard errors: a normal sample's, or those from each point's influence if they are larger.
    u = (x - moments[0]) / math.sqrt(moments[1])
    on_skewness = u**3 - 3 * u - raw_skewness
    on_kurtosis = u**4 - 4 * raw_skewness * u - raw_kurtosis * (2 * u * u - 1)
    doubt = z * math.sqrt(max(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3)), weights @ on_skewness**2 / n))
    kurtosis_doubt = t * math.sqrt(max(24, weights @ on_kurtosis**2) / n)
    left, right = np.clip([skewness - doubt, skewness + doubt], -MOST_SKEWNESS, MOST_SKEWNESS).tolist()
    kurtosis = max(lognormal_kurtosis(max(-left, right)), raw_kurtosis + kurtosis_doubt)

    # The Cornish-Fisher term in the quantiles of the t statistic (Johnson 1978).
    variance, bounds = moments[1] * n / (n - 1), normal_bounds(x, weights, n, confidence)
    term = (2 * z * z + 1) * math.sqrt(variance) / (6 * n)
    # The sample variance, taken as lognormal with the spread that this kurtosis gives it (after Bonett 2006).
    spread = math.log1p((kurtosis - (n - 3) / (n - 1)) / n)
    low, high = (variance * math.exp(spread / 2 + side * z * math.sqrt(spread)) for side in (-1, 1))
    return {
        "mean": (bounds["mean"][0] + min(left, 0) * term, bounds["mean"][1] + max(right, 0) * term),
        "variance": (min(low, bounds["variance"][0]), max(high, bounds["variance"][1])),
        "skewness": (left, right),
        "kurtosis": (max(raw_kurtosis - kurtosis_doubt, 1.0), kurtosis),
    }


def clearance(data: Data) -> float:
    """How far the kurtosis must keep above 1 + skewness^2, where only two-point distributions lie.

    Every unimodal distribution keeps 0.512 above it (Klaassen et al. 2000). Points that come closer are believed.
    """
    skewness, kurtosis = standardised(central_moments(data.ends[:, 0], data.weights))
    return round(min(float(kurtosis - 1 - skewness**2), 0.512), 6)


def robust_for_intervals(data: Data, moments: np.ndarray, confidence: float) -> Bounds:
    """The envelope of the robust bounds over the configurations that make the data's own `moments` extreme."""
    from epibound._uncertainty.scarce_data.moment_bounds import greatest, nearest

    low, high = data.ends.T
    centre, scale = moments[0].mean(), np.ptp(data.ends)
    a, b = (low - centre) / scale, (high - centre) / scale
    configurations = [a, b, nearest(a, b, data.weights, 2), -greatest(-b, -a, data.weights, 3)]
    configurations += [greatest(a, b, data.weights, order) for order in (2, 3, 4)]
    varied = [centre + scale * x for x in configurations if np.ptp(x) > 1e-9]
    found = [robust(x, data.weights, data.size, confidence) for x in varied]
    bounds = {key: (min(x[key][0] for x in found), max(x[key][1] for x in found)) for key in found[0]}
    least = moments[1, 0] * chi_square_factors(data.size, confidence)[0]
    mean = min(bounds["mean"][0], moments[0, 0]), max(bounds["mean"][1], moments[0, 1])
    return bounds | {"mean": mean, "variance": (min(bounds["variance"][0], least), bounds["variance"][1])}


def raw_moments(bounds: Bounds) -> Bounds:
    """With the third and fourth moments in place of skewness and kurtosis."""
    if "third" in bounds:
        return bounds
    variance = np.array(bounds["variance"])
    third, fourth = np.outer(bounds["skewness"], variance**1.5), np.array(bounds["kurtosis"]) * variance**2
    own = {"third": (third.min(), third.max()), "fourth": (fourth[0], fourth[1])}
    return {"mean": bounds["mean"], "variance": bounds["variance"], **own}
