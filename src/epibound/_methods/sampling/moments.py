"""Moments, probabilities and quantiles with confidence intervals, by Monte Carlo, Latin hypercube or Sobol sampling."""

from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import UNVERIFIED, about_sample, about_size
from epibound._methods.estimation.estimators import Estimate, sampled
from epibound._methods.estimation.levels import with_tables
from epibound._methods.options.sampling import Sampling
from epibound._methods.problem import Columns, OverBudget, Problem, Refusal, Runs
from epibound._methods.results import estimate_variables, finish, statistic_variables, summary_of
from epibound._methods.reweighting.coverage import allow_for_unseen, require_coverage
from epibound._methods.reweighting.pool import Pool
from epibound._uncertainty.sampling.draws import Draw

FIRST_ROUND = 128
CDF_POINTS = 401


def run(problem: Problem, runs: Runs, options: Sampling) -> xr.Dataset:
    try:
        return with_tables(_drawn(problem, runs, options), options)
    except OverBudget:
        if options.budget:
            raise
    return with_tables(_reweighted(problem, runs), options)


def _reweighted(problem: Problem, runs: Runs) -> xr.Dataset:
    """With no budget for its own sample, the question is put to whatever runs are stored."""
    pool, point = Pool(problem.space, runs.stored), np.empty(0)
    unseen = require_coverage(pool)
    weights = pool.weights(point, cap=True)
    found = [pool.estimates([x], x.values(pool.columns), point, cap=True)[0][0] for x in problem.statistics]
    warnings = [UNVERIFIED, *about_size("All statistics", weights.size)]
    for i, statistic in enumerate(problem.statistics):
        found[i], notes = allow_for_unseen(unseen, statistic.name, statistic, found[i])
        warnings += notes
    details = {"samples": pool.size, "effective_samples": weights.size, "verified": False}
    return _dataset(problem, pool.columns, weights.values / weights.values.sum(), found, details, warnings)


def _drawn(problem: Problem, runs: Runs, options: Sampling) -> xr.Dataset:
    most = options.samples if problem.space.random else 1
    size = min(FIRST_ROUND, most) if options.tolerance else most
    while True:
        draw = Draw(problem.space, size, problem.seed, options.algorithm)
        (sample,) = runs.evaluate([draw])
        ys = [statistic.values(sample.columns) for statistic in problem.statistics]
        found = [sampled(statistic, y, draw) for statistic, y in zip(problem.statistics, ys, strict=True)]
        precise = all(x.half_width <= (options.tolerance or np.inf) * abs(x.value) for x in found)
        if size == most or precise:
            break
        size = min(2 * size, most)
    missed = [f"The tolerance of {options.tolerance:g} was not reached."] if options.tolerance and not precise else []
    return _dataset(problem, sample.columns, np.full(size, 1 / size), found, {"samples": size}, missed)


def _dataset(
    problem: Problem,
    columns: Columns,
    weights: np.ndarray,
    found: list[Estimate],
    details: dict[str, Any],
    warnings: list[str],
) -> xr.Dataset:
    ys = [statistic.values(columns) for statistic in problem.statistics]
    for statistic, y, result in zip(problem.statistics, ys, found, strict=True):
        if np.isnan(y).all():
            raise Refusal(f"no run gave a finite value of {statistic.text}")
        warnings.extend(about_sample(statistic.name, statistic, y, result))
    levels = (np.arange(CDF_POINTS) + 0.5) / CDF_POINTS
    ranges = [estimators.with_failures(x, y, weights) for x, y in zip(problem.statistics, ys, strict=True)]
    kept = [(y[~np.isnan(y)], weights[~np.isnan(y)] / weights[~np.isnan(y)].sum()) for y in ys]
    dataset = xr.Dataset(
        {
            **statistic_variables(problem.statistics),
            **estimate_variables(("statistic",), found),
            "range_with_failures": (("statistic", "end"), ranges),
            "quantiles": (("statistic", "level"), [estimators.quantiles(*pair, levels) for pair in kept]),
            "samples": (("column", "sample"), np.array(list(columns.values()))),
            "weight": ("sample", weights),
        },
        coords={"level": levels, "column": list(columns), "end": ["low", "high"]},
    )
    for name, order in (("skewness", 3), ("excess_kurtosis", 4)):
        dataset[name] = ("statistic", [_shape(*pair, order) for pair in kept])
    summaries: dict[str, Any] = {name: summary_of(dataset.sel(statistic=name)) for name in dataset.statistic.values}
    return finish(dataset, {"statistics": summaries, **details}, warnings)


def _shape(y: np.ndarray, weights: np.ndarray, order: int) -> float:
    """The sample's skewness, or its excess kurtosis."""
    centred = y - weights @ y
    variance = weights @ centred**2
    if not variance > (1e-12 * np.abs(y).max()) ** 2:
        return np.nan
    return float(weights @ (centred / np.sqrt(variance)) ** order - (3 if order == 4 else 0))
