"""Expansions from the points of a rule, each checked by a small sample."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from epibound._methods.expansion import cubature
from epibound._methods.expansion.basis import Basis
from epibound._methods.expansion.designs import Design, on_nodes, or_regression
from epibound._methods.expansion.entry import algorithm, basis_of
from epibound._methods.expansion.grids import Combination, Grid, sparse_grid, tensor_grid
from epibound._methods.expansion.polynomial import Polynomial
from epibound._methods.options.expansion import MOST_NODES, Cubature, OnRule, Quadrature, SparseGrid
from epibound._methods.problem import Problem, Refusal, Runs
from epibound._uncertainty.sampling.draws import Draw

# Unasked, a rule stops here: a normal input's next points lie beyond 6.4 standard deviations.
USUAL_ORDER = 15

Builder = Callable[[Basis, int, int], tuple[Grid, Combination] | None]


@algorithm
def run_quadrature(problem: Problem, runs: Runs, options: Quadrature) -> list[Design]:
    return _on_grid(
        problem, runs, options, tensor_grid, "tensor grid of order", options.order, range(2, USUAL_ORDER + 1)
    )


@algorithm
def run_sparse_grid(problem: Problem, runs: Runs, options: SparseGrid) -> list[Design]:
    levels = range(1, USUAL_ORDER // 2 + 1)
    return _on_grid(problem, runs, options, sparse_grid, "sparse grid of level", options.grid_level, levels)


@algorithm
def run_cubature(problem: Problem, runs: Runs, options: Cubature) -> list[Design]:
    # The rules are for symmetric variables that reach far enough, which a normal score always is.
    basis = Basis(problem.space, lambda law: options.basis == "own" and getattr(law, "name", "") == "uniform")
    exactness = options.exactness or (5 if cubature.size(len(basis), 5) <= options.room() else 3)
    name = f"cubature of degree {exactness}"
    if cubature.size(len(basis), exactness) > _limit(options):
        raise _too_large(name, basis, options)
    germ, weights = cubature.rule(basis, exactness)
    fit = partial(cubature.projected, basis, exactness, germ, weights)
    return _checked(problem, runs, options, name, basis, germ, fit)


def _on_grid(
    problem: Problem, runs: Runs, options: OnRule, build: Builder, name: str, given: int | None, sizes: Iterable[int]
) -> list[Design]:
    basis, (size, *larger) = basis_of(problem, options), [given] if given else sizes
    if not (built := build(basis, size, _limit(options))):
        raise _too_large(f"{name} {size}", basis, options)
    for following in larger:
        if not (more := build(basis, following, options.room())):
            break
        size, built = following, more
    grid, combination = built
    return _checked(problem, runs, options, f"{name} {size}", basis, grid.germ(), partial(grid.polynomial, combination))


def _checked(
    problem: Problem,
    runs: Runs,
    options: OnRule,
    name: str,
    basis: Basis,
    germ: np.ndarray,
    fit: Callable[[np.ndarray], Polynomial],
) -> list[Design]:
    count = options.checks_for(germ.shape[1])
    nodes, *checks = runs.evaluate([basis.inputs(germ), *([Draw(problem.space, count, problem.seed)] if count else [])])
    return or_regression(on_nodes(name, basis, nodes.columns, fit, checks), problem.statistics)


def _limit(options: OnRule) -> int:
    return min(options.planned_runs() - (options.checks or 0), MOST_NODES) if options.budget else MOST_NODES


def _too_large(name: str, basis: Basis, options: OnRule) -> Refusal:
    limit = _limit(options)
    cause = "a rule may have" if limit == MOST_NODES else "the budget leaves it. Raise the budget"
    return Refusal(
        f"a {name} in {len(basis)} inputs has more than the {max(limit, 0):,} points that {cause}, "
        "or use algorithm: sparse_regression"
    )
