"""The search of Chaudhuri et al. (2015): one wide sample, reweighted to each epistemic point that DIRECT visits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epibound._methods.estimation import estimators
from epibound._methods.optimization import search
from epibound._methods.optimization.extremes import Target, best_run
from epibound._methods.optimization.verification import least_runs
from epibound._methods.options.base import Reweight
from epibound._methods.problem import Arrays, Problem, Refusal, Runs, Statistic, require_budget
from epibound._methods.reweighting.coverage import gaps, lacking, require_coverage
from epibound._methods.reweighting.pool import TRUSTED_SIZE, Pool
from epibound._uncertainty.sampling.designs import REPLICATES, derive_seed
from epibound._uncertainty.sampling.draws import Draw, box_points

SEARCH_SHARE = 0.6  # of the budget; the rest verifies


class Reweighting:
    """Draws what the stored runs lack, and then estimates any statistic at any epistemic point."""

    def __init__(self, problem: Problem, runs: Runs, options: Reweight, points: int) -> None:
        """`points` is how many epistemic points the rest of the budget must verify."""
        self.problem, self.runs = problem, runs
        self.plain, self.cap = options.weighting == "plain", options.weighting == "capped"
        self.pool, self.unseen = Pool(problem.space, runs.stored), 0.0
        if not options.budget:
            self.unseen = require_coverage(self.pool)
            return
        reserve, seed = least_runs(problem, points), derive_seed(problem.seed, "wide")
        wanted = min(int(SEARCH_SHARE * options.budget), options.budget - reserve)

        def shortfall() -> Arrays:
            return {"size": np.array(lacking(self.pool, wanted, 0, seed))}

        require_budget(options.budget, reserve + (4 * REPLICATES if gaps(self.pool) else 0))
        if size := int(runs.remember("start", shortfall)["size"]):
            self.pool = Pool(problem.space, runs.stored + runs.evaluate([Draw.spread(problem.space, size, seed)]))

    def locate(self, targets: Sequence[Target], thorough: bool = True) -> np.ndarray:
        """The point found for each target."""

        def decide() -> Arrays:
            return {"points": np.array(self.problem.map(lambda target: self._search(target, thorough), targets))}

        return self.runs.remember("search", decide)["points"]

    def value(self, target: Target, point: np.ndarray) -> float:
        y = target.values(self.pool.columns)
        weights = self.pool.weights(point, cap=self.cap, smoothing=self.pool.smoothing_for(target.statistic, y))
        return estimators.value(target.statistic, y, weights.values, plain=self.plain)

    def estimates(
        self, statistics: Sequence[Statistic], y: np.ndarray, point: np.ndarray
    ) -> tuple[list[estimators.Estimate], float]:
        """Estimates of statistics of `y` at one point, and their effective sample size."""
        return self.pool.estimates(statistics, y, point, cap=self.cap, plain=self.plain)

    def about(self, label: str, point: np.ndarray) -> Iterator[str]:
        if (size := self.pool.weights(point).size) < 1.5 * TRUSTED_SIZE and len(point) and self.problem.space.random:
            yield (
                f"{label}: the search ended where the stored runs are worth only {size:.0f} effective runs, "
                "so the true extreme may lie well beyond it. Raise the budget, or use algorithm: adaptive."
            )

    def _search(self, target: Target, thorough: bool) -> np.ndarray:
        space, statistic, y = self.problem.space, target.statistic, target.values(self.pool.columns)
        if not space.parameters:
            return np.empty(0)
        # With no random input every statistic rises with the quantity itself, and there is no sampling noise.
        statistic, trusted = (statistic, TRUSTED_SIZE) if space.random else (replace(statistic, kind="mean"), 1.0)
        y = y if space.random else target.statistic.values(self.pool.columns)
        typical = estimators.value(statistic, y)
        if np.isnan(typical):
            raise Refusal(f"no run gave a finite value of {statistic.text}")

        smoothing, failed = self.pool.smoothing_for(statistic, y), np.isnan(y)
        if failed.any() and not space.random:
            return best_run(space, self.pool.columns, target)[0]  # any other point might fail

        def objective(unit: np.ndarray) -> float:
            point = space.from_unit(unit)
            if not space.possible(point[None])[0]:
                return -np.inf
            weights = self.pool.weights(point, cap=self.cap, smoothing=smoothing)
            rise = target.sense * (estimators.value(statistic, y, weights.values, plain=self.plain) - typical)
            size = weights.size
            if failed.any():
                if weights.values[~failed].sum() < 0.2 * weights.values.sum():
                    return -np.inf  # fresh runs there would mostly fail
                size = min(size, float(estimators.effective_size(weights.values[~failed])))
            # Where few runs count, an extreme value is more likely noise, so it is drawn back towards the typical one.
            return -np.inf if np.isnan(rise) else min(rise, rise * min(size / trusted, 1.0))

        dimensions = len(space.parameters)
        starts = space.to_unit(box_points(space, 16, derive_seed(self.problem.seed, "starts")))
        best = [max(starts, key=objective)]
        if thorough:
            best.append(search.direct(objective, dimensions, min(100 * dimensions, 1500)).point)
        found = search.peaks(objective, best, keep=2, seed=self.problem.seed)
        return space.from_unit(found[0].point if found else best[0])
