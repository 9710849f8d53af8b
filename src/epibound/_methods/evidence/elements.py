"""The search for a statistic's extreme within every joint focal element, on the surrogate that they share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from epibound._methods.adaptive.cloud import RARE, Cloud, Tilt, tilt_for
from epibound._methods.adaptive.fitted import Fitted
from epibound._methods.adaptive.steering import COARSE, FINE, height
from epibound._methods.estimation import estimators
from epibound._methods.optimization import search
from epibound._methods.optimization.extremes import Target
from epibound._methods.problem import Refusal, Statistic
from epibound._uncertainty.sampling.designs import derive_seed, unit_points
from epibound._uncertainty.sampling.draws import towards_faces, unit_corners
from epibound._uncertainty.space import between

_LEVELS = (np.arange(100) + 0.5) / 100
_FEW = 8  # elements, each of which is then searched from several starts


@dataclass(frozen=True, eq=False)
class Elements:
    """Boxes of epistemic points, a row each."""

    lower: np.ndarray
    upper: np.ndarray
    masses: np.ndarray

    def __len__(self) -> int:
        return len(self.masses)

    def points(self, j: int, unit: np.ndarray) -> np.ndarray:
        return between(self.lower[j], self.upper[j], unit)

    def holds(self, j: int, points: np.ndarray) -> np.ndarray:
        return ((points >= self.lower[j]) & (points <= self.upper[j])).all(axis=1)


def beyond(statistic: Statistic, threshold: float) -> Statistic:
    return Statistic(statistic.name, "probability", lambda columns: statistic.values(columns) - threshold)


class Search:
    def __init__(self, fitted: Fitted, elements: Elements) -> None:
        self.space, self.surrogate, self.seed = fitted.problem.space, fitted.surrogate, fitted.seed
        self.elements, self.cloud = elements, Cloud(self.space, COARSE, self.seed)
        dimensions, few = len(self.space.parameters), len(elements) <= _FEW
        count = (64 if few else 12) if self.space.random else (1024 if few else 96)
        spread = unit_points("sobol", self.space.parameters, count, derive_seed(self.seed, "screen"), 1).T
        corners = unit_corners(dimensions) if 2**dimensions <= count else np.empty((0, dimensions))
        self._screen = np.vstack([np.full(dimensions, 0.5), corners, towards_faces(spread)])
        self._starts, self.screen = 3 if few else 1, cache(self._screened)

    def _screened(self, j: int) -> np.ndarray:
        points = self.elements.points(j, self._screen)
        points = np.unique(points, axis=0) if points.shape[1] else points[:1]
        if not len(points := points[self.space.possible(points)]):
            ends = zip(self.space.parameters, self.elements.lower[j], self.elements.upper[j], strict=True)
            where = ", ".join(f"{name} in [{low:g}, {high:g}]" for name, low, high in ends)
            raise Refusal(f"the evidence conflicts: no distribution was found with {where}")
        return points

    def predicted(self, target: Target, points: np.ndarray) -> np.ndarray:
        """With no random input, the quantity at each point."""
        values = self.space.values(points)
        inputs = {name: np.broadcast_to(x.at(values), len(points)) for name, x in self.space.constants.items()}
        return target.values(self.surrogate.predict(inputs))

    def _heights(self, target: Target, cloud: Cloud) -> Callable[[np.ndarray], np.ndarray]:
        if self.space.random:
            return lambda points: np.array(
                [height(target, cloud.predict(self.surrogate, x), cloud.weights) for x in points]
            )
        # Every statistic here rises with the quantity, so an element's extreme is that of the quantity itself.
        return lambda points: np.nan_to_num(
            target.sense * self.predicted(target, points), nan=-np.inf, posinf=1e300, neginf=-1e300
        )

    def _climbed(self, j: int, target: Target, cloud: Cloud, starts: np.ndarray, sweep: bool) -> np.ndarray:
        heights, (low, high) = self._heights(target, cloud), (self.elements.lower[j], self.elements.upper[j])
        free, whole = low < high, np.zeros(len(low))
        if not free.any():
            return low

        def place(unit: np.ndarray) -> np.ndarray:
            whole[free] = unit
            return self.elements.points(j, whole)

        def objective(unit: np.ndarray) -> float:
            return float(heights(place(unit)[None])[0])

        units, values = (starts - low)[:, free] / (high - low)[free], heights(starts)
        best = np.argsort(-values, kind="stable")[:64]
        ranked = search.distinct([search.Peak(units[i], values[i]) for i in best[: 64 if self._starts > 1 else 1]])
        peaks = ranked[: self._starts]
        if peaks and self._starts == 1 and not self.space.random:
            # Most extremes lie at corners, where one look along every edge at once saves the climb.
            steps = 1e-3 * np.vstack([np.eye(len(low)), -np.eye(len(low))]) * (high - low)
            if not (
                heights(np.clip(starts[best[0]] + steps, low, high)) > values[best[0]] + 1e-12 * abs(values[best[0]])
            ).any():
                return starts[best[0]]
        if sweep:
            peaks = [search.sweep(objective, peak.point, range(len(peak.point))) for peak in peaks]
        finest = 0.02 if self.space.random else 1e-3
        peaks = [search.climb(objective, peak.point, finest=finest) for peak in peaks]
        return place(max(peaks, key=lambda peak: peak.height).point) if peaks else starts[0]

    def _in_each(self, target: Target, known: np.ndarray | None) -> np.ndarray:
        found = []
        for j in range(len(self.elements)):
            starts = self.screen(j) if known is None else np.vstack([known[j], self.screen(j)])
            found.append(self._climbed(j, target, self.cloud, starts, sweep=known is None and bool(self.space.random)))
        return np.array(found)

    def extremes(self, target: Target, known: np.ndarray | None) -> np.ndarray:
        """A point in each element, such that together they make the statistic extreme. `known` are earlier ones."""
        if not self.space.random:
            return self._in_each(target, known)
        statistic, points = target.statistic, known
        # A quantile is no sum over elements, but the probability beyond it is, and pushing that moves the quantile on.
        for _ in range(3 if statistic.kind == "quantile" else 1):
            summed = target
            if statistic.kind == "quantile" and points is not None:
                summed = Target(beyond(statistic, self.value(target, points)[0]), target.sense)
            points = self._in_each(summed, points)
        assert points is not None
        for j, tilt in enumerate(self.tilts(target, points)):
            if tilt:
                cloud = Cloud(self.space, 2 * COARSE, self.seed, tilt)
                points[j] = self._climbed(j, summed, cloud, points[j : j + 1], sweep=False)
        return points

    def tilts(self, target: Target, points: np.ndarray) -> list[Tilt | None]:
        """For each element, a density that reaches the tail, if the statistic as a whole rests on a rare one."""
        statistic = target.statistic
        if statistic.kind != "mean" and self.space.random:
            if statistic.kind == "quantile":
                statistic = beyond(statistic, self.value(target, points)[0])
            event = Target(replace(statistic, kind="probability"), target.sense)
            if not RARE <= self.value(event, points)[0] <= 1 - RARE:
                tail = Target(statistic, target.sense)
                return [tilt_for(self.space, self.surrogate, tail, point, self.seed) for point in points]
        return [None] * len(points)

    def value(self, target: Target, points: np.ndarray) -> tuple[float, np.ndarray]:
        """The surrogate's statistic over all elements at these points, and within each."""
        if not self.space.random:
            y = self.predicted(target, points)
            return estimators.value(target.statistic, y, self.elements.masses), y
        cloud = Cloud(self.space, FINE if len(points) <= 4 * _FEW else 2 * COARSE, derive_seed(self.seed, "fine"))
        ys = np.array([target.values(cloud.predict(self.surrogate, point) or {}) for point in points])
        whole = estimators.value(target.statistic, ys.ravel(), np.repeat(self.elements.masses, cloud.size))
        return whole, np.array([estimators.value(target.statistic, y) for y in ys])

    def envelopes(self, statistics: tuple[Statistic, ...], found: np.ndarray) -> np.ndarray:
        """By statistic, side, element and level: the outermost quantiles at the points screened and found."""
        edges = np.full((len(statistics), 2, len(self.elements), len(_LEVELS)), np.nan)
        for j in range(len(self.elements)):
            for point in np.vstack([self.screen(j), found[:, j]]):
                columns = self.cloud.predict(self.surrogate, point) or {}
                for i, y in enumerate(statistic.values(columns) for statistic in statistics):
                    if np.isfinite(y).any():
                        curve = np.quantile(y[np.isfinite(y)], _LEVELS)
                        edges[i, :, j] = np.fmin(edges[i, 0, j], curve), np.fmax(edges[i, 1, j], curve)
        return edges
