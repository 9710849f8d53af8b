"""The surrogate as a control variate: its statistic on a large cloud, corrected by real runs at some of its points.

Runs go where the surrogate's errors matter most, with known probabilities, so the correction is unbiased (Horvitz and
Thompson 1952). A poor surrogate widens the interval and does not move the number.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
from scipy import spatial, stats

from epibound._methods.adaptive.failures import chance_of_mistake
from epibound._methods.estimation import estimators
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.optimization.extremes import Target
from epibound._methods.problem import Arrays, Columns, Statistic, as_decision, inputs_in, take
from epibound._methods.surrogates.chain import Surrogate

REPLICATES = 16  # of a cloud
_NEIGHBOURS = 8
_BLUR = 3.0
_RAREST = 2e-8  # of the probabilities that a tilted cloud reaches
_DEFENSIVE = 0.4  # the share of runs placed with no regard to the surrogate's known errors


class Forecast:
    """What the held-out errors of nearby runs suggest about the surrogate's errors at the points of a cloud."""

    def __init__(self, surrogate: Surrogate, target: Target, columns: Columns, weights: np.ndarray) -> None:
        """`columns` holds the inputs and the surrogate's predictions."""
        self.target, self.weights = target, weights / weights.sum()
        statistic = target.statistic
        self.y = statistic.values(columns)
        real, predicted = surrogate.compared(statistic)
        runs, points = _scaled_inputs(surrogate, columns)
        near = _neighbours(runs, points, self.y, predicted)
        self._errors, self._real = (real - predicted)[near], real[near]
        self._mistaken = chance_of_mistake(runs, np.isnan(real), np.isnan(predicted), points, np.isnan(self.y))
        # What a point would give, if it did not fail as predicted or did against the prediction.
        self._otherwise = np.where(np.isnan(self.y), np.nanmedian(real) if np.isfinite(real).any() else np.nan, np.nan)
        squares = self.squared_errors(statistic)
        # Larger errors than any seen are possible, and decide a probability if they occur near its threshold.
        hedged = squares + sum(self.squared_errors(statistic, scale) / (4 * scale**2) for scale in (-1, 3, -3))
        # Beside a jump, the prediction moves a little when the jump is softened, and a run may move all the way.
        softened = statistic.values(surrogate.blurred(columns, _BLUR)) - self.y
        self.doubt, self._jump_effect = np.zeros(len(self.y)), np.zeros(len(self.y))
        if np.nanmax(np.abs(softened), initial=0.0) > 0:
            jump = 2 * np.nanmax(np.abs(softened))
            self._jump_effect = self._effect(statistic, self.y + jump * np.sign(softened))
            self.doubt = doubt = np.nan_to_num(np.abs(softened)) / jump * self._jump_effect
            hedged = 0.3 * hedged + doubt * (self.weights @ hedged) / (self.weights @ doubt or 1.0)
        aimed = self.weights * np.sqrt(hedged)
        plain = self._defensive()
        self.shares = plain if not aimed.sum() > 0 else _DEFENSIVE * plain + (1 - _DEFENSIVE) * aimed / aimed.sum()
        self.variance = float(self.weights**2 @ (squares / self.shares))  # of the correction, for a single run

    def one_miss(self, count: int) -> float:
        """The variance if one of `count` runs fell on the other side of a jump. Seeing none does not rule that out."""
        if not (places := self.shares * self.doubt).sum() > 0:
            return 0.0
        return float(places @ ((self.weights / self.shares / count) ** 2 * self._jump_effect) / places.sum())

    def squared_errors(self, statistic: Statistic, scale: float = 1.0) -> np.ndarray:
        """The expected squared effect, on the statistic, of replacing each prediction by a real run."""
        possible = self.y[:, None] + scale * self._errors
        squares = self._effect(statistic, np.where(np.isnan(possible), self._real, possible))
        if not self._mistaken.any():
            return squares
        return np.maximum(squares, self._mistaken * self._effect(statistic, self._otherwise))

    def _effect(self, statistic: Statistic, possible: np.ndarray) -> np.ndarray:
        y, possible = self.target.counted(self.y), self.target.counted(possible.reshape(len(self.y), -1))
        centre = estimators.value(statistic, y, self.weights)
        mean = estimators.value(replace(statistic, kind="mean"), y, self.weights) if statistic.kind == "std" else 0.0
        own = estimators.influence(statistic, y, centre, mean)
        return np.nan_to_num(((estimators.influence(statistic, possible, centre, mean) - own[:, None]) ** 2).mean(1))

    def error(self) -> float:
        """The standard error that a single run would leave, in the statistic's own units."""
        statistic, good = self.target.statistic, ~np.isnan(self.y)
        if len(self.y) == 1:
            return float(np.sqrt(np.nanmean(self._errors**2))) if statistic.kind != "probability" else self.variance
        if statistic.kind != "quantile":
            return float(np.sqrt(self.variance))
        reach = min(statistic.level, 1 - statistic.level) / 3
        shares = self.weights[good] / self.weights[good].sum()
        low, high = estimators.quantiles(self.y[good], shares, statistic.level + np.array([-reach, reach]))
        return float(np.sqrt(self.variance) * (high - low) / (2 * reach))

    def choose(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows to run, by systematic sampling in the order of the predictions, and the weight each stands for."""
        count = min(count, len(self.y))
        chances = count * self.shares
        while chances.max() > 1 + 1e-9:
            sure = chances >= 1
            chances = np.where(sure, 1.0, chances * (count - sure.sum()) / max(chances[~sure].sum(), 1e-300))
        order = np.argsort(self.y, kind="stable")
        marks = np.arange(count) + np.random.default_rng(seed).random()
        rows = order[np.minimum(np.searchsorted(np.cumsum(chances[order]), marks), len(order) - 1)]
        return rows, self.weights[rows] / chances[rows]

    def _defensive(self) -> np.ndarray:
        even, statistic = np.full(len(self.y), 1 / len(self.y)), self.target.statistic
        if statistic.kind not in ("probability", "quantile", "severity"):
            return even
        y = self.target.counted(self.y)
        threshold = estimators.value(statistic, y, self.weights) if statistic.kind == "quantile" else 0.0
        # Half go to the points that rank nearest the threshold, on both sides of it.
        below = np.sum(y < threshold)
        reach = max(min(below, len(y) - below, len(y) / 5), len(y) / 200, 1)
        band = np.abs(stats.rankdata(np.nan_to_num(y, nan=np.inf), "ordinal") - 0.5 - below) <= reach
        return (even + band / band.sum()) / 2


def _scaled_inputs(surrogate: Surrogate, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Those that vary, with a row for each of the surrogate's runs, and for each point."""
    made = {name for link in surrogate.links for name in link.outputs}
    names = [name for name in surrogate.held_out if name not in made and np.ptp(surrogate.runs[name]) > 0]
    spreads = [surrogate.runs[name].std() * np.sqrt(len(names)) for name in names]

    def scaled(inputs: Columns) -> np.ndarray:
        size = len(next(iter(inputs.values())))
        return np.column_stack([inputs[name] / x for name, x in zip(names, spreads, strict=True)] or [np.zeros(size)])

    return scaled(surrogate.runs), scaled(columns)


def _neighbours(runs: np.ndarray, points: np.ndarray, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """For each point, the runs that are nearest in their inputs and in what the surrogate predicts for them."""
    known = np.append(predicted[np.isfinite(predicted)], [] if np.isfinite(predicted).any() else [0.0])
    typical = known.mean()
    spread = (np.nanstd(y) if np.isfinite(y).sum() > 1 else 0.0) or known.std() or 1.0

    def features(inputs: np.ndarray, value: np.ndarray) -> np.ndarray:
        return np.column_stack([inputs, np.nan_to_num(value / spread, nan=typical / spread)])

    tree = spatial.KDTree(features(runs, predicted))
    ranks = list(range(1, min(_NEIGHBOURS, len(predicted)) + 1))
    return tree.query(features(points, y), ranks, eps=0.2 if runs.shape[1] <= 6 else 3.0)[1]


@dataclass(frozen=True)
class Plan:
    """A cloud's predictions and the runs that will correct them."""

    y: np.ndarray
    weights: np.ndarray
    predicted: np.ndarray  # at the runs
    stands_for: np.ndarray  # the weight of each run
    least_variances: np.ndarray  # for each statistic that the plan serves
    inputs: Arrays  # of the fresh runs; empty if stored runs stand in for them
    stored: np.ndarray = field(default_factory=lambda: np.empty((2, 0)))  # those runs' values and groups

    @property
    def from_store(self) -> bool:
        return not self.inputs

    @property
    def size(self) -> float:
        """Fresh runs, or the effective size of the stored ones."""
        return float(estimators.effective_size(self.stands_for)) if self.from_store else len(self.predicted)

    @classmethod
    def make(
        cls,
        surrogate: Surrogate,
        target: Target,
        statistics: Sequence[Statistic],
        inputs: Columns,
        weights: np.ndarray,
        count: int,
        seed: int,
    ) -> "Plan":
        """`inputs` is the cloud; `target` places the runs, and `statistics` of the same quantity are then estimated."""
        columns, first = surrogate.predict(inputs), slice(max(8192, 16 * count))
        forecast = Forecast(surrogate, target, take(columns, first), weights[first])
        rows, stands_for = forecast.choose(count, seed)
        spread = forecast.weights**2 / forecast.shares / len(rows)
        variances = np.array([spread @ forecast.squared_errors(statistic) for statistic in statistics])
        if list(statistics) == [target.statistic] and len(rows) > 1:
            variances = np.maximum(variances, forecast.one_miss(len(rows)))
        y = target.statistic.values(columns)
        return cls(y, weights, y[rows], stands_for, variances, take(inputs, rows))

    def arrays(self) -> Arrays:
        return {name: x for name, x in vars(self).items() if name != "inputs"} | as_decision(self.inputs)

    @classmethod
    def read(cls, arrays: Arrays) -> "Plan":
        return cls(**{x.name: arrays[x.name] for x in fields(cls) if x.name != "inputs"}, inputs=inputs_in(arrays))

    def signed(self, real: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The corrected distribution: the cloud, plus the real runs, less the predictions they replace."""
        y = np.concatenate([self.y, real, self.predicted])
        return y, np.concatenate([self.weights, self.stands_for, -self.stands_for])

    def failing(self, real: np.ndarray) -> float:
        """The probability that a run fails."""
        y, weights = self.signed(real)
        return float(weights @ np.isnan(y) / weights.sum())

    def far_share(self, statistic: Statistic) -> float:
        """How much of a moment comes from values rarer than one in a million, which no run can vouch for."""
        good = ~np.isnan(self.y)
        if statistic.kind in ("probability", "quantile") or good.sum() < 2:
            return 0.0
        y, weights = self.y[good], self.weights[good]
        sizes = np.abs(y - np.average(y, weights=weights)) ** (2 if statistic.kind == "std" else 1)
        order = np.argsort(-sizes)
        terms = (weights * sizes)[order]
        return float(terms[np.cumsum(weights[order]) < 1e-6].sum() / (terms.sum() or 1.0))

    def estimate(self, target: Target, real: np.ndarray, index: int = 0) -> Estimate:
        """`index` is the place of the target's statistic among those that the plan was made for."""
        statistic, (y, weights) = target.statistic, self.signed(real)
        pairs = REPLICATES + (self.stored[1].astype(int) if self.from_store else np.arange(len(real)))
        groups = np.concatenate([np.arange(len(self.y)) % REPLICATES, pairs, pairs])
        freedom = float(np.clip(len(set(pairs)) - 1, 1, 30))

        def corrected(of: Statistic, values: np.ndarray) -> Estimate:
            least = float(self.least_variances[index])
            if of.kind == "probability" and (self.y >= 0).any() and (self.y < 0).any():
                # The cloud's replicates often agree to the last count, which does not make them exact.
                least = max(least, REPLICATES * self.weights[np.nanargmin(np.abs(self.y))] ** 2 / 6)
            return estimators.estimate(of, values, groups, weights, least_variance=least, freedom=freedom)

        y, real = target.counted(y), target.counted(real)
        result = corrected(statistic, y)
        if statistic.kind != "probability" or 0 < (real >= 0).sum() < len(real):
            return result
        # No real run crossed the threshold, so the surrogate's word on that is not taken. What the runs do show
        # is how likely it is to come as close as the closest of them, which crossing cannot exceed.
        unseen = 1 - 0.025 ** (1 / max(float(estimators.effective_size(self.stands_for)), 1.0))
        if real.max() < 0:
            reach = corrected(statistic, y - real.max()).high if np.isfinite(real.max()) else 1.0
            return replace(result, high=max(min(max(reach, _RAREST), unseen), result.high if result.value > 0 else 0.0))
        reach = corrected(statistic, y - np.nextafter(real.min(), np.inf)).low if np.isfinite(real.min()) else 0.0
        return replace(
            result, low=min(max(min(reach, 1 - _RAREST), 1 - unseen), result.low if result.value < 1 else 1.0)
        )
