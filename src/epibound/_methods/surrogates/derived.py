"""Runs whose series give way to numbers that are derived from them, so that a surrogate can learn those."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from epibound._methods.problem import Arrays, Columns, Problem, Refusal, Runs, Sample, Stage, Statistic, stack
from epibound._uncertainty.sampling.draws import Draw


class Derived(Runs):
    def __init__(self, runs: Runs, names: Sequence[str], derive: Callable[[Columns], np.ndarray]) -> None:
        """`derive` gives a row for each run and a column for each of `names`, with NaN where it cannot."""
        super().__init__()
        self.runs, self.names, self.derive, self._calls = runs, names, derive, 0
        self.requested = runs.requested
        self.raw: list[Sample] = []  # the latest samples, with their series

    @cached_property
    def stored(self) -> list[Sample]:
        return self.converted(self.runs.stored)

    def _evaluate(self, requests: Sequence[Draw | Columns]) -> list[Sample]:
        return self.converted(self.runs.evaluate(requests))

    def remember(self, name: str, decide: Callable[[], Arrays]) -> Arrays:
        return self.runs.remember(name, decide)

    def converted(self, samples: list[Sample]) -> list[Sample]:
        if not samples:
            return []
        self.raw, self._calls = samples, self._calls + 1
        table = np.empty((sum(map(len, samples)), 0))
        if self.names:
            table = self.remember(
                f"derived {self._calls}", lambda: {"table": self.derive(stack([x.columns for x in samples]))}
            )["table"]
        return with_numbers(samples, self.names, table)


def without_series(sample: Sample) -> Sample:
    return Sample({name: x for name, x in sample.columns.items() if x.dtype != object}, sample.draw)


def with_numbers(samples: Sequence[Sample], names: Sequence[str], table: np.ndarray) -> list[Sample]:
    """`table` takes the place of the series. It has a row for each run, and a column for each of `names`."""
    parts = np.split(table, np.cumsum([len(sample) for sample in samples])[:-1])
    return [
        Sample({**without_series(sample).columns, **dict(zip(names, part.T, strict=True))}, sample.draw)
        for sample, part in zip(samples, parts, strict=True)
    ]


def with_stage(problem: Problem, reads: Sequence[str], outputs: Sequence[str]) -> Problem:
    """The problem with a last stage that makes `outputs` from the columns `reads`."""
    return replace(problem, stages=(*problem.stages, Stage(tuple(reads), tuple(outputs))))


def series_of(statistic: Statistic, columns: Columns, row: int) -> np.ndarray | None:
    """One run's values of a quantity, or None if it failed."""
    run: dict[str, Any] = {name: np.nan if column[row] is None else column[row] for name, column in columns.items()}
    try:
        y = statistic.values({"": np.zeros(1), **run})
    except ValueError:
        raise Refusal(f"the series in {statistic.text} differ in length within one run") from None
    return y if len(y) and not np.isnan(y).any() else None
