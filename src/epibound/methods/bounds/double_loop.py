"""Bounds by a double loop, whose outer loop is a design, a global optimiser or a local one."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from epibound.methods.bounds.result import bounds_dataset, verify
from epibound.methods.extremes import both_ends
from epibound.methods.options.base import DoubleLoop
from epibound.methods.outer_loop import OuterLoop, survey_size
from epibound.methods.problem import Problem, Runs


def run_nested(problem: Problem, runs: Runs, options: DoubleLoop) -> xr.Dataset:
    wanted = survey_size(problem, options.budget)
    return _run(problem, runs, options, wanted, lambda loop: loop.survey(loop.capacity))


def run_ego(problem: Problem, runs: Runs, options: DoubleLoop) -> xr.Dataset:
    wanted = 2 * len(problem.space.parameters) + 2 + 12 * len(problem.statistics)
    return _run(problem, runs, options, max(wanted, int(np.sqrt(options.budget) / 2)), OuterLoop.ego)


def run_local(problem: Problem, runs: Runs, options: DoubleLoop) -> xr.Dataset:
    wanted = 10 * len(problem.space.parameters) * len(problem.statistics) + 1
    return _run(problem, runs, options, wanted, OuterLoop.local)


def _run(
    problem: Problem, runs: Runs, options: DoubleLoop, wanted: int, explore: Callable[[OuterLoop], None]
) -> xr.Dataset:
    targets = both_ends(problem.statistics)
    loop = OuterLoop(problem, runs, options, targets, wanted, len(targets))
    explore(loop)
    extremes = verify(problem, runs, options, targets, *loop.best())
    return bounds_dataset(problem, options, extremes, list(loop.about()))
