"""A smooth program over a few model runs. With open loops, each run's coupling variables are unknowns of it too."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from epibound._methods.optimization import optimizers, search
from epibound._methods.problem import GUESS, Arrays, Refusal, Runs, take

Inputs = Callable[[np.ndarray], Arrays]
Values = Callable[[np.ndarray, Arrays], np.ndarray]


class Program:
    """`inputs` gives the runs that a point of the unit cube needs, and `values` what the point and those runs yield.

    The first value is minimised and the others are held below zero. The agreement of each run's disciplines is an
    equality, so that no loop is iterated on the way (all at once; Cramer et al. 1994).
    """

    def __init__(self, runs: Runs, inputs: Inputs, values: Values, fed_back: Sequence[str], step: float, end: int):
        """No run is asked for once `runs` has had `end` requests."""
        self.runs, self.inputs, self.values = runs, inputs, values
        self.fed_back, self.step, self.end = fed_back, step, end
        self._known: dict[bytes, tuple[Arrays, np.ndarray]] = {}
        self._slopes: dict[bytes, np.ndarray] = {}

    def solve(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The point found, and its values. Raises Exhausted if the runs allow not even a look at the start."""
        self._size, first = len(start), self.inputs(start)
        self._count = len(next(iter(first.values())))
        self._guess = np.empty((self._count, 0))
        if self.fed_back:
            closed = self._run([take(first, slice(1))])[0]
            if series := [name for name in self.fed_back if name not in closed]:
                raise Refusal(f"single_loop needs numbers as coupling variables, and {series[0]} is a series")
            self._guess = np.tile(np.nan_to_num([closed[name][0] for name in self.fed_back], nan=1.0), (self._count, 1))
        self._reach = np.where(self._guess == 0, 1.0, np.abs(self._guess))
        x, free = np.append(start, np.zeros(self._guess.size)), self._guess.size
        self._latest, count = x, len(self._at(x)) - free
        with suppress(search.Exhausted):
            scales = np.abs(self._jacobian(x)[:, : self._size]).max(axis=1, initial=0.0)
            scales = np.append(np.maximum(scales, 1e-6 * np.abs(self._at(x)) + 1e-300)[:count], np.ones(free))
            shift = np.zeros(len(scales))
            shift[0], shift[1:count] = -self._at(x)[0] / scales[0], 1e-6
            self._latest = optimizers.sequential_quadratic(
                lambda x: self._at(x) / scales + shift, lambda x: self._jacobian(x) / scales[:, None], x, free
            )
        return np.clip(self._latest[: self._size], 0, 1), self._at(self._latest)[:count]

    def _run(self, requests: Sequence[Arrays]) -> list[Arrays]:
        if self.runs.requested + sum(len(next(iter(x.values()))) for x in requests) > self.end:
            raise search.Exhausted
        return [dict(sample.columns) for sample in self.runs.evaluate(requests)]

    def _request(self, x: np.ndarray) -> Arrays:
        guesses = self._guess + self._reach * x[self._size :].reshape(self._guess.shape)
        names = [GUESS + name for name in self.fed_back]
        return self.inputs(np.clip(x[: self._size], 0, 1)) | dict(zip(names, guesses.T, strict=True))

    def _yield(self, x: np.ndarray, columns: Arrays) -> np.ndarray:
        made = np.transpose([columns[name] for name in self.fed_back]).reshape(self._guess.shape)
        residuals = ((made - self._guess) / self._reach).ravel() - x[self._size :]
        return np.append(self.values(np.clip(x[: self._size], 0, 1), columns), residuals)

    def _at(self, x: np.ndarray) -> np.ndarray:
        if (key := x.tobytes()) not in self._known:
            columns = self._run([self._request(x)])[0]
            self._known[key] = columns, self._yield(x, columns)
        found = self._known[key][1]
        # Where a run fails, a wall turns the line search back.
        wall = 1e3 * (1 + np.abs(np.nan_to_num(next(iter(self._known.values()))[1])))
        return np.where(np.isfinite(found), found, wall)

    def _jacobian(self, x: np.ndarray) -> np.ndarray:
        """A run depends on no other run's coupling variables, so one pass moves the same variable in all."""
        if (key := x.tobytes()) in self._slopes:
            return self._slopes[key]
        self._at(x)
        (columns, centre), width, self._latest = self._known[key], len(self.fed_back), x.copy()
        steps = np.where(x + self.step > 1, -self.step, self.step)
        groups = [[i] for i in range(self._size)] + [list(range(self._size + j, len(x), width)) for j in range(width)]
        found = self._run([self._request(x + steps * np.isin(np.arange(len(x)), group)) for group in groups])
        slopes = np.empty((len(centre), len(x)))
        for group, moved in zip(groups, found, strict=True):
            for row, i in enumerate(group):
                rows = np.arange(self._count) == row
                own = moved if i < self._size else {k: np.where(rows, moved[k], columns[k]) for k in columns}
                slopes[:, i] = (self._yield(x + steps * (np.arange(len(x)) == i), own) - centre) / steps[i]
        return self._slopes.setdefault(key, np.nan_to_num(slopes))
