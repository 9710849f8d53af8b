"""Subset simulation (Au and Beck 2001), with the adaptive conditional sampling of Papaioannou et al. (2015).

A small pilot counts the levels, so that the budget can be spread evenly over them. Runs that descend from one run of
the first level are correlated, within a level and across levels, so the interval treats each such family as one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from epibound._methods.estimation import estimators
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.options.reliability import Subset
from epibound._methods.problem import Arrays, Columns, Problem, Refusal, Runs, Statistic, require_budget, stack, take
from epibound._methods.reliability import masses
from epibound._methods.reliability.result import Finding, answer
from epibound._methods.reliability.tails import Tail, inputs_at, is_tail, snapped
from epibound._methods.reliability.tasks import Model, Task, together
from epibound._uncertainty.sampling.designs import derive_seed, normal_scores
from epibound._uncertainty.space import Space

KEPT = 0.1  # of each level, to seed the next
ENOUGH = 0.06  # of a level in the tail, for it to be the last
LEAST_BUDGET = 300  # for each response
LEAST_LEVEL = 30
LEAST_MASS = 1e-15


@dataclass(frozen=True, eq=False)
class Level:
    """A sample of the region that has probability `mass`."""

    mass: float
    u: np.ndarray
    columns: Arrays
    families: np.ndarray
    variance: float = 0.0  # of the logarithm of `mass`, were the levels independent

    def rows(self, rows: np.ndarray, mass: float, variance: float) -> "Level":
        return Level(mass, self.u[rows], take(self.columns, rows), self.families[rows], variance)


class Descent:
    """Levels of one response, which serve all the `tails` on one side of it."""

    def __init__(self, model: Model, space: Space, tails: Sequence[Tail], seed: int, failures: float) -> None:
        """`failures` is the height that a failed run is given."""
        self.model, self.space, self.tails, self.seed, self.failures = model, space, tails, seed, failures
        self.levels: list[Level] = []
        self.asked = 0
        self._spread = 0.6

    def heights(self, columns: Columns, tail: Tail | None = None) -> np.ndarray:
        heights = (tail or self.tails[0]).heights(columns)
        return np.where(np.isnan(heights), self.failures, heights)

    def reaches(self, level: Level, tail: Tail) -> bool:
        if tail.mass is not None:
            return tail.mass >= ENOUGH * level.mass
        return bool((self.heights(level.columns, tail) >= 0).mean() >= ENOUGH)

    def descend(self, size: int, allowance: int, depth: int = 0) -> Task[None]:
        """With a `depth`, the levels expected after the first, it uses its whole allowance."""
        self.levels = [(yield from first_level(self.model, self.space, size, self.seed))]
        self.asked = size
        while not all(self.reaches(self.levels[-1], tail) for tail in self.tails):
            level, left = self.levels[-1], allowance - self.asked
            heights = self.heights(level.columns)
            threshold = np.sort(heights)[-max(int(KEPT * len(heights)), 2)]
            if (heights >= threshold).mean() > 0.5:  # a plateau
                threshold = np.nextafter(threshold, np.inf)
            kept = heights >= threshold
            if not kept.any() or left < max(kept.sum(), LEAST_LEVEL) or level.mass * KEPT < LEAST_MASS:
                break
            seeds = level.rows(kept, level.mass * kept.mean(), level.variance + _variance(level.families, kept))
            # The pilot may have counted a level too few, so some runs are kept until the last level is certain.
            planned = left / max(depth - len(self.levels) + 1.5, 1.5) if depth else min(0.9 * size, left)
            last = yield from self._chains(seeds, threshold, max(int(planned / kept.sum()), 1))
            if depth and all(self.reaches(last, tail) for tail in self.tails):
                last = yield from self._chains(last, threshold, (allowance - self.asked) // kept.sum(), kept.sum())
            self.levels.append(last)

    def _chains(self, level: Level, threshold: float, steps: int, count: int | None = None) -> Task[Level]:
        """Lengthens the chains that end in the last `count` rows, or in all. A step of all chains is one round."""
        count, parts = count or len(level.u), [(level.u, level.columns)]
        u, columns = level.u[-count:], take(level.columns, slice(-count, None))
        for step in range(steps):
            noise = normal_scores("monte_carlo", self.space.random, count, derive_seed(self.seed, self.asked)).T
            trial = snapped(np.sqrt(1 - self._spread**2) * u + self._spread * noise)
            tried = yield from self.model.ask(inputs_at(self.space, trial))
            self.asked += count
            moved = self.heights(tried) >= threshold
            u = np.where(moved[:, None], trial, u)
            columns = {name: np.where(moved, tried[name], old) for name, old in columns.items()}
            self._spread = min(self._spread * np.exp((moved.mean() - 0.44) / np.sqrt(step + 1)), 1.0)
            parts.append((u, columns))
        families = np.concatenate([level.families, np.tile(level.families[-count:], steps)])
        return Level(
            level.mass, np.vstack([x for x, _ in parts]), stack([x for _, x in parts]), families, level.variance
        )

    def estimate(self, tail: Tail) -> tuple[Estimate, np.ndarray, np.ndarray]:
        """The tail's mass, with the heights and weights of the first level that reaches it."""
        level = next((x for x in self.levels if self.reaches(x, tail)), self.levels[-1])
        heights, weights = self.heights(level.columns, tail), np.full(len(level.u), level.mass / len(level.u))
        inside = heights >= (0.0 if tail.mass is None else masses.threshold_at(heights, weights, tail.mass))
        mass, sizes = level.mass * inside.mean(), np.bincount(level.families[inside])
        # A quantile's interval may reach below this level.
        earlier = [x for x in self.levels if x.mass > level.mass]
        for before in reversed(earlier):
            own = self.heights(before.columns, tail)
            lower = own[own < heights.min()]
            heights, weights = (
                np.append(heights, lower),
                np.append(weights, np.full(len(lower), before.mass / len(own))),
            )
        if level is self.levels[0]:
            event = Statistic("", "probability", tail.heights)
            return estimators.estimate(event, np.where(inside, 1.0, -1.0), level.families), heights, weights
        if not inside.any():
            families = float(estimators.effective_size(np.bincount(level.families).astype(float)))
            return (
                Estimate(0.0, 0.0, level.mass * np.exp(2 * np.sqrt(level.variance)) * min(3.7 / families, 1)),
                heights,
                weights,
            )
        families = float(estimators.effective_size(sizes.astype(float)))
        # Chan and Lai's (2013) variance from the families, and for few families at least Au and Beck's.
        between = -np.log1p(-min(1 / families - 1 / len(self.levels[0].u), 0.6))
        variance = max(between, level.variance + _variance(level.families, inside))
        stretch = np.exp(estimators.student_95(max(families - 1, 3)) * np.sqrt(variance))
        return Estimate(mass, mass / stretch, min(mass * stretch, 1.0)), heights, weights


