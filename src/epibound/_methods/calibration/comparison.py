"""What is compared: observed numbers and the features of observed series, and the same of each run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epibound._methods.calibration.features import extract, usual_features
from epibound._methods.options.calibration import Calibration, Feature
from epibound._methods.problem import Arrays, Columns, Problem, Refusal, Statistic
from epibound._methods.surrogates.derived import series_of, with_stage
from epibound._uncertainty.observations import Observations


@dataclass(frozen=True, eq=False)
class DataSet:
    """Equally many observations of the same names, under each of one or more conditions."""

    names: list[str]
    values: np.ndarray  # conditions by observations by names
    conditions: Arrays

    @property
    def count(self) -> int:
        return self.values.shape[0] * self.values.shape[1]


@dataclass(frozen=True, eq=False)
class View:
    """A series at the times when it was observed."""

    name: str
    label: str
    along: str | None
    times: np.ndarray
    features: Sequence[Feature]


class Comparison:
    def __init__(self, problem: Problem, options: Calibration) -> None:
        self.options, self.functions = options, problem.functions
        self.quantities = {statistic.name: statistic for statistic in problem.statistics}
        self.views: dict[tuple[str, str | None, bytes], View] = {}
        self.of_view: dict[View, list[str]] = {}
        self.observations = [self._as_numbers(each) for each in problem.observations]
        self.names = list(dict.fromkeys(name for each in self.observations for name in each.values))
        self.derived = [name for names in self.of_view.values() for name in names]
        for view, names in self.of_view.items():
            problem = with_stage(problem, self.quantities[view.name].columns, names)
        self.problem = problem

    def view(self, name: str, observations: Observations) -> View:
        times = observations.times
        assert times is not None
        if (key := (name, observations.along, times.tobytes())) not in self.views:
            others = sum(view.name == name for view in self.views.values())
            features = [x for x in self.options.features if x.of in (None, name)] or usual_features(times)
            self.views[key] = View(name, f"{name} ({others + 1})" if others else name, key[1], times, features)
        return self.views[key]

    def _as_numbers(self, observations: Observations) -> Observations:
        values = {name: x for name, x in observations.values.items() if x.ndim == 1}
        for name in observations.series:
            view = self.view(name, observations)
            features = self._features(view, observations.values[name])
            if self.of_view.setdefault(view, list(features)) != list(features):
                raise Refusal(f"the features of {name} must be the same numbers for every series")
            for label in (label for label, x in features.items() if not np.isfinite(x).all()):
                raise Refusal(f"the feature '{label}' is not finite for an observation in {observations.source}")
            values |= features
        return replace(observations, values=values)

    def _features(self, view: View, series: np.ndarray) -> Arrays:
        return {
            f"{view.label} {key}": x for key, x in extract(view.features, view.times, series, self.functions).items()
        }

    def sets(self, *, held_out: bool = False, size: int | None = None) -> list[DataSet]:
        """With `size`, only that many observations, from each file in proportion. Larger sizes hold smaller."""
        chosen = [each for each in self.observations if each.held_out == held_out]
        if size:
            generator = np.random.default_rng(0)
            turns = [(generator.permutation(len(each)) + generator.random()) / len(each) for each in chosen]
            last = np.sort(np.concatenate(turns))[size - 1]
            chosen = [each.rows(own <= last) for each, own in zip(chosen, turns, strict=True) if own.min() <= last]
        alike: dict[object, list[Observations]] = {}
        for each in chosen:
            alike.setdefault((tuple(each.values), len(each), tuple(sorted(each.conditions))), []).append(each)
        return [
            DataSet(
                list(group[0].values),
                np.array([np.column_stack(list(each.values.values())) for each in group]),
                {name: np.array([each.conditions[name] for each in group]) for name in group[0].conditions},
            )
            for group in alike.values()
        ]

    @cached_property
    def conditions(self) -> list[dict[str, float]]:
        """The distinct settings of known inputs that runs are needed at."""
        constants, series = self.problem.space.constants, self.problem.observations
        usual = {name: constants[name].low for each in series for name in each.conditions}
        # Where a data set depends on none of them, any other's runs serve it.
        needy = [x for x in series if set(usual) & self._sources(x)] or series
        return [dict(row) for row in dict.fromkeys(tuple((usual | dict(x.conditions)).items()) for x in needy)]

    def _sources(self, observations: Observations) -> set[str]:
        names = {column for name in observations.values for column in self.quantities[name].columns}
        for stage in reversed(self.problem.stages):
            names |= set(stage.inputs) if names & set(stage.outputs) else set()
        return names

    def numbers(self, columns: Columns, names: Sequence[str]) -> np.ndarray:
        """A row for each run, real or predicted."""
        return np.column_stack([columns[x] if x in columns else self.quantities[x].values(columns) for x in names])

    def derive(self, columns: Columns) -> np.ndarray:
        return np.hstack([self._table(view, self.resampled(view, columns)) for view in self.of_view])

    def _table(self, view: View, series: np.ndarray) -> np.ndarray:
        table, good = np.full((len(series), len(self.of_view[view])), np.nan), ~np.isnan(series).any(axis=1)
        if good.any():
            if list(features := self._features(view, series[good])) != self.of_view[view]:
                raise Refusal(f"the features of {view.name} must be the same numbers for every series")
            table[good] = np.column_stack(list(features.values()))
        return np.where(np.isfinite(table), table, np.nan)

    def resampled(self, view: View, columns: Columns) -> np.ndarray:
        """Each run's series at the observed times. It is NaN if the run failed, or did not reach them all."""
        table, short = np.full((len(next(iter(columns.values()))), len(view.times)), np.nan), None
        for row, (times, y) in enumerate(_runs(view, columns, self.quantities[view.name])):
            if times is not None and y is not None:
                slack = 1e-6 * np.ptp(view.times)
                if times[0] <= view.times[0] + slack and times[-1] >= view.times[-1] - slack:
                    table[row] = np.interp(view.times, times, y)
                else:
                    short = times
        if short is not None and np.isnan(table).all():
            raise Refusal(
                f"{view.name} was observed from {view.times[0]:g} to {view.times[-1]:g}, but the model gives it from "
                f"{short[0]:g} to {short[-1]:g}. Check the units of time, or cut the observations"
            )
        return table

    def noise(self, columns: Columns, scores: np.ndarray) -> np.ndarray:
        """The measurement error of each name, from a row of normal `scores` for each. `columns` are some runs."""
        errors = scores.T * [self.options.noise.get(name, 0.0) for name in self.names]
        for view, names in self.of_view.items():
            series = self.resampled(view, columns)[:64] if view.name in self.options.noise else np.empty((0, 0))
            if len(series := series[~np.isnan(series).any(axis=1)]):
                # What white noise on a run's series does to its features, in pairs of opposite signs.
                rows = np.arange(512) // 2 % len(series)
                white = np.random.default_rng(0).normal(size=(256, len(view.times))).repeat(2, axis=0)
                white *= self.options.noise[view.name] * (-1) ** np.arange(512)[:, None]
                shifts = np.nan_to_num(self._table(view, series[rows] + white) - self._table(view, series)[rows])
                sizes, axes = np.linalg.eigh(np.atleast_2d(np.cov(shifts.T)))
                own = [self.names.index(name) for name in names]
                errors[:, own] = shifts.mean(axis=0) + scores[own].T @ (axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T)
        return errors


def _runs(view: View, columns: Columns, quantity: Statistic) -> Iterator[tuple[np.ndarray | None, np.ndarray | None]]:
    name, along = view.name, view.along
    if along and columns[along].dtype != object and not np.isnan(columns[along]).all():
        raise Refusal(f"along must name a series, but {along} is a number in each run")
    for row in range(len(next(iter(columns.values())))):
        y = series_of(quantity, columns, row)
        times = columns[along][row] if along else view.times
        if y is not None and times is not None and len(y) != len(times):
            if along or len(y) == 1:
                raise Refusal(f"{name} was observed as a series of {len(times)} times, but a run has {len(y)} values")
            raise Refusal(
                f"each observation of {name} has {len(times)} values, but a run has {len(y)}. Each row must be one "
                "observation; if the times differ, give along and span"
            )
        if y is not None and times is not None and (np.diff(times) < 0).any():
            raise Refusal(f"the times of {name} must not decrease")
        yield times, y
