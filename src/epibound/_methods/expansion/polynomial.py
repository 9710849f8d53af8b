"""An expansion in orthonormal polynomials, and what its coefficients give exactly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epibound._methods.expansion.basis import Basis
from epibound._methods.options.expansion import MOST_ORDER

MOST_TERMS = 3000
_ENTRIES = 1 << 19  # of a table of terms at points, to stay in the cache
_LEADING = 30  # terms that give the error its shape
_FLAT = 0.1  # the share of the error that is taken to be the same everywhere


@dataclass(frozen=True, eq=False)
class Polynomial:
    """The average of its members, each of which was fitted without some of the runs. The first term is the constant."""

    basis: Basis
    terms: np.ndarray
    members: np.ndarray  # a row of coefficients for each

    @classmethod
    def of(cls, basis: Basis, members: Sequence[tuple[np.ndarray, np.ndarray]]) -> "Polynomial":
        """From each member's terms and coefficients. Those of a repeated term add up, and negligible ones go."""
        terms, places = np.unique(np.vstack([terms for terms, _ in members]), axis=0, return_inverse=True)
        parts = np.split(places.ravel(), np.cumsum([len(terms) for terms, _ in members])[:-1])
        table = np.array([np.bincount(at, own, len(terms)) for at, (_, own) in zip(parts, members, strict=True)])
        sizes = np.linalg.norm(table, axis=0)[1:]
        largest = np.argsort(-sizes, kind="stable")[: min(MOST_TERMS, (sizes > 1e-13 * np.linalg.norm(sizes)).sum())]
        kept = np.concatenate([[0], 1 + largest])
        return cls(basis, terms[kept], table[:, kept])

    def scaled(self, shift: float, scale: float) -> "Polynomial":
        members = scale * self.members
        members[:, 0] += shift
        return replace(self, members=members)

    @cached_property
    def coefficients(self) -> np.ndarray:
        return self.members.mean(axis=0)

    @property
    def mean(self) -> float:
        return float(self.coefficients[0])

    @property
    def variance(self) -> float:
        return float((self.coefficients[1:] ** 2).sum())

    @property
    def disagreement(self) -> float:
        """The mean square by which the members differ from their average, tails included."""
        return float(self.members.var(axis=0).sum())

    @property
    def degree(self) -> int:
        return int(self.terms.sum(axis=1).max())

    def shares(self, rows: Sequence[int]) -> tuple[float, float]:
        """The first-order and total Sobol indices of a group of variables (Sudret 2008)."""
        within, squares = self.terms[:, rows].sum(axis=1), self.coefficients**2 / self.variance
        alone = (within > 0) & (within == self.terms.sum(axis=1))
        return min(float(squares[alone].sum()), 1.0), min(float(squares[within > 0].sum()), 1.0)

    def predict(self, germ: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each member's values, and the likely size of the error there as a multiple of its root mean square.

        The error is mostly of the next higher terms, which are small where runs are dense and large in the tails.
        """
        following, shares = self._following()
        terms = np.vstack([self.terms, following])
        values, shape = np.empty((len(self.members), germ.shape[1])), np.empty(germ.shape[1])
        step = max(_ENTRIES // len(terms), 256)
        for start in range(0, germ.shape[1], step):
            rows = slice(start, start + step)
            table = self.basis.matrix(terms, germ[:, rows])
            values[:, rows] = self.members @ table[: len(self.terms)]
            shape[rows] = np.sqrt(_FLAT + (1 - _FLAT) * (shares @ table[len(self.terms) :] ** 2))
        return values, shape

    def _following(self) -> tuple[np.ndarray, np.ndarray]:
        """The largest terms of the two highest degrees, each raised by one, with their shares."""
        squares, degrees = (self.members**2).mean(axis=0), self.terms.sum(axis=1)
        real = np.flatnonzero((degrees > 0) & (squares > 1e-20 * squares[1:].sum()))
        if not len(real):
            return self.terms[:1], np.ones(1)
        top = real[degrees[real] >= degrees[real].max() - 1]
        top = top[np.argsort(-squares[top], kind="stable")[:_LEADING]]
        terms = self.terms[top]
        terms[np.arange(len(top)), terms.argmax(axis=1)] += 1
        return np.minimum(terms, MOST_ORDER), squares[top] / squares[top].sum()
