"""The search for a design point: the nearest point of a limit state, or the highest point of a sphere.

Both take the step of Hasofer, Lind, Rackwitz and Fiessler, with a BFGS estimate of the curvature and a line search
(Liu and Der Kiureghian 1991), which keep it from circling on a curved limit state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epibound._methods.reliability.tails import REACH, Tail, inputs_at, snapped
from epibound._methods.reliability.tasks import Model, Spent, Task
from epibound._uncertainty.space import Space

LONGEST_STEP = 4.0
MOST_STEPS = 40
WIDE_STEP = 0.25  # tried where the set step shows no change, as when a solver prints few digits
CENTRAL_FROM = 0.02  # beyond this step, the bias of a forward difference would show in the index
SETTLED = 1e-4  # the error left in the index
NEARLY_SETTLED = 0.01  # accepted where noise in the gradient allows no better

State = Literal["converged", "stalled", "flat", "far", "spent", "known"]


@dataclass(frozen=True, eq=False)
class Point:
    """The tangent plane at the last point of a search, and how that search ended."""

    u: np.ndarray
    height: float
    gradient: np.ndarray
    state: State = "stalled"

    @property
    def slope(self) -> float:
        return float(np.linalg.norm(self.gradient))

    @property
    def direction(self) -> np.ndarray:
        return self.gradient / (self.slope or 1.0)

    def index(self, threshold: float) -> float:
        if not self.slope:
            return float(np.linalg.norm(self.u)) if self.height >= threshold else np.inf
        return float(self.direction @ self.u + (threshold - self.height) / self.slope)

    def threshold(self, index: float) -> float:
        return float(self.height + self.slope * (index - self.direction @ self.u))

    def near(self, other: "Point") -> bool:
        return bool(self.direction @ other.direction > 0.97 and np.linalg.norm(self.u - other.u) < 1.0)


class Surface:
    """A tail's height over the standard normal space."""

    def __init__(self, model: Model, space: Space, tail: Tail, step: float) -> None:
        self.model, self.space, self.tail, self.step = model, space, tail, step
        self.dimensions = len(space.random)
        self.failed: list[float] = []  # how far from the origin each failed run was

    def heights(self, u: np.ndarray) -> Task[np.ndarray]:
        heights = self.tail.heights((yield from self.model.ask(inputs_at(self.space, u))))
        self.failed += np.linalg.norm(u[np.isnan(heights)], axis=1).tolist()
        return heights

    def height(self, u: np.ndarray) -> Task[float]:
        return float((yield from self.heights(u[None]))[0])

    def point(self, u: np.ndarray, *, central: bool = False) -> Task[Point]:
        """The gradient is zero if none can be had."""
        u = snapped(u)
        for step in dict.fromkeys((self.step, max(self.step, WIDE_STEP))):
            moves = snapped(step * np.eye(self.dimensions))
            both = central or step > CENTRAL_FROM
            found = yield from self.heights(np.vstack([u, u + moves, *([u - moves] if both else [])]))
            height, ahead, behind = found[0], found[1 : self.dimensions + 1], found[self.dimensions + 1 :]
            if not both:
                behind = np.full(self.dimensions, np.nan)
                if (lost := np.isnan(ahead)).any():
                    behind[lost] = yield from self.heights((u - moves)[lost])
            rise, fall = ahead - height, height - behind
            change = np.where(np.isnan(rise), fall, np.where(np.isnan(fall), rise, (rise + fall) / 2))
            if np.abs(change).max() > 1e-13 * abs(height) + 1e-150:
                return Point(u, float(height), change / moves[0, 0])
        return Point(u, float(height), np.zeros(self.dimensions), "flat")


