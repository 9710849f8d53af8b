"""All the inputs of a study together: their joint distribution at each point of the epistemic box."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from epibound._uncertainty.blocks import Block, group
from epibound._uncertainty.dependence import Correlation
from epibound._uncertainty.distributions.marginals import Box, Interval, Marginal, Number, read_input
from epibound._uncertainty.errors import InputError, suggest


class Space:
    """An epistemic point is an array with one entry for each of `parameters`, in that order."""

    def __init__(self, inputs: Mapping[str, Any], correlations: Sequence[Any] = ()) -> None:
        self.inputs: dict[str, Number | Marginal] = {}
        for name, given in inputs.items():
            try:
                self.inputs[name] = read_input(name, given)
            except InputError as error:
                raise error.under("inputs", name) from None
        self.constants = {name: x for name, x in self.inputs.items() if isinstance(x, Number)}
        self.marginals = {name: x for name, x in self.inputs.items() if isinstance(x, Marginal)}
        self.random = list(self.marginals)
        self.correlations: list[Correlation] = []
        for i, given in enumerate(correlations):
            try:
                link = Correlation(given, self.marginals)
                if any(set(link.between) == set(earlier.between) for earlier in self.correlations):
                    raise InputError(f"{' and '.join(link.between)} already have a correlation", "between")
            except InputError as error:
                raise error.under("correlations", i) from None
            self.correlations.append(link)
        self.blocks = group(list(self.marginals.values()), self.correlations)
        self.box: dict[str, Interval] = {}
        for part in (*self.inputs.values(), *(link.value for link in self.correlations)):
            self.box |= part.box
        self.parameters = list(self.box)
        self.lower, self.upper = np.array(list(self.box.values())).reshape(-1, 2).T

    def describe(self, box: Box | None = None) -> dict[str, Any]:
        """Arguments that build this space again, with the intervals of `box` in place of its own."""
        box = box or {}
        inputs = {
            name: {"value": x.describe(box)} if isinstance(x, Number) else x.describe(box)
            for name, x in self.inputs.items()
        }
        return {"inputs": inputs, "correlations": [link.describe(box) for link in self.correlations]}

    def restricted(self, names: Collection[str]) -> "Space":
        whole = self.describe()
        return Space(
            {name: given for name, given in whole["inputs"].items() if name in names},
            [link for link in whole["correlations"] if all(name in names for name in link["between"])],
        )

    def narrowed(self, within: Mapping[str, Any]) -> "Space":
        box = {}
        for name, given in within.items():
            if name not in self.box:
                raise InputError(f"'{name}' is not an epistemic parameter; {suggest(name, self.box)}", name)
            number, (low, high) = Number(name, given, name), self.box[name]
            if number.low < low or number.high > high:
                raise InputError(f"this can only narrow the interval [{low:g}, {high:g}] given under inputs", name)
            box[name] = (number.low, number.high)
        return Space(**self.describe(box))

    def with_values(self, values: Mapping[str, float]) -> "Space":
        """The space with other values for some constants. Names that it lacks are passed over."""
        whole = self.describe()
        whole["inputs"] |= {name: {"value": float(x)} for name, x in values.items() if name in self.constants}
        return Space(**whole)

    def pinned(self, point: np.ndarray) -> "Space":
        """The precise space at one epistemic point."""
        return Space(**self.describe({name: (value, value) for name, value in self.label(point).items()}))

    def from_unit(self, unit: np.ndarray) -> np.ndarray:
        """Points of the unit cube as epistemic points."""
        return between(self.lower, self.upper, unit)

    def to_unit(self, points: np.ndarray) -> np.ndarray:
        return (points - self.lower) / (self.upper - self.lower)

    def values(self, points: np.ndarray) -> dict[str, Any]:
        """One point, or rows of points, by parameter name."""
        return dict(zip(self.parameters, points.T, strict=True))

    def label(self, point: np.ndarray) -> dict[str, float]:
        """One point by name, with a moment or a correlation that cannot be attained replaced by what it stands for."""
        values = {name: float(value) for name, value in self.values(point).items()}
        for marginal in self.marginals.values():
            values |= marginal.attained(values)
        for block in self.blocks:
            if block.correlations:
                values |= {name: value for name, value in block.copula(values)[1].items() if name in values}
        return values

    def possible(self, points: np.ndarray) -> np.ndarray:
        """Which rows of `points` give a distribution."""
        values, holds = self.values(points), np.ones(len(points), bool)
        for block in self.blocks:
            if block.box:
                holds &= block.possible(values, len(points))
        return holds

    def rows(self, block: Block) -> list[int]:
        """Where the inputs of a block stand among the random inputs."""
        return [self.random.index(name) for name in block.names]

    def transform(self, scores: np.ndarray, point: np.ndarray) -> dict[str, np.ndarray]:
        """Every input at one epistemic point, from independent normal scores with a row for each random input."""
        values = self.values(point)
        columns = {name: np.full(scores.shape[1], x.at(values)) for name, x in self.constants.items()}
        for block in self.blocks:
            columns |= block.transform(scores[self.rows(block)], values)
        return {name: columns[name] for name in self.inputs}


def between(lower: np.ndarray, upper: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Points of the unit cube in a box; 0 and 1 give the ends exactly."""
    return np.clip(lower * (1 - unit) + upper * unit, lower, upper)


def probes(box: Box) -> list[dict[str, Any]]:
    """The centre, the corners and some other points of a box, at which conditions and supports are examined."""
    if not box:
        return [{}]
    lower, upper = np.array(list(box.values())).T
    generator = np.random.default_rng(0)
    corners = list(itertools.product((0, 1), repeat=len(box))) if len(box) <= 8 else generator.random((256, len(box)))
    unit = np.vstack([np.full(len(box), 0.5), np.round(corners), generator.random((64, len(box)))])
    return [dict(zip(box, row, strict=True)) for row in between(lower, upper, unit)]
