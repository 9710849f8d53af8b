"""The one search over a box. An objective on the unit cube is maximised, and is -inf where impossible."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

Objective = Callable[[np.ndarray], float]

_GRID = (0.0, 0.25, 0.5, 0.75, 1.0)


class Peak(NamedTuple):
    point: np.ndarray
    height: float


class Exhausted(Exception):
    """Raised by an objective that may not be called again; the search returns the best point so far."""


class _Climber:
    def __init__(self, objective: Objective, start: np.ndarray) -> None:
        self.objective, self.seen = objective, {start.tobytes(): objective(start)}
        self.point, self.height = start, self.seen[start.tobytes()]

    def attempt(self, trial: np.ndarray) -> float:
        """Move to `trial` if it is higher, and return its rise."""
        trial = np.clip(trial, 0.0, 1.0)
        if (key := trial.tobytes()) not in self.seen:
            self.seen[key] = self.objective(trial)
        height = self.seen[key]
        if not height > -np.inf:
            return -np.inf
        rise = height - self.height
        if rise > 0:
            self.point, self.height = trial, height
        return rise

    def moved(self, *moves: tuple[int, float]) -> np.ndarray:
        trial = self.point.copy()
        for axis, step in moves:
            trial[axis] += step
        return trial


def sweep(objective: Objective, start: np.ndarray, order: Sequence[int]) -> Peak:
    """Try each coordinate in turn across its whole interval, which can leave a local optimum."""
    climber = _Climber(objective, start)
    for axis, position in itertools.product(order, _GRID):
        trial = climber.point.copy()
        trial[axis] = position
        climber.attempt(trial)
    return Peak(climber.point, climber.height)


def climb(objective: Objective, start: np.ndarray, step: float = 0.125, finest: float = 0.004) -> Peak:
    """Hooke and Jeeves's pattern search, with a step for each coordinate. It lands exactly on faces."""
    climber = _Climber(objective, start)
    steps = np.where(start > 0.5, step, -step)
    with suppress(Exhausted):
        for _ in range(40):
            base, blocked = climber.point, []
            for axis in np.flatnonzero(np.abs(steps) >= finest).tolist():
                if _poll(climber, axis, steps):
                    blocked.append(axis)
            _slide(climber, blocked, steps)
            stride = climber.point - base
            while stride.any() and climber.attempt(climber.point + stride) > 0:
                stride = 2 * stride
            # A coordinate that had settled may have to follow the others along a ridge.
            if (reach := np.abs(climber.point - base).max(initial=0.0)) > 4 * finest:
                settled = (np.abs(steps) < finest) & (climber.point > 0) & (climber.point < 1)
                steps[settled] = min(reach / 2, step)
            if (np.abs(steps) < finest).all():
                break
    return Peak(climber.point, climber.height)


def _poll(climber: _Climber, axis: int, steps: np.ndarray) -> bool:
    """Step along one coordinate and adapt its step. Returns whether an impossible region is in the way."""
    rises = []
    for step in (steps[axis], -steps[axis]):
        rises.append(climber.attempt(climber.moved((axis, step))))
        if rises[-1] > 0:
            steps[axis] = np.clip(1.5 * step, -0.5, 0.5)
            return False
    ahead, behind = rises
    if -np.inf < min(rises) and max(rises) < 0 and abs(steps[axis]) <= climber.point[axis] <= 1 - abs(steps[axis]):
        climber.attempt(climber.moved((axis, steps[axis] * (behind - ahead) / (2 * (ahead + behind)))))
    steps[axis] /= 2 if -np.inf in rises else 4
    return -np.inf in rises


def _slide(climber: _Climber, blocked: list[int], steps: np.ndarray) -> None:
    """Move two coordinates at once, along the edge of an impossible region."""
    for first, second in itertools.combinations(blocked[:6], 2):
        size = 2 * max(abs(steps[first]), abs(steps[second]))
        for sign, other, ratio in itertools.product((1, -1), (1, -1), (1.0, 0.5, 2.0, 0.2, 5.0)):
            if climber.attempt(climber.moved((first, sign * size), (second, other * size * ratio))) > 0:
                steps[[first, second]] = size
                break


def direct(objective: Objective, dimensions: int, evaluations: int) -> Peak:
    """DIRECT (Jones et al. 1993). It never reaches a face, so follow it with `climb`."""
    from scipy import optimize

    def cost(point: np.ndarray) -> float:
        height = objective(point)
        return -height if height > -np.inf else np.inf

    found = optimize.direct(cost, [(0.0, 1.0)] * dimensions, maxfun=evaluations, locally_biased=False)
    return Peak(found.x, objective(found.x))


def distinct(peaks: Sequence[Peak], apart: float = 0.2) -> list[Peak]:
    """The possible peaks from the highest down, without those that are close to a higher one in every coordinate."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.height):
        if peak.height > -np.inf and all(np.abs(peak.point - other.point).max(initial=0) > apart for other in kept):
            kept.append(peak)
    return kept


def peaks(objective: Objective, starts: Sequence[np.ndarray], keep: int, seed: int) -> list[Peak]:
    """The highest distinct local optima. Every start is swept; only the most promising are climbed to the top."""
    generator = np.random.default_rng(seed)

    def swept(start: np.ndarray) -> Peak:
        return sweep(objective, start, generator.permutation(len(start)).tolist())

    first = distinct([swept(start) for start in starts], apart=0.1)
    second = distinct([swept(peak.point) for peak in first[: keep + 2]], apart=0.1)
    return distinct([climb(objective, peak.point) for peak in second[:keep]])
