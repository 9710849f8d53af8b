"""Anderson's (1965) acceleration of u = G(u), at many points at once.

The iterates are keys in the store, so a point's must be the same in any company and on any machine. Hence only
elementwise arithmetic, and sums taken in order.
"""

import numpy as np

TOLERANCE = 1e-8
ROUNDED = 2e-5  # with no tolerance given, a stall below this is taken for the rounding of printed outputs
_WINDOW = 8
_LONGEST = 1e3  # step, in residuals
_WORSE = 10.0  # times the residual before
_MOST_RETREATS = 6


class FixedPoint:
    """`guess` has a row for each point. After each pass, `advance` takes what G made of some rows."""

    def __init__(self, start: np.ndarray, count: int, tolerance: float | None) -> None:
        self.guess, self.tolerance = np.tile(start, (count, 1)), tolerance
        shape = (min(len(start), _WINDOW) + 1, count, len(start))
        self._guesses, self._images = np.full(shape, np.nan), np.full(shape, np.nan)  # the latest first
        # A solution may be zero, so changes count against at least this. An overshoot must not be able to raise it.
        self._floor = np.tile(1e-9 * np.where(start == 0, 1.0, np.abs(start)), (count, 1))
        self.change, self._least = np.full(count, np.inf), np.full(count, np.inf)
        self._stalls, self._retreats = np.zeros(count, int), np.zeros(count, int)

    def advance(self, rows: np.ndarray, images: np.ndarray) -> np.ndarray:
        """Returns which of the rows have converged. A step that made matters far worse is cut to a tenth."""
        last, image, guess = self._guesses[0, rows], self._images[0, rows], self.guess[rows]
        scale = np.maximum(np.abs([last, image, guess, images]).max(axis=0), 1e-300)
        before, now = (np.abs(x / scale).max(axis=1) for x in (image - last, images - guess))
        wild, converged = now > np.maximum(_WORSE * before, 1e-3), np.zeros(len(rows), bool)
        self.guess[rows[wild]] = (last + (guess - last) / 10)[wild]
        converged[~wild] = self._accept(rows[~wild], images[~wild])
        return converged

    def _accept(self, rows: np.ndarray, images: np.ndarray) -> np.ndarray:
        guess, first = self.guess[rows], np.isnan(self._images[0, rows]) & (images != 0)
        self._floor[rows] = np.minimum(self._floor[rows], np.where(first, 1e-9 * np.abs(images), np.inf))
        for history, latest in ((self._guesses, guess), (self._images, images)):
            history[:, rows] = np.concatenate([latest[None], history[:-1, rows]])
        scale = np.maximum(np.abs(images), self._floor[rows] + 1e-300)
        with np.errstate(all="ignore"):
            moved = images - self._correction(rows, np.maximum(scale, np.abs(guess)))
            residual, step = (np.abs((x - guess) / scale).max(axis=1) for x in (images, moved))
            share = np.where(step > _LONGEST * residual, _LONGEST * residual / step, 1.0)[:, None]
            moved = np.where(share < 1, guess + share * (moved - guess), moved)
        self.guess[rows] = np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, images)
        # Where the loop contracts slowly, the residual is far less than the error. The step is a better guide.
        self.change[rows] = change = np.fmax(residual, np.minimum(step, _LONGEST * residual))
        self._stalls[rows] = np.where(change < self._least[rows] / 2, 0, self._stalls[rows] + 1)
        self._least[rows] = np.minimum(change, self._least[rows])
        if self.tolerance:
            return change <= self.tolerance
        return (change <= TOLERANCE) | ((change <= ROUNDED) & (self._stalls[rows] >= 2))

    def retreat(self, rows: np.ndarray) -> np.ndarray:
        """A model failed at these rows' guesses. Returns which of them have a safer guess to try."""
        last, image, guess = self._guesses[0, rows], self._images[0, rows], self.guess[rows]
        self._retreats[rows] += 1
        plain = (self._retreats[rows] == 1) & (guess != image).any(axis=1)
        self.guess[rows] = np.where(plain[:, None], image, (last + guess) / 2)
        return ~np.isnan(last[:, 0]) & (self._retreats[rows] <= _MOST_RETREATS)

    def _correction(self, rows: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Least squares on the changes in the residual, by modified Gram-Schmidt."""
        images = self._images[:, rows]
        residuals = (images - self._guesses[:, rows]) / scale
        total, basis = np.zeros_like(scale), list[tuple[np.ndarray, np.ndarray]]()
        for newer in range(len(images) - 1):
            change, moved = (np.nan_to_num(x[newer] - x[newer + 1]) for x in (residuals, images))
            size = _dot(change, change)
            for unit, its_move in basis:
                overlap = _dot(unit, change)
                change, moved = change - overlap * unit, moved - overlap * its_move
            left = _dot(change, change)
            useful = (left > 1e-8 * size) & (left > 1e-18 * _dot(residuals[0], residuals[0]))
            norm = np.where(useful, np.sqrt(left), np.inf)
            basis.append((change / norm, moved / norm))
            total += _dot(basis[-1][0], residuals[0]) * basis[-1][1]
        return total


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.cumsum(a * b, axis=1)[:, -1:]
