"""Runs that test a design point: how the limit state bends there, and whether the tail has other parts."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from epibound._methods.reliability.design_point import Point, Surface
from epibound._methods.reliability.tails import REACH
from epibound._methods.reliability.tasks import Task
from epibound._uncertainty.sampling.designs import normal_scores

CROSS_TERMS_UP_TO = 6  # random inputs; beyond, FORM's check would cost more than its search


@dataclass(frozen=True, eq=False)
class Shape:
    """A positive curvature bends away from the origin, and so makes the tail smaller."""

    curvatures: np.ndarray
    axes: np.ndarray  # the direction of each, as rows
    wide: np.ndarray  # the curvatures as seen over the distance at which the probability lies
    tilt: float  # the limit state's slope across that distance; zero at a true design point of a smooth one
    smooth: bool  # the height changes along the gradient about as the gradient says
    deep: bool  # the tail goes on behind the design point


def measure(surface: Surface, point: Point, *, local: bool) -> Task[Shape | None]:
    """With `local`, the curvatures are those at the point itself, for SORM. None if runs that it needs fail."""
    normal, index = point.direction, float(point.direction @ point.u)
    axes = linalg.null_space(normal[None]).T
    depth = -special.ndtri_exp(special.log_ndtr(-index) + np.log(0.1)) - index  # a tenth of the tail lies behind this
    back = max(0.3, surface.step)
    before, behind = yield from surface.heights(point.u + np.outer([-back, depth], normal))
    smooth = not (point.height - before) / (back * point.slope) < 1 / 3
    deep = not behind < point.height
    if not len(axes):
        return Shape(np.empty(0), axes, np.empty(0), 0.0, smooth, deep)
    crossed = local or surface.dimensions <= CROSS_TERMS_UP_TO
    if not crossed:  # along oblique axes, a product of two inputs shows in the diagonal
        names = [str(i) for i in range(len(axes))]
        axes = np.linalg.qr(normal_scores("monte_carlo", names, len(axes), 0))[0] @ axes
    step = min(max(0.1, 3 * surface.step), 1.0) if local else 1.0
    matrix, slopes = yield from _bending(surface, point, axes, step, crossed)
    if np.isnan(matrix).any():
        return None
    curvatures, rotation = np.linalg.eigh(matrix)
    axes, wide = rotation.T @ axes, curvatures
    if local:
        matrix, slopes = yield from _bending(surface, point, axes, 1.5, False)
        if np.isnan(wide := np.diag(matrix)).any():
            return None
    return Shape(curvatures, axes, wide, float(np.linalg.norm(slopes)), smooth, deep)


def _bending(
    surface: Surface, point: Point, axes: np.ndarray, step: float, crossed: bool
) -> Task[tuple[np.ndarray, np.ndarray]]:
    """Central differences in the tangent plane: the matrix of curvatures, and the slope along each axis."""
    pairs = list(itertools.combinations(range(len(axes)), 2)) if crossed else []
    moves = step * np.vstack([axes, *((axes[i] + axes[j]) / np.sqrt(2) for i, j in pairs)])
    rises = ((yield from surface.heights(point.u + np.vstack([moves, -moves]))) - point.height) / point.slope
    ahead, behind = np.split(rises, 2)
    bends = -(ahead + behind) / step**2
    matrix = np.diag(bends[: len(axes)])
    for (i, j), bend in zip(pairs, bends[len(axes) :], strict=True):
        matrix[i, j] = matrix[j, i] = bend - (bends[i] + bends[j]) / 2
    return matrix, (ahead - behind)[: len(axes)] / (2 * step)


def compass(dimensions: int) -> np.ndarray:
    """Unit vectors both ways along every axis and along some diagonals."""
    if dimensions <= 3:
        signs = np.array([(1, *rest) for rest in itertools.product((1, -1), repeat=dimensions - 1)])
    else:
        signs = linalg.hadamard(1 << (dimensions - 1).bit_length())[:4, :dimensions]
    half = np.unique(np.vstack([np.eye(dimensions), signs / np.sqrt(dimensions)]), axis=0)
    return np.vstack([half, -half])


def lookouts(dimensions: int, points: Sequence[Point], index: float) -> np.ndarray:
    """Places far enough out to show another part of the tail that is about as near as `index`."""
    index = max(index, 0.0)
    radius = min(1.4 * index + 1, index + 2.5, REACH) if points else 5.0
    return radius * np.vstack([compass(dimensions), *(-point.direction for point in points)])


def suspects(
    places: np.ndarray, heights: np.ndarray, centre: float, threshold: float, points: Sequence[Point]
) -> list[int]:
    """The places towards which the height rises to the threshold sooner than the known design points explain."""
    radii = np.linalg.norm(places, axis=1)
    rising = heights > centre + 1e-9 * abs(centre)
    crossings = radii * max(threshold - centre, 0.0) / np.where(rising, heights - centre, 1.0)
    odd, explained = rising & (crossings < 2 * radii), np.full(len(places), -1.0)
    for point in points:
        cosines, index = places @ point.direction / radii, point.index(threshold)
        odd &= (crossings * cosines < 0.8 * index) | (cosines < 0.05)
        explained = np.maximum(explained, cosines)
    return sorted(np.flatnonzero(odd).tolist(), key=lambda i: (heights[i] < threshold, explained[i], -heights[i]))
