"""A probability or a quantile as a question about one tail, in the space of independent standard normal scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epibound._methods.problem import Arrays, Columns, Statistic
from epibound._uncertainty.space import Space

REACH = 8.0  # no search goes to a greater index: its probability is below 1e-15
_GRID = 2.0**-26


@dataclass(frozen=True)
class Tail:
    """The tail is where the height reaches a threshold, and is the less likely side of it.

    For a probability the threshold is zero. For a quantile it is sought, and the tail's `mass` is given.
    """

    statistic: Statistic
    side: int  # 1 if the height is the statistic's quantity, and -1 if it is its negative

    @classmethod
    def of(cls, statistic: Statistic, typical: Columns) -> "Tail":
        """`typical` are runs at or about the medians."""
        if statistic.kind == "quantile":
            return cls(statistic, 1 if statistic.level >= 0.5 else -1)
        margins = statistic.values(typical)
        return cls(statistic, -1 if (margins >= 0).sum() > (margins < 0).sum() else 1)

    @property
    def mass(self) -> float | None:
        level = self.statistic.level
        return min(level, 1 - level) if self.statistic.kind == "quantile" else None

    def heights(self, columns: Columns) -> np.ndarray:
        heights = self.side * self.statistic.values(columns)
        # A margin of zero belongs to the event, and so not to its complement.
        return np.where(heights == 0, -1e-300, heights) if self.side < 0 and self.mass is None else heights

    def resembles(self, other: "Tail", columns: Columns) -> bool:
        """Whether both are levels of one response, as far as these runs show."""
        own = self.heights(columns)
        gaps = own - other.heights(columns)
        good = ~np.isnan(gaps)
        return bool(good.any() and np.ptp(gaps[good]) < 1e-9 * np.ptp(own[good]))


def is_tail(statistic: Statistic) -> bool:
    return statistic.kind in ("probability", "quantile")


def snapped(u: np.ndarray) -> np.ndarray:
    """Scores on a fine grid, so that a replay whose linear algebra rounds differently asks for the same points."""
    return np.round(u / _GRID) * _GRID


def inputs_at(space: Space, u: np.ndarray) -> Arrays:
    """`u` has a row for each point."""
    return space.transform(snapped(u).T, np.empty(0))


def score_factor(space: Space) -> np.ndarray:
    """The matrix that takes independent scores to each input's own, correlated one."""
    factor = np.zeros((len(space.random),) * 2)
    for block in space.blocks:
        rows = space.rows(block)
        factor[np.ix_(rows, rows)] = block.correlate(np.eye(len(rows)), {})
    return factor


def stepped_inputs(space: Space) -> Sequence[str]:
    """The inputs that stay put while their score moves, so that no derivative shows their effect."""
    scores = np.linspace(-2, 2, 201)
    return [name for name, x in space.marginals.items() if len(np.unique(x.law({}).from_score(scores))) < 150]
