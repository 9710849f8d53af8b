"""The independent variables that stand for the inputs, here called the germ, and products of their polynomials.

A germ has a row for each variable. A set of terms has a row for each term, holding its degree in each variable.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from epibound._methods.expansion.axes import Axis, hermite, own_axis
from epibound._methods.problem import Arrays, Columns
from epibound._uncertainty.dependence import cholesky
from epibound._uncertainty.distributions.laws import Law
from epibound._uncertainty.space import Space


class Basis:
    """Correlated inputs are expanded in the independent normal scores behind them."""

    def __init__(self, space: Space, own: Callable[[Law], bool]) -> None:
        """`own` says which independent inputs may have their own polynomials, in place of Hermite's in their score."""
        self.space = space
        self.laws = {name: marginal.law({}) for name, marginal in space.marginals.items()}
        self.axes: list[Axis] = []
        self.factors: dict[str, list[int]] = {}  # each input, or group of correlated inputs, with its variables
        self._mixing: list[tuple[list[str], list[int], np.ndarray]] = []
        for block in space.blocks:
            factor = cholesky(block.copula({})[0])
            free = np.flatnonzero(np.diag(factor))  # an input that others fix has no variable
            rows = list(range(len(self.axes), len(self.axes) + len(free)))
            for name in (block.names[i] for i in free):
                alone = not block.correlations and own(self.laws[name])
                self.axes.append(own_axis(name, self.laws[name]) if alone else hermite(name))
            self.factors["+".join(block.names)] = rows
            self._mixing.append((block.names, rows, factor[:, free]))

    def __len__(self) -> int:
        return len(self.axes)

    def inputs(self, germ: np.ndarray) -> Arrays:
        columns = {name: np.full(germ.shape[1], x.low) for name, x in self.space.constants.items()}
        for names, rows, factor in self._mixing:
            axis = self.axes[rows[0]]
            if axis.law is not None:
                columns[axis.name] = np.clip(axis.mean + axis.std * germ[rows[0]], *axis.law.support())
                continue
            for name, line in zip(names, factor, strict=True):
                # Not a matrix product, whose rounding changes with the number of points.
                score = sum(weight * germ[row] for weight, row in zip(line, rows, strict=True))
                columns[name] = self.laws[name].from_score(score)
        return {name: columns[name] for name in self.space.inputs}

    def germ(self, columns: Columns) -> np.ndarray:
        """NaN for a point that the inputs' distribution cannot give."""
        germ = np.empty((len(self), len(columns[self.axes[0].name])))
        for names, rows, factor in self._mixing:
            axis = self.axes[rows[0]]
            if axis.law is not None:
                germ[rows[0]] = (columns[axis.name] - axis.mean) / axis.std
                continue
            scores = np.array([self.laws[name].to_score(columns[name]) for name in names])
            solved = np.linalg.pinv(factor) @ scores
            germ[rows] = np.where(np.abs(factor @ solved - scores).max(axis=0) < 1e-4, solved, np.nan)
        for name, law in self.laws.items():
            low, high = law.support()
            germ[:, (columns[name] < low) | (columns[name] > high)] = np.nan
        return germ

    def matrix(self, terms: np.ndarray, germ: np.ndarray) -> np.ndarray:
        """Each term at each point."""
        values = np.ones((len(terms), germ.shape[1]))
        for j in np.flatnonzero(terms.any(axis=0)):
            rows = np.flatnonzero(terms[:, j])
            values[rows] *= self.axes[j].polynomials(germ[j], int(terms[:, j].max()))[terms[rows, j]]
        return values


def term_count(dimensions: int, degree: int) -> int:
    return math.comb(dimensions + degree, degree)


def total_degree(dimensions: int, degree: int) -> np.ndarray:
    """Every term up to a degree, from the lowest."""
    terms = np.zeros((term_count(dimensions, degree), dimensions), np.int16)
    picks = (x for k in range(degree + 1) for x in itertools.combinations_with_replacement(range(dimensions), k))
    for row, pick in zip(terms, picks, strict=True):
        for j in pick:
            row[j] += 1
    return terms
