"""Expansions fitted to a sample, which may be one that is already stored."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from epibound._methods.expansion import regression
from epibound._methods.expansion.basis import Basis, term_count
from epibound._methods.expansion.designs import Design, from_store, on_nodes, on_sample
from epibound._methods.expansion.entry import algorithm, basis_of, close_enough
from epibound._methods.expansion.grids import sparse_grid
from epibound._methods.options.expansion import FEWEST_RUNS, MOST_CONVINCING, AdaptiveExpansion, OnSample
from epibound._methods.problem import Columns, Problem, Refusal, Runs, Sample, stack
from epibound._methods.reweighting.pool import same_distribution
from epibound._uncertainty.sampling.draws import Draw

_SMALL_GRID = 75  # up to five symmetric inputs
_SOLVERS = {
    "adaptive": ("sparse regression", regression.sparse),
    "sparse_regression": ("sparse regression", regression.sparse),
    "regression": ("regression", regression.least_squares),
    "sampling": ("projection by sampling", regression.projection),
}


@algorithm
def run(problem: Problem, runs: Runs, options: OnSample) -> list[Design]:
    basis = basis_of(problem, options)
    if not options.budget:
        return [_fitted(basis, options, *from_store(problem.space, runs.stored))]
    stored = same_distribution(problem.space, runs.stored)
    have = sum(map(len, stored))
    most = min(options.budget, options.samples - have) if options.samples else options.budget
    if most <= 0 or _suffices(problem, runs, basis, options, stored):
        return [_pooled(basis, options, stored)]
    _require(have + most)
    full = 0 if options.algorithm == "sparse_regression" else term_count(len(basis), options.degree or 1)
    first = max(_convincing(options), 4 * len(basis), 2 * full)
    for size in _rounds(first if options.tolerance else most, most):
        designs = [_pooled(basis, options, [*stored, *runs.evaluate([Draw(problem.space, size, problem.seed)])])]
        if size == most or close_enough(problem, runs, f"error {size}", designs, options.tolerance or 0):
            break
    return designs


@algorithm
def run_adaptive(problem: Problem, runs: Runs, options: AdaptiveExpansion) -> list[Design]:
    """A small sparse grid is hard to beat on a nearly quadratic response, and sparse regression on any other."""
    basis = basis_of(problem, options)
    if not options.budget:
        return [_fitted(basis, options, *from_store(problem.space, runs.stored))]
    stored = same_distribution(problem.space, runs.stored)
    if _suffices(problem, runs, basis, options, stored):
        return [_pooled(basis, options, stored)]
    _require(sum(map(len, stored)) + options.budget)
    built = sparse_grid(basis, 2, min(options.budget - FEWEST_RUNS, max(_SMALL_GRID, options.budget // 4)))
    nodes = [basis.inputs(built[0].germ())] if built else []
    most = options.budget - (len(built[0]) if built else 0)
    for size in _rounds(max(_convincing(options), 4 * len(basis)), most):
        sample, *on_grid = runs.evaluate([Draw(problem.space, size, problem.seed), *nodes])
        designs = [_pooled(basis, options, [*stored, sample])]
        if built:
            fit = partial(built[0].polynomial, built[1])
            designs.insert(0, on_nodes("sparse grid of level 2", basis, on_grid[0].columns, fit, [*stored, sample]))
        if size == most or close_enough(problem, runs, f"error {size}", designs, options.tolerance):
            break
    return designs


def _rounds(first: int, most: int) -> Iterator[int]:
    while 2 * first <= most:
        yield first
        first *= 3
    yield most


def _convincing(options: OnSample | AdaptiveExpansion) -> int:
    """The random runs without which it does not stop early: a perfect fit to a few says little of a rare jump."""
    return min(max(options.budget // 4, 4 * FEWEST_RUNS), MOST_CONVINCING)


def _require(count: int) -> None:
    if count < FEWEST_RUNS:
        raise Refusal(f"an expansion needs at least {FEWEST_RUNS} runs, to fit it and to check it. Raise the budget")


def _suffices(
    problem: Problem, runs: Runs, basis: Basis, options: OnSample | AdaptiveExpansion, stored: Sequence[Sample]
) -> bool:
    if not options.tolerance or sum(map(len, stored)) < _convincing(options):
        return False
    return close_enough(problem, runs, "start", [_pooled(basis, options, stored)], options.tolerance)


def _pooled(basis: Basis, options: OnSample | AdaptiveExpansion, samples: Sequence[Sample]) -> Design:
    return _fitted(basis, options, stack([sample.columns for sample in samples]), np.ones(sum(map(len, samples))))


def _fitted(basis: Basis, options: OnSample | AdaptiveExpansion, columns: Columns, weights: np.ndarray) -> Design:
    name, solver = _SOLVERS[options.algorithm]
    if options.algorithm == "sampling" and not weights.all():
        raise Refusal("projection needs a sample, and the stored runs were picked. Use algorithm: sparse_regression")
    degree = getattr(options, "degree", None)
    return on_sample(name, basis, solver, degree, columns, weights, full=options.algorithm == "regression")