@dataclass(frozen=True)
class Goal:
    """The nearest point at `threshold` or, if there is a `radius`, the highest point at that distance."""

    threshold: float = 0.0
    radius: float | None = None

    def gap(self, point: Point) -> float:
        """How far the goal lies along the gradient."""
        index = point.index(self.threshold) if self.radius is None else self.radius
        return index - float(point.direction @ point.u)

    def error(self, point: Point) -> float:
        """About how far the tangent plane's index is from the design point's."""
        along = point.direction @ point.u
        return float((point.u @ point.u - along**2) / (2 * max(abs(along), 0.5)) + 4 * self.gap(point) ** 2)

    def placed(self, u: np.ndarray) -> np.ndarray:
        length = float(np.linalg.norm(u))
        return u * (min(length, REACH) if self.radius is None else self.radius) / (length or 1.0)


def search(surface: Surface, start: np.ndarray, goal: Goal, known: Sequence[Point] = ()) -> Task[Point]:
    """Raises `Spent` only if it cannot begin. It gives up on nearing one of the `known` design points."""
    point, central = (yield from surface.point(start)), False
    hessian = np.eye(surface.dimensions)
    try:
        for _ in range(MOST_STEPS):
            if not point.slope:
                return point
            if any(point.near(other) for other in known):
                return replace(point, state="known")
            if goal.error(point) < SETTLED:
                return replace(point, state="converged")
            if goal.radius is None and np.linalg.norm(point.u) > REACH - 1e-6 and point.height < goal.threshold:
                return replace(point, state="far")
            if (moved := (yield from _advance(surface, point, goal, hessian, central))) is not None:
                hessian, point = _updated(hessian, point, moved), moved
            elif central or goal.error(point) < NEARLY_SETTLED:
                break
            else:
                hessian, central = np.eye(surface.dimensions), True
                if (again := (yield from surface.point(point.u, central=True))).slope:
                    point = again
    except Spent:
        return replace(point, state="spent")
    return replace(point, state="converged" if goal.error(point) < NEARLY_SETTLED else "stalled")


def _advance(surface: Surface, point: Point, goal: Goal, hessian: np.ndarray, central: bool) -> Task[Point | None]:
    u, normal, gap = point.u, point.direction, goal.gap(point)
    pull, push = np.linalg.solve(hessian, np.column_stack([u, normal])).T
    step = push * (gap + normal @ pull) / (normal @ push) - pull
    penalty = 2 * max(np.linalg.norm(u), np.linalg.norm(u + step)) / point.slope

    def merit(place: np.ndarray, height: float) -> float:
        return -height if goal.radius is not None else place @ place / 2 + penalty * abs(height - goal.threshold)

    if goal.radius is not None and not u.any():
        bar = np.inf  # any point of the sphere will do for a start
    else:
        bar, step = merit(u, point.height), step * min(1.0, LONGEST_STEP / np.linalg.norm(step))
    for halvings in range(7):
        trial = goal.placed(u + step / 2**halvings)
        if np.linalg.norm(trial - u) < 1e-4:
            break
        height = yield from surface.height(trial)
        if goal.radius is None and not halvings and merit(trial, height) >= bar and abs(gap) < 0.5:
            # A good step along a curved limit state leaves it, so it is judged after a step back (Fletcher 1982).
            trial = goal.placed(trial + normal * np.clip((goal.threshold - height) / point.slope, -1.0, 1.0))
            height = yield from surface.height(trial)
        if merit(trial, height) < bar:
            moved = yield from surface.point(trial, central=central)
            if moved.slope or goal.radius is not None or height < goal.threshold:
                return moved
    return None


def _updated(hessian: np.ndarray, old: Point, new: Point) -> np.ndarray:
    """Powell's damped BFGS. It uses unit normals, so a monotone change of the response's scale does not disturb it."""
    step = new.u - old.u
    change = step - (new.direction @ new.u) * (new.direction - old.direction)
    product = hessian @ step
    expected, seen = step @ product, step @ change
    if seen < 0.2 * expected:
        share = 0.8 * expected / (expected - seen)
        change = share * change + (1 - share) * product
    hessian = hessian + np.outer(change, change) / (step @ change) - np.outer(product, product) / expected
    return hessian if np.linalg.cond(hessian) < 1e4 else np.eye(len(step))
