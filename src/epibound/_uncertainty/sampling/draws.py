"""Batches of input points, each with the recipe and the density that let it be made again and reweighted."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epibound._uncertainty.blocks import Block, Columns
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.sampling.densities import Densities
from epibound._uncertainty.sampling.designs import derive_seed, groups, unit_points
from epibound._uncertainty.space import Space, between, probes

COMPONENTS = 64  # epistemic points mixed in a draw that spreads over a box


def towards_faces(unit: np.ndarray) -> np.ndarray:
    """Uniform numbers pushed towards 0 and 1, with a sixth of them on each: extremes tend to lie there."""
    return np.clip(1.5 * unit - 0.25, 0.0, 1.0)


def box_points(space: Space, count: int, seed: int) -> np.ndarray:
    """Epistemic points that fill the possible part of the box and favour its faces."""
    candidates = unit_points("sobol", space.parameters, count, seed, replicates=1).T
    points = space.from_unit(towards_faces(candidates))
    for block in space.blocks:
        columns = [space.parameters.index(name) for name in block.box]
        if columns and (bad := ~block.possible(space.values(points), count)).any():
            points[np.ix_(bad, np.array(columns))] = block_points(block, count, derive_seed(seed, "repair"))[bad]
    return points


def uniform_points(space: Space, count: int, seed: int) -> np.ndarray:
    """Up to `count` points that fill the possible part of the box evenly."""
    for size in (count, 16 * count):
        points = space.from_unit(unit_points("sobol", space.parameters, size, seed, replicates=1).T)
        if len(points := points[space.possible(points)]) >= count:
            break
    return points[:count]


def central_point(space: Space, seed: int) -> np.ndarray:
    """The centre of the box; or, if that is impossible, a point that is not."""
    centre = space.from_unit(np.full((1, len(space.parameters)), 0.5))
    return (centre if space.possible(centre)[0] else box_points(space, 1, seed))[0]


def unit_corners(dimensions: int) -> np.ndarray:
    return np.arange(2**dimensions)[:, None] >> np.arange(dimensions) & 1


def block_points(block: Block, count: int, seed: int) -> np.ndarray:
    """`count` possible values of a block's own parameters, with the corners among them when those are few."""
    names = list(block.box)
    lower, upper = np.array(list(block.box.values())).T
    landmarks = np.array([list(point.values()) for point in probes(block.box)])
    corners = landmarks[1 : 1 + 2 ** len(names)] if 2 ** len(names) <= count // 4 else landmarks[:0]
    for size in (count, 8 * count, 64 * count):
        unit = towards_faces(unit_points("sobol", names, size, seed, replicates=1).T)
        points = np.vstack([corners, between(lower, upper, unit)])
        if size > 8 * count:
            points = np.vstack([points, landmarks])
        points = points[block.possible(dict(zip(names, points.T, strict=True)), len(points))]
        if len(points) >= count:
            break
    if not len(points):
        raise InputError(f"no point of the box gives a distribution for {', '.join(block.names)}")
    return np.resize(points, (count, len(names)))


@dataclass(frozen=True, eq=False)
class Draw:
    """A sample of the inputs.

    If `space` has epistemic parameters, the sample spreads over its box: each block of random inputs is drawn from
    an equal mixture of its distributions at the values in `components`, and unknown constants fill their intervals.
    """

    space: Space
    size: int
    seed: int
    design: str = "sobol"
    components: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def spread(cls, space: Space, size: int, seed: int, count: int = COMPONENTS) -> "Draw":
        components: dict[str, np.ndarray] = {}
        for block in space.blocks:
            if block.box:
                points = block_points(block, count, seed)
                # In order, the components vary smoothly with the coordinate that picks them, which Sobol points reward.
                components |= dict(zip(block.box, points[np.lexsort(points.T[::-1])].T, strict=True))
        return cls(space, size, seed, "sobol", components)

    @classmethod
    def read(cls, recipe: Mapping[str, Any]) -> "Draw":
        components = {name: np.array(values) for name, values in recipe["components"].items()}
        space = Space(recipe["inputs"], recipe["correlations"])
        return cls(space, recipe["size"], recipe["seed"], recipe["design"], components)

    def recipe(self) -> dict[str, Any]:
        components = {name: values.tolist() for name, values in self.components.items()}
        settings = {"size": self.size, "seed": self.seed, "design": self.design}
        return {**self.space.describe(), "components": components, **settings}

    def groups(self) -> np.ndarray:
        return groups(self.design, self.size)

    def points(self) -> dict[str, np.ndarray]:
        from scipy.special import ndtri

        space = self.space
        unknown = [name for name, constant in space.constants.items() if constant.box]
        pickers = [f"{block.names[0]} component" for block in space.blocks if block.box]
        names = [*space.random, *unknown, *pickers]
        unit = dict(zip(names, unit_points(self.design, names, self.size, self.seed), strict=True))
        columns = {name: np.full(self.size, constant.low) for name, constant in space.constants.items()}
        for name in unknown:
            low, high = space.box[name]
            share = (unit[name] + np.sin(np.pi * unit[name] / 2) ** 2) / 2  # denser at the ends
            columns[name] = np.clip(low + (high - low) * share, low, high)
        for block in space.blocks:
            scores = ndtri([unit[name] for name in block.names])
            if not block.box:
                columns |= block.transform(scores, {})
                continue
            components = self.components_of(block)
            picks = (unit[f"{block.names[0]} component"] * len(components)).astype(int)
            columns |= {name: np.empty(self.size) for name in block.names}
            for pick in np.unique(picks):
                rows = picks == pick
                for name, values in block.transform(scores[:, rows], components[pick], soft=True).items():
                    columns[name][rows] = values
        return {name: columns[name] for name in space.inputs}

    def components_of(self, block: Block) -> list[dict[str, float]]:
        rows = zip(*(self.components[name] for name in block.box), strict=True)
        return [dict(zip(block.box, row, strict=True)) for row in rows] or [{}]

    def log_density(self, x: Columns, names: Collection[str]) -> np.ndarray:
        """The density of the named random inputs, with the other inputs integrated out."""
        total = np.zeros(len(next(iter(x.values()))))
        for whole in self.space.blocks:
            block = whole.restricted(names)
            if not block.box:
                total += block.log_density(x, {}) if block.names else 0.0
                continue
            values = {name: self.components[name] for name in block.box}
            count = len(next(iter(values.values())))
            for rows, logs in Densities([block], x).tiles(values, count):
                top = np.maximum(logs.max(axis=0), -1e300)
                with np.errstate(divide="ignore"):
                    total[rows] += top + np.log(np.exp(logs - top).mean(axis=0))
        return total
