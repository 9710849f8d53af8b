"""Bounds by a double loop, whose outer loop is a design, a global optimiser or a local one."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from epibound._methods.bounds.inner import InnerLoop
from epibound._methods.bounds.result import bounds_dataset, verify
from epibound._methods.optimization.extremes import both_ends
from epibound._methods.optimization.outer_loop import OuterLoop, survey_size
from epibound._methods.options.bounds import DoubleLoopBounds
from epibound._methods.problem import Problem, Runs
from epibound._methods.results import amended

_UNVERIFIED = (
    "Unverified: these numbers are the inner estimator's own, at the points that the search chose. "
    "An inner method that samples, given the runs, verifies them."
)


def run_nested(problem: Problem, runs: Runs, options: DoubleLoopBounds) -> xr.Dataset:
    # An inner method needs more runs at a point than a plain sample does, so its design is that of a small budget.
    wanted = survey_size(problem, options.planned_runs() // 50 if options.inner else options.budget)
    return _run(problem, runs, options, wanted, lambda loop: loop.survey(max(loop.capacity - len(loop.points), 1)))


def run_ego(problem: Problem, runs: Runs, options: DoubleLoopBounds) -> xr.Dataset:
    wanted = 2 * len(problem.space.parameters) + 2 + 12 * len(problem.statistics)
    if not options.inner:
        wanted = max(wanted, int(np.sqrt(options.budget) / 2))
    return _run(problem, runs, options, wanted, OuterLoop.ego)


def run_local(problem: Problem, runs: Runs, options: DoubleLoopBounds) -> xr.Dataset:
    wanted = 10 * len(problem.space.parameters) * len(problem.statistics) + 1
    return _run(problem, runs, options, wanted, OuterLoop.local)


def _run(
    problem: Problem, runs: Runs, options: DoubleLoopBounds, wanted: int, explore: Callable[[OuterLoop], None]
) -> xr.Dataset:
    targets = both_ends(problem.statistics)
    if options.inner:
        inner = InnerLoop(problem, runs, options, targets, wanted)
        explore(inner)
        dataset = bounds_dataset(problem, options, inner.extremes(), list(inner.about()), unverified=_UNVERIFIED)
        about = {key: options.inner[key] for key in ("method", "algorithm")} | {"points": len(inner.points)}
        return amended(dataset, {"inner": about})
    loop = OuterLoop(problem, runs, options, targets, wanted, len(targets))
    explore(loop)
    extremes = verify(problem, runs, options, targets, *loop.best())
    return bounds_dataset(problem, options, extremes, list(loop.about()))
