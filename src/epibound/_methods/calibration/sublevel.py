"""The extent, in the unit cube, of the set where a costly function is at most a threshold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epibound._methods.surrogates.polynomial import monomials
from epibound._uncertainty.sampling.designs import unit_points

_PROPOSALS = 40


class Explored(NamedTuple):
    units: np.ndarray
    degrees: np.ndarray
    inside: np.ndarray
    low: np.ndarray  # NaN if the set is empty
    high: np.ndarray


def explore(
    degrees_of: Callable[[np.ndarray], np.ndarray], threshold: float, hints: np.ndarray, count: int, seed: int
) -> Explored:
    """An even sample finds the set, trials near the lowest points enter it, and steps outwards find each end.

    A sample sees a set from inside, so each end is then moved out by the last step that was tried there.
    """
    dimensions, generator = hints.shape[1], np.random.default_rng(seed)
    names, first = list(map(str, range(dimensions))), max(count // 4, 1)
    units = np.vstack([hints, unit_points("sobol", names, first, seed, replicates=1).T]) if dimensions else hints[:1]
    degrees, steps = degrees_of(units), np.full((dimensions, 2), 0.2)  # as shares of the set's width
    while dimensions and len(units) < count and np.isfinite(degrees).sum() > 2:
        inside, size = degrees <= threshold, min(max(2 * dimensions, count // 30), count - len(units))
        if not (ends := _open_ends(units[inside])):
            break
        guide, members = _Guide(units, degrees, threshold, generator), units[inside]
        turns = [ends[i % len(ends)] for i in generator.permutation(max(size, len(ends)))[: size * (len(members) > 2)]]
        trials = [guide.beyond(members, axis, side, steps[axis, side]) for axis, side in turns]
        trials = trials or [guide.lowest() for _ in range(size)]
        found = degrees_of(np.array(trials))
        for end in set(turns):
            moved = any(degree <= threshold for turn, degree in zip(turns, found, strict=True) if turn == end)
            steps[end] = np.clip(steps[end] * (1.5 if moved else 0.6), 0.04, 0.5)
        units, degrees = np.vstack([units, trials]), np.append(degrees, found)
    if not (inside := degrees <= threshold).any():
        return Explored(units, degrees, inside, *np.full((2, dimensions), np.nan))
    low, high = units[inside].min(axis=0), units[inside].max(axis=0)
    margins = (
        steps * (high - low)[:, None]
        if inside.sum() > 2
        else np.full(steps.shape, len(units) ** (-1 / (dimensions or 1)))
    )
    return Explored(units, degrees, inside, np.maximum(low - margins[:, 0], 0), np.minimum(high + margins[:, 1], 1))


def _open_ends(members: np.ndarray) -> list[tuple[int, int]]:
    """Each as its axis, and 0 for the low side or 1 for the high; an end on a face can go no further."""
    return [(axis, side) for axis, column in enumerate(members.T) for side in (0, 1) if not (column == side).any()]


class _Guide:
    """A quadratic through the lowest points' squared degrees, which picks the most promising of many proposals."""

    def __init__(
        self, units: np.ndarray, degrees: np.ndarray, threshold: float, generator: np.random.Generator
    ) -> None:
        dimensions, order = units.shape[1], np.argsort(degrees)[: np.isfinite(degrees).sum()]
        self.generator, self.best = generator, units[order[: max((degrees <= threshold).sum(), 2 * dimensions + 4)]]
        self.centre, self.spread = self.best.mean(axis=0), self.best.std(axis=0) + 1e-9
        near = order[: max((degrees <= 1.5 * threshold).sum(), (dimensions + 1) * (dimensions + 2))][-600:]
        terms, squares = self._terms(units[near]), degrees[near] ** 2
        self.coefficients = np.linalg.solve(
            terms @ terms.T + 0.01 * np.eye(len(terms)), terms @ (squares - squares.mean())
        )

    def _terms(self, units: np.ndarray) -> np.ndarray:
        return monomials((units - self.centre) / self.spread, 2 if len(self.centre) <= 20 else 1)

    def _pick(self, proposals: np.ndarray) -> np.ndarray:
        proposals = np.clip(proposals, 0, 1)
        return proposals[(self.coefficients @ self._terms(proposals)).argmin()]

    def _differences(self) -> np.ndarray:
        a, b = self.best[self.generator.integers(len(self.best), size=(2, _PROPOSALS))]
        return (a - b + 0.3 * self.spread * self.generator.normal(size=a.shape)) * self.generator.random(
            (_PROPOSALS, 1)
        )

    def lowest(self) -> np.ndarray:
        return self._pick(self.best[self.generator.integers(3)] + self._differences())

    def beyond(self, members: np.ndarray, axis: int, side: int, share: float) -> np.ndarray:
        """A step past the outermost member, on the line to it from the set's middle or near that."""
        outermost = members[((2 * side - 1) * members[:, axis]).argmax()]
        step = share * max(np.ptp(members[:, axis]), self.spread[axis])
        onwards = (outermost - self.centre) * step / max(abs(outermost[axis] - self.centre[axis]), step)
        proposals = outermost + onwards * self.generator.random((_PROPOSALS, 1)) ** 0.3 + 0.7 * self._differences()
        proposals[:, axis] = outermost[axis] + (2 * side - 1) * step
        return self._pick(proposals)
