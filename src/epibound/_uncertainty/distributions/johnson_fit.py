"""Choosing a Johnson family and fitting it, to four moments or to four percentiles.

A search fits tens of thousands of times, one shape after another, so this works on plain floats and remembers.
"""

import functools
import math
from statistics import NormalDist

import numpy as np

from epibound._uncertainty.distributions.johnson import BOUNDED, CURVES, LOGNORMAL, NORMAL, UNBOUNDED, Shape
from epibound._uncertainty.errors import InputError

MOST_SKEWNESS = 50.0
_ON_LINE = 1e-6  # nearer than this to the lognormal line, or to the normal point, a shape is taken to lie on it
_TWO_POINTS = 1e-5  # SB only approaches the two-point distributions, and stops this far short
_STEP = 1e-4  # of finite differences
_NUDGES = np.array([[0.0, 0.0], [_STEP, 0.0], [0.0, _STEP]])


def lognormal_kurtosis(skewness: float) -> float:
    """The line that parts SB, below it, from SU."""
    w = 1 + _lognormal_spread(skewness) ** 2
    return w**4 + 2 * w**3 + 3 * w**2 - 3


def _lognormal_spread(skewness: float) -> float:
    """The coefficient of variation c, from skewness = 3 c + c^3."""
    return 2 * math.sinh(math.asinh(abs(skewness) / 2) / 3)


def _height(skewness: float, kurtosis: float) -> float:
    """0 for a two-point distribution and 1 on the lognormal line."""
    return (kurtosis - 1 - skewness**2) / (lognormal_kurtosis(skewness) - 1 - skewness**2)


def impossible_moments(skewness: float, kurtosis: float) -> str:
    return (
        f"no distribution has skewness {skewness:g} and kurtosis {kurtosis:g}: the kurtosis (3 for a normal) "
        f"must be at least 1 + skewness^2 = {1 + skewness**2:g}"
    )


@functools.lru_cache(maxsize=4096)
def fit_moments(skewness: float, kurtosis: float) -> Shape:
    """The Johnson distribution with mean 0, variance 1 and this shape."""
    if abs(skewness) > MOST_SKEWNESS:
        raise InputError(f"a Johnson distribution is fitted only up to a skewness of {MOST_SKEWNESS:g}")
    height, sign = _height(skewness, kurtosis), math.copysign(1.0, skewness)
    if not height > -1e-9:
        raise InputError(impossible_moments(skewness, kurtosis))
    if abs(height - 1) < _ON_LINE:
        if abs(skewness) < _ON_LINE:
            return Shape(NORMAL, 0.0, 1.0, 0.0, 1.0)
        c = _lognormal_spread(skewness)
        return Shape(LOGNORMAL, 0.0, math.log1p(c * c) ** -0.5, -sign / c, sign / (c * math.sqrt(1 + c * c)))
    if height > 1:
        return _unbounded(skewness, kurtosis)
    gamma, delta, mean, std = _bounded(abs(skewness), max(height, _TWO_POINTS))
    return Shape(BOUNDED, sign * gamma, delta, -(mean if sign > 0 else 1 - mean) / std, 1 / std)


def _unbounded(skewness: float, kurtosis: float) -> Shape:
    """By Tuenter's (2001) reduction to one equation in w = exp(1 / delta^2)."""

    def m_at(w: float) -> float:
        return math.sqrt(max(4 + 2 * (w * w - (kurtosis + 3) / (w * w + 2 * w + 3)), 0.0)) - 2

    low, w = 1.0, math.sqrt(math.sqrt(2 * kurtosis - 2) - 1)
    for _ in range(56):
        middle = (low + w) / 2
        m = m_at(middle)
        if m <= 0 or (middle - 1 - m) * (middle + 2 + m / 2) ** 2 > skewness**2:
            low = middle
        else:
            w = middle
    m, delta = m_at(w), math.log(w) ** -0.5
    root = skewness / (w + 2 + m / 2)  # of w - 1 - m, free of its cancellation
    gamma = -delta * math.asinh(root * math.sqrt((w + 1) / (2 * w * m)))
    return Shape(UNBOUNDED, gamma, delta, -root / (w - 1), math.sqrt(2 * m / (w + 1)) / (w - 1))


