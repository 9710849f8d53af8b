"""The double loop: a statistic is estimated afresh at each epistemic point of an outer design or optimiser."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from epibound._methods.estimation import estimators
from epibound._methods.optimization import search
from epibound._methods.optimization.extremes import Target, best_rows, scales
from epibound._methods.optimization.verification import least_runs
from epibound._methods.options.base import DoubleLoop
from epibound._methods.problem import Arrays, Problem, Runs, Sample, require_budget
from epibound._methods.surrogates.gaussian_process import GaussianProcess
from epibound._uncertainty.sampling.designs import REPLICATES, derive_seed
from epibound._uncertainty.sampling.draws import Draw, box_points, central_point, unit_corners

SEARCH_SHARE = 0.6  # of the budget; the rest verifies
MOST_POINTS = 2000  # each is a batch in the store
MOST_EGO_POINTS = 300


def survey_size(problem: Problem, budget: int) -> int:
    """Outer points for a design: enough to hold the corners, if that leaves the inner samples a fair size."""
    balanced, corners = int(np.sqrt(SEARCH_SHARE * budget)) + 1, 2 ** len(problem.space.parameters)
    return max(balanced, 2 * corners) if corners <= 2 * balanced else balanced


class OuterLoop:
    """Every point gets the same random numbers, so that differences between points are not noise."""

    def __init__(
        self, problem: Problem, runs: Runs, options: DoubleLoop, targets: Sequence[Target], wanted: int, verified: int
    ) -> None:
        """The budget aims at `wanted` outer points, and keeps enough to verify `verified` of them."""
        self.problem, self.runs, self.targets, self.tolerance = problem, runs, targets, options.tolerance
        space, reserve = problem.space, least_runs(problem, verified)
        if space.random:
            require_budget(options.budget, reserve + 2 * (options.samples or REPLICATES))
            allowance = max(min(int(SEARCH_SHARE * options.budget), options.budget - reserve), options.samples or 0)
            self.inner = options.samples or max(allowance // wanted // REPLICATES, 1) * REPLICATES
        else:
            require_budget(options.budget, reserve + 2)
            allowance, self.inner = options.budget - reserve, 1
        if not space.parameters:
            self.inner = min(self.inner, 2 * REPLICATES)
        self.capacity = min(allowance // self.inner, MOST_POINTS) if space.parameters else 1
        self.points = np.empty((0, len(space.parameters)))
        self.surveyed = 0
        self.table = np.empty((0, len(targets)))  # each target's value at each point

    def visit(self, points: np.ndarray) -> np.ndarray:
        space, seed = self.problem.space, derive_seed(self.problem.seed, "inner")
        samples = self.runs.evaluate([Draw(space.pinned(point), self.inner, seed) for point in points])
        rows = [[self._value(target, sample) for target in self.targets] for sample in samples]
        self.points, self.table = np.vstack([self.points, points]), np.vstack([self.table, rows])
        return np.array(rows)

    def _value(self, target: Target, sample: Sample) -> float:
        y = target.values(sample.columns)
        if self._by_margin(target):
            return float(y[0] if np.isfinite(y[0]) else 0.0 if y[0] > 0 else -1e-300)
        return estimators.value(target.statistic, y)

    def _by_margin(self, target: Target) -> bool:
        """With no random input a probability is 0 or 1, and only its margin has a slope to follow."""
        return target.statistic.kind == "probability" and not self.problem.space.random

    def best(self) -> tuple[np.ndarray, np.ndarray]:
        """Each target's most extreme point so far, and its value."""
        rows = best_rows(self.targets, self.table)
        values = self.table[rows, np.arange(len(rows))]
        return self.points[rows], np.where([self._by_margin(target) for target in self.targets], values >= 0, values)

    def about(self) -> Iterator[str]:
        count, dimensions = self.points.shape
        if dimensions and count < (2**dimensions if self.surveyed == count else 4 * dimensions):
            yield (
                f"{count} outer points are few for {dimensions} epistemic parameters, so the true range may be much "
                "wider. Raise the budget, or use algorithm: adaptive."
            )

    def survey(self, count: int) -> None:
        """Visit the corners, if they take at most three quarters of `count`, and points that fill the box."""
        space, dimensions = self.problem.space, len(self.problem.space.parameters)
        points = box_points(space, count, derive_seed(self.problem.seed, "outer"))
        if 2**dimensions <= 3 * count // 4:
            corners = space.from_unit(unit_corners(dimensions))
            points = np.vstack([corners[space.possible(corners)], points])
        first = np.sort(np.unique(points, axis=0, return_index=True)[1]) if dimensions else [0]
        self.visit(points[first][:count])
        self.surveyed = len(self.points)

    def ego(self) -> None:
        """Efficient global optimisation (Jones et al. 1998), with every target learning from every point."""
        capacity = min(self.capacity, MOST_EGO_POINTS)
        self.survey(max(min(2 * self.points.shape[1] + 2, capacity // 2), 1))
        while self.points.shape[1] and len(self.points) < capacity:
            points = self.runs.remember(f"ego {len(self.points)}", self._most_promising)["points"]
            if not len(points):
                break
            self.visit(points[: capacity - len(self.points)])

    def local(self) -> None:
        """A pattern search for each target, from the best point seen so far."""
        space = self.problem.space
        self.visit(central_point(space, self.problem.seed)[None])
        for i in range(len(self.targets) if space.parameters else 0):
            self._climb(i, len(self.points) + (self.capacity - len(self.points)) // (len(self.targets) - i))

    def _climb(self, i: int, limit: int) -> None:
        space = self.problem.space

        def objective(unit: np.ndarray) -> float:
            point = space.from_unit(unit)[None]
            if not space.possible(point)[0]:
                return -np.inf
            known = np.flatnonzero((np.abs(space.to_unit(self.points) - unit) < 1e-12).all(axis=1))
            if not len(known) and len(self.points) >= limit:
                raise search.Exhausted
            height = self.targets[i].sense * (self.table[known[0]] if len(known) else self.visit(point)[0])[i]
            return -np.inf if np.isnan(height) else height

        start = np.argmax(np.nan_to_num(self.targets[i].sense * self.table[:, i], nan=-np.inf))
        search.climb(objective, space.to_unit(self.points[start]), step=0.5, finest=0.01 if space.random else 1e-4)

    def _most_promising(self) -> Arrays:
        space = self.problem.space
        seen = space.to_unit(self.points)
        candidates = space.to_unit(box_points(space, 1024, derive_seed(self.problem.seed, "ego", len(seen))))
        negligible = (self.tolerance or 1e-4) * scales(self.targets, self.best()[1]) / 10
        chosen: list[np.ndarray] = []
        for target, column, least in zip(self.targets, self.table.T, negligible, strict=True):
            good = ~np.isnan(column)
            peak = self._greatest_improvement(seen[good], target.sense * column[good], candidates)
            apart = np.abs(np.vstack([seen, *chosen]) - peak.point).max(axis=1).min() > 1e-3
            if apart and peak.height > least:
                chosen.append(peak.point)
        if not chosen and len(seen) < 10 * seen.shape[1]:
            # A process fitted to a few points is often sure of itself without cause.
            distances = np.array([np.abs(seen - candidate).sum(axis=1).min() for candidate in candidates])
            chosen = [candidates[distances.argmax()]] if distances.max() > 0 else []
        return {"points": space.from_unit(np.reshape(chosen, (-1, seen.shape[1])))}

    def _greatest_improvement(self, seen: np.ndarray, heights: np.ndarray, candidates: np.ndarray) -> search.Peak:
        space, process = self.problem.space, GaussianProcess(3 * seen, heights)

        def improvement(unit: np.ndarray) -> np.ndarray:
            rise, deviation = process.predict(3 * unit) - heights.max(), process.deviation(3 * unit) + 1e-300
            score = np.clip(rise / deviation, -30, 30)
            return rise * special.ndtr(score) + deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)

        def objective(unit: np.ndarray) -> float:
            return improvement(unit[None])[0] if space.possible(space.from_unit(unit)[None])[0] else -np.inf

        starts = [candidates[improvement(candidates).argmax()], seen[heights.argmax()]]
        return max((search.climb(objective, start, step=0.25, finest=0.01) for start in starts), key=lambda x: x.height)
