"""One tail, approximated by planes or paraboloids at all the design points that can be found."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from epibound._methods.reliability import shape
from epibound._methods.reliability.design_point import WIDE_STEP, Goal, Point, Surface, search
from epibound._methods.reliability.formulas import paraboloid_index, ratio, union_index
from epibound._methods.reliability.tails import REACH
from epibound._methods.reliability.tasks import Spent, Task, together

MOST_POINTS = 8
MOST_FRUITLESS = 3  # searches that lead to no new design point


class Approximation:
    def __init__(self, surface: Surface, *, second_order: bool = False) -> None:
        self.surface, self.tail, self.second_order = surface, surface.tail, second_order
        self.target = None if self.tail.mass is None else float(-special.ndtri(self.tail.mass))
        self.threshold = 0.0
        self.points: list[Point] = []  # the nearest first; all converged, or else the one best attempt
        self.shapes: dict[Point, shape.Shape | None] = {}
        self.examined = False
        self.stray: float | None = None  # how near a run came that is in the tail, but behind no design point

    @property
    def converged(self) -> bool:
        return bool(self.points) and self.points[0].state == "converged"

    def index(self, bends: str | None = None, threshold: float | None = None) -> float:
        """The tail's index. `bends` names the field of each shape that gives curvatures; the default is the order's."""
        bends = ("curvatures" if self.second_order else "") if bends is None else bends
        indices = []
        for point in self.points:
            index, found = point.index(self.threshold if threshold is None else threshold), self.shapes.get(point)
            indices.append(paraboloid_index(index, getattr(found, bends)) if bends and found else index)
        return union_index(np.array(indices), np.array([point.direction for point in self.points]))

    def solved(self, bends: str | None = None) -> float:
        """The threshold at which a quantile's tail has its mass."""
        target, first = self.target, self.points[0]
        assert target is not None
        if not self.converged:
            return first.height
        if len(self.points) == 1 and not (bends or self.second_order):
            return first.threshold(target)
        with suppress(ValueError):
            shift = optimize.brentq(lambda x: self.index(bends, first.threshold(x)) - target, -30, 30, xtol=1e-8)
            return first.threshold(shift)
        return first.threshold(target)

    def locate(self) -> Task[None]:
        """The search from the origin and, if that leads nowhere, from the highest place around it."""
        goal, origin = Goal(radius=self.target), np.zeros(self.surface.dimensions)
        with suppress(Spent):
            self.points = [(yield from search(self.surface, origin, goal))]
            if self.points[0].state == "stalled" and (step := self.surface.step) < WIDE_STEP:
                self.surface.step = WIDE_STEP  # the cause may be noise
                if (again := (yield from search(self.surface, origin, goal))).state == "converged":
                    self.points = [again]
                else:
                    self.surface.step = step
            if not self.converged and self.target != 0 and (self.target or not self.points[0].u.any()):
                places = (self.target or 3.0) * shape.compass(len(origin))
                heights = np.nan_to_num((yield from self.surface.heights(places)), nan=-np.inf)
                if heights.max() > self.points[0].height:
                    self.points = [(yield from search(self.surface, places[heights.argmax()], goal))]
        if self.points and self.target is not None:
            self.threshold = self.solved()

    def examine(self) -> Task[None]:
        """Look for other design points, and measure the limit state at each."""
        if not self.points or self.points[0].state == "spent":
            return
        with suppress(Spent):
            yield from self._look_around()
            for _ in range(2):
                yield from self._measure()
                if not (yield from self._leave_saddles()):
                    break
            if self.target is not None and self.converged:
                yield from self._settle()
            yield from self._measure()
            self.examined = True
        if self.target is not None:
            self.threshold = self.solved()

    def vouches_for(self, other: "Approximation") -> bool:
        """A plain, nearly flat limit state at a far level stands for the nearer levels of the same response."""
        if not (self.examined and self.converged and other.converged and len(self.points) == len(other.points) == 1):
            return False
        found, aligned = self.shapes[self.points[0]], self.points[0].direction @ other.points[0].direction > 0.95
        plain = found and found.smooth and found.deep and found.tilt < 0.1 and np.abs(found.wide).sum() < 0.25
        return bool(plain and aligned and self.stray is None and not self.surface.failed)

    def _look_around(self) -> Task[None]:
        surface, fruitless = self.surface, 0
        places = shape.lookouts(surface.dimensions, self._found(), self.index(""))
        centre = yield from surface.height(np.zeros(surface.dimensions))
        heights = yield from surface.heights(places)
        tried: set[int] = set()
        while fruitless < MOST_FRUITLESS and len(self.points) < MOST_POINTS:
            odd = [i for i in shape.suspects(places, heights, centre, self.threshold, self._found()) if i not in tried]
            if not odd:
                break
            tried.add(odd[0])
            point = yield from search(surface, places[odd[0]], Goal(self.threshold), self._found())
            if point.state == "spent":
                raise Spent
            if point.state == "flat" and point.height >= self.threshold:
                point = yield from self._edge(point)
            fruitless += not self._adopt(point)

    def _edge(self, inside: Point) -> Task[Point]:
        """With no gradient to follow, bisection finds where the tail begins on the way from the origin."""
        low, high = 0.0, 1.0
        for _ in range(8):
            middle = (low + high) / 2
            reached = (yield from self.surface.height(middle * inside.u)) >= self.threshold
            low, high = (low, middle) if reached else (middle, high)
        return replace(inside, u=high * inside.u)

    def _adopt(self, point: Point) -> bool:
        index = point.index(self.threshold)
        if point.state == "converged" and index > -0.01 and not any(point.near(other) for other in self._found()):
            if not self.converged:
                self._note_stray(self.points[0])
            self.points = sorted([*self._found(), point], key=lambda x: x.index(self.threshold))
            nearest = self.points[0].index(self.threshold)
            self.points = [x for x in self.points if ratio(x.index(self.threshold), nearest) < 1000]
            return True
        if self.converged:
            self._note_stray(point)
        elif self.target is None and 0 <= index < self.points[0].index(self.threshold):
            self.points = [point]
        return False

    def _note_stray(self, point: Point) -> None:
        reached = point.height >= self.threshold - 0.1 * point.slope
        behind = any(other.direction @ point.u > other.index(self.threshold) - 0.1 for other in self._found())
        if point.state in ("stalled", "flat") and reached and not behind and point.u.any():
            self.stray = min(float(np.linalg.norm(point.u)), self.stray or np.inf)

    def _found(self) -> Sequence[Point]:
        return self.points if self.converged else []

    def _measure(self) -> Task[None]:
        for point in self._found():
            if point not in self.shapes:
                self.shapes[point] = yield from shape.measure(self.surface, point, local=self.second_order)

    def _leave_saddles(self) -> Task[bool]:
        """Where the limit state bends inside the sphere through a point, nearer ones lie to either side."""
        changed = False
        for point in list(self._found()):
            found, index = self.shapes[point], point.index(self.threshold)
            if not found or not len(found.curvatures) or 1 + index * found.curvatures[0] > -0.05:
                continue
            starts = [0.8 * point.u + sign * 0.6 * index * found.axes[0] for sign in (1, -1)]
            for other in (yield from together(search(self.surface, x, Goal(self.threshold)) for x in starts)):
                if other.state == "converged" and other.index(self.threshold) < index and not other.near(point):
                    self._adopt(other)
                    self.points, changed = [x for x in self.points if x is not point], True
        return changed

    def _settle(self) -> Task[None]:
        """Curvature and other design points move a quantile, and the design points must follow it."""
        for _ in range(6):
            self.threshold = self.solved()
            goal = Goal(self.threshold)
            if all(abs(goal.gap(point)) < 0.01 for point in self.points):
                return
            for i, old in enumerate(self.points):
                new = yield from search(self.surface, old.u, goal)
                if new.state == "spent":
                    raise Spent
                if new.state == "converged":
                    self.points[i] = new
                    if old in self.shapes and np.linalg.norm(new.u - old.u) < 0.3:
                        self.shapes[new] = self.shapes[old]
            if self.second_order:
                yield from self._measure()
        if abs(goal.gap(self.points[0])) > 0.05 and self.points[0].index(self.threshold) < REACH:
            self.points = [replace(self.points[0], state="stalled")]
