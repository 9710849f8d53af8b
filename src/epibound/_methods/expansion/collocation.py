"""Stochastic collocation: interpolation on nested Leja points, refined where it changes most.

After Gerstner and Griebel (2003), and Narayan and Jakeman (2014).
"""

from functools import partial

import numpy as np

from epibound._methods.expansion.designs import Design, on_nodes, or_regression
from epibound._methods.expansion.entry import algorithm, basis_of, close_enough
from epibound._methods.expansion.grids import GROWTH, Grid, Tensor, combined, moved
from epibound._methods.options.expansion import MOST_CONVINCING, MOST_DEGREE, Collocation
from epibound._methods.problem import Columns, Problem, Refusal, Runs, stack
from epibound._uncertainty.sampling.draws import Draw

_ROUND = 0.25  # each round adds about this share to the grid


@algorithm
def run(problem: Problem, runs: Runs, options: Collocation) -> list[Design]:
    basis, room = basis_of(problem, options), options.room()
    if (least := 1 + GROWTH * len(basis)) > room:
        raise Refusal(f"collocation in {len(basis)} inputs needs {least} runs, and more to check it. Raise the budget")
    grid, parts = Grid(basis, nested=True), list[Columns]()
    tensors: list[Tensor] = []
    wanted = [(), *(moved((), [j], 1) for j in range(len(basis)))]
    while wanted:
        start = len(grid)
        for tensor in wanted:
            grid.add(tensor)
        tensors += wanted
        # It may stop after any round, so it has its checks from the first.
        count = min(options.planned_runs() - room, options.checks or max(MOST_CONVINCING, len(grid) // 8))
        checking = [Draw(problem.space, count, problem.seed)] if count else []
        nodes, *checks = runs.evaluate([basis.inputs(grid.germ(start)), *checking])
        parts.append(nodes.columns)
        columns, fit = stack(parts), partial(grid.polynomial, combined(tensors))
        designs = or_regression(on_nodes("collocation grid", basis, columns, fit, checks), problem.statistics)
        ys = np.array([statistic.values(columns) for statistic in problem.statistics])
        if np.isnan(ys).any() or close_enough(problem, runs, f"error {len(grid)}", designs, options.tolerance):
            break
        decide = partial(_refinement, grid, tensors, ys, room)
        levels = runs.remember(f"refine {len(grid)}", decide)["levels"].reshape(-1, len(basis))
        wanted = [tuple((j, int(count)) for j, count in enumerate(row) if count > 1) for row in levels]
    return designs


def _refinement(grid: Grid, tensors: list[Tensor], ys: np.ndarray, room: int) -> dict[str, np.ndarray]:
    """The points along each variable of the tensor grids to add: those whose parents added most, for their cost."""
    spreads = ys.std(axis=1, keepdims=True)
    units = np.unique(np.round((ys - ys.mean(axis=1, keepdims=True)) / np.where(spreads > 0, spreads, 1), 9), axis=0)
    have, dimensions = set(tensors), len(grid.basis)
    parents = {
        child: [moved(child, [j], -1) for j, _ in child]
        for child in dict.fromkeys(moved(tensor, [j], 1) for tensor in tensors for j in range(dimensions))
        if child not in have and max(count for _, count in child) <= MOST_DEGREE + 1
    }
    parents = {child: own for child, own in parents.items() if have.issuperset(own)}
    surplus = {x: max(grid.surplus(x, y) for y in units) for x in {x for own in parents.values() for x in own}}
    promise = {child: np.mean(np.log([surplus[x] + 1e-30 for x in own])) for child, own in parents.items()}
    best = sorted(promise, key=lambda child: len(child) * np.log(GROWTH) - promise[child])
    # An interaction can vanish on every axis, so the lowest grids come in whatever they promise.
    lowest = sorted(promise, key=lambda child: sum(count - 1 for _, count in child))
    chosen, size = list[Tensor](), len(grid)
    for i in range(len(best)):
        for child in (best[i], *([lowest[i // 3]] if i % 3 == 0 else [])):
            if child not in chosen and size + GROWTH ** len(child) <= room:
                chosen.append(child)
                size += GROWTH ** len(child)
        if size > (1 + _ROUND) * len(grid):
            break
    return {"levels": np.array([dict(child).get(j, 1) for child in chosen for j in range(dimensions)], int)}
