"""The surrogate of the runs in hand, with its errors and its plans for verifying a point."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from epibound._methods.adaptive.cloud import Cloud, Tilt, tilt_for
from epibound._methods.adaptive.control import REPLICATES, Forecast, Plan
from epibound._methods.adaptive.steering import FINE, Steering, held_out, with_held_out
from epibound._methods.optimization.extremes import Target
from epibound._methods.problem import Arrays, Problem, Sample, Statistic, stack, take
from epibound._methods.surrogates.chain import Surrogate
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.space import Space

MOST_FITTED = 20_000  # runs that the surrogate learns from
CLOUD = 1 << 15


def varying(space: Space) -> int:
    """How many inputs a surrogate must learn."""
    return len(space.random) + sum(bool(constant.box) for constant in space.constants.values())


def fewest_runs(dimensions: int) -> int:
    """With which a surrogate of so many inputs can begin."""
    return 2 * dimensions + 4


class Fitted:
    """The surrogate of the runs so far. It is lazy, because a replay that remembers every decision needs none."""

    def __init__(self, problem: Problem, samples: Sequence[Sample], *, quick: bool = False) -> None:
        self.problem, self.quick, total = problem, quick, sum(map(len, samples))
        if total > MOST_FITTED:
            # The start of a batch is itself a batch from the same distribution.
            cuts = [slice(-(-len(sample) * MOST_FITTED // total)) for sample in samples]
            samples = [Sample(take(x.columns, cut), x.draw) for x, cut in zip(samples, cuts, strict=True)]
        self.samples, self.seed = list(samples), derive_seed(problem.seed, "fit", total)

    @cached_property
    def surrogate(self) -> Surrogate:
        return Surrogate(self.problem, stack([sample.columns for sample in self.samples]), quick=self.quick)

    @cached_property
    def steering(self) -> Steering:
        return Steering(self.problem, self.surrogate, with_held_out(self.samples, self.surrogate), self.seed)

    def tilt(self, target: Target, point: np.ndarray) -> Tilt | None:
        return tilt_for(self.problem.space, self.surrogate, target, point, self.seed)

    def forecast(self, target: Target, point: np.ndarray) -> tuple[Forecast, Arrays]:
        space = self.problem.space
        cloud = Cloud(space, FINE, derive_seed(self.seed, "forecast", target.label), self.tilt(target, point))
        inputs = space.transform(cloud.scores, point)
        return Forecast(self.surrogate, target, self.surrogate.predict(inputs), cloud.weights), inputs

    def plan(self, target: Target, statistics: Sequence[Statistic], point: np.ndarray, count: int) -> Plan:
        """Fresh runs that verify a point; with a `count` of zero, stored runs' held-out errors stand in for them."""
        space, seed = self.problem.space, derive_seed(self.seed, "verify", target.label, point.tolist())
        size = min(CLOUD * max(1, -(-16 * count // CLOUD)), 1 << 21)
        cloud = Cloud(space, size, seed, self.tilt(target, point), REPLICATES)
        inputs = space.transform(cloud.scores, point)
        plan = Plan.make(self.surrogate, target, statistics, inputs, cloud.weights, count or 1, seed)
        return plan if count else self.on_stored_runs(plan, target.statistic, point[None], np.ones(1))

    def on_stored_runs(self, plan: Plan, statistic: Statistic, points: np.ndarray, masses: np.ndarray) -> Plan:
        """A plan for one run, turned into one for the stored runs, weighted to a mixture of epistemic points."""
        pool, shares, size = self.steering.pool, np.zeros(self.steering.pool.size), 0.0
        for point, mass in zip(points, masses, strict=True):
            near = pool.weights(point, cap=True, linear=False)
            shares, size = shares + mass * near.values / (near.values.sum() or 1.0), size + mass * near.size
        variances = plan.least_variances / (np.clip(size, 1, 30) if self.problem.space.random else 1)
        real, predicted = (statistic.values(columns) for columns in (pool.columns, held_out(pool.columns)))
        return Plan(plan.y, plan.weights, predicted, shares, variances, {}, np.array([real, pool.groups]))


def relative_error(fitted: Fitted) -> float:
    """The held-out error, as a share of the spread, of the statistics' quantities taken together."""
    surrogate, shares = fitted.surrogate, []
    for statistic in fitted.problem.statistics:
        real, predicted = surrogate.compared(statistic)
        if (good := np.isfinite(real - predicted)).any() and np.ptp(real[good]) > 0:
            shares.append(np.mean((real - predicted)[good] ** 2) / real[good].var())
    return float(np.sqrt(np.mean(shares or [0.0])))
