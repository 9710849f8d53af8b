"""How FORM's index would change at other epistemic points, from a few runs beside each design point."""

from collections.abc import Callable

import numpy as np
from scipy import interpolate, special

from epibound._methods.reliability.approximation import Approximation
from epibound._methods.reliability.design_point import Point
from epibound._methods.reliability.tails import inputs_at, score_factor
from epibound._methods.reliability.tasks import Task, together
from epibound._uncertainty.space import Space

Forecast = Callable[[np.ndarray], float]  # of an epistemic point


def forecast_from(space: Space, point: np.ndarray, found: Approximation) -> Task[Forecast]:
    """The tail's index, negated, at other epistemic points."""
    rises = yield from together(_rise(space, point, found, x) for x in found.points)

    def forecast(other: np.ndarray) -> float:
        if not found.converged:  # its slope may vanish, so only the response itself is of use
            return rises[0](other) / (abs(found.threshold - found.points[0].height) or 1.0)
        indices = [
            x.index(found.threshold) - rise(other) / x.slope for x, rise in zip(found.points, rises, strict=True)
        ]
        if len(indices) == 1 or min(indices) < 0:
            return -min(indices)
        return float(special.ndtri_exp(min(np.logaddexp.reduce(special.log_ndtr(-np.array(indices))), -1e-3)))

    return forecast


def _rise(space: Space, point: np.ndarray, found: Approximation, design: Point) -> Task[Forecast]:
    """The change of height at a design point's scores: linear in the random inputs, and a spline in each constant."""
    surface = found.surface
    base, scores = inputs_at(surface.space, design.u[None]), score_factor(surface.space) @ design.u
    values: dict[str, np.ndarray] = {}
    for name, score in zip(space.random, scores, strict=True):
        inwards = -1.0 if score > 0 else 1.0
        near, low, high = (
            surface.space.marginals[name].law({}).from_score(np.array([score + inwards * surface.step, -1, 1]))
        )
        values[name] = base[name] + inwards * max(abs(near - base[name][0]), 1e-5 * (high - low))
    for name, constant in space.constants.items():
        if constant.box:
            here, grid = base[name][0], np.linspace(constant.low, constant.high, 5)
            step = min(surface.step, 0.5) * (constant.high - constant.low) / 2
            beside = np.clip([here - step, here + step], constant.low, constant.high)
            values[name] = np.array(
                [*beside[np.abs(beside - here) > step / 2], *grid[np.abs(grid - here) > 1.5 * step]]
            )
    asked = (
        surface.model.ask({key: x if key == name else base[key].repeat(len(x)) for key in base})
        for name, x in values.items()
    )
    curves = {}
    for (name, x), columns in zip(values.items(), (yield from together(asked)), strict=True):
        knots, rises = np.append(x, base[name]), np.append(found.tail.heights(columns) - design.height, 0.0)
        good = [i for i in np.unique(knots, return_index=True)[1] if not np.isnan(rises[i])]
        if len(good) > 1:
            curves[name] = (
                interpolate.CubicSpline(knots[good], rises[good])
                if len(good) > 2
                else np.poly1d([rises[0] / (knots[0] - knots[-1]), 0.0])
            )

    def heights(u: np.ndarray, other: np.ndarray) -> np.ndarray:
        inputs = space.transform(u.T, other)
        return sum((curve(inputs[name]) for name, curve in curves.items()), np.zeros(len(u)))

    def peak(other: np.ndarray) -> float:
        """A change of spread or correlation turns the design point, so its new direction is tried too."""
        here, *beside = heights(np.vstack([design.u, design.u + 1e-3 * np.eye(len(design.u))]), other)
        gradient, radius = np.array(beside) - here, design.direction @ design.u
        if not (found.converged and radius > 0 and gradient.any()):
            return float(here)
        return float(max(here, heights(radius * gradient[None] / np.linalg.norm(gradient), other)[0]))

    start = peak(point)
    return lambda other: peak(other) - start
