"""P-boxes from adaptive rounds: by optimising percentiles, or from the extremes of the mean (Zaman 2010, chapter V)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from epibound._methods.adaptive.cloud import Cloud
from epibound._methods.adaptive.control import Plan
from epibound._methods.adaptive.rounds import Rounds
from epibound._methods.adaptive.steering import FINE
from epibound._methods.adaptive.verifying import corrections
from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import about_size
from epibound._methods.optimization.extremes import Target, both_ends
from epibound._methods.options.base import Adaptive
from epibound._methods.pbox.result import (
    LEVELS,
    SENSES,
    Curve,
    all_quantiles,
    envelope,
    pbox_dataset,
    percentile_targets,
)
from epibound._methods.problem import Arrays, Problem, Runs, Statistic

MOST_CURVES = 4  # on each side


def run_percentiles(problem: Problem, runs: Runs, options: Adaptive) -> xr.Dataset:
    """Percentile-based optimisation: each level of an edge comes from the epistemic point that is extreme for it."""
    quantity, targets = problem.statistics[0], percentile_targets(problem.statistics[0])
    rounds = Rounds(problem, runs, options, 2 * MOST_CURVES)
    rounds.settle(targets, thorough=False)

    def curves() -> Arrays:
        cloud, surrogate = Cloud(problem.space, FINE, problem.seed), rounds.fitted.surrogate
        ys = (quantity.values(cloud.predict(surrogate, point) or {}) for point in rounds.points)
        return {"quantiles": np.array([np.nanquantile(y, LEVELS) for y in ys])}

    chosen = envelope(runs.remember("curves", curves)["quantiles"], options.tolerance / 2, MOST_CURVES)
    return _verified(rounds, targets, chosen)


def run_expectation(problem: Problem, runs: Runs, options: Adaptive) -> xr.Dataset:
    """Expectation-based optimisation: the edges are the distributions at the least and the greatest mean."""
    targets, every = both_ends(problem.statistics), np.ones(len(LEVELS), bool)
    rounds = Rounds(problem, runs, options, len(targets))
    rounds.settle(targets)
    warning = (
        "These edges are the distributions at the extremes of the mean. The p-box is wider wherever an epistemic "
        "parameter changes the spread; algorithm: adaptive finds that."
    )
    return _verified(rounds, targets, [(-1, 0, every), (1, 1, every)], [warning] if problem.space.random else [])


def _verified(
    rounds: Rounds, targets: Sequence[Target], chosen: list[tuple[int, int, np.ndarray]], warnings: Sequence[str] = ()
) -> xr.Dataset:
    problem, fitted, fresh = rounds.problem, rounds.fitted, rounds.options.budget > 0
    quantity, statistics = problem.statistics[0], all_quantiles(problem.statistics[0])
    count = int(rounds.needed(targets).max().clip(max=rounds.remaining // len(chosen)))

    def make() -> list[Plan]:
        return [fitted.plan(Target(quantity, sense), statistics, rounds.points[row], count) for sense, row, _ in chosen]

    plans, reals, samples = corrections(rounds.runs, "verify", make, [quantity] * len(chosen))
    curves = [
        corrected_curve(problem, plan, real, sense, rounds.points[row], serves)
        for plan, real, (sense, row, serves) in zip(plans, reals, chosen, strict=True)
    ]
    if fresh and not problem.space.random:
        rounds.learn(samples)
        firsts = (next(curve for curve in curves if curve.sense == sense) for sense in SENSES)
        curves = [_at_best_run(rounds, curve) for curve in firsts]
    if not fresh:
        warnings = [*warnings, *about_size(quantity.text, min(plan.size for plan in plans))]
    return pbox_dataset(problem, curves, fresh, warnings)


def _at_best_run(rounds: Rounds, curve: Curve) -> Curve:
    quantity = rounds.problem.statistics[0]
    point, y = rounds.best_run(Target(quantity, curve.sense))
    quantiles = [estimators.exact(quantity, y)] * len(LEVELS)
    return replace(curve, point=point, serves=np.ones(len(LEVELS), bool), quantiles=quantiles, runs=y)


def corrected_curve(
    problem: Problem, plan: Plan, real: np.ndarray, sense: int, point: np.ndarray | None, serves: np.ndarray
) -> Curve:
    def quantile(index: int, statistic: Statistic) -> estimators.Estimate:
        if not serves[index]:
            return estimators.Estimate(np.nan)
        if not problem.space.random and not plan.from_store:
            return estimators.exact(statistic, real)
        return plan.estimate(Target(statistic, sense), real, index)

    quantiles = [quantile(i, statistic) for i, statistic in enumerate(all_quantiles(problem.statistics[0]))]
    good, searched = ~np.isnan(plan.y), None
    if good.any():
        searched = estimators.quantiles(plan.y[good], plan.weights[good] / plan.weights[good].sum(), LEVELS)
    return Curve(sense, point, serves, quantiles, real, searched)
