"""The extent, in the unit cube, of the set where a costly function is at most a threshold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epibound.uncertainty.designs import unit_points


class Explored(NamedTuple):
    units: np.ndarray
    degrees: np.ndarray
    inside: np.ndarray
    low: np.ndarray  # NaN if the set is empty
    high: np.ndarray


def explore(
    degrees_of: Callable[[np.ndarray], np.ndarray], threshold: float, hints: np.ndarray, count: int, seed: int
) -> Explored:
    """An even sample finds the set, differential evolution fills it, and steps outwards find each end.

    A sample sees a set from inside, so each end is then moved out by the last step that was tried there.
    """
    dimensions, generator = hints.shape[1], np.random.default_rng(seed)
    names, first = list(map(str, range(dimensions))), max(count // 4, 1)
    units = np.vstack([hints, unit_points("sobol", names, first, seed, replicates=1).T]) if dimensions else hints[:1]
    degrees, steps = degrees_of(units), np.full((dimensions, 2), np.nan)
    while dimensions and len(units) < count:
        inside = degrees <= threshold
        ends = _open_ends(units[inside]) if inside.sum() > dimensions + 3 else None
        if ends == []:
            break
        size = min(max(2 * dimensions, count // 25), count - len(units))
        if ends is None:
            parents = units[np.argsort(degrees)[: 2 * dimensions + 6]]
            a, b, c = parents[generator.integers(len(parents), size=(3, size))]
            trials = (a + parents[0]) / 2 + 0.7 * (b - c) + 0.1 * parents.std(axis=0) * generator.normal(size=a.shape)
        else:
            steps = np.where(np.isnan(steps), 0.15 * np.ptp(units[inside], axis=0)[:, None], steps)
            turns = [ends[i % len(ends)] for i in generator.permutation(max(size, len(ends)))[:size]]
            trials = np.array(
                [_beyond(units[inside], degrees[inside], end[0], end[1], steps[end], generator) for end in turns]
            )
        found = degrees_of(trials := np.clip(trials, 0, 1))
        for end in set(turns if ends else ()):
            moved = any(degree <= threshold for turn, degree in zip(turns, found, strict=True) if turn == end)
            steps[end] = max(steps[end] * (1.5 if moved else 0.7), 0.04 * np.ptp(units[inside, end[0]]))
        units, degrees = np.vstack([units, trials]), np.append(degrees, found)
    if not (inside := degrees <= threshold).any():
        return Explored(units, degrees, inside, *np.full((2, dimensions), np.nan))
    low, high = units[inside].min(axis=0), units[inside].max(axis=0)
    margins = np.where(
        np.isnan(steps), np.maximum(high - low, len(units) ** (-1 / (dimensions or 1)))[:, None] / 2, steps
    )
    return Explored(units, degrees, inside, np.maximum(low - margins[:, 0], 0), np.minimum(high + margins[:, 1], 1))


def _open_ends(members: np.ndarray) -> list[tuple[int, int]]:
    """Each as its axis, and 0 for the low side or 1 for the high; an end on a face can go no further."""
    return [(axis, side) for axis, column in enumerate(members.T) for side in (0, 1) if not (column == side).any()]


def _beyond(
    members: np.ndarray, degrees: np.ndarray, axis: int, side: int, step: float, generator: np.random.Generator
) -> np.ndarray:
    """A step past the outermost member, from one near it that fits well, along the way that the set slants."""
    reach = (2 * side - 1) * members[:, axis]
    outer = np.argsort(-reach)[: max(len(members) // 8, 3)]
    start = members[min(generator.choice(outer, 2), key=lambda row: degrees[row])]
    covariance = np.atleast_2d(np.cov(members.T))
    slant = covariance[axis] / (covariance[axis, axis] or 1.0)
    a, b = members[generator.integers(len(members), size=2)]
    trial = start + 0.3 * generator.random() * (a - b)
    goal = (2 * side - 1) * (reach.max() + step)
    return np.where(np.arange(len(trial)) == axis, goal, trial + slant * (goal - trial[axis]))
