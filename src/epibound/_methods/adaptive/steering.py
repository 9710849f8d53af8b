"""The search for each extreme on the surrogate, from several starts, keeping rival optima alive."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epibound._methods.adaptive.cloud import Cloud, tilt_for
from epibound._methods.estimation import estimators
from epibound._methods.optimization import search
from epibound._methods.optimization.extremes import Target
from epibound._methods.problem import Arrays, Problem, Refusal, Sample, prefixed, take, unprefixed
from epibound._methods.reweighting.pool import TRUSTED_SIZE, Pool
from epibound._methods.surrogates.chain import Surrogate
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import box_points

COARSE, FINE = 512, 4096  # the clouds that search, and that polish and rank
RIVALS = 3
_SCREENED = 192


class Rival(NamedTuple):
    unit: np.ndarray
    value: float


def height(target: Target, columns: Arrays | None, weights: np.ndarray) -> float:
    """What the search maximises: the statistic, smoothed to have a slope even where no point of the cloud fails."""
    if columns is None:
        return -np.inf
    statistic, y = target.statistic, target.values(columns)
    finite = np.isfinite(y)
    if statistic.kind != "probability" and weights[finite].sum() < 0.05:
        return -np.inf  # a statistic of the few runs that would succeed cannot be verified
    if statistic.kind in ("mean", "std"):
        return target.sense * estimators.value(statistic, y, weights)
    if statistic.kind == "quantile":
        window = min(statistic.level, 1 - statistic.level) * np.linspace(-0.1, 0.1, 9)
        shares = weights[finite] / weights[finite].sum()
        return target.sense * float(estimators.quantiles(y[finite], shares, statistic.level + window).mean())
    spread = np.abs(y[finite] - y[finite].mean()).mean() if finite.any() else 0.0
    width = 0.5 * len(y) ** (-1 / 3) * spread
    if statistic.kind == "severity":
        width = width or 1e-3 * np.abs(y[finite]).max() or 1.0
        scaled = y[finite] / width
        logs = np.where(scaled < -30, scaled, np.log(np.logaddexp(0, np.maximum(scaled, -30))))
        return target.sense * (_log_mean(logs, weights[finite]) + np.log(width))
    scaled = np.clip(y / (width or 1.0), -1e300, 1e300)
    events = -np.logaddexp(0, -scaled)
    return target.sense * (_log_mean(events, weights) - _log_mean(-np.logaddexp(0, scaled), weights))


def _log_mean(logs: np.ndarray, weights: np.ndarray) -> float:
    top = logs.max()
    return float(top + np.log(weights @ np.exp(np.maximum(logs - top, -200.0)) / weights.sum()))


class Steering:
    def __init__(self, problem: Problem, surrogate: Surrogate, samples: Sequence[Sample], seed: int) -> None:
        self.problem, self.space, self.surrogate = problem, problem.space, surrogate
        self.samples, self.seed = samples, seed

    @cached_property
    def pool(self) -> Pool:
        """Every run that can be reweighted, with the surrogate's held-out predictions beside it."""
        return Pool(self.space, self.samples)

    def rivals(self, targets: Sequence[Target], known: Sequence[np.ndarray], thorough: bool) -> list[list[Rival]]:
        """For each target, its optima from the best down. `known` holds each one's earlier optima, in the unit cube."""
        space, cloud = self.space, Cloud(self.space, COARSE, self.seed)
        count = (_SCREENED if space.random else 8 * _SCREENED) if space.parameters else 1
        screened = space.to_unit(box_points(space, count, derive_seed(self.seed, "screen")))
        screened = np.vstack([screened, *known])
        heights = []
        for unit in screened:
            columns = cloud.predict(self.surrogate, space.from_unit(unit))
            heights.append([height(target, columns, cloud.weights) for target in targets])

        def optima(i: int) -> list[Rival]:
            ranked = search.distinct(
                [search.Peak(*pair) for pair in zip(screened, np.array(heights)[:, i], strict=True)]
            )
            if not ranked:
                raise Refusal(f"nearly every run is expected to fail, so {targets[i].label} cannot be estimated")
            starts = [peak.point for peak in ranked[: 5 if thorough else 1]] + list(known[i])
            # The best of a screen tend to share one basin, so a few starts are taken as they come.
            starts += [peak.point for peak in ranked[5 :: max(len(ranked) // 6, 1)][1:4] if thorough]
            return self._optima(targets[i], list({x.tobytes(): x for x in starts}.values()), thorough)

        found = self.problem.map(optima, range(len(targets)))
        return [self._ranked(target, rivals) for target, rivals in zip(targets, found, strict=True)]

    def _objective(self, target: Target, cloud: Cloud) -> search.Objective:
        return lambda unit: height(target, cloud.predict(self.surrogate, self.space.from_unit(unit)), cloud.weights)

    def _optima(self, target: Target, starts: list[np.ndarray], thorough: bool) -> list[Rival]:
        space = self.space
        objective = self._objective(target, Cloud(space, COARSE, self.seed))
        polished: list[tuple[search.Peak, float]] = []
        for rank, peak in enumerate(search.peaks(objective, starts, RIVALS if thorough else 1, self.seed)):
            tilt = tilt_for(space, self.surrogate, target, space.from_unit(peak.point), self.seed)
            if tilt:
                peak = search.climb(self._objective(target, Cloud(space, 2 * COARSE, self.seed, tilt)), peak.point)
                tilt = tilt_for(space, self.surrogate, target, space.from_unit(peak.point), self.seed)
            fine = Cloud(space, FINE, derive_seed(self.seed, "fine"), tilt)
            if not space.random:
                peak = search.climb(objective, peak.point, step=0.01, finest=1e-6)
            elif rank == 0 and thorough:
                peak = search.climb(self._objective(target, fine), peak.point, step=0.04, finest=0.008)
            columns = fine.predict(self.surrogate, space.from_unit(peak.point)) or {}
            polished.append((peak, estimators.value(target.statistic, target.values(columns), fine.weights)))
        return [Rival(peak.point, value) for peak, value in polished]

    def _ranked(self, target: Target, rivals: list[Rival]) -> list[Rival]:
        if len(rivals) > 1 and self.space.random and self.pool.size:
            rivals = [Rival(rival.unit, rival.value + self._residual(target, rival)) for rival in rivals]
        return sorted(rivals, key=lambda rival: -target.sense * rival.value)

    def _residual(self, target: Target, rival: Rival) -> float:
        """How wrong the surrogate is here, by reweighting its held-out errors; distrusted where few runs count."""
        weights = self.pool.weights(self.space.from_unit(rival.unit), cap=True, linear=False)
        real, predicted = target.values(self.pool.columns), target.values(held_out(self.pool.columns))
        gap = estimators.value(target.statistic, real, weights.values)
        gap -= estimators.value(target.statistic, predicted, weights.values)
        return float(np.nan_to_num(gap)) * weights.size / (weights.size + 2 * TRUSTED_SIZE)


_HELD_OUT = "held out "


def with_held_out(samples: Sequence[Sample], surrogate: Surrogate) -> list[Sample]:
    """The samples that the surrogate was fitted to, each with its held-out predictions as further columns."""
    ends = np.cumsum([len(sample) for sample in samples])
    return [
        Sample(
            {**sample.columns, **prefixed(_HELD_OUT, take(surrogate.held_out, slice(end - len(sample), end)))},
            sample.draw,
        )
        for sample, end in zip(samples, ends, strict=True)
    ]


def held_out(columns: Arrays) -> Arrays:
    return unprefixed(_HELD_OUT, columns)
