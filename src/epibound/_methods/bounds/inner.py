"""The double loop with any precise method as its inner estimator."""

import importlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from scipy import special

from epibound._methods.bounds.side_by_side import side_by_side
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.optimization.extremes import Extreme, Target, best_rows
from epibound._methods.optimization.outer_loop import MOST_EGO_POINTS, SEARCH_SHARE, OuterLoop
from epibound._methods.options.bounds import DoubleLoopBounds
from epibound._methods.problem import OverBudget, Problem, Refusal, Runs, Statistic
from epibound._methods.results import estimate_in, summary_in
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import central_point

ABREAST = 64  # epistemic points whose runs share a round
MOST_INDEX = 9.0

Outcome = tuple[xr.Dataset, int] | Refusal  # a result with the runs that it took


class InnerLoop(OuterLoop):
    """Where the inner method gives a reliability index, the search follows that: it is smoother than a probability."""

    def __init__(
        self, problem: Problem, runs: Runs, options: DoubleLoopBounds, targets: Sequence[Target], wanted: int
    ) -> None:
        self.problem, self.runs, self.targets, self.tolerance = problem, runs, targets, options.tolerance
        self.options, self.budget, inner = options, options.planned_runs(), options.inner_options()
        space, self.unbiased = problem.space, getattr(inner, "unbiased", False)
        self.allowance = int(SEARCH_SHARE * self.budget) if self.unbiased else self.budget
        self.inner = options.inner_runs() or max(self.allowance // wanted, 2)
        if not options.inner_runs() and getattr(inner, "stops_early", False):
            self.inner = max(min(inner.budget, self.allowance // 4), 2)
        if self.inner > self.allowance:
            raise Refusal(f"a budget of {self.budget} is too small for {self.inner} runs at each epistemic point")
        self.points, self.table = np.empty((0, len(space.parameters))), np.empty((0, len(targets)))
        self.surveyed, self.cost = 0, 1
        self.outcomes: list[Outcome] = []
        # One point first, to learn what a point costs.
        self.visit(central_point(space, problem.seed)[None])
        self.cost = runs.requested or self.inner
        if not options.inner_runs():  # a lower limit lets more points go abreast
            self.inner = min(self.inner, max(6 * self.cost, self.allowance // ABREAST))
        affordable = self.allowance // min(int(1.25 * self.cost), self.inner)
        self.capacity = min(affordable, MOST_EGO_POINTS) if space.parameters else 1

    def visit(self, points: np.ndarray) -> np.ndarray:
        seen = {point.tobytes(): i for i, point in enumerate(self.points)}
        fresh = [point for point in points if point.tobytes() not in seen]
        while fresh:
            # Each point may overrun the usual cost, as long as the wave as a whole cannot overrun the budget.
            left = self.allowance - self.runs.requested
            count = min(len(fresh), ABREAST, max(left // self.inner, 1))
            wave, fresh = fresh[:count], fresh[count:]
            outcomes: list[Outcome] = [Refusal("the budget ran out")] * count
            if left >= min(self.cost, self.inner):
                jobs = {f"inner {len(self.points) + i}": (x, self.problem.statistics) for i, x in enumerate(wave)}
                outcomes = self._estimate(jobs, min(self.inner, left), derive_seed(self.problem.seed, "inner"))
            seen |= {point.tobytes(): len(self.points) + i for i, point in enumerate(wave)}
            rows = [[_height(outcome, target) for target in self.targets] for outcome in outcomes]
            self.points, self.table = np.vstack([self.points, *wave]), np.vstack([self.table, rows])
            self.outcomes += outcomes
        return self.table[[seen[point.tobytes()] for point in points]]

    def best(self) -> tuple[np.ndarray, np.ndarray]:
        if np.isnan(self.table).all(axis=0).any():
            first = self.outcomes[0]
            cause = first if isinstance(first, Refusal) else summary_in(first[0])["warnings"][-1][:-1]
            raise Refusal(f"with {self.inner} runs at each epistemic point, the inner estimator has no answer: {cause}")
        return super().best()

    def extremes(self) -> list[Extreme]:
        """A method that samples is run afresh at the points found, with the rest of the budget."""
        self.best()  # refuses if some statistic has no value anywhere
        rows = best_rows(self.targets, self.table).tolist()
        found = [self._extreme(target, row, self.outcomes[row]) for target, row in zip(self.targets, rows, strict=True)]
        if not self.unbiased:
            return found
        asked = {row: [t.statistic for t, own in zip(self.targets, rows, strict=True) if own == row] for row in rows}
        jobs = {f"verify {row}": (self.points[row], tuple(dict.fromkeys(asked[row]))) for row in asked}
        each = max((self.budget - self.runs.requested) // len(jobs), 2)
        fresh = dict(zip(asked, self._estimate(jobs, each, derive_seed(self.problem.seed, "verify")), strict=True))
        return [
            old
            if isinstance(fresh[row], Refusal)
            else replace(self._extreme(old.target, row, fresh[row]), searched=old.searched, verified=True)
            for old, row in zip(found, rows, strict=True)
        ]

    def about(self) -> Iterator[str]:
        yield from super().about()
        if refused := [x for x in self.outcomes if isinstance(x, Refusal)]:
            yield (
                f"The inner estimator gave no answer at {len(refused)} of {len(self.outcomes)} epistemic points, so "
                f"the true range may be wider. At the first, {refused[0]}."
            )
        results = [x[0] for x in self.outcomes if not isinstance(x, Refusal)]
        if rough := sum("converged" in x and not x["converged"].all() for x in results):
            yield f"The inner estimator did not converge at {rough} of {len(results)} epistemic points."

    def _estimate(
        self, jobs: dict[str, tuple[np.ndarray, tuple[Statistic, ...]]], budget: int, seed: int
    ) -> list[Outcome]:
        options = self.options.inner_options(budget)
        module, function = options.entry.split(":")
        method = getattr(importlib.import_module(f"epibound._methods.{module}"), function)

        def at(point: np.ndarray, statistics: tuple[Statistic, ...], runs: Runs) -> Outcome:
            problem = replace(self.problem, space=self.problem.space.pinned(point), statistics=statistics, seed=seed)
            try:
                return method(problem, runs, options).drop_vars(["samples", "weight"], errors="ignore"), runs.requested
            except OverBudget:
                raise
            except Refusal as refusal:
                return refusal

        return side_by_side(self.runs, {name: partial(at, *job) for name, job in jobs.items()})

    def _extreme(self, target: Target, row: int, outcome: Outcome) -> Extreme:
        assert not isinstance(outcome, Refusal)
        (dataset, size), name = outcome, target.statistic.name
        warnings, result = [], _estimate_of(dataset, target)
        for warning in summary_in(dataset)["warnings"]:
            label, _, text = warning.partition(": ")
            if label == name:
                warnings.append(f"{target.label}: {text}")
            elif label not in dataset["statistic"].values:
                warnings.append(warning)
        return Extreme(
            target, self.points[row], result, result.value, False, size, _ends(dataset, name), tuple(warnings)
        )


def _ends(dataset: xr.Dataset, name: str) -> tuple[float, float]:
    if "range_with_failures" not in dataset:
        return np.nan, np.nan
    low, high = dataset["range_with_failures"].sel(statistic=name).values
    return low, high


def _estimate_of(dataset: xr.Dataset, target: Target) -> Estimate:
    """Failed runs widen the bounds of a probability; the inner interval does not cover that."""
    name = target.statistic.name
    if np.isfinite(end := _ends(dataset, name)[target.sense > 0]):
        return Estimate(float(end))
    return estimate_in(dataset.sel(statistic=name))


def _height(outcome: Outcome, target: Target) -> float:
    if isinstance(outcome, Refusal):
        return np.nan
    value = _estimate_of(outcome[0], target).value
    if target.statistic.kind == "probability" and "index" in outcome[0]:
        return float(np.clip(special.ndtri(value), -MOST_INDEX, MOST_INDEX))
    return value
