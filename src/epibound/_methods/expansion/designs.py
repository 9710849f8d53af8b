"""The runs behind an expansion: how they are fitted, and which of them can judge the fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from epibound._methods.estimation.estimators import effective_size
from epibound._methods.expansion.basis import Basis, term_count
from epibound._methods.expansion.polynomial import Polynomial
from epibound._methods.expansion.regression import Member, sparse
from epibound._methods.options.expansion import FEWEST_RUNS, MOST_FITTED
from epibound._methods.problem import Columns, Refusal, Sample, Statistic, stack, take
from epibound._methods.reweighting.coverage import require_coverage
from epibound._methods.reweighting.pool import Pool
from epibound._uncertainty.space import Space

Solver = Callable[[Basis, np.ndarray, np.ndarray, np.ndarray, int | None], Member]

_MOST_STORED = 100_000


class Unfit(Refusal):
    """These runs cannot give an expansion of this quantity; the message follows the quantity's name."""


@dataclass(frozen=True, eq=False)
class Design:
    name: str
    basis: Basis
    columns: Columns
    germ: np.ndarray
    weights: np.ndarray  # what each run stands for in the inputs' distribution; zero for one that was picked
    folds: np.ndarray  # the member of the polynomial that has not seen each run
    fit: Callable[[np.ndarray], Polynomial]
    drawn: bool = True  # if not, the weights are a pretence that gives an error, but no interval


def on_nodes(
    name: str, basis: Basis, nodes: Columns, fit: Callable[[np.ndarray], Polynomial], checks: Sequence[Sample]
) -> Design:
    """A rule's own points, followed by a sample that only judges it."""
    count, columns = len(Sample(nodes)), stack([nodes, *(sample.columns for sample in checks)])
    germ = np.nan_to_num(basis.germ(columns))

    def whole(y: np.ndarray) -> Polynomial:
        if failed := int(np.isnan(y[:count]).sum()):
            raise Unfit(f"has no value at {failed} of the {count} points of the {name}, which needs them all")
        return fit(y[:count])

    weights = (np.arange(germ.shape[1]) >= count).astype(float)
    return Design(name, basis, columns, germ, weights, np.zeros(len(weights), int), whole)


def on_sample(
    name: str, basis: Basis, solver: Solver, degree: int | None, columns: Columns, weights: np.ndarray, *, full: bool
) -> Design:
    """Cross-validation with the choice of terms repeated in each fold, so that it cannot flatter the error.

    A `full` solver needs a run for each term.
    """
    germ = basis.germ(columns)
    usable = np.flatnonzero(np.isfinite(germ).all(axis=0))
    # Two batches may share points, and a copy in another fold is no test.
    rows = usable[np.sort(np.unique(germ[:, usable], axis=1, return_index=True)[1])]
    columns, germ, weights = take(columns, rows), germ[:, rows], weights[rows]
    drawn = bool(effective_size(weights) >= FEWEST_RUNS - 1e-9)
    weights = weights if drawn else np.ones(len(rows))
    count = 8 if len(rows) < 200 else 4
    folds = np.arange(len(rows)) % count
    training = np.where(weights > 0, weights, weights.max(initial=0))
    needed = term_count(len(basis), degree or 1) if full else FEWEST_RUNS // 2

    def fit(y: np.ndarray) -> Polynomial:
        parts = [np.flatnonzero((folds != k) & ~np.isnan(y))[:MOST_FITTED] for k in range(count)]
        if min(map(len, parts)) < needed:
            raise Unfit(
                f"has a value in only {int((~np.isnan(y)).sum())} runs, too few to fit {needed} terms and test them. "
                f"Raise the budget{', or use algorithm: sparse_regression' if full else ''}"
            )
        return Polynomial.of(basis, [solver(basis, germ[:, own], y[own], training[own], degree) for own in parts])

    return Design(name, basis, columns, germ, weights, folds, fit, drawn)


def or_regression(design: Design, statistics: Sequence[Statistic]) -> list[Design]:
    """A rule needs all its points. Where one failed, a regression makes use of the runs that were paid for."""
    if not any(np.isnan(x.values(design.columns)[design.weights == 0]).any() for x in statistics):
        return [design]
    name = f"sparse regression on what succeeded of a {design.name}"
    return [design, on_sample(name, design.basis, sparse, None, design.columns, design.weights, full=False)]


def from_store(space: Space, stored: Sequence[Sample]) -> tuple[Columns, np.ndarray]:
    """Whatever stored runs can serve: samples, weighted to these inputs, and picked runs if the samples are small."""
    at_constants = partial(_at_constants, space)
    samples = [x for x in stored if x.draw and at_constants(x).all()]
    parts: list[Columns] = []
    weights = np.empty(0)
    if (pool := Pool(space, samples)).size:
        require_coverage(pool)
        weights = pool.weights(np.empty(0), cap=pool.size > 100).values
        kept = np.flatnonzero(weights > 1e-6 * weights.max())[:_MOST_STORED]
        parts, weights = [take(pool.columns, kept)], weights[kept]
    if effective_size(weights) < 20 * len(space.random):
        parts += [take(x.columns, at_constants(x)) for x in stored if not x.draw]
    if (size := sum(len(Sample(part)) for part in parts)) < FEWEST_RUNS:
        held = ", ".join(f"{name} = {x.low:g}" for name, x in space.constants.items())
        raise Refusal(
            f"the store holds {size or 'no'} runs of these models{f' at {held}' if held else ''}, and an expansion "
            f"needs at least {FEWEST_RUNS}. Give the analysis a budget"
        )
    return take(stack(parts), slice(_MOST_STORED)), np.pad(weights, (0, size - len(weights)))[:_MOST_STORED]


def _at_constants(space: Space, sample: Sample) -> np.ndarray:
    return np.all([np.ones(len(sample), bool), *(sample.columns[k] == x.low for k, x in space.constants.items())], 0)
