"""A Gaussian process with a squared-exponential kernel and a length scale for each input.

Length scales maximise the likelihood of a subset of the runs. All runs are then fitted through a few hundred centres
(Rasmussen and Williams 2006, section 8.3.1), which keeps prediction cheap enough to sit inside a search.
"""

import numpy as np
from scipy import linalg, optimize

LIKELIHOOD_RUNS = 250
MOST_CENTRES = 400
_ROWS = 256  # predicted at a time, so that the kernel matrix stays in the cache


class GaussianProcess:
    """`x` should have a spread of about one in each column."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.offset, self.spread = y.mean(), y.std() or 1.0
        y = (y - self.offset) / self.spread
        order = np.random.default_rng(0).permutation(len(y))
        subset = order[:LIKELIHOOD_RUNS]
        rates, noise, self.variance = _most_likely(x[subset], y[subset])
        best = np.inf
        # More runs resolve finer detail than the subset could show.
        for sharpness in (1.0,) if len(y) <= LIKELIHOOD_RUNS else (1.0, 1.6, 2.5):
            centres = x[order[:MOST_CENTRES]] * rates * sharpness
            values, vectors = linalg.eigh(_kernel(centres, centres))
            kept = values > 1e-13 * values[-1]
            whiten = vectors[:, kept] / np.sqrt(values[kept])
            features = _kernel(x * rates * sharpness, centres) @ whiten
            power, rotation = linalg.eigh(features.T @ features)
            features, power = features @ rotation, np.maximum(power, 0.0)
            projection, squares, improved = features.T @ y, features**2, False
            for ridge in noise * np.array([1.0, 0.1, 10.0]):
                free = np.maximum(1 - squares @ (1 / (power + ridge)), 1e-12)
                errors = (y - features @ (projection / (power + ridge))) / free
                if (error := np.mean(errors**2)) < 0.95 * best:
                    best, improved, self.rates, self.centres = error, True, rates * sharpness, centres
                    self.basis, self.explained = whiten @ rotation, power / (power + ridge)
                    self.coefficients = self.basis @ (projection / (power + ridge))
                    self.held_out = self.offset + self.spread * (y - errors)
            if not improved:
                break

    def predict(self, x: np.ndarray) -> np.ndarray:
        scaled = x * self.rates
        parts = [_kernel(scaled[i : i + _ROWS], self.centres) @ self.coefficients for i in range(0, len(x), _ROWS)]
        return self.offset + self.spread * np.concatenate(parts)

    def deviation(self, x: np.ndarray) -> np.ndarray:
        features = _kernel(x * self.rates, self.centres) @ self.basis
        return self.spread * np.sqrt(self.variance * np.maximum(1 - features**2 @ self.explained, 0.0))


def _kernel(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """One matrix product gives the whole exponent, -|a - b|^2 / 2."""
    left = np.column_stack([a, -(a**2).sum(axis=1) / 2, np.ones(len(a))])
    right = np.column_stack([b, np.ones(len(b)), -(b**2).sum(axis=1) / 2])
    exponent = left @ right.T
    return np.exp(np.maximum(exponent, -200.0, out=exponent), out=exponent)  # underflow is slow


def _most_likely(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Inverse length scales, the noise as a share of the signal's variance, and that variance."""
    size, dimensions = x.shape

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray, float]:
        scaled, noise = x * np.exp(logs[:-1]), np.exp(logs[-1])
        kernel = _kernel(scaled, scaled)
        factor = linalg.cholesky(kernel + noise * np.eye(size), lower=True, check_finite=False)
        inverse = np.tril(linalg.lapack.dpotri(factor, lower=True)[0])
        inverse += np.tril(inverse, -1).T
        alpha = inverse @ y
        variance = max(y @ alpha / size, 1e-30)
        slope = inverse - np.outer(alpha, alpha) / variance
        product = slope * kernel
        gradient = (scaled * (product @ scaled)).sum(axis=0) - product.sum(axis=1) @ scaled**2
        total = size * np.log(variance) / 2 + np.log(np.diag(factor)).sum()
        return total / size, np.append(gradient, noise * np.trace(slope) / 2) / size, variance

    limits = [(np.log(0.005), np.log(20.0))] * dimensions + [(np.log(1e-9), np.log(3.0))]
    starts = [np.log([rate / np.sqrt(dimensions)] * dimensions + [0.01]) for rate in (0.5, 1.5, 4.0)]
    start = min(starts, key=lambda logs: cost(logs)[0])
    found = optimize.minimize(
        lambda logs: cost(logs)[:2], start, jac=True, bounds=limits, options={"maxfun": 60, "ftol": 1e-5}
    )
    return np.exp(found.x[:-1]), float(np.exp(found.x[-1])), cost(found.x)[2]
