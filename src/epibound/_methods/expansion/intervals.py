"""A statistic of an expansion, with an interval that covers the expansion's own error.

There are two sources of an interval. The expansion is a control variate: its own statistic, plus the mean of what
held-out runs differ by. And the truth lies in a band about it, which is the sharper where few runs fall, as in a tail.
"""

from functools import cached_property

import numpy as np
from scipy import special

from epibound._methods.estimation import estimators
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.expansion.cloud import Cloud, Distribution
from epibound._methods.expansion.fits import ROUGH, ROUNDING, Fit
from epibound._methods.problem import Statistic

USELESS = 0.9  # the error from which the runs say more alone
_RIVALLED = 0.2  # and from which they may
_QUADRATURE = 1e-8  # of a standard deviation: how well the polynomials themselves are known


class Judged:
    """One quantity's fit. Where runs failed, its statistics are conditional on success, as in every other method."""

    def __init__(self, fit: Fit, cloud: Cloud) -> None:
        self.fit, self.cloud = fit, cloud
        rows = np.flatnonzero(fit.design.weights)
        self.y, self.held_out = fit.y[rows], fit.held_out[rows]
        self.weights = fit.design.weights[rows] / (fit.design.weights.sum() or 1.0)
        self.failed = float(self.weights[np.isnan(self.y)].sum())
        self.checked = fit.design.drawn and not np.isnan(fit.error)
        self.t = estimators.student_95(max(fit.size - 1, 1))

    @cached_property
    def members(self) -> np.ndarray:
        return self._prediction[0]

    @cached_property
    def values(self) -> np.ndarray:
        return self.members[0] + (self.members - self.members[0]).mean(axis=0)

    @cached_property
    def band(self) -> np.ndarray:
        if self.fit.error == 0:
            return np.zeros(len(self.values))
        return self.t * np.sqrt((self.fit.local * self._prediction[1]) ** 2 + self.members.var(axis=0))

    @cached_property
    def distribution(self) -> Distribution:
        return Distribution(self.values, self.cloud.weights)

    @property
    def useless(self) -> bool:
        return self.checked and self.fit.error > USELESS

    def estimate(self, statistic: Statistic) -> Estimate:
        if self.useless:
            return self._plain(statistic)
        by_kind = {"mean": self._mean, "std": self._std, "quantile": self._quantile}
        found = by_kind.get(statistic.kind, self._expectation)(statistic)
        rivalled = self.checked and self.fit.error > _RIVALLED and self.fit.size >= 100
        if rivalled and (plain := self._plain(statistic)).half_width < found.half_width:
            return plain
        if not self.checked or not np.isfinite([found.low, found.high]).all():
            return Estimate(found.value)
        return estimators.widened(found, 0.0, statistic)

    def indices(self, rows: list[int]) -> list[Estimate]:
        """An index is the squared sine of an angle, which an error of relative size e turns by at most asin(e)."""
        polynomial, size = self.fit.polynomial, self.fit.size
        assert polynomial
        if not self.checked:
            return [Estimate(share) for share in polynomial.shares(rows)]
        most = self.fit.spread * np.sqrt(size / special.chdtri(size, 0.975)) / np.sqrt(polynomial.variance)
        turn = np.arcsin(min(most + _QUADRATURE, 1.0))
        ends = [np.arcsin(np.sqrt(share)) + np.array([-turn, turn]) for share in polynomial.shares(rows)]
        return [
            Estimate(share, *np.sin(np.clip(angles, 0, np.pi / 2)) ** 2)
            for share, angles in zip(polynomial.shares(rows), ends, strict=True)
        ]

    @cached_property
    def _prediction(self) -> tuple[np.ndarray, np.ndarray]:
        return self.fit.over(self.cloud)

    @cached_property
    def _moments(self) -> tuple[float, float, float, float, float]:
        """The mean and variance, each with the error of computing it, and the members' disagreement."""
        if polynomial := self.fit.polynomial:
            mean, variance = polynomial.mean, polynomial.variance
            slack = _QUADRATURE * np.sqrt(variance) + ROUNDING * abs(mean) * (variance > 0)
            return mean, slack, variance, 2 * slack * np.sqrt(variance), polynomial.disagreement
        mean, slack = self.cloud.average(self.values)
        disagreement = float(self.cloud.weights @ self.members.var(axis=0))
        return mean, slack, *self.cloud.average((self.values - mean) ** 2), disagreement

    def _plain(self, statistic: Statistic) -> Estimate:
        return estimators.estimate(statistic, self.y, np.arange(len(self.y)), self.weights)

    def _missed(self, errors: np.ndarray) -> float:
        """What the largest of these errors add up to, over a region so rare that the runs may all have missed it."""
        if not self.checked:
            return 0.0
        order = np.argsort(-errors)
        rare = order[: np.searchsorted(np.cumsum(self.cloud.weights[order]), 1 / self.fit.size)]
        return float(self.cloud.weights[rare] @ errors[rare])

    def _corrected(self, base: float, real: np.ndarray, predicted: np.ndarray, least: float) -> Estimate:
        """`base` is the members' expectation of what is `real` in the runs; its terms spread by at least `least`."""
        if not self.checked:
            return Estimate(base, -np.inf, np.inf)
        weights = self.weights / (1 - self.failed)
        terms = np.where(np.isnan(self.y), base, real) - predicted
        centre = base + float(weights @ terms)
        terms = np.where(np.isnan(self.y), terms + centre - base, terms)
        variance = max(weights**2 @ (terms - self.weights @ terms) ** 2, least**2 / self.fit.size)
        # Residuals are skewed, so the interval allows for one more like the largest.
        half = self.t * np.sqrt(variance) + np.abs(weights * terms).max()
        return Estimate(centre, centre - half, centre + half)

    def _joined(self, own: Estimate, corrected: Estimate, band: Estimate | None = None) -> Estimate:
        """`own` is the expansion's statistic with the error of computing it. A close fit keeps that value."""
        if not self.checked:
            return own
        low, high = corrected.low - (own.value - own.low), corrected.high + (own.high - own.value)
        if band and not self.failed and band.low <= high and low <= band.high:
            low, high = max(low, band.low), min(high, band.high)
        refuted = not low <= own.value <= high
        if self.failed or (self.fit.error > ROUGH and (refuted or self.fit.size >= 30)):
            return Estimate(min(max(corrected.value, low), high), low, high)
        return Estimate(own.value, min(low, own.low), max(high, own.high))

    def _mean(self, statistic: Statistic) -> Estimate:
        mean, slack = self._moments[:2]
        corrected = self._corrected(mean, self.y, self.held_out, self.fit.spread)
        corrected = estimators.widened(corrected, self._missed(self.band / self.t), statistic)
        return self._joined(Estimate(mean, mean - slack, mean + slack), corrected)

    def _std(self, statistic: Statistic) -> Estimate:
        mean, _, variance, slack, disagreement = self._moments
        spread, shift = self.fit.spread, (self._mean(statistic).value - mean) ** 2
        least = 2 * spread * np.sqrt(variance + spread**2)
        found = self._corrected(variance + disagreement, (self.y - mean) ** 2, (self.held_out - mean) ** 2, least)
        # What the members disagree on lies largely in the tails, where no run can correct it.
        tails = disagreement + self._missed(2 * np.abs(self.values - mean) * self.band / self.t)
        found = Estimate(found.value - shift, found.low - shift - tails, found.high - shift + tails)
        found = self._joined(Estimate(variance, variance - slack, variance + slack), found)
        return Estimate(*np.sqrt(np.maximum([found.value, found.low, found.high], 0.0)))

    def _expectation(self, statistic: Statistic) -> Estimate:
        """A probability or a severity."""
        counted = statistic.kind == "probability"

        def of(y: np.ndarray) -> np.ndarray:
            return (y >= 0).astype(float) if counted else np.maximum(y, 0.0)

        def over_cloud(y: np.ndarray) -> Estimate:
            value, half = self.cloud.share(y >= 0) if counted else self.cloud.average(of(y))
            return Estimate(value, value - half, value + half)

        own = over_cloud(self.values)
        band = Estimate(own.value, over_cloud(self.values - self.band).low, over_cloud(self.values + self.band).high)
        reach = self.fit.spread * np.sqrt(self.cloud.weights @ (self.values + self.band > 0))
        base = float(of(self.members).mean(axis=0) @ self.cloud.weights)
        corrected = self._corrected(base, of(self.y), of(self.held_out), 0.0 if counted else reach)
        # Runs that all agree leave room for a disagreement as rare as three in their number.
        unseen = (3 if counted else 3 * self.fit.spread) / max(self.fit.size, 1)
        value = min(max(corrected.value, 0.0), 1.0 if counted else np.inf)
        return self._joined(own, Estimate(value, corrected.low - unseen, corrected.high + unseen), band)

    def _quantile(self, statistic: Statistic) -> Estimate:
        level, value = statistic.level, self.distribution.quantile(statistic.level)
        if not self.checked or (np.ptp(self.values) == 0 and self.fit.error == 0):
            return Estimate(value, value, value)
        half = self.cloud.share(self.values <= value)[1]
        below, above, mixed = self._distributions
        band = Estimate(value, below.quantile(level - half), above.quantile(level + half))
        centre = mixed.quantile(level)
        half += self._corrected(level, self.y <= centre, 1.0 * (self.held_out <= centre), 0.0).half_width
        half += 3 / self.fit.size
        corrected = Estimate(centre, mixed.quantile(level - half), mixed.quantile(level + half))
        return self._joined(Estimate(value, value, value), corrected, band)

    @cached_property
    def _distributions(self) -> tuple[Distribution, Distribution, Distribution]:
        """Those of the band's two edges, and the members' own with the runs' corrections."""
        weights, good = self.cloud.weights, ~np.isnan(self.y)
        points = np.arange(len(weights))
        mixed = np.concatenate([self.members[points % len(self.members), points], self.y[good], self.held_out])
        return (
            Distribution(self.values - self.band, weights),
            Distribution(self.values + self.band, weights),
            Distribution(mixed, np.concatenate([weights, self.weights[good], -self.weights])),
        )
