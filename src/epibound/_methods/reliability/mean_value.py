"""The mean-value method: the response is taken as linear about the inputs' means, and as normal."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import special

from epibound._methods.estimation.estimators import Estimate
from epibound._methods.options.reliability import MeanValue
from epibound._methods.problem import Problem, Refusal, Runs, Statistic
from epibound._methods.reliability.result import Finding, answer
from epibound._methods.reliability.tails import REACH, inputs_at, is_tail, score_factor, stepped_inputs
from epibound._methods.reliability.tasks import Model
from epibound._uncertainty.space import Space

_UNCHECKED = (
    "The mean-value method takes each response as linear in the inputs, and as normal, and checks neither. "
    "Use algorithm: form for probabilities and quantiles, and method: sampling or expansion for moments."
)
_FIRST_ORDER = (
    "this is a first-order estimate from the gradient at the inputs' means, exact only for a linear response. "
    "Use method: sampling or expansion."
)


def run(problem: Problem, runs: Runs, options: MeanValue) -> xr.Dataset:
    def find(model: Model) -> list[Finding]:
        return _linearised(problem.space, problem.statistics, model, options.step)

    return answer(problem, runs, options, find, [_UNCHECKED])


def first_order_moments(problem: Problem, model: Model, step: float) -> list[Finding]:
    """For the statistics that are no tail, on which a search for a limit state has nothing to say."""
    found = _linearised(problem.space, [x for x in problem.statistics if not is_tail(x)], model, step)
    for each in found:
        each.warnings.append(_FIRST_ORDER)
    return found


def _linearised(space: Space, statistics: Sequence[Statistic], model: Model, step: float) -> list[Finding]:
    if not statistics:
        return []
    if stepped := stepped_inputs(space):
        raise Refusal(f"{', '.join(stepped)} takes separate values, so there is no gradient. Use method: sampling")
    means, deviations, correlations = _moments(space)
    points = inputs_at(space, np.zeros((len(means) + 1, len(means))))
    for i, name in enumerate(space.random):
        upper = space.marginals[name].law({}).support()[1]
        move = step * deviations[i] * (1 if means[i] + step * deviations[i] < upper else -1)
        points[name] = means[i] + move * (np.arange(len(means) + 1) == i + 1)
    moves = np.array([points[name][i + 1] - means[i] for i, name in enumerate(space.random)])
    columns, found = model.finish(model.ask(points)), []
    for statistic in statistics:
        if np.isnan(y := statistic.values(columns)).any():
            raise Refusal(f"{statistic.text} has no value at or beside the inputs' means, where its gradient is taken")
        effects = (y[1:] - y[0]) * deviations / np.where(moves == 0, 1.0, moves)
        spread = np.sqrt(max(effects @ correlations @ effects, 0.0))
        found.append(_normal(statistic, y[0], spread))
        if spread:
            found[-1].direction = effects / np.linalg.norm(effects)
        else:
            found[-1].converged = False
            found[-1].warnings.append("the gradient at the means is zero, so this takes the response as a constant.")
    return found


def _normal(statistic: Statistic, mean: float, spread: float) -> Finding:
    score = mean / spread if spread else np.inf if mean >= 0 else -np.inf
    if statistic.kind == "probability":
        return Finding(statistic, Estimate(special.ndtr(score)), -score)
    if statistic.kind == "quantile":
        index = -special.ndtri(statistic.level)
        return Finding(statistic, Estimate(mean - index * spread), index)
    severity = mean * special.ndtr(score) + spread * np.exp(-(min(abs(score), 40) ** 2) / 2) / np.sqrt(2 * np.pi)
    return Finding(statistic, Estimate({"mean": mean, "std": spread, "severity": severity}[statistic.kind]))


def _moments(space: Space) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The inputs' means, standard deviations and Pearson correlations, by quadrature over their scores."""
    scores = np.linspace(-REACH, REACH, 3201)
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    values = np.array([space.marginals[name].law({}).from_score(scores) for name in space.random])
    medians = values[:, len(scores) // 2]
    shifts = (values - medians[:, None]) @ weights
    deviations = np.sqrt((values - (medians + shifts)[:, None]) ** 2 @ weights)
    # A symmetric input's mean is its median to the last digit, so that this run is also FORM's first.
    means = np.where(np.abs(shifts) < 1e-9 * deviations, medians, medians + shifts)
    deviations = np.array([float(f"{x:.10g}") for x in deviations])
    standard = (values - means[:, None]) / np.where(deviations > 0, deviations, 1.0)[:, None]
    factor, correlations = score_factor(space), np.eye(len(means))
    copula, coarse = factor @ factor.T, slice(None, None, 10)
    for i, j in np.argwhere(np.triu(copula, 1)):
        partner = copula[i, j] * scores[coarse, None] + np.sqrt(max(1 - copula[i, j] ** 2, 0.0)) * scores[coarse]
        given = np.interp(partner, scores, standard[j]) @ weights[coarse]
        correlations[i, j] = correlations[j, i] = 100 * (standard[i, coarse] * given) @ weights[coarse]
    return means, deviations, correlations
