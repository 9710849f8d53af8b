"""Adaptive importance sampling.

Design points and a few rounds of scouting shape one density for all the statistics. The estimates come from a fresh
sample of it alone, so a poor density widens the intervals and does not bias the numbers.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import special

from epibound._methods.estimation import estimators
from epibound._methods.options.reliability import Importance
from epibound._methods.problem import Columns, Problem, Refusal, Runs, Statistic, require_budget
from epibound._methods.reliability import masses, mixture
from epibound._methods.reliability.approximation import Approximation
from epibound._methods.reliability.form import approximate
from epibound._methods.reliability.mixture import Component, Mixture, Scout
from epibound._methods.reliability.result import Finding, answer
from epibound._methods.reliability.tails import Tail, inputs_at, is_tail
from epibound._methods.reliability.tasks import Model
from epibound._uncertainty.sampling.designs import REPLICATES, derive_seed, groups

LEAST_BUDGET = 100
SEARCH_SHARE, ROUND_SHARE, FINAL_SHARE = 0.25, 0.08, 0.35  # of the budget: at most, each, and at least
MOST_ROUND = 2000


def run(problem: Problem, runs: Runs, options: Importance) -> xr.Dataset:
    def find(model: Model) -> list[Finding]:
        require_budget(model.limit, LEAST_BUDGET)
        moments = [x for x in problem.statistics if not is_tail(x)]
        tails, density = _density(problem, model, options.step)
        if moments:
            density = _with_plain(density, len(problem.space.random), 1 / 2)
        most = model.left - model.left % REPLICATES
        size = min(most, 32 * REPLICATES) if options.tolerance else most
        while True:
            u = mixture.draw(density, size, derive_seed(problem.seed, "importance"))
            columns = model.finish(model.ask(inputs_at(problem.space, u)))
            weights = np.exp(mixture.log_weights(density, u)) / size
            found = [_tail(tail, columns, weights, options.tolerance) for tail in tails]
            found += [_moment(statistic, columns, weights, options.tolerance) for statistic in moments]
            if size == most or all(x.converged for x in found):
                return found
            size = min(2 * size, most)

    return answer(problem, runs, options, find)


def _density(problem: Problem, model: Model, step: float) -> tuple[list[Tail], Mixture]:
    space, statistics = problem.space, [x for x in problem.statistics if is_tail(x)]
    if not statistics:
        return [], []
    with model.holding_back(int((1 - SEARCH_SHARE) * model.limit)):
        searched = model.finish(approximate(model, space, statistics, step))
    tails = [x.tail for x in searched]
    index = max(min(x.index(""), 7.0) if x.converged else x.target or 4.0 for x in searched)
    scout = Scout(tails, [_anchors(x) for x in searched], len(space.random), index)
    size, reserve = min(max(int(ROUND_SHARE * model.limit), 16), MOST_ROUND), FINAL_SHARE * model.limit
    for number in range(30):
        if model.left - size < reserve or (
            number >= (2 if all(x.converged for x in searched) else 4) and all(scout.reached)
        ):
            break
        density = scout.density(0.3 if number else 0.7)
        u = mixture.draw(density, size, derive_seed(problem.seed, "scout", number))
        columns = model.finish(model.ask(inputs_at(space, u)))
        scout.learn(density, u, np.array([tail.heights(columns) for tail in tails]))
    if all(scout.reached) and not any(np.isnan(tail.heights(model.columns)).any() for tail in tails):
        return tails, scout.density()
    # Only ordinary runs can bound a tail that was never seen, or tell how often the model fails.
    return tails, _with_plain(scout.density(), len(space.random), 1 / 4)


def _with_plain(density: Mixture, dimensions: int, share: float) -> Mixture:
    return mixture.scaled([*mixture.scaled(density, 1 - share), Component.round(share, np.zeros(dimensions))], 1.0)


def _anchors(found: Approximation) -> Sequence[Component]:
    points = found.points if found.converged else []
    return [Component.round(special.ndtr(-np.linalg.norm(x.u)), x.u, anchored=True) for x in points]


def _tail(tail: Tail, columns: Columns, weights: np.ndarray, tolerance: float | None) -> Finding:
    heights = tail.heights(columns)
    if np.isnan(heights).all():
        raise Refusal(f"no run gave a finite value of {tail.statistic.text}")
    failed = weights[np.isnan(heights)].sum() / max(weights.sum(), 1.0)
    wanted = None if tail.mass is None else tail.mass * (1 - failed)
    threshold = 0.0 if wanted is None else masses.threshold_at(heights, weights, wanted)
    mass = masses.mass_above(tail, heights, weights, threshold)
    if wanted is None:
        found = masses.of_probability(tail, mass, failed)
    else:
        found = masses.of_quantile(tail, heights, weights, wanted, mass)
    found.warnings += masses.about_tail(tail, heights, mass)
    if 0 < (size := estimators.effective_size(weights[heights >= threshold])) < 20:
        found.warnings.append(
            f"the sample's part in the tail is worth only {size:.0f} effective runs, so distrust the interval. "
            "Raise the budget, or use algorithm: subset."
        )
    return _judged(found, mass, tolerance)


def _moment(statistic: Statistic, columns: Columns, weights: np.ndarray, tolerance: float | None) -> Finding:
    found = masses.of_moment(statistic, columns, groups("sobol", len(weights)), weights)
    return _judged(found, found.estimate, tolerance)


def _judged(found: Finding, estimate: estimators.Estimate, tolerance: float | None) -> Finding:
    if tolerance and not estimate.half_width <= tolerance * abs(estimate.value):
        found.converged = False
        found.warnings.append(f"the tolerance of {tolerance:g} was not reached. Raise the budget.")
    return found
