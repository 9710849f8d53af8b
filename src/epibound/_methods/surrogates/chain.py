"""A surrogate of the whole chain of models. Each model is fitted in its own inputs, which are few."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from epibound._methods.problem import Arrays, Columns, Problem, Refusal, Statistic
from epibound._methods.surrogates.regression import Regression

# The last inputs and outputs of each stage. A search changes one parameter at a time, and most stages not at all.
Memo = dict[int, list[tuple[list[np.ndarray], Arrays]]]


class Predictor(Protocol):
    def predict(self, inputs: Mapping[str, np.ndarray], memo: Memo | None = None) -> Arrays: ...


class _Link:
    """One model: its outputs where it succeeds, and where it fails."""

    def __init__(self, problem: Problem, inputs: list[str], outputs: list[str], runs: Columns, quick: bool) -> None:
        self.outputs = outputs
        reached = np.isfinite([runs[name] for name in inputs]).all(axis=0) & np.ones(len(runs[outputs[0]]), bool)
        y = np.column_stack([runs[name] for name in outputs])
        good = reached & np.isfinite(y).all(axis=1)
        if good.sum() < 2:
            raise Refusal(f"too few runs gave {', '.join(outputs)} to learn anything from: {good.sum()} of {len(good)}")
        self.inputs = [name for name in inputs if np.ptp(runs[name][good]) > 0]
        x = self._matrix(runs, len(y))
        self.values = Regression(x[good], y[good], problem.map, quick=quick)
        self.errors = np.zeros_like(y)  # held-out minus fitted, at each run
        self.errors[good] = self.values.held_out - np.column_stack(self.values.predict(x[good]))
        self.failure, self.held_out_failure = None, np.zeros(len(y), bool)
        if (reached & ~good).sum() >= 3:
            fails = ~good[reached]
            failure = Regression(x[reached], np.where(fails, 1.0, -1.0)[:, None], problem.map)
            # Failures at scattered points cannot be learnt, and are left to the real runs to count.
            if np.mean((failure.held_out[:, 0] > 0) != fails) < 0.7 * min(fails.mean(), 1 - fails.mean()):
                self.failure, self.held_out_failure[reached] = failure, failure.held_out[:, 0] > 0

    def _matrix(self, columns: Columns, size: int) -> np.ndarray:
        return np.array([columns[name] for name in self.inputs]).reshape(-1, size).T

    def predict(self, columns: Columns, size: int, *, held_out: bool = False, blur: float = 1.0) -> Arrays:
        x = self._matrix(columns, size)
        y = self.values.predict(x, blur)
        if held_out:
            y = [np.where(self.held_out_failure, np.nan, a + b) for a, b in zip(y, self.errors.T, strict=True)]
        elif self.failure:
            fails = self.failure.predict(x)[0] > 0
            y = [np.where(fails, np.nan, column) for column in y]
        return dict(zip(self.outputs, y, strict=True))


class Surrogate:
    """It predicts NaN where it expects a model to fail. `held_out` predicts each run as if it had not been seen."""

    def __init__(self, problem: Problem, runs: Columns, *, quick: bool = False) -> None:
        groups: dict[object, tuple[list[str], list[str]]] = {}
        sources: dict[str, list[str]] = {}  # for a series, the scalars that determine it
        for stage in problem.stages:
            inputs = list(dict.fromkeys(x for name in stage.inputs for x in sources.get(name, [name])))
            sources |= {name: inputs for name in stage.outputs if name not in runs}
            if outputs := [name for name in stage.outputs if name in runs]:
                # Stages with the same inputs and the same failures, as a series' reductions have, share one fit.
                failed = ~np.isfinite([runs[name] for name in outputs]).all(axis=0)
                groups.setdefault((frozenset(inputs), failed.tobytes()), (inputs, []))[1].extend(outputs)
        self.links = [_Link(problem, inputs, outputs, runs, quick) for inputs, outputs in groups.values()]
        self.runs = runs
        self.held_out = {name: runs[name] for name in problem.space.inputs}
        for link in self.links:
            self.held_out |= link.predict(self.held_out, len(link.errors), held_out=True)

    def compared(self, statistic: Statistic) -> tuple[np.ndarray, np.ndarray]:
        """A quantity in each run, and as it is predicted without that run."""
        return statistic.values(self.runs), statistic.values(self.held_out)

    def blurred(self, inputs: Columns, blur: float) -> Arrays:
        """Predictions with any jumps softened. They differ from `predict` where a run could fall on either side."""
        columns, size = dict(inputs), len(next(iter(inputs.values())))
        for link in self.links:
            columns |= link.predict(columns, size, blur=blur)
        return columns

    def predict(self, inputs: Mapping[str, np.ndarray], memo: Memo | None = None) -> Arrays:
        columns, size = dict(inputs), len(next(iter(inputs.values())))
        for i, link in enumerate(self.links):
            given, recent = [columns[name] for name in link.inputs], [] if memo is None else memo.setdefault(i, [])
            entry = next((x for x in recent if all(a is b for a, b in zip(x[0], given, strict=True))), None)
            entry = entry or (given, link.predict(columns, size))
            recent[:] = [entry, *(x for x in recent if x is not entry)][:8]
            columns |= entry[1]
        return columns
