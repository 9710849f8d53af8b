"""A surrogate for the whole box, from stored runs, and from new ones only as far as it needs them."""

from collections.abc import Callable

import numpy as np

from epibound._methods.adaptive.rounds import Fitted, lacking, varying
from epibound._methods.optimization.extremes import require_budget
from epibound._methods.problem import Arrays, Problem, Runs, Sample
from epibound._methods.reweighting.coverage import require_coverage
from epibound._methods.reweighting.pool import Pool, relevant
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import Draw

ACCURATE, USABLE = 0.03, 0.1  # held-out errors, as shares of the spread: to stop at, and for stored runs to serve alone


def relative_error(fitted: Fitted) -> float:
    """The held-out error, as a share of the spread, of the statistics' quantities taken together."""
    surrogate, shares = fitted.surrogate, []
    for statistic in fitted.problem.statistics:
        real, predicted = (statistic.values(columns) for columns in (surrogate.runs, surrogate.held_out))
        if (good := np.isfinite(real - predicted)).any() and np.ptp(real[good]) > 0:
            shares.append(np.mean((real - predicted)[good] ** 2) / real[good].var())
    return float(np.sqrt(np.mean(shares or [0.0])))


def wide_fit(problem: Problem, runs: Runs, budget: int, fit: Callable[[list[Sample]], Fitted] | None = None) -> Fitted:
    """`fit` makes the surrogate of some samples, where their columns need work first."""
    space, seed = problem.space, derive_seed(problem.seed, "wide")
    fit = fit or (lambda samples: Fitted(problem, samples, quick=True))
    samples, least, begun = relevant(space, runs.stored), 2 * varying(space) + 4, runs.requested
    if not budget:
        require_coverage(Pool(space, samples))
        return fit(samples)

    def shortfall() -> Arrays:
        size = lacking(space, samples, max(min(budget // 3, 40 * (varying(space) + 1)), least), least, seed)
        require_budget(budget, size)
        return {"size": np.array(size)}

    size = int(runs.remember("start", shortfall)["size"])
    for number in range(4):
        samples += runs.evaluate([Draw.spread(space, size, seed + number)] if size else [])
        fitted, held = fit(samples), sum(map(len, samples))
        size = min(2 * held, budget - (runs.requested - begun))
        if number == 3 or size < held / 4:
            break
        error = runs.remember(f"error {number}", lambda fitted=fitted: {"error": np.array(relative_error(fitted))})  # type: ignore[misc]
        if error["error"] <= (ACCURATE if runs.requested > begun else USABLE):
            break
    return fitted
