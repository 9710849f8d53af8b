"""A space read as evidence: data give focal elements, and each combination of those is a box with a mass."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from epibound._uncertainty.errors import InputError
from epibound._uncertainty.scarce_data.data import Data
from epibound._uncertainty.scarce_data.inferred import Inferred
from epibound._uncertainty.space import Space


class Evidence:
    """`space` is the smallest box that holds every element; in it, an input with focal elements is a constant."""

    def __init__(self, space: Space) -> None:
        described, self.data = space.describe(), dict[str, Data]()
        numbers = [*space.constants.values(), *(number for x in space.marginals.values() for number in x.numbers)]
        self.data |= {x.name: x.data for x in (*numbers, *(link.value for link in space.correlations)) if x.data}
        for name, x in space.marginals.items():
            if isinstance(x, Inferred) and x.is_evidence:
                if any(name in link.between for link in space.correlations):
                    raise InputError(
                        f"the focal elements of {name} are combined as independent of all others, so it cannot have a "
                        "correlation. Use method: bounds"
                    )
                self.data[name], described["inputs"][name] = x.data, {"value": list(x.data.hull)}
        self.space = Space(**_without_data(described))
        self.elements = {name: self._merged(name, data) for name, data in self.data.items() if name in self.space.box}
        self.count = math.prod(len(masses) for _, masses in self.elements.values())

    def _merged(self, name: str, data: Data) -> tuple[np.ndarray, np.ndarray]:
        """The distinct elements within the parameter's interval, and their masses."""
        low, high = self.space.box[name]
        if ((data.ends[:, 1] < low) | (data.ends[:, 0] > high)).any():
            raise InputError(f"within leaves nothing of a focal element of {name}; change its data instead")
        ends, index = np.unique(np.clip(data.ends, low, high), axis=0, return_inverse=True)
        return ends, np.bincount(index.ravel(), data.weights)

    def boxes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A row of lower ends and of upper ends for each joint element, and its mass."""
        lower, upper = (np.tile(ends, (self.count, 1)) for ends in (self.space.lower, self.space.upper))
        masses = np.ones(self.count)
        picks = np.array(list(itertools.product(*(range(len(own)) for _, own in self.elements.values()))), int)
        for (name, (ends, own)), pick in zip(self.elements.items(), picks.T, strict=True):
            column = self.space.parameters.index(name)
            lower[:, column], upper[:, column] = ends[pick].T
            masses *= own[pick]
        return lower, upper, masses

    def cautions(self) -> Iterator[str]:
        for name in self.elements:
            if self.data[name].points_only:
                yield (
                    f"As evidence, the {self.data[name].words} of {name} are the only values it can take, with no "
                    "allowance for sampling. If they are a sample, use method: bounds."
                )


def _without_data(described: Any) -> Any:
    """Each number that has data, as its plain interval."""
    if isinstance(described, Mapping):
        if isinstance(described.get("inferred"), list):
            return described["inferred"]
        return {key: _without_data(x) for key, x in described.items()}
    return [_without_data(x) for x in described] if isinstance(described, list) else described