def _bounded_moments(unknowns: np.ndarray) -> list[list[float]]:
    """Rows of gamma, delta and four central moments, for nearby rows of log(1 / delta) and gamma / (1 + delta)."""
    delta = np.exp(-unknowns[:, :1])
    gamma = unknowns[:, 1:] * (1 + delta)
    g, d = float(gamma[0, 0]), float(delta[0, 0])
    # The trapezoidal rule, with its nodes crowded where the curve turns.
    centre, width = min(g, 10.0, 8 / d), min(3 * d, 6.0)
    t = np.arange(math.asinh((-8.5 - centre) / width), math.asinh((8.5 + min(4 / d, g) - centre) / width), 0.06)
    z = centre + width * np.sinh(t)
    weights = np.exp(-0.5 * z * z) * np.cosh(t)
    weights /= weights.sum()
    y = CURVES[BOUNDED]((z - gamma) / delta)
    mean = y @ weights
    y -= mean[:, None]
    square = y * y
    moments = (mean, square @ weights, (square * y) @ weights, (square * square) @ weights)
    return np.array([gamma[:, 0], delta[:, 0], *moments]).T.tolist()


def _place(skewness: float, height: float) -> tuple[float, float]:
    """Coordinates of a shape in which SB is nearly linear in the unknowns, right up to the edges of its region."""
    height = min(max(height, 1e-12), 1 - 1e-12)
    return math.asinh(skewness / math.sqrt(1 - height)), math.log(height / (1 - height))


def _place_of(row: list[float]) -> tuple[float, float]:
    skewness = row[4] / row[3] ** 1.5
    return _place(skewness, _height(skewness, row[5] / row[3] ** 2))


@functools.cache
def _starts() -> tuple[np.ndarray, np.ndarray]:
    steepness = np.concatenate([np.arange(-7, -2, 1.0), np.arange(-2, 2, 0.4), np.arange(2, 13, 1.0)])
    unknowns = np.array([(a, b) for a in steepness for b in (0, 0.4, 0.8, 1.3, 1.8, 2.4, 3, 3.7, 4.5, 6, 8)])
    places = np.array([complex(*_place_of(_bounded_moments(row[None])[0])) for row in unknowns])
    kept = (places.imag < 16) & (np.sinh(places.real) / np.sqrt(1 + np.exp(places.imag)) < 10 * MOST_SKEWNESS)
    return unknowns[kept], places[kept]


def _bounded(skewness: float, height: float) -> tuple[float, float, float, float]:
    """Gamma, delta, and the mean and standard deviation of the curve on (0, 1), by Newton's method."""
    goal, (starts, places) = _place(skewness, height), _starts()
    unknowns = starts[np.abs(places - complex(*goal)).argmin()]
    for _ in range(60):
        rows = _bounded_moments(unknowns + _NUDGES)
        (p, q), (p1, q1), (p2, q2) = map(_place_of, rows)
        miss, other = goal[0] - p, goal[1] - q
        if max(abs(miss), abs(other)) < 1e-8 + 1e-11 / (1 - height):
            return rows[0][0], rows[0][1], rows[0][2], math.sqrt(rows[0][3])
        a, b, c, d = p1 - p, p2 - p, q1 - q, q2 - q
        first, second = d * miss - b * other, a * other - c * miss
        determinant = (a * d - b * c) / _STEP
        divisor = math.copysign(max(abs(determinant), abs(first), abs(second), 1e-300), determinant)
        unknowns = np.array([unknowns[0] + first / divisor, max(unknowns[1] + second / divisor, 0.0)])
    raise InputError(f"no bounded Johnson distribution was found with skewness {skewness:g}")


@functools.cache
def _legendre() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(96)
    return (nodes + 1) / 2, weights / 2


