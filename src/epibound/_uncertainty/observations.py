"""Measurements of the real system, for a calibration."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Observations:
    """Independent observations that were made under the same conditions, each of the same names."""

    source: str  # as messages name it
    values: Mapping[str, np.ndarray]  # a number for each observation, or for a series a row
    conditions: Mapping[str, float] = field(default_factory=dict)  # known inputs that differed from the study's
    along: str | None = None  # the output that holds the times of the models' series
    times: np.ndarray | None = None  # of the observed series
    held_out: bool = False

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    @property
    def series(self) -> list[str]:
        return [name for name, values in self.values.items() if values.ndim == 2]

    def rows(self, rows: np.ndarray | slice) -> "Observations":
        return replace(self, values={name: values[rows] for name, values in self.values.items()})

    def describe(self) -> dict[str, Any]:
        """What decides a calibration: the numbers, and not the file that they came in."""
        content = hashlib.blake2b(digest_size=12)
        for values in (*self.values.values(), *(() if self.times is None else (self.times,))):
            content.update(np.ascontiguousarray(values + 0.0, "<f8").data)
        kept = {"conditions": dict(self.conditions), "along": self.along, "held_out": self.held_out}
        return {"of": list(self.values), "count": len(self), **kept, "digest": content.hexdigest()}
