"""A response that jumps between regimes, as a mixture of polynomial experts (Jordan and Jacobs 1994).

A smooth regression spreads the error of a jump over the whole space. Here each regime has its own polynomial, a
classifier says which one holds, and the error stays at the boundaries.
"""

import math

import numpy as np
from scipy import optimize

from epibound._methods.surrogates.polynomial import monomials

COUNTS = (2, 3, 4, 6)
MOST_RUNS = 2500  # that find the regimes
_STEPS, _FOLDS = 24, 5


class Regimes:
    """`x` should have a spread of about one in each column."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        size, dimensions = x.shape
        self.offset, self.spread = y.mean(), y.std() or 1.0
        y = (y - self.offset) / self.spread
        self.degree = max(
            k for k in (1, 2, 3) if k == 1 or math.comb(dimensions + k, k) <= min(size / (4 if k == 2 else 25), 70)
        )
        terms = monomials(x, self.degree).T
        # Each higher degree must earn its place.
        self._ridge = monomials(np.full((1, dimensions), 10.0), self.degree)[:, 0]
        self._ridge[0] = 1e-6
        rows = np.random.default_rng(2).permutation(size)[:MOST_RUNS]
        few, values = terms[rows], y[rows]
        linear = few[:, : dimensions + 1]
        keys = (values, values - linear @ np.linalg.lstsq(linear, values)[0])
        best, binary = np.inf, len(np.unique(values)) == 2  # as pass or fail is, whose regimes need no search
        for count in COUNTS[: 1 if binary else None]:
            fits = [self._alternate(few, values, _clusters(key, count)) for key in keys[: 1 if binary else None]]
            shares, experts, gate = min(fits, key=lambda fit: np.abs(_blend(few, *fit[1:]) - values).mean())
            predicted = self._cross_validate(few, values, shares, gate)
            error = np.abs(predicted - values).mean()
            if error > 1.1 * best:
                break
            if error < 0.9 * best:
                best, self.experts, self.gate = error, experts, gate
                self.held_out = self.offset + self.spread * _blend(terms, experts, gate)
                self.held_out[rows] = self.offset + self.spread * predicted

    def predict(self, x: np.ndarray, blur: float = 1.0) -> np.ndarray:
        """A `blur` above one softens the boundaries, which shows where a run could fall in another regime."""
        return self.offset + self.spread * _blend(monomials(x, self.degree).T, self.experts, self.gate / blur)

    def _alternate(self, terms: np.ndarray, y: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, ...]:
        """Expectation-maximisation. The experts start stiff, so that none of them bends across a jump."""
        gate = np.zeros((terms.shape[1], shares.shape[1]))
        for step in range(_STEPS):
            experts = self._experts(terms, y, shares, 3 * max(0.5**step, 1e-3))
            errors = (y[:, None] - terms @ experts) ** 2
            variance = (shares * errors).sum() / len(y) + 1e-6
            gate = self._gate(terms, shares, gate, 0.05, 10)
            shares = _softmax(terms @ gate - 2.5 * np.log1p(errors / (4 * variance)))
        return shares, experts, self._gate(terms, shares, gate, 0.003, 150)

    def _cross_validate(self, terms: np.ndarray, y: np.ndarray, shares: np.ndarray, gate: np.ndarray) -> np.ndarray:
        predicted = np.empty(len(y))
        for fold in range(_FOLDS):
            out = np.arange(len(y)) % _FOLDS == fold
            experts = self._experts(terms[~out], y[~out], shares[~out], 3e-3)
            # From nothing, because the full fit's boundary would remember the runs left out.
            predicted[out] = _blend(terms[out], experts, self._gate(terms[~out], shares[~out], 0 * gate, 0.003, 100))
        return predicted

    def _experts(self, terms: np.ndarray, y: np.ndarray, shares: np.ndarray, stiffness: float) -> np.ndarray:
        ridge = np.diag(stiffness * self._ridge / 10)
        return np.column_stack(
            [np.linalg.solve(each @ terms + ridge, each @ y) for each in terms.T * shares.T[:, None]]
        )

    def _gate(self, terms: np.ndarray, shares: np.ndarray, start: np.ndarray, ridge: float, steps: int) -> np.ndarray:
        """Multinomial logistic regression."""
        penalty = ridge * np.where(self._ridge > 100, 30.0, np.minimum(self._ridge, 1.0))[:, None]

        def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
            gate = flat.reshape(start.shape)
            chances = _softmax(terms @ gate)
            total = (penalty * gate**2).sum() - (shares * np.log(chances)).sum()
            return total, (terms.T @ (chances - shares) + 2 * penalty * gate).ravel()

        found = optimize.minimize(cost, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": steps})
        return found.x.reshape(start.shape)


def _clusters(key: np.ndarray, count: int) -> np.ndarray:
    """A first assignment of runs to regimes, by k-means on one number."""
    centres = np.quantile(key, np.linspace(0.01, 0.99, count))
    for _ in range(10):
        shares = np.eye(count)[np.abs(key[:, None] - centres).argmin(axis=1)] + 1e-6
        centres = key @ shares / shares.sum(axis=0)
    return shares


def _softmax(logits: np.ndarray) -> np.ndarray:
    rows = np.ascontiguousarray(logits.T)  # reducing along a short last axis is slow
    rows = np.exp(np.maximum(rows - rows.max(axis=0), -100.0))
    return (rows / rows.sum(axis=0)).T


def _blend(terms: np.ndarray, experts: np.ndarray, gate: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", terms @ experts, _softmax(terms @ gate))
