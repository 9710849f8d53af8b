"""Least-squares polynomials, which reproduce many engineering formulas exactly and extrapolate them."""

import math

import numpy as np

MOST_TERMS = 330
HIGHEST_DEGREE = 5


def degrees(dimensions: int, size: int) -> list[int]:
    """The degrees that `size` runs can support."""
    affordable = min(MOST_TERMS, size / 1.5)
    return [1, *(k for k in range(2, HIGHEST_DEGREE + 1) if dimensions and math.comb(dimensions + k, k) <= affordable)]


class Basis:
    """The monomials up to a degree at the training points, factorised once for every output."""

    def __init__(self, x: np.ndarray, degree: int) -> None:
        self.degree = degree
        terms = monomials(x, degree).T
        self.norms = np.linalg.norm(terms, axis=0) + 1e-300
        left, singular, right = np.linalg.svd(terms / self.norms, full_matrices=False)
        kept = singular > 1e-9 * singular[0]
        self.left, self.solve = left[:, kept], right[kept].T / singular[kept]
        self.leverage = (self.left**2).sum(axis=1)


class Polynomial:
    def __init__(self, basis: Basis, y: np.ndarray) -> None:
        projection = basis.left.T @ y
        self.degree, self.coefficients = basis.degree, basis.solve @ projection / basis.norms
        residuals = y - basis.left @ projection
        # A run that the fit passes through by construction says nothing of its error.
        free = 1 - basis.leverage
        self.held_out = y - np.where(free > 1e-6, residuals / np.maximum(free, 1e-6), y - y.mean())


def monomials(x: np.ndarray, degree: int) -> np.ndarray:
    size, dimensions = x.shape
    terms, rows = np.empty((math.comb(dimensions + degree, degree), size)), np.ascontiguousarray(x.T)
    terms[0], end = 1.0, 1
    starts = [0] * dimensions  # where the last degree's terms without the earlier variables begin
    for _ in range(degree):
        last = end
        for j in range(dimensions):
            count = last - starts[j]
            np.multiply(terms[starts[j] : last], rows[j], out=terms[end : end + count])
            starts[j], end = end, end + count
    return terms
