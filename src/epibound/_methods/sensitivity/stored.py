"""Sobol indices with no new run: from a design of pairs that is stored, or else from an expansion of stored runs."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from epibound._methods.expansion import regression
from epibound._methods.expansion.basis import Basis
from epibound._methods.expansion.cloud import Cloud
from epibound._methods.expansion.designs import from_store, on_sample
from epibound._methods.expansion.doubts import POOR, about_inputs
from epibound._methods.expansion.fits import Fitter, best_direct
from epibound._methods.expansion.intervals import Judged
from epibound._methods.expansion.result import indices_of
from epibound._methods.options.expansion import MOST_INPUTS
from epibound._methods.options.sensitivity import FEWEST_ROWS
from epibound._methods.problem import Problem, Refusal, Runs, Sample
from epibound._methods.sensitivity import doubts
from epibound._methods.sensitivity.pairs import Pairs


def stored_rows(pairs: Pairs, stored: Sequence[Sample], most: int | None) -> int:
    """Of the largest design of these pairs that is stored; 0 if there is none."""
    for sample in sorted((x for x in stored if not x.draw), key=len, reverse=True):
        rows, extra = divmod(len(sample), len(pairs) - 1)
        if extra or rows < FEWEST_ROWS:
            continue
        if all(np.array_equal(sample.columns[name], x) for name, x in pairs.requests(rows)[1].items()):
            return min(rows, most or rows)
    return 0


def from_expansion(problem: Problem, runs: Runs) -> tuple[np.ndarray, dict[str, Any], list[str]]:
    """The indices by value and interval's end, order and input; entries for the summary; and warnings."""
    space, (statistic,) = problem.space, problem.statistics

    def refusal(cause: str) -> Refusal:
        return Refusal(f"the indices of {statistic.text} cannot come from the stored runs: {cause}. Give it a budget")

    if dependent := doubts.correlated(space):
        raise refusal(f"{', '.join(dependent)} are correlated, which takes a design of its own")
    if len(space.random) > MOST_INPUTS:
        raise refusal(f"an expansion takes at most {MOST_INPUTS} inputs")
    columns, weights = from_store(space, runs.stored)
    if any(column.dtype == object for column in columns.values()):
        raise refusal("a series takes a design of its own")
    basis = Basis(space, lambda _: True)
    design = on_sample("sparse regression", basis, regression.sparse, None, columns, weights, full=False)
    judged = Judged(best_direct([Fitter(design)], statistic), Cloud(basis, problem.seed, 256))
    fit, warnings = judged.fit, list(about_inputs(basis))
    details = {"samples": len(fit.y), "expansion": {"error": float(np.nan_to_num(fit.error, nan=1.0))}}
    if doubts.is_constant(fit.y):
        warnings += doubts.about_constant(statistic.text, fit.y, "Sobol indices")
        return np.full((3, 2, len(space.random)), np.nan), details, warnings
    if judged.failed:
        raise refusal(f"{np.isnan(fit.y).sum()} of them failed or gave no finite value")
    if not (found := indices_of(judged)):
        raise refusal(f"a polynomial misses them by {fit.error:.0%} of the standard deviation")
    if fit.error > POOR:
        warnings.append(f"The indices come from an expansion that fits poorly, with an error of {fit.error:.0%}.")
    if not judged.checked:
        warnings.append("The stored runs were not drawn from the inputs' distribution, so there are no intervals.")
    return np.array([[astuple(x) for x in found[name]] for name in space.random]).T, details, warnings
