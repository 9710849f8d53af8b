"""Dependence by a Gaussian copula, and the copula's parameter for each kind of correlation (Nataf's transformation)."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from epibound._uncertainty.distributions.laws import SCORE_LIMIT, Law
from epibound._uncertainty.distributions.marginals import Box, Marginal, Number
from epibound._uncertainty.errors import InputError, suggest

KINDS = ("pearson", "spearman", "kendall", "normal_score")
_KEYS = ("between", "value", "kind", "nearest")

ROUNDING = 1e-9  # how far below zero an eigenvalue may be before the matrix is refused
SLACK = 1e-6  # the quadrature's error in a Pearson correlation
_TERMS = 48
_SCORES = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 641)


class Correlation:
    """A correlation between two random inputs; its epistemic parameter is named `a~b`.

    With `nearest`, a Pearson correlation that the two distributions cannot have stands for the nearest that they can.
    """

    def __init__(self, given: object, random: Mapping[str, Marginal]) -> None:
        if not isinstance(given, Mapping):
            raise InputError("write {between: [a, b], value: 0.5}")
        for key in given:
            if key not in _KEYS:
                raise InputError(f"unknown key '{key}'; {suggest(key, _KEYS)}", key)
        between = given.get("between")
        if not isinstance(between, list) or len(between) != 2 or between[0] == between[1]:
            raise InputError("between must name two different inputs", "between")
        for name in between:
            if not isinstance(name, str) or name not in random:
                raise InputError(f"'{name}' is not a random input; {suggest(name, random)}", "between")
        self.between: tuple[str, str] = (between[0], between[1])
        self.kind = given.get("kind", "pearson")
        if self.kind not in KINDS:
            raise InputError(f"unknown kind '{self.kind}'; {suggest(self.kind, KINDS)}", "kind")
        value = given.get("value")
        self.nearest = given.get("nearest", value == "data")
        if not isinstance(self.nearest, bool):
            raise InputError("expected true or false", "nearest")
        if value == "data":
            from epibound._uncertainty.scarce_data.inferred import paired_correlation

            value = paired_correlation(random[between[0]], random[between[1]], self.kind)
        self.value = Number("~".join(self.between), value, "value")
        if self.value.low < -1 or self.value.high > 1:
            raise InputError("a correlation lies between -1 and 1", "value")

    def describe(self, box: Box) -> dict[str, Any]:
        nearest = {"nearest": True} if self.nearest else {}
        return {"between": list(self.between), "value": self.value.describe(box), "kind": self.kind, **nearest}

    def solve(self, value: float, first: Law, second: Law) -> tuple[float, float]:
        """The copula's parameter, and the correlation it gives: `value`, or the nearest that can be attained."""
        if self.kind == "spearman":
            return (value if abs(value) == 1 else 2 * np.sin(np.pi * value / 6)), value
        if self.kind == "kendall":
            return np.sin(np.pi * value / 2), value
        if self.kind == "normal_score" or value == 0 or all(getattr(x, "name", "") == "norm" for x in (first, second)):
            return value, value
        from scipy.optimize import brentq

        pearson = pearson_curve(first, second)
        for end in (-1.0, 1.0):
            if end * (value - pearson(end)) > -SLACK:
                return end, value if abs(value - pearson(end)) < SLACK else float(pearson(end))
        return brentq(lambda rho: pearson(rho) - value, -1, 1, xtol=1e-13), value


@functools.cache
def _hermite() -> tuple[np.ndarray, np.ndarray]:
    """Trapezoidal weights under the normal density, and orthonormal Hermite polynomials at the nodes."""
    weights = np.exp(-(_SCORES**2) / 2)
    basis = np.empty((_TERMS + 1, len(_SCORES)))
    basis[0], basis[1] = 1.0, _SCORES
    for k in range(1, _TERMS):
        basis[k + 1] = (_SCORES * basis[k] - np.sqrt(k) * basis[k - 1]) / np.sqrt(k + 1)
    return weights / weights.sum(), basis


def _standardised(law: Law) -> np.ndarray:
    weights, _ = _hermite()
    x = law.from_score(_SCORES)
    x = x - weights @ x
    shares = weights * x**2 / (weights @ x**2)
    if not shares[np.abs(_SCORES) > SCORE_LIMIT - 0.5].sum() < 1e-3:
        raise InputError("a tail is too heavy for a Pearson correlation to be defined; use kind: spearman")
    return x / np.sqrt(weights @ x**2)


def pearson_curve(first: Law, second: Law) -> np.polynomial.Polynomial:
    """The Pearson correlation of two laws as a function of the copula's parameter, by Mehler's expansion."""
    weights, basis = _hermite()
    x, y = _standardised(first), _standardised(second)
    terms = np.append((basis @ (weights * x)) * (basis @ (weights * y)), [0.0, 0.0])
    # The two last terms make the series exact at -1 and 1, where it converges slowest.
    series = np.polynomial.Polynomial(terms)
    above, below = weights @ (x * y) - series(1), weights @ (x * y[::-1]) - series(-1)
    terms[-2:] = (above - below) / 2, (above + below) / 2
    return np.polynomial.Polynomial(terms)


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """A lower factor that, unlike LAPACK's, also exists for the singular matrices of correlations -1 and 1."""
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > 1e-12:
            factor[j:, j] = column / np.sqrt(column[0])
    return factor


def softened(matrix: np.ndarray, floor: float) -> np.ndarray:
    """The matrix moved towards independence until its least eigenvalue is `floor`, so that it has a density."""
    least = np.linalg.eigvalsh(matrix)[0]
    if least >= floor:
        return matrix
    share = (floor - least) / (1 - least)
    return (1 - share) * matrix + share * np.eye(len(matrix))
