"""The design variables and the epistemic parameters as one box, so that one surrogate spans both."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from epibound._uncertainty.distributions.marginals import Interval
from epibound._uncertainty.moving import moved, parameter_of, setting_of
from epibound._uncertainty.space import Space, between


class Region(NamedTuple):
    """A box of designs."""

    low: np.ndarray
    high: np.ndarray

    def at(self, unit: np.ndarray) -> np.ndarray:
        return between(self.low, self.high, unit)

    def unit(self, design: np.ndarray) -> np.ndarray:
        return np.clip((design - self.low) / np.maximum(self.high - self.low, 1e-300), 0, 1)


class Joint:
    """A design holds the variables' own values. An epistemic point lies in the unit cube of `base`'s parameters."""

    def __init__(self, space: Space, ranges: Mapping[str, Interval]) -> None:
        self.names = [name for name in ranges if name in space.inputs]
        self.whole = Region(*np.array([ranges[name] for name in self.names]).T)
        self.span = self.whole.high - self.whole.low
        self.baseline = np.array([setting_of(space, name) for name in self.names])
        self.base = moved(space, self.label(self.baseline))
        self.space = self.over(Region(*(np.sort([*self.whole, self.baseline], axis=0)[[0, 2]])))
        self._design = [self.space.parameters.index(parameter_of(self.space, name)) for name in self.names]
        self._epistemic = [self.space.parameters.index(name) for name in self.base.parameters]

    def label(self, design: np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, design.tolist(), strict=True))

    def over(self, region: Region) -> Space:
        return moved(self.base, dict(zip(self.names, np.transpose(region).tolist(), strict=True)))

    def at(self, design: np.ndarray) -> Space:
        return moved(self.base, self.label(design))

    def point(self, design: np.ndarray, unit: np.ndarray) -> np.ndarray:
        point = np.empty(len(self.space.parameters))
        point[self._design], point[self._epistemic] = design, self.base.from_unit(unit)
        return point

    def around(self, design: np.ndarray, radius: np.ndarray | float) -> Region:
        """`radius` is a share of each variable's range."""
        low, high = np.minimum(self.whole.low, design), np.maximum(self.whole.high, design)
        return Region(np.maximum(design - radius * self.span, low), np.minimum(design + radius * self.span, high))
