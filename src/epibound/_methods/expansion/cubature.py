"""Stroud's rules for symmetric variables: few points that integrate every polynomial of degree 3, or 5."""

import itertools

import numpy as np

from epibound._methods.expansion.basis import Basis, total_degree
from epibound._methods.expansion.polynomial import Polynomial


def size(dimensions: int, exactness: int) -> int:
    return 2 * dimensions if exactness == 3 else 2 * dimensions**2 + 1


def rule(basis: Basis, exactness: int) -> tuple[np.ndarray, np.ndarray]:
    """The points and their weights."""
    return _third(len(basis)) if exactness == 3 else _fifth(basis)


def projected(basis: Basis, exactness: int, germ: np.ndarray, weights: np.ndarray, y: np.ndarray) -> Polynomial:
    terms = total_degree(len(basis), exactness // 2)
    return Polynomial.of(basis, [(terms, basis.matrix(terms, germ) @ (weights * y))])


def _third(dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Turned so that no coordinate passes 1.42 standard deviations (Xiu 2008)."""
    k = np.arange(1, 2 * dimensions + 1)
    angles = np.pi * np.outer(2 * np.arange(dimensions // 2) + 1, k) / dimensions
    rows = [*np.sqrt(2) * np.cos(angles), *np.sqrt(2) * np.sin(angles), *([(-1.0) ** k] * (dimensions % 2))]
    return np.round(rows, 12) + 0.0, np.full(len(k), 1 / len(k))


def _fifth(basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The centre, and three Gauss points along each axis and over each pair of axes (Stroud 1971)."""
    steps = np.diag([axis.gauss(3)[2] for axis in basis.axes])
    shares = 1 / (2 * np.diag(steps) ** 2)
    points, weights = [np.zeros(len(basis))], [0.0]
    for i, step in enumerate(steps):
        points += [step, -step]
        weights += [shares[i] * (1 - 2 * (shares.sum() - shares[i]))] * 2
    for i, j in itertools.combinations(range(len(basis)), 2):
        points += [a * steps[i] + b * steps[j] for a in (1, -1) for b in (1, -1)]
        weights += [shares[i] * shares[j]] * 4
    weights[0] = 1 - sum(weights)
    return np.array(points).T + 0.0, np.array(weights)
