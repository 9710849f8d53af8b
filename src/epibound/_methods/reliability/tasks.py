"""Many small searches that advance in lockstep, so that their runs share a round and a budget.

A task is a generator. It yields whenever it waits for runs, and returns its result.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from epibound._methods.problem import Arrays, Columns, Outcome, Runs, stack, take

Task = Generator[None, None, Outcome]


class Spent(Exception):
    """The budget does not cover a task's next request."""


class Model:
    """Counts every distinct point, stored or not, so that what the store holds cannot change an answer."""

    def __init__(self, runs: Runs, limit: int) -> None:
        self.runs, self.limit = runs, limit
        self.columns: Arrays = {}  # of every point so far
        self._rows: dict[bytes, int] = {}
        self._waiting: list[Arrays] = []
        self._done = 0

    @property
    def spent(self) -> int:
        return len(self._rows)

    @property
    def left(self) -> int:
        return self.limit - self.spent

    @contextmanager
    def holding_back(self, count: int) -> Iterator[None]:
        self.limit -= count
        try:
            yield
        finally:
            self.limit += count

    def ask(self, points: Columns) -> Task[Arrays]:
        keys = [row.tobytes() for row in np.column_stack(list(points.values())) + 0.0]  # adding zero turns -0 into 0
        fresh = {key: i for i, key in enumerate(keys) if key not in self._rows}
        if len(fresh) > self.left:
            raise Spent
        if fresh:
            self._rows.update(zip(fresh, range(self.spent, self.spent + len(fresh)), strict=True))
            self._waiting.append({name: x + 0.0 for name, x in take(points, np.array(list(fresh.values()))).items()})
        rows = np.array([self._rows[key] for key in keys], int)
        if rows.max(initial=-1) >= self._done:
            yield
        return take(self.columns, rows)

    def finish(self, task: Task[Outcome]) -> Outcome:
        while True:
            try:
                next(task)
            except StopIteration as stop:
                return stop.value
            if self._waiting:
                (sample,) = self.runs.evaluate([stack(self._waiting)])
                self.columns = stack([self.columns, sample.columns] if self.columns else [sample.columns])
                self._waiting, self._done = [], self.spent


def together(tasks: Iterable[Task[Outcome]]) -> Task[list[Outcome]]:
    running = dict(enumerate(tasks))
    outcomes: dict[int, Outcome] = {}
    while True:
        for i, task in list(running.items()):
            try:
                next(task)
            except StopIteration as stop:
                outcomes[i] = stop.value
                del running[i]
        if not running:
            return [outcomes[i] for i in sorted(outcomes)]
        yield
