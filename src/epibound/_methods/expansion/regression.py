"""Coefficients from scattered runs. Each function gives the terms that it chose and their coefficients."""

from functools import cache

import numpy as np
from scipy import linalg

from epibound._methods.expansion.basis import Basis, term_count, total_degree
from epibound._methods.options.expansion import MOST_DEGREE

Member = tuple[np.ndarray, np.ndarray]

MOST_CHOSEN = 300
_FIRST_CANDIDATES, _MOST_CANDIDATES = 400, 1600
_PATIENCE = 20  # terms added with no gain, before the search ends


def projection(basis: Basis, germ: np.ndarray, y: np.ndarray, weights: np.ndarray, degree: int | None) -> Member:
    """Each coefficient as a sample mean."""
    terms = total_degree(len(basis), degree or highest_degree(len(basis), np.sqrt(len(y))))
    weights = weights / weights.sum()
    coefficients = basis.matrix(terms, germ) @ (weights * (y - weights @ y))
    coefficients[0] = weights @ y
    return terms, coefficients


def least_squares(basis: Basis, germ: np.ndarray, y: np.ndarray, weights: np.ndarray, degree: int | None) -> Member:
    """All terms up to `degree`, or up to the degree with the least leave-one-out error."""
    top = degree or highest_degree(len(basis), min(len(y) / 1.5, 2 * MOST_CHOSEN))
    terms, roots = total_degree(len(basis), top), np.sqrt(weights / weights.mean())
    table, y = (basis.matrix(terms, germ) * roots).T, y * roots
    if not degree and top > 1:
        q, r = np.linalg.qr(table)
        errors = {}
        for count in (term_count(len(basis), k) for k in range(1, top + 1)):
            if np.abs(np.diag(r)[:count]).min() > 1e-8:
                inverse, own = linalg.solve_triangular(r[:count, :count], np.eye(count)), q[:, :count]
                errors[count] = _error(y - own @ (y @ own), (own**2).sum(axis=1), count, (inverse**2).sum())
        count = min(errors, key=lambda count: max(errors[count], 1e-24), default=len(basis) + 1)
        terms, table = terms[:count], table[:, :count]
    return terms, np.linalg.lstsq(table, y)[0]


def sparse(basis: Basis, germ: np.ndarray, y: np.ndarray, weights: np.ndarray, degree: int | None) -> Member:
    """Forward selection by orthogonal least squares (Chen et al. 1989), cut where the leave-one-out error is least.

    Each chosen term brings in its neighbours as candidates, so high degrees are reached in the inputs that need them.
    """
    size, roots = len(y), np.sqrt(weights / weights.mean())
    most = max(min(MOST_CHOSEN, int(0.7 * size)), 1)
    candidates = _Candidates(basis, germ, roots, degree or MOST_DEGREE)
    q, inverse, projected = np.empty((most, size)), np.zeros((most, most)), np.empty(most)
    residuals, leverages, trace = y * roots, np.zeros(size), 0.0
    chosen: list[int] = []
    best, least, pick = 1, np.inf, 0
    for k in range(most):
        column, overlap = candidates.table[pick].copy(), np.zeros(k)
        for _ in range(2):
            again = q[:k] @ column
            column, overlap = column - again @ q[:k], overlap + again
        norm = np.linalg.norm(column)
        q[k], inverse[k, k], inverse[:k, k] = column / norm, 1 / norm, -inverse[:k, :k] @ overlap / norm
        projected[k] = q[k] @ residuals
        residuals, leverages = residuals - projected[k] * q[k], leverages + q[k] ** 2
        trace += float(inverse[:, k] @ inverse[:, k])
        chosen.append(pick)
        # The best of many candidates flatters its own error, as in the risk inflation of Foster and George (1994).
        error = _error(residuals, leverages, k + 1, trace) * (1 - k / size) ** (-np.log(len(candidates.terms)) / 2)
        if error < least:
            best, least = k + 1, error
        if residuals @ residuals < 1e-24 * size or k - best > _PATIENCE:
            break
        if not (pick := candidates.best(pick, q[: k + 1], projected[k], residuals)):
            break
    return np.array([candidates.terms[i] for i in chosen[:best]]), inverse[:best, :best] @ projected[:best]


def highest_degree(dimensions: int, terms: float) -> int:
    return max((k for k in range(1, MOST_DEGREE + 1) if term_count(dimensions, k) <= terms), default=1)


def _error(residuals: np.ndarray, leverages: np.ndarray, count: int, trace: float) -> float:
    """The corrected leave-one-out error (Blatman and Sudret 2011), which also counts what the runs leave loose."""
    size = len(residuals)
    left_out = residuals / np.maximum(1 - leverages, 1e-9)
    return float(left_out @ left_out / (size - count) * (1 + trace))


@cache
def _first_terms(dimensions: int, degree: int) -> np.ndarray:
    """Those of low total degree, and higher powers of each variable alone."""
    low = min(highest_degree(dimensions, _FIRST_CANDIDATES), degree, 10)
    powers = [k * np.eye(dimensions, dtype=np.int16) for k in range(low + 1, min(low + 2, degree) + 1)]
    return np.vstack([total_degree(dimensions, low), *powers])


class _Candidates:
    """Terms at the runs, with what is left of each, and its product with the residuals, once the chosen are removed."""

    def __init__(self, basis: Basis, germ: np.ndarray, roots: np.ndarray, degree: int) -> None:
        self._roots, self._degree = roots, degree
        self._powers = [axis.polynomials(x, degree) for axis, x in zip(basis.axes, germ, strict=True)]
        first = _first_terms(len(basis), degree)
        self.terms, self._known = list(first), {term.tobytes() for term in first}
        room = len(first) + _MOST_CANDIDATES
        self.table, self._left, self._products = np.empty((room, len(roots))), np.empty(room), np.empty(room)
        self.table[: len(first)] = basis.matrix(first, germ) * roots
        self._ready, self._active = 0, np.zeros(len(basis), bool)
        self._favour = np.empty(room)

    def best(self, last: int, q: np.ndarray, projected: float, residuals: np.ndarray) -> int:
        """The term to follow `last`; 0 if no other adds anything."""
        old, overlap = self._ready, self.table[: self._ready] @ q[-1]
        self._left[:old] -= overlap**2
        self._products[:old] -= projected * overlap
        self._grow(self.terms[last])
        self._ready = count = len(self.terms)
        fresh = self.table[old:count]
        self._left[old:count] = (fresh**2).sum(axis=1) - ((fresh @ q.T) ** 2).sum(axis=1)
        self._products[old:count] = fresh @ residuals
        self._favour[old:count] = [0.93 ** term.sum() for term in self.terms[old:]]
        left = self._left[:count]
        left[last] = -np.inf
        # A term that is small at every run would be large elsewhere. Of terms that fit alike, the lower is likelier.
        gains = self._products[:count] ** 2 / (np.maximum(left, 0) + 1) * (left > 1e-6 * len(residuals))
        gains *= self._favour[:count]
        return int(np.argmax(gains))

    def _grow(self, term: np.ndarray) -> None:
        self._active |= term > 0
        for j in np.flatnonzero(self._active):
            for step in (1, 2, -1):  # a symmetric response skips every other degree
                new = term.copy()
                new[j] += step
                fits = new[j] >= 0 and new.sum() <= self._degree and len(self.terms) < len(self.table)
                if fits and new.tobytes() not in self._known:
                    self._known.add(new.tobytes())
                    self.table[len(self.terms)] = self._roots
                    for i in np.flatnonzero(new):
                        self.table[len(self.terms)] *= self._powers[i][new[i]]
                    self.terms.append(new)
