"""A surrogate for the whole box, from stored runs, and from new ones only as far as it needs them."""

from collections.abc import Callable

import numpy as np

from epibound._methods.adaptive.fitted import Fitted, fewest_runs, relative_error, varying
from epibound._methods.problem import Arrays, Problem, Runs, Sample, require_budget
from epibound._methods.reweighting.coverage import lacking, require_coverage
from epibound._methods.reweighting.pool import Pool, relevant
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import Draw

ACCURATE, USABLE = 0.03, 0.1  # held-out errors, as shares of the spread: to stop at, and for stored runs to serve alone


def wide_fit(problem: Problem, runs: Runs, budget: int, fit: Callable[[list[Sample]], Fitted] | None = None) -> Fitted:
    """`fit` makes the surrogate of some samples, where their columns need work first."""
    space, seed = problem.space, derive_seed(problem.seed, "wide")
    fit = fit or (lambda samples: Fitted(problem, samples, quick=True))
    samples, least, begun = relevant(space, runs.stored), fewest_runs(varying(space)), runs.requested
    if not budget:
        require_coverage(Pool(space, samples))
        return fit(samples)

    def shortfall() -> Arrays:
        wanted = max(min(budget // 3, 40 * (varying(space) + 1)), least)
        size = lacking(Pool(space, samples), wanted, least, seed)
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