def confined(shape: Shape, lower: float, upper: float) -> Shape:
    """A standard shape, shifted and stretched to keep mean 0 and variance 1 once its tails are held at the limits."""
    if shape.at(-8.0) >= lower and shape.at(8.0) <= upper:
        return shape
    nodes, weights = _legendre()
    centre, width = (min(max(shape.gamma, -8), 8), min(3 * shape.delta, 6)) if shape.family == BOUNDED else (0, 6)

    def errors(shift: float, stretch: float) -> tuple[float, ...]:
        """Of the mean and the mean square; then the probability within the limits, and two moments of that part."""
        cuts = np.clip(shape.score((np.array([lower, upper]) - shift) / stretch), -9.0, 14.0).tolist()
        start, end = (math.asinh((cut - centre) / width) for cut in cuts)
        t = start + (end - start) * nodes
        z = centre + width * np.sinh(t)
        mass = weights * np.exp(-0.5 * z * z) * np.cosh(t) * ((end - start) * width / math.sqrt(2 * math.pi))
        x = shift + stretch * shape.at(z)
        inside, first, second = float(mass.sum()), float(mass @ x), float(mass @ (x * x))
        held = [(math.erfc(side * cut / math.sqrt(2)) / 2, limit) for side, cut, limit in _sides(cuts, lower, upper)]
        mean, square = first + sum(p * at for p, at in held), second + sum(p * at * at for p, at in held)
        return mean, square - 1, inside, first, second

    shift, stretch, now = 0.0, 1.0, errors(0.0, 1.0)
    for _ in range(40):
        mean, square, inside, first, second = now
        size, determinant = math.hypot(mean, square), inside * second - first * first
        if size < 1e-7 or not determinant > 0:
            break
        # Newton's step for x -> a + (1 + b) x, halved until it helps.
        a, b = (first * square / 2 - second * mean) / determinant, (first * mean - inside * square / 2) / determinant
        share = min(1.0, (2.0 if b > 0 else 0.5) / max(abs(b), 1e-300))
        for _ in range(12):
            trial = share * a + (1 + share * b) * shift, (1 + share * b) * stretch
            if math.hypot(*(then := errors(*trial))[:2]) < size:
                (shift, stretch), now = trial, then
                break
            share /= 2
        else:
            break
    return shape.moved(shift, stretch)


def _sides(cuts: list[float], lower: float, upper: float) -> list[tuple[int, float, float]]:
    return [side for side in ((-1, cuts[0], lower), (1, cuts[1], upper)) if math.isfinite(side[2])]


def percentile_levels(count: float) -> tuple[float, list[float]]:
    """The score z, and the levels at -3z, -z, z and 3z: as far out as `count` points reach, up to about 2%."""
    normal = NormalDist()
    z = min(normal.inv_cdf(1 - 0.5 / count) / 3, 0.7)
    return z, [normal.cdf(k * z) for k in (-3, -1, 1, 3)]


def fit_percentiles(z: float, x: list[float]) -> Shape:
    """The distribution through `x` at the scores -3z, -z, z and 3z (Slifker and Shapiro 1980)."""
    if not x[0] < x[1] < x[2] < x[3]:
        raise InputError("too many points are equal for a fit to percentiles; use fit: moments")
    n, m = (x[1] - x[0]) / (x[2] - x[1]), (x[3] - x[2]) / (x[2] - x[1])
    if abs(m * n - 1) < _ON_LINE:
        shape = Shape(NORMAL, 0.0, 1.0, 0.0, 1.0)
        if abs(m - 1) > _ON_LINE:
            shape = Shape(LOGNORMAL, 0.0, 2 * z / abs(math.log(m)), 0.0, math.copysign(1.0, m - 1))
    elif m * n > 1:
        delta = 2 * z / math.acosh((m + n) / 2)
        shape = Shape(UNBOUNDED, delta * math.asinh((n - m) / (2 * math.sqrt(m * n - 1))), delta, 0.0, 1.0)
    else:
        product = (1 + 1 / m) * (1 + 1 / n)
        delta = z / math.acosh(math.sqrt(product) / 2)
        lean = (m - n) * math.sqrt(product - 4) / (2 * (1 - m * n))
        shape = Shape(BOUNDED, delta * math.asinh(lean), delta, 0.0, 1.0)
    stretch = float((x[2] - x[1]) / (shape.at(z) - shape.at(-z)))
    return shape.moved(x[1] - stretch * float(shape.at(-z)), stretch)
