"""What a search over the box looks for, and what is known of each extreme once it is found."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epibound._methods.estimation import estimators
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.problem import Columns, Refusal, Statistic
from epibound._uncertainty.space import Space


class Target(NamedTuple):
    statistic: Statistic
    sense: int  # -1 for the least value, 1 for the greatest

    @property
    def label(self) -> str:
        return f"{self.statistic.name} {'upper' if self.sense > 0 else 'lower'}"

    def counted(self, y: np.ndarray) -> np.ndarray:
        """Failed runs widen the bounds of a probability."""
        return estimators.counting_failures(self.statistic, y, self.sense)

    def values(self, columns: Columns) -> np.ndarray:
        return self.counted(self.statistic.values(columns))


def both_ends(statistics: Sequence[Statistic]) -> list[Target]:
    return [Target(statistic, sense) for statistic in statistics for sense in (-1, 1)]


@dataclass(frozen=True)
class Extreme:
    target: Target
    point: np.ndarray
    estimate: Estimate
    searched: float  # what the search took the value to be
    verified: bool
    size: float  # fresh runs if verified, and otherwise the effective sample size
    with_failures: tuple[float, float] = (np.nan, np.nan)
    warnings: tuple[str, ...] = ()


def scales(targets: Sequence[Target], values: Sequence[float] | np.ndarray) -> np.ndarray:
    """What a tolerance is a share of, for each target: the range of its statistic; for a p-box, its mean width."""
    values, result = np.asarray(values, float), np.empty(len(targets))
    senses = np.array([target.sense for target in targets])
    for i, target in enumerate(targets):
        own = np.array([other.statistic.name == target.statistic.name for other in targets])
        width = abs(2 * np.mean(senses[own] * values[own]))
        if target.statistic.kind == "probability":
            least = 0.05 * min(values[own].max(), 1 - values[own].min())
        else:
            least = 1e-9 * np.abs(values[own]).max()
        result[i] = max(width, least, 1e-100)
    return result


def best_rows(targets: Sequence[Target], table: np.ndarray) -> np.ndarray:
    """For each target, the row of `table` (points by targets) with the most extreme value."""
    heights = table * [target.sense for target in targets]
    for target, column in zip(targets, heights.T, strict=True):
        if np.isnan(column).all():
            raise Refusal(f"no run gave a finite value of {target.statistic.text}")
    return np.nanargmax(heights, axis=0)


def inside_box(space: Space, columns: Columns) -> np.ndarray:
    """Which runs have every constant within its interval."""
    return np.all([(columns[name] >= x.low) & (columns[name] <= x.high) for name, x in space.constants.items()], 0)


def best_run(space: Space, columns: Columns, target: Target) -> tuple[np.ndarray, np.ndarray]:
    """With no random input every run is exact: the point of the most extreme one inside the box, and its value."""
    inside = inside_box(space, columns)
    y = target.statistic.values(columns)[inside]
    if not len(y):
        raise Refusal("no run lies inside the box. Give the analysis a budget")
    row = np.argmax(np.where(np.isnan(target.counted(y)), -np.inf, np.nan_to_num(target.sense * target.counted(y))))
    return np.array([columns[name][inside][row] for name in space.parameters]), y[[row]]


def misled(miss: float, width: float, half_width: float) -> bool:
    """Whether fresh runs differ from a search's value by so much of the range that it may have gone astray."""
    return bool(miss > 0.1 * width and miss > 2 * half_width)


def about_tolerance(extremes: Sequence[Extreme], tolerance: float | None, default: bool) -> Iterator[str]:
    """Say so when a tolerance that the user set was missed, or when an answer is too rough to be of much use."""
    widths = scales([x.target for x in extremes], [x.estimate.value for x in extremes])
    allowed = 0.1 if default or not tolerance else 2 * tolerance
    for extreme, width in zip(extremes, widths, strict=True):
        if (
            extreme.verified
            and width > 1e-100
            and len(extreme.point)
            and (share := extreme.estimate.half_width / width) > allowed
        ):
            amount = f"{share:.1%} of" if share < 1 else "more than"
            yield f"{extreme.target.label}: the budget left an error of {amount} the range; raise it."
