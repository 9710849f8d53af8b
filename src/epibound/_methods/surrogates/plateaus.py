"""Outputs that rest on their least or greatest value, such as a flag or a gap that cannot be negative.

A regression wobbles about such a value, and a threshold that lies on it would be decided by the wobble.
"""

import numpy as np


class Plateaus:
    def __init__(self, x: np.ndarray, y: np.ndarray, held_out: np.ndarray) -> None:
        self.cuts: list[tuple[int, float, float]] = []  # the side, the plateau's value, and where it begins
        for side, value in ((-1, y.min()), (1, y.max())):
            on = y == value
            if on.mean() >= 0.05 and len(np.unique(x[on], axis=0)) >= min(5, len(y)):
                self.cuts.append((side, value, _best_cut(side * held_out, on, side * value)))

    def snap(self, predicted: np.ndarray) -> np.ndarray:
        for side, value, cut in self.cuts:
            predicted = np.where(side * predicted >= cut, value, predicted)
        return predicted


def _best_cut(heights: np.ndarray, on: np.ndarray, top: float) -> float:
    """The height above which calling a run part of the plateau is least often wrong."""
    if on.all():
        return -np.inf
    order = np.argsort(heights)
    mistakes = np.cumsum(np.where(on[order], 1, -1))[:-1]
    i = int(mistakes.argmin())
    return min((heights[order[i]] + heights[order[i + 1]]) / 2, top)
