"""The distribution that takes one point from each focal element, as a cloud for the control variate."""

import numpy as np

from epibound._methods.adaptive.cloud import Cloud
from epibound._methods.adaptive.control import REPLICATES, Forecast, Plan
from epibound._methods.adaptive.fitted import Fitted
from epibound._methods.estimation import estimators
from epibound._methods.evidence.elements import Search
from epibound._methods.optimization.extremes import Target
from epibound._methods.problem import stack, take
from epibound._uncertainty.sampling.designs import derive_seed

_LEAST_TILTED = 256  # points in an element's cloud, for its importance weights to sum reliably


class Mixture:
    def __init__(self, search: Search, target: Target, points: np.ndarray, purpose: str, size: int) -> None:
        space, self.target, self.points, self.masses = search.space, target, points, search.elements.masses
        parts, weights = [], []
        for j, (point, mass, tilt) in enumerate(zip(points, self.masses, search.tilts(target, points), strict=True)):
            # A power of two, so that each replicate holds a balanced net for every element.
            count = max(1 << round(np.log2(mass * size + 1)), _LEAST_TILTED if tilt else REPLICATES)
            cloud = Cloud(space, count, derive_seed(search.seed, purpose, target.label, j), tilt, REPLICATES)
            parts.append(space.transform(cloud.scores, point))
            weights.append(mass * cloud.weights)
        self.inputs, self.weights = stack(parts), np.concatenate(weights)
        self.forecast = Forecast(search.surrogate, target, search.surrogate.predict(self.inputs), self.weights)
        self.value = estimators.value(target.statistic, target.counted(self.forecast.y), self.weights)

    def plan(self, fitted: Fitted, count: int) -> Plan:
        """`count` fresh runs among all the elements; with none, stored runs' held-out errors stand in for them."""
        forecast, statistic, random = self.forecast, self.target.statistic, bool(fitted.problem.space.random)
        rows, stands_for = forecast.choose(count or 1, derive_seed(fitted.seed, "choose", self.target.label))
        variances = np.array([forecast.variance / len(rows)])
        # With no random input the cloud is the whole population, so every replicate gets all of it.
        copies = 1 if random else REPLICATES
        y, weights = np.repeat(forecast.y, copies), np.repeat(self.weights / copies, copies)
        plan = Plan(y, weights, forecast.y[rows], stands_for, variances, take(self.inputs, rows))
        return plan if count else fitted.on_stored_runs(plan, statistic, self.points, self.masses)