def first_level(model: Model, space: Space, size: int, seed: int) -> Task[Level]:
    u = snapped(normal_scores("monte_carlo", space.random, size, seed).T)
    return Level(1.0, u, (yield from model.ask(inputs_at(space, u))), np.arange(size))


def _variance(families: np.ndarray, inside: np.ndarray) -> float:
    """The squared relative error of the share that is inside."""
    return float((np.bincount(families, inside - inside.mean()) ** 2).sum() / inside.sum() ** 2)


def run(problem: Problem, runs: Runs, options: Subset) -> xr.Dataset:
    return answer(problem, runs, options, lambda model: model.finish(_find(problem, model)))


def _find(problem: Problem, model: Model) -> Task[list[Finding]]:
    require_budget(model.limit, LEAST_BUDGET)
    space, size = problem.space, int(np.clip(model.limit // 100, LEAST_LEVEL, 200))
    pilot_seed, seed = (derive_seed(problem.seed, "subset", part) for part in ("pilot", "main"))
    typical = (yield from first_level(model, space, size, pilot_seed)).columns
    groups: list[list[Tail]] = []
    for statistic in problem.statistics:
        if np.isnan(statistic.values(typical)).all():
            raise Refusal(f"no run gave a finite value of {statistic.text}")
        if is_tail(statistic):
            tail = Tail.of(statistic, typical)
            if (group := next((x for x in groups if x[0].resembles(tail, typical)), None)) is None:
                groups.append(group := [])
            group.append(tail)
    require_budget(model.limit, LEAST_BUDGET * len(groups))
    pilots = [Descent(model, space, group, pilot_seed, -np.inf) for group in groups]
    yield from together(x.descend(size, size + model.left // (4 * len(groups))) for x in pilots)
    # Where runs fail, a second descent counts them as in the tail, which gives the other end of the range.
    plans = [
        (Descent(model, space, x.tails, seed, failures), _depth(x))
        for x in pilots
        for failures in (-np.inf, np.inf)
        if failures < 0 or np.isnan(x.tails[0].heights(model.columns)).any()
    ]
    size = int(model.left / (1 + 0.9 * sum(depth + 0.5 for _, depth in plans if depth)))  # all share their first level
    plain = (yield from first_level(model, space, size, seed)).columns
    share = model.left / (sum(depth + 0.5 for _, depth in plans if depth) or 1)
    yield from together(x.descend(size, size + int(share * (depth + 0.5)) * (depth > 0), depth) for x, depth in plans)
    descents = [x for x, _ in plans]
    found = [_tail(tail, [x for x in descents if x.tails is group]) for group in groups for tail in group]
    return found + [masses.of_moment(x, plain, np.arange(size)) for x in problem.statistics if not is_tail(x)]


def _depth(pilot: Descent) -> int:
    """A pilot that ran out of runs on its way has counted too few levels."""
    count = len(pilot.levels) - 1
    short = count and not all(pilot.reaches(pilot.levels[-1], tail) for tail in pilot.tails)
    return count + 2 if short else count


def _tail(tail: Tail, descents: Sequence[Descent]) -> Finding:
    first = descents[0]
    mass, heights, weights = first.estimate(tail)
    if tail.mass is not None:
        failed = np.isnan(tail.heights(first.levels[0].columns)).mean()
        if failed:  # the quantile is that of the runs which succeed
            weights = weights / (1 - failed)
        found = masses.of_quantile(tail, heights, weights, tail.mass, mass)
        if not first.reaches(first.levels[-1], tail) and np.isnan(found.estimate.low):
            found.converged = False
            found.warnings.append(
                "the levels did not get as far as this quantile, so it is too mild. Raise the budget."
            )
    else:
        failed = max(descents[1].estimate(tail)[0].value - mass.value, 1e-300) if len(descents) > 1 else np.nan
        found = masses.of_probability(tail, mass, failed)
    found.warnings += masses.about_tail(tail, tail.heights(first.model.columns), mass)
    return found
