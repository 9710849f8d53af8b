"""Expansions from values on a tensor grid, or on a combination of tensor grids (Smolyak 1963).

The polynomials through each tensor grid are combined, and not the quadrature weights, so that no term aliases
another (Conrad and Marzouk 2013). On Gauss points, projection and Lagrange interpolation are the same polynomial.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

import numpy as np

from epibound._methods.expansion.basis import Basis
from epibound._methods.expansion.polynomial import Polynomial

Tensor = tuple[tuple[int, int], ...]  # each variable that has more than one point, with its number of points
Combination = Mapping[Tensor, int]
GROWTH = 2  # points added to a variable at each level


class Grid:
    """The distinct points of the tensor grids added so far."""

    def __init__(self, basis: Basis, *, nested: bool = False) -> None:
        self.basis = basis
        self._nodes = cache(lambda j, count: (basis.axes[j].leja if nested else basis.axes[j].gauss)(count))
        self._matrix = cache(lambda j, count: basis.axes[j].interpolation(self._nodes(j, count)))
        self._places: dict[tuple[tuple[int, float], ...], int] = {}  # each point by its coordinates that are not 0
        self._rows: dict[Tensor, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._places)

    def add(self, tensor: Tensor) -> None:
        lines = [[(j, x) for x in self._nodes(j, count).tolist()] for j, count in tensor]
        points = (tuple(pair for pair in point if pair[1]) for point in itertools.product(*lines))
        rows = [self._places.setdefault(point, len(self._places)) for point in points]
        self._rows[tensor] = np.reshape(rows, [count for _, count in tensor])

    def germ(self, start: int = 0) -> np.ndarray:
        germ = np.zeros((len(self.basis), len(self) - start))
        for column, point in enumerate(itertools.islice(self._places, start, None)):
            for j, x in point:
                germ[j, column] = x
        return germ

    def polynomial(self, combination: Combination, y: np.ndarray) -> Polynomial:
        terms, coefficients = [], []
        for tensor, factor in combination.items():
            own = np.zeros((size_of(tensor), len(self.basis)), np.int16)
            own[:, [j for j, _ in tensor]] = list(np.ndindex(*self._rows[tensor].shape))
            terms.append(own)
            coefficients.append(factor * self._coefficients(tensor, y).ravel())
        return Polynomial.of(self.basis, [(np.vstack(terms), np.concatenate(coefficients))])

    def surplus(self, tensor: Tensor, y: np.ndarray) -> float:
        """The mean square of what a tensor grid adds to those below it."""
        total = np.zeros([count for _, count in tensor])
        for lower, sign in combined([tensor]).items():
            shape = [dict(lower).get(j, 1) for j, _ in tensor]
            total[tuple(map(slice, shape))] += sign * self._coefficients(lower, y).reshape(shape)
        return float((total**2).sum())

    def _coefficients(self, tensor: Tensor, y: np.ndarray) -> np.ndarray:
        table = np.asarray(y[self._rows[tensor]])
        for j, count in tensor:
            table = np.tensordot(table, self._matrix(j, count), (0, 1))
        return table


def size_of(tensor: Tensor) -> int:
    return math.prod(count for _, count in tensor)


def moved(tensor: Tensor, variables: Iterable[int], levels: int) -> Tensor:
    counts = dict(tensor)
    for j in variables:
        counts[j] = counts.get(j, 1) + GROWTH * levels
    return tuple(sorted(pair for pair in counts.items() if pair[1] > 1))


def combined(tensors: Iterable[Tensor]) -> dict[Tensor, int]:
    """The sum of the differences between each tensor grid and those just below it."""
    factors: Counter[Tensor] = Counter()
    for tensor in tensors:
        for count in range(len(tensor) + 1):
            for lowered in itertools.combinations([j for j, _ in tensor], count):
                factors[moved(tensor, lowered, -1)] += (-1) ** count
    return {tensor: factor for tensor, factor in factors.items() if factor}


def tensor_grid(basis: Basis, order: int, limit: int) -> tuple[Grid, Combination] | None:
    """None if it has more points than `limit`."""
    return _built(basis, {tuple((j, order) for j in range(len(basis))): 1}, limit)


def sparse_grid(basis: Basis, level: int, limit: int) -> tuple[Grid, Combination] | None:
    if math.comb(len(basis) + level, level) > 2 * limit:
        return None
    return _built(basis, combined(_up_to(len(basis), level)), limit)


def _up_to(dimensions: int, level: int) -> Iterator[Tensor]:
    for total in range(level + 1):
        for variables in itertools.combinations_with_replacement(range(dimensions), total):
            yield moved((), variables, 1)


def _built(basis: Basis, combination: Combination, limit: int) -> tuple[Grid, Combination] | None:
    grid = Grid(basis)
    for tensor in combination:
        if size_of(tensor) > limit:
            return None
        grid.add(tensor)
        if len(grid) > limit:
            return None
    return grid, combination
