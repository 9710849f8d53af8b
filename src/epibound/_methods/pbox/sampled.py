"""P-boxes without a surrogate: by reweighting stored runs, or from a double loop (Chaudhuri et al. 2015)."""

import numpy as np
import xarray as xr

from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import about_size
from epibound._methods.optimization.extremes import Target
from epibound._methods.optimization.outer_loop import OuterLoop, survey_size
from epibound._methods.optimization.verification import fresh_samples, verified
from epibound._methods.options.base import DoubleLoop, Reweight
from epibound._methods.pbox.result import Curve, all_quantiles, envelope, pbox_dataset, percentile_targets
from epibound._methods.problem import Problem, Runs
from epibound._methods.reweighting.extremes import Reweighting

MOST_CURVES = 3  # on each side
LOSS = 0.005


def run_reweight(problem: Problem, runs: Runs, options: Reweight) -> xr.Dataset:
    quantity = problem.statistics[0]
    reweighting = Reweighting(problem, runs, options, 2 * MOST_CURVES)
    points = reweighting.locate(percentile_targets(quantity), thorough=False)
    y, statistics = quantity.values(reweighting.pool.columns), all_quantiles(quantity)
    weights = (reweighting.pool.weights(point, cap=reweighting.cap).values for point in points)
    table = np.array([[estimators.value(statistic, y, each) for statistic in statistics] for each in weights])
    chosen = envelope(table, LOSS, MOST_CURVES)
    warnings = [warning for _, row, _ in chosen for warning in reweighting.about(quantity.text, points[row])][:1]
    if options.budget:
        return pbox_dataset(problem, _verify(problem, runs, options, points, chosen), True, warnings)
    curves, sizes = [], []
    for sense, row, serves in chosen:
        quantiles, size = reweighting.estimates(statistics, y, points[row])
        curves.append(Curve(sense, points[row], serves, quantiles, y))
        sizes.append(size)
    return pbox_dataset(problem, curves, False, [*warnings, *about_size(quantity.text, min(sizes))])


def run_nested(problem: Problem, runs: Runs, options: DoubleLoop) -> xr.Dataset:
    targets = [Target(statistic, 1) for statistic in all_quantiles(problem.statistics[0])]
    loop = OuterLoop(problem, runs, options, targets, survey_size(problem, options.budget), 2 * MOST_CURVES)
    loop.survey(loop.capacity)
    curves = _verify(problem, runs, options, loop.points, envelope(loop.table, LOSS, MOST_CURVES))
    return pbox_dataset(problem, curves, True, loop.about())


def _verify(
    problem: Problem,
    runs: Runs,
    options: Reweight | DoubleLoop,
    points: np.ndarray,
    chosen: list[tuple[int, int, np.ndarray]],
) -> list[Curve]:
    quantity, places = problem.statistics[0], points[[row for _, row, _ in chosen]]
    targets = [Target(quantity.quantile(0.5), sense) for sense, _, _ in chosen]
    samples = fresh_samples(problem, runs, targets, places, options.budget - runs.requested, options.tolerance)
    curves = []
    for (sense, _, serves), place, sample in zip(chosen, places, samples, strict=True):
        quantiles = [verified(Target(statistic, sense), sample) for statistic in all_quantiles(quantity)]
        curves.append(Curve(sense, place, serves, quantiles, quantity.values(sample.columns)))
    return curves
