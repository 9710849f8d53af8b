"""Bounds by adaptive rounds: a surrogate steers the search, and fresh runs with it as control variate verify them."""

import itertools
from collections.abc import Sequence

import numpy as np
import xarray as xr

from epibound._methods.adaptive.control import Plan
from epibound._methods.adaptive.rounds import Rounds
from epibound._methods.adaptive.verifying import LEAST_CHECK, corrected_extreme, corrections
from epibound._methods.bounds.result import allowing_for, bounds_dataset
from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import about_sample
from epibound._methods.optimization.extremes import Extreme, Target, both_ends, scales
from epibound._methods.options.base import Adaptive
from epibound._methods.problem import Problem, Runs

MOST_ATTEMPTS = 3


def run(problem: Problem, runs: Runs, options: Adaptive) -> xr.Dataset:
    return finished(Rounds(problem, runs, options, 2 * len(problem.statistics)))


def finished(rounds: Rounds) -> xr.Dataset:
    problem, options = rounds.problem, rounds.options
    targets, found = both_ends(problem.statistics), dict[int, Extreme]()
    most = MOST_ATTEMPTS
    for attempt in itertools.count(1):
        rounds.settle(targets)
        allowed = 2 * options.tolerance * scales(targets, rounds.values)
        for i, extreme in list(found.items()):
            if extreme.target.sense * (rounds.values[i] - extreme.searched) > allowed[i]:
                del found[i]  # the search has since gone further
        due = [i for i in range(len(targets)) if i not in found]
        sound = not _some_failed(rounds)
        found |= dict(zip(due, _verify(rounds, targets, due, attempt), strict=True))
        extremes = [found[i] for i in range(len(targets))]
        # The search stopped on the surrogate's own account of its errors. Where fresh runs belie that, it goes on.
        belied = [i for i in due if _belies(found[i], allowed[i], rounds.errors[i])]
        if sound and _some_failed(rounds) and problem.space.random:  # no interval has allowed for failures yet
            belied = sorted({*belied, *(i for i, x in enumerate(targets) if x.statistic.kind == "probability")})
            most = max(most, attempt + 1)
        least = max(sum(found[i].size for i in belied), (LEAST_CHECK if problem.space.random else 2) * len(targets))
        if not belied or attempt == most or rounds.remaining < least:
            break
        rounds.reserve = max(min(rounds.reserve, rounds.remaining), int(least))
        for i in belied:
            del found[i]
    return bounds_dataset(problem, options, allowing_for(rounds.unseen, extremes), history=rounds.history)


def _some_failed(rounds: Rounds) -> bool:
    return any(np.isnan(x.values(sample.columns)).any() for x in rounds.problem.statistics for sample in rounds.samples)


def _belies(extreme: Extreme, allowed: float, error: float) -> bool:
    result, expected = extreme.estimate, 2 * error / np.sqrt(max(extreme.size, 1.0))
    if extreme.target.statistic.kind == "probability" and result.value == extreme.searched in (0, 1):
        return False  # more runs of the same kind would narrow this interval only slowly
    return not abs(result.value - extreme.searched) <= 2 * allowed or result.half_width > max(allowed, 3 * expected)


def _verify(rounds: Rounds, targets: Sequence[Target], due: list[int], attempt: int) -> list[Extreme]:
    problem, fitted, fresh = rounds.problem, rounds.fitted, rounds.options.budget > 0
    sizes = rounds.shared_out(rounds.needed(targets)[due]).tolist()
    jobs = [(targets[i], rounds.points[i], size) for i, size in zip(due, sizes, strict=True)]

    def make() -> list[Plan]:
        _ = fitted.surrogate if fresh else fitted.steering.pool  # once, before the threads ask for it
        return problem.map(lambda job: fitted.plan(job[0], [job[0].statistic], job[1], job[2]), jobs)

    statistics = [targets[i].statistic for i in due]
    plans, reals, samples = corrections(rounds.runs, f"verify {attempt}", make, statistics)
    rounds.learn(samples)
    if fresh and not problem.space.random:
        return [_best_run(rounds, targets[i], rounds.values[i]) for i in due]
    return [
        corrected_extreme(targets[i], rounds.points[i], rounds.values[i], plan, real)
        for i, plan, real in zip(due, plans, reals, strict=True)
    ]


def _best_run(rounds: Rounds, target: Target, searched: float) -> Extreme:
    statistic, (point, y) = target.statistic, rounds.best_run(target)
    result = estimators.exact(statistic, target.counted(y))
    warnings = tuple(about_sample(target.label, statistic, y, result, target.sense))
    return Extreme(target, point, result, searched, True, 1, estimators.with_failures(statistic, y), warnings)
