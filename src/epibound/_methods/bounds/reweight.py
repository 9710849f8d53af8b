"""Bounds by reweighting one wide sample, verified with fresh runs unless the budget is zero."""

import xarray as xr

from epibound._methods.bounds.result import allowing_for, bounds_dataset, verify
from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import about_sample
from epibound._methods.optimization.extremes import Extreme, both_ends
from epibound._methods.options.base import Reweight
from epibound._methods.problem import Problem, Runs
from epibound._methods.reweighting.extremes import Reweighting


def run(problem: Problem, runs: Runs, options: Reweight) -> xr.Dataset:
    targets = both_ends(problem.statistics)
    reweighting = Reweighting(problem, runs, options, len(targets))
    points = reweighting.locate(targets)
    found = list(zip(targets, points, strict=True))
    warnings = [warning for target, point in found for warning in reweighting.about(target.label, point)]
    if options.budget:
        searched = [reweighting.value(target, point) for target, point in found]
        return bounds_dataset(problem, options, verify(problem, runs, options, targets, points, searched), warnings)
    extremes = []
    for target, point in found:
        y = target.statistic.values(reweighting.pool.columns)
        (result,), size = reweighting.estimates([target.statistic], target.counted(y), point)
        failures = estimators.with_failures(target.statistic, y, reweighting.pool.weights(point).values)
        notes = tuple(about_sample(target.label, target.statistic, y, result, target.sense))
        extremes.append(Extreme(target, point, result, result.value, False, size, failures, notes))
    return bounds_dataset(problem, options, allowing_for(reweighting.unseen, extremes), warnings)
