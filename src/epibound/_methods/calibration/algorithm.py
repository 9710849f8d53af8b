"""What the algorithms of calibration share, and what each must supply."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from epibound._methods.calibration import samplers
from epibound._methods.calibration.comparison import DataSet
from epibound._methods.calibration.emulator import Emulator
from epibound._methods.calibration.likelihood import Likelihood, Margins
from epibound._methods.optimization import search
from epibound._methods.options.calibration import Calibration
from epibound._methods.problem import Arrays, Problem, Refusal
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import uniform_points

KEPT = 64  # plausible points
UNEXPLAINED = 0.01  # the significance at which a whole box is rejected
_MOST_SCORE = 4.5


class Account(NamedTuple):
    """An algorithm's own part of the result."""

    variables: dict[str, Any]
    summary: dict[str, Any]
    warnings: list[str]


class Algorithm(ABC):
    reweights = True  # whether reweighted runs may stand in for the surrogate
    tested = 256  # points of a box, for the share that is rejected

    def __init__(self, problem: Problem, options: Calibration) -> None:
        self.problem, self.space, self.options = problem, problem.space, options

    @abstractmethod
    def infer(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> Arrays:
        """At least `low`, `high`, `best` and some plausible `points`. `near` are points from an earlier, rough look."""

    @abstractmethod
    def account(self, found: Arrays) -> Account: ...

    def plausible(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> np.ndarray:
        """A quick, generous look at where the answer lies, to say where runs are needed."""
        likelihood, space = Likelihood(emulator, sets, near, turned=False), self.space
        dimensions = len(space.parameters)
        draws, _ = samplers.tmcmc(
            lambda unit: likelihood(space.from_unit(unit)), dimensions, 2 * KEPT + 4 * dimensions, emulator.seed,
            last=0.5, moves=4,
        )  # fmt: skip
        return space.from_unit(np.random.default_rng(0).permutation(draws.points[0])[:KEPT])

    def sized(self, emulator: Emulator) -> Emulator:
        """The emulator with the draws that this algorithm needs."""
        return emulator

    def draws(self, emulator: Emulator, found: Arrays) -> tuple[np.ndarray, np.ndarray]:
        """Plausible points, and for each which of the emulator's draws make up its distribution."""
        points = found["points"][:KEPT]
        return points, np.tile(np.arange(emulator.size), (len(points), 1))

    def misfit(self, emulator: Emulator, sets: Sequence[DataSet], points: np.ndarray) -> np.ndarray:
        """The Kolmogorov-Smirnov statistic at each point, over its critical value."""
        return _tests(emulator, sets, points, 1 - self.options.confidence)[:, 0]

    def least_misfit(self, emulator: Emulator, sets: Sequence[DataSet], found: Arrays, *, anywhere: bool) -> float:
        """Above 1, no plausible point explains the observations; or, with `anywhere`, no point of the box."""
        space = self.space
        points = np.vstack([found["points"][:256], *([uniform_points(space, 128, 0)] if anywhere else [])])
        doubts = [emulator.doubt(found["points"], data, np.eye(len(data.names))) for data in sets]
        ratios = _tests(emulator, sets, points, UNEXPLAINED / 2, doubts).max(axis=1)
        if ratios.min() <= 1 or not anywhere:
            return float(ratios.min())

        def height(unit: np.ndarray) -> float:
            point = space.from_unit(unit)[None]
            return (
                -_tests(emulator, sets, point, UNEXPLAINED / 2, doubts).max() if space.possible(point)[0] else -np.inf
            )

        return -search.peaks(height, list(space.to_unit(points[np.argsort(ratios)[:2]])), 1, 0)[0].height

    def seed(self, *purpose: object) -> int:
        return derive_seed(self.problem.seed, "calibration", *purpose)

    def start(self) -> np.ndarray:
        if not len(points := uniform_points(self.space, KEPT, self.seed("start"))):
            raise Refusal("too little of the box gives a distribution; narrow the intervals to what is possible")
        return points


@cache
def critical_distance(count: int, significance: float) -> float:
    return float(stats.kstwo.isf(significance, count) if count < 1000 else special.kolmogi(significance) / count**0.5)


def _tests(
    emulator: Emulator,
    sets: Sequence[DataSet],
    points: np.ndarray,
    significance: float,
    doubts: Sequence[np.ndarray] | None = None,
) -> np.ndarray:
    """For each point, the worst Kolmogorov-Smirnov distance and sum of squared scores, over their critical values.

    The first is blind to observations far out in a tail, and to too much scatter; the second is not.
    """
    margins = [Margins(emulator, data) for data in sets]
    significance /= sum(len(data.names) for data in sets)

    def ratios(chunk: np.ndarray) -> np.ndarray:
        found = []
        for i, own in enumerate(margins):
            count, doubt = own.data.count, doubts[i] if doubts else 0.0
            z = np.sort(own.placed(chunk).scores.swapaxes(1, 2).reshape(len(chunk), -1, count), axis=2)
            distances = np.abs(special.ndtr(z) - (np.arange(count) + 0.5) / count).max(axis=2) + 0.5 / count
            distances = (distances - 0.4 * np.sqrt(doubt)) / critical_distance(count, significance)
            squares = np.minimum(z**2, _MOST_SCORE**2).sum(axis=2) / (1 + doubt) / special.chdtri(count, significance)
            found.append(np.stack([distances.max(axis=1), squares.max(axis=1)], axis=1))
        return np.nan_to_num(np.max(found, axis=0), nan=np.inf)

    return emulator.map(ratios, points, max(len(data.values) for data in sets))
