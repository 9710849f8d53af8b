"""Bounds by adaptive rounds: a surrogate steers the search, and fresh runs with it as control variate verify them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from epibound.methods import estimators
from epibound.methods.adaptive.control import Plan
from epibound.methods.adaptive.rounds import LEAST_CHECK, Rounds, corrections
from epibound.methods.bounds.result import bounds_dataset
from epibound.methods.cautions import about_sample, about_size
from epibound.methods.extremes import Extreme, Target, both_ends, scales
from epibound.methods.options.base import Adaptive
from epibound.methods.problem import Problem, Runs, stack

MOST_ATTEMPTS = 3


def run(problem: Problem, runs: Runs, options: Adaptive) -> xr.Dataset:
    targets = both_ends(problem.statistics)
    rounds = Rounds(problem, runs, options, len(targets))
    for attempt in range(1, MOST_ATTEMPTS + 1):
        rounds.settle(targets)
        before = runs.requested
        extremes = _verify(rounds, targets, attempt)
        allowed = 2 * options.tolerance * scales(targets, [extreme.estimate.value for extreme in extremes])
        # The search stopped on the surrogate's own account of its errors. If fresh runs belie it, go on.
        surprised = any(
            not abs(x.estimate.value - x.searched) <= 2 * limit or x.estimate.half_width > max(limit, 3 * expected)
            for x, limit, expected in zip(extremes, allowed, 2 * rounds.errors / _root_sizes(extremes), strict=True)
            if 0 < x.estimate.value < 1 or x.target.statistic.kind != "probability" or x.estimate.value != x.searched
        )
        if not surprised or rounds.remaining < max(2 * (runs.requested - before), LEAST_CHECK * len(targets)):
            break
        rounds.reserve = min(rounds.reserve, rounds.remaining)
    return bounds_dataset(problem, options, extremes, history=rounds.history)


def _root_sizes(extremes: Sequence[Extreme]) -> np.ndarray:
    return np.sqrt([max(extreme.size, 1.0) for extreme in extremes])


def _verify(rounds: Rounds, targets: Sequence[Target], attempt: int) -> list[Extreme]:
    problem, fitted, fresh = rounds.problem, rounds.fitted, rounds.options.budget > 0
    jobs = list(zip(targets, rounds.points, rounds.check_sizes(targets).tolist(), strict=True))

    def make() -> list[Plan]:
        _ = fitted.surrogate if fresh else fitted.steering.pool  # once, before the threads ask for it
        return problem.map(lambda job: fitted.plan(job[0], [job[0].statistic], job[1], job[2]), jobs)

    statistics = [target.statistic for target in targets]
    plans, reals, samples = corrections(rounds.runs, f"verify {attempt}", make, statistics)
    rounds.learn(samples)
    extremes = []
    for (target, point, _), plan, real, searched in zip(jobs, plans, reals, rounds.values, strict=True):
        statistic, size = target.statistic, plan.size
        if fresh and not problem.space.random:
            extremes.append(_best_run(rounds, target, searched))
            continue
        result = plan.estimate(target, real)
        warnings = [*about_sample(target.label, statistic, real, result, target.sense, drawn=False)]
        warnings += [] if fresh else about_size(target.label, size)
        failures = estimators.with_failures(statistic, *plan.signed(real))
        extremes.append(Extreme(target, point, result, searched, fresh, size, failures, tuple(warnings)))
    return extremes


def _best_run(rounds: Rounds, target: Target, searched: float) -> Extreme:
    """With no random input every run is exact, so the bound is the most extreme run inside the box."""
    space, columns = rounds.space, stack([sample.columns for sample in rounds.samples])
    inside = np.all([(columns[name] >= x.low) & (columns[name] <= x.high) for name, x in space.constants.items()], 0)
    y = target.statistic.values(columns)[inside]
    row = np.argmax(np.nan_to_num(target.sense * target.counted(y), nan=-np.inf))
    point = np.array([columns[name][inside][row] for name in space.parameters])
    result = estimators.exact(target.statistic, target.counted(y[row : row + 1]))
    extreme = Extreme(target, point, result, searched, True, 1, estimators.with_failures(target.statistic, y[[row]]))
    return replace(extreme, warnings=tuple(about_sample(target.label, target.statistic, y, result, target.sense)))
