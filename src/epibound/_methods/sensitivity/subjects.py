"""What an epistemic sensitivity is of: a statistic's range, a p-box's area, or a series' envelope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from epibound._methods.adaptive.fitted import Fitted, relative_error
from epibound._methods.adaptive.steering import height
from epibound._methods.adaptive.wide import wide_fit
from epibound._methods.estimation import estimators
from epibound._methods.optimization.extremes import Target
from epibound._methods.options.sensitivity import OfEpistemic
from epibound._methods.problem import Problem, Refusal, Runs, Sample, Statistic, stack
from epibound._methods.sensitivity.series import table_of
from epibound._methods.surrogates.derived import with_numbers, with_stage

TIMES = 24
_LEVELS = (np.arange(24) + 0.5) / 24
_ENVELOPE = (0.025, 0.975)
_GROUPS = 3  # of levels or times, each with a search of its own


@dataclass(frozen=True)
class Subject:
    """Its width over a box is the mean gap between two edges: the least lower edge, and the greatest upper one."""

    name: str
    measure: str  # range, area or envelope
    statistics: tuple[Statistic, ...]  # for an envelope, the series at each time

    @property
    def groups(self) -> int:
        return {"range": 1, "area": _GROUPS, "envelope": min(_GROUPS, len(self.statistics))}[self.measure]

    def edges(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From a row of values for each of `statistics`: the two edges, and on each side what its searches maximise."""
        if self.measure == "range":
            targets = [Target(replace(self.statistics[0], values=itemgetter("y")), sense) for sense in (-1, 1)]
            edges = np.array([[estimators.value(x.statistic, x.counted(y[0]), weights)] for x in targets])
            return edges, np.array([[height(target, {"y": y[0]}, weights)] for target in targets])
        if (good := ~np.isnan(y).any(axis=0)).mean() < 0.05:
            length = len(y) if self.measure == "envelope" else len(_LEVELS)
            return np.full((2, length), np.nan), np.full((2, self.groups), -np.inf)
        edges = (
            np.quantile(y[:, good], _ENVELOPE, axis=1)
            if self.measure == "envelope"
            else np.tile(np.quantile(y[0, good], _LEVELS), (2, 1))
        )
        means = np.column_stack([part.mean(axis=1) for part in np.array_split(edges, self.groups, axis=1)])
        return edges, means * [[-1], [1]]


class Survey:
    """The surrogate that all of an analysis's subjects share."""

    def __init__(self, problem: Problem, runs: Runs, options: OfEpistemic) -> None:
        self.problem, self.options, self.times, self._notes = problem, options, np.empty(0), list[str]()
        self.fitted = wide_fit(problem, runs, options.budget, self._fit)
        statistics = self.fitted.problem.statistics
        if options.of is None:
            self.subjects = [Subject(x.name, "range", (x,)) for x in statistics]
        else:
            self.subjects = [Subject(options.of, "envelope" if len(self.times) else "area", statistics)]

    def _fit(self, samples: Sequence[Sample]) -> Fitted:
        problem, columns = self.problem, stack([sample.columns for sample in samples])
        if self.options.of is None and any(x.dtype == object for x in columns.values()):
            raise Refusal("a statistic is of a number; reduce each series, as in max(v), or give it as of")
        table = table_of(problem.statistics[0], columns, self.options.along) if self.options.of else None
        if table is None or table.times is None:
            return Fitted(problem, samples, quick=True)
        middles = table.times[0] + np.ptp(table.times) * (np.arange(TIMES) + 0.5) / TIMES
        kept = np.searchsorted(table.times, middles) if len(table.times) > TIMES else np.arange(len(table.times))
        self.times, self._notes = table.times[np.unique(kept)], [x for x in table.warnings if " span " in x]
        names = [f"at {time!r}" for time in self.times.tolist()]
        problem = with_stage(problem, problem.statistics[0].columns, names)
        problem = replace(problem, statistics=tuple(Statistic(name, "mean", itemgetter(name)) for name in names))
        return Fitted(problem, with_numbers(samples, names, table.values[:, np.unique(kept)]), quick=True)

    def summary(self) -> dict[str, object]:
        size, error = sum(map(len, self.fitted.samples)), relative_error(self.fitted)
        return {"surrogate": {"error": error, "runs": size}}

    def warnings(self) -> Iterator[str]:
        yield from self._notes
        if (error := relative_error(self.fitted)) > 0.2:
            yield (
                f"The surrogate misses {error:.0%} of the spread of held-out runs. Unless the model is noisy, it may "
                "hide an effect that the noise levels do not show; raise the budget."
            )
