"""Intervals cut from each parameter's posterior density (Bi et al. 2021, section 3.1.1), on the unit interval."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

GRID = 256


class Cut(NamedTuple):
    low: float
    high: float
    modes: int  # separate stretches above the cut
    grid: np.ndarray
    density: np.ndarray  # relative to the prior's, and to its own peak


def cut(draws: np.ndarray, prior: np.ndarray, confidence: float) -> Cut:
    """All that is at least as likely as the ends of a normal's interval, and at least `confidence` of the draws.

    Quantiles would trim both ends of a parameter that the observations say nothing about. This leaves it whole.
    """
    ordered, quarter = np.sort(draws), len(draws) // 4
    scale = min(ordered.std(), 2.4 * (ordered[quarter:] - ordered[: len(draws) - quarter]).min())
    width = max(0.9 * scale * min(len(draws), 2000) ** -0.2, np.ptp(ordered) / GRID, 1e-12)
    start, end = max(ordered[0] - 3 * width, 0.0), min(ordered[-1] + 3 * width, 1.0)
    edges = np.linspace(start, end, GRID + 1)
    grid = (edges[1:] + edges[:-1]) / 2
    density = ndimage.gaussian_filter1d(np.histogram(draws, edges)[0] + 0.0, width * GRID / (end - start))
    # Where part of the box is impossible, a parameter's prior is not flat, and that is no news.
    before = ndimage.gaussian_filter1d(np.histogram(prior, 64, (0, 1))[0] + 0.0, 2.0)
    density /= np.interp(grid, (np.arange(64) + 0.5) / 64, np.maximum(before, 0.2 * before.max()))
    density /= density.max()
    level = np.exp(-(special.ndtri((1 + confidence) / 2) ** 2) / 2)
    modes = ndimage.label(density >= level / 2)[0][density >= level]
    while True:
        above = np.flatnonzero(density >= level)
        low, high = edges[above[0]], edges[above[-1] + 1]
        if np.mean((draws >= low) & (draws <= high)) >= confidence or level < 1e-9:
            return Cut(float(low), float(high), len(set(modes)), grid, density)
        level *= 0.95


def best_fit(points: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Of the draws that fit best, the most central: the very best is arbitrary in any parameter of no effect."""
    top = points[logs >= np.quantile(logs, 0.9)]
    return top[(((top - np.median(top, axis=0)) / (points.std(axis=0) + 1e-300)) ** 2).sum(axis=1).argmin()]
