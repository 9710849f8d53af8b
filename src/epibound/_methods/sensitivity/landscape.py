"""A subject's edges at any epistemic point, on the surrogate, and the extreme points in any part of the box."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epibound._methods.adaptive.cloud import Cloud, Tilt, tilt_for
from epibound._methods.adaptive.fitted import Fitted, relative_error
from epibound._methods.estimation.estimators import Estimate, student_95
from epibound._methods.optimization import search
from epibound._methods.optimization.extremes import Target
from epibound._methods.problem import Refusal, Sample, take
from epibound._methods.results import reported
from epibound._methods.sensitivity.subjects import Subject
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import box_points
from epibound._uncertainty.space import Space

CLOUD = 2048
REPLICATES = 4
NEGLIGIBLE = 1e-3  # of a width
_FEW = 8  # parameters; with more, the searches are lighter
_FOLLOWERS = 4  # of many parameters, those that are searched again when another is moved


class Case(NamedTuple):
    """A part of the unit cube, with some inputs perhaps held at a value."""

    low: np.ndarray
    high: np.ndarray
    fixed: Mapping[str, float] = {}


class Landscape:
    def __init__(self, subject: Subject, fitted: Fitted, seed: int, tilt: Tilt | None = None) -> None:
        self.subject, self.fitted, self.seed, self.tilt = subject, fitted, seed, tilt
        self.space, self.large = fitted.problem.space, len(fitted.problem.space.parameters) > _FEW
        self.cloud = Cloud(self.space, CLOUD // (2 if self.large else 1), seed, tilt)
        self.whole = Case(*np.outer([0.0, 1.0], np.ones(len(self.space.parameters))))
        self.anchors = [(side, group) for side in (0, 1) for group in range(subject.groups)]
        self._known: dict[object, tuple[np.ndarray, np.ndarray]] = {}
        errors = np.array([np.subtract(*fitted.surrogate.compared(x)) for x in subject.statistics])
        rows = np.random.default_rng(seed).integers(errors.shape[1], size=self.cloud.size)
        # What the surrogate cannot explain still spreads the quantity, as a noisy model's own noise does.
        self.errors = np.nan_to_num(errors[:, rows]) * (bool(self.space.random) and relative_error(fitted) > 0.1)

    def at(self, unit: np.ndarray, fixed: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        if (key := (unit.tobytes(), *fixed.items())) not in self._known:
            columns = self.cloud.predict(self.fitted.surrogate, self.space.from_unit(unit), fixed)
            y = np.array([x.values(columns) for x in self.subject.statistics]) if columns else np.nan
            edges, heights = self.subject.edges(y + self.errors, self.cloud.weights)
            self._known[key] = (edges, heights) if columns else (np.nan * edges, np.full(heights.shape, -np.inf))
        return self._known[key]

    def edges(self, units: np.ndarray, fixed: Mapping[str, float]) -> np.ndarray:
        """The outermost of some points; NaN if none is possible."""
        table = np.array([self.at(unit, fixed)[0] for unit in units])
        return np.array([np.fmin.reduce(table[:, 0]), np.fmax.reduce(table[:, 1])])

    def defining(self, units: np.ndarray, fixed: Mapping[str, float]) -> np.ndarray:
        """Those of some points that are outermost somewhere."""
        table = np.nan_to_num(np.array([self.at(unit, fixed)[0] for unit in units]) * [[-1], [1]], nan=-np.inf)
        return units[np.unique(table.argmax(axis=0))]

    def _objective(self, anchor: tuple[int, int], fixed: Mapping[str, float]) -> search.Objective:
        return lambda unit: float(self.at(unit, fixed)[1][anchor])

    def survey(self) -> None:
        """Find each edge's optima in the whole box, and the parameters that matter most there."""
        screened = self.space.to_unit(box_points(self.space, 96 if self.space.random else 512, self.seed))
        self.optima: dict[tuple[int, int], list[np.ndarray]] = {}
        self.followers: dict[tuple[int, int], list[int]] = {}
        for anchor in self.anchors:
            objective = self._objective(anchor, {})
            if not (ranked := search.distinct([search.Peak(unit, objective(unit)) for unit in screened])):
                raise Refusal(f"nearly every run is expected to fail, so {self.subject.name} cannot be estimated")
            starts = [peak.point for peak in ranked[: (2 if self.large else 4) // self.subject.groups + 1]]
            found = search.peaks(objective, starts, 1 if self.large else 2, self.seed)
            self.optima[anchor], (top, level) = [peak.point for peak in found], found[0]
            axes = np.eye(len(top), dtype=bool)
            drops = [
                max(np.nan_to_num(level - objective(np.where(x, end, top)), posinf=0) for end in (0.0, 1.0))
                for x in axes
            ]
            self.followers[anchor] = np.argsort(drops)[::-1][: _FOLLOWERS if self.large else None].tolist()

    def extremes(self, case: Case) -> np.ndarray:
        """The optima in a case, searched from those of the whole box."""
        return np.array([self._extreme(anchor, case) for anchor in self.anchors])

    def _extreme(self, anchor: tuple[int, int], case: Case) -> np.ndarray:
        objective, optima = self._objective(anchor, case.fixed), self.optima[anchor]
        starts = [np.clip(unit, case.low, case.high) for unit in optima]
        if not case.fixed and objective(starts[0]) >= objective(optima[0]) - 1e-12 * abs(objective(optima[0])):
            return starts[0]
        start, narrowed = max(starts, key=objective), np.flatnonzero(case.high - case.low < 1).tolist()
        if objective(start) == -np.inf:  # the input's other parameters must give way, as a mean must to a wider spread
            narrowed = [axis for own in owners(self.space).values() if set(own) & set(narrowed) for axis in own]
        axes = [axis for axis in dict.fromkeys(narrowed + self.followers[anchor]) if case.high[axis] > case.low[axis]]
        low, width = case.low[axes], (case.high - case.low)[axes]

        def placed(own: np.ndarray) -> np.ndarray:
            unit = start.copy()
            unit[axes] = low + width * own
            return unit

        peak = search.sweep(lambda own: objective(placed(own)), (start[axes] - low) / width, range(len(axes)))
        if ((peak.point > 0) & (peak.point < 1)).any() and not self.large:
            peak = search.climb(lambda own: objective(placed(own)), peak.point, finest=0.02)
        return placed(peak.point)


def surveyed(subject: Subject, fitted: Fitted) -> Landscape:
    """A small probability is widest at its upper end, so the cloud is tilted to reach that."""
    seed = derive_seed(fitted.seed, "landscape")
    (landscape := Landscape(subject, fitted, seed)).survey()
    if subject.measure == "range" and (statistic := subject.statistics[0]).kind in (
        "probability",
        "severity",
        "quantile",
    ):
        space, low = (
            landscape.space,
            statistic.kind == "probability" and landscape.at(landscape.optima[0, 0][0], {})[0][0, 0] > 0.5,
        )
        point = space.from_unit(landscape.optima[int(not low), 0][0])
        if tilt := tilt_for(space, fitted.surrogate, Target(statistic, -1 if low else 1), point, seed):
            (landscape := Landscape(subject, fitted, seed, tilt)).survey()
    return landscape


def halved(fitted: Fitted) -> list[Fitted]:
    """Surrogates of random halves of the runs. Each differs from that of all by at least the latter's own error."""
    if relative_error(fitted) < 1e-6:
        return [fitted] * REPLICATES
    generator, found = np.random.default_rng(fitted.seed), []
    for _ in range(REPLICATES // 2):
        sides = [generator.permutation(len(sample)) % 2 == generator.integers(2) for sample in fitted.samples]
        for side in (True, False):
            half = [Sample(take(x.columns, rows == side)) for x, rows in zip(fitted.samples, sides, strict=True)]
            found.append(Fitted(fitted.problem, half, quick=True))
    return found


def replicates(landscape: Landscape, halves: Sequence[Fitted]) -> list[Landscape]:
    return [Landscape(landscape.subject, x, landscape.seed + 1 + i, landscape.tilt) for i, x in enumerate(halves)]


def noise_level(table: np.ndarray) -> np.ndarray:
    """The first row of `table` is the estimate, and the others are its replicates."""
    return student_95(REPLICATES) * np.sqrt(np.mean((table[1:] - table[0]) ** 2, axis=0))


def width(edges: np.ndarray) -> float:
    return float(np.mean(edges[1] - edges[0]))


def estimate(value: float, noise: np.ndarray | float, most: float = 1.0) -> dict[str, Any]:
    """As a summary gives it, with the noise level as its interval."""
    return reported(Estimate(*np.clip([value, value - noise, value + noise], 0, most)))


def varying_inputs(space: Space) -> list[str]:
    return [name for name, x in space.inputs.items() if x.box or name in space.random]


def owners(space: Space) -> dict[str, list[int]]:
    """The epistemic parameters of each input, and of each correlation."""
    boxes = {name: x.box for name, x in space.inputs.items()} | {x.value.name: x.value.box for x in space.correlations}
    return {name: [space.parameters.index(each) for each in box] for name, box in boxes.items() if box}
