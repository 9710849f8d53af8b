"""A goal in the form that an optimiser can follow: smooth, and with a slope even where nothing fails."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from epibound._methods.adaptive.steering import height
from epibound._methods.estimation import estimators
from epibound._methods.optimization.extremes import Target
from epibound._methods.options.design import Goal
from epibound._methods.problem import Arrays, Columns, Statistic

_LEAST_SUCCESS = 0.5  # a moment of fewer runs than this says nothing of a design
_MOST_FAILING = 0.02
_WINDOW = np.linspace(-1, 1, 41)  # in log-odds


class Aim:
    """Its value is to be low, and for a constraint at most zero."""

    def __init__(self, goal: Goal, statistics: Sequence[Statistic]) -> None:
        self.goal, own = goal, [x for x in statistics if x.name in goal.statistics]
        self.targets = [Target(x, self._sense(x.name)) for x in own]
        # A limit on a probability is one on a quantile of its margin (Tu et al. 1999), which never saturates.
        self.is_tail = goal.is_bare and own[0].kind == "probability" and goal.limit is not None
        self.tail = float(np.clip(0.5 + goal.sense * ((goal.limit or 0) - 0.5), 1e-12, 1 - 1e-12))
        self.is_logarithmic = goal.is_bare and own[0].kind in ("probability", "severity") and goal.limit is None
        self.is_rough = self.is_set_by_failures = False  # see `notice_plateaus`
        # A probability counts failed runs against the design. Other statistics leave them out, so few may fail.
        shares = [
            min(x.level, 1 - x.level) / 5 if x.kind == "quantile" else 1.0 for x in own if x.kind != "probability"
        ]
        self.most_failing = min(_MOST_FAILING, *shares) if shares and goal.limit is not None else 1.0

    def notice_plateaus(self, runs: Columns) -> None:
        """A pass-or-fail or clipped output has no slope beside its threshold, so its events must be counted.

        Nor has a limit that failed runs break more often than the output does.
        """
        for statistic in (x.statistic for x in self.targets if x.statistic.kind == "probability"):
            y = statistic.values(runs)
            self.is_set_by_failures |= np.isnan(y).sum() >= max(3, 0.02 * len(y), min((y >= 0).sum(), (y < 0).sum()))
            self.is_rough |= self.is_set_by_failures
            for side in (y[y >= 0], -y[y < 0]):
                self.is_rough |= bool(len(side) and (side == side.min()).sum() >= max(3, 0.02 * len(y)))

    def _sense(self, name: str) -> int:
        """Which way a statistic harms the goal, and so how its failed runs count."""
        middle = dict.fromkeys(self.goal.statistics, 0.25)
        falls = self.goal.function(middle | {name: 0.26}) < self.goal.function(middle)
        return -self.goal.sense if falls else self.goal.sense

    @property
    def leader(self) -> Target:
        """The statistic that says where runs and the points of a cloud matter most."""
        if self.is_tail and not self.is_rough:
            return Target(Statistic(self.goal.text, "quantile", self._margin, level=1 - self.tail), 1)
        return min(self.targets, key=lambda target: target.statistic.kind in ("mean", "std"))

    def _margin(self, columns: Columns) -> np.ndarray:
        return self.margin(self.targets[0].statistic.values(columns))

    def margin(self, y: np.ndarray) -> np.ndarray:
        """For a tail, what should be below zero. A failed run lies beyond every other."""
        return np.where(np.isnan(y), 2 * np.nanmax(np.abs(y), initial=0.0) or 1.0, self.goal.sense * y)

    def value(self, columns: Arrays | None, weights: np.ndarray) -> float:
        """NaN where there is nothing to go by."""
        if columns is None:
            return np.nan
        if self.is_tail and self.is_rough:
            found = self.odds(float(weights @ ((self.targets[0].values(columns) >= 0) == (self.goal.sense > 0))))
        elif self.is_tail:
            # A mean over nearby levels rests on many points. The search for a worst case would exploit a few.
            levels = special.expit(_WINDOW - special.logit(self.tail))
            found = float(estimators.quantiles(self._margin(columns), weights, levels).mean())
        elif self.is_logarithmic:
            found = height(self.leader, columns, weights)
        else:
            found = self.excess({x.statistic.name: _smoothed(x, columns, weights) for x in self.targets})
        if self.most_failing < 1:
            failing = max(weights @ np.isnan(x.statistic.values(columns)) for x in self.targets)
            found = self.with_failing(found, failing)
        return found if np.isfinite(found) else np.nan

    def with_failing(self, value: float, share: float) -> float:
        """A limit counts as broken where more runs fail than half of what its check allows."""
        unit = 10 * (abs(self.goal.limit or 0) or 1.0)
        return float(np.fmax(value, unit * (share - self.most_failing / 2))) if share > 0 else value

    def odds(self, share: float) -> float:
        """For a rough tail: how far the log-odds of this share of events are above the limit's."""
        return float(special.logit(np.clip(share, 1e-3 * self.tail, 1 - 1e-6)) - special.logit(self.tail))

    def natural(self, value: float) -> float:
        """An objective's value in the goal's own unit."""
        if not self.is_logarithmic:
            return value
        return float(special.expit(value) if self.leader.statistic.kind == "probability" else np.exp(value))

    def excess(self, values: Mapping[str, float]) -> float:
        return self.goal.sense * (self.goal.function(values) - (self.goal.limit or 0.0))


def _smoothed(target: Target, columns: Arrays, weights: np.ndarray) -> float:
    kind = target.statistic.kind
    if kind != "probability" and weights[~np.isnan(target.values(columns))].sum() < _LEAST_SUCCESS:
        return np.nan
    found = target.sense * height(target, columns, weights)
    return float(special.expit(found) if kind == "probability" else np.exp(found) if kind == "severity" else found)
