"""Points taken through a graph of models: each model in turn, and each loop until its models agree."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from epibound._runs.errors import RunError
from epibound._runs.fixed_point import FixedPoint
from epibound._runs.graph import Graph, Step
from epibound._runs.model import Model
from epibound._runs.records import Failure, assign, blank, first_rows, key_at, keys_of, point_at, present, series_column
from epibound._runs.storage.index import Index
from epibound._runs.storage.store import checked_inputs

Arrays = dict[str, np.ndarray]
Run = Callable[[Model, Index, Arrays, np.ndarray, np.ndarray], list[Failure]]

DIVERGED = "diverged"


@dataclass
class Found:
    """What is known at each point."""

    columns: Arrays
    """Each output: floats with NaN, or for a series an object array with None, where missing or failed."""
    missing: np.ndarray
    """Some model still has to run there."""
    failed: np.ndarray
    """Some model failed there, or a loop did not converge. What it feeds is not run, and is not missing."""
    pending: Arrays
    """By model: its inputs are known there, and it has no record."""
    failures: list[Failure]
    """One for each distinct run that failed, by model and then in the order of the points."""
    ran: np.ndarray
    """This call ran some model for that point."""
    keys: dict[str, list[np.ndarray]] = field(default_factory=dict)
    """By model, in a graph with loops: the runs that were gone through."""


@dataclass
class _Outcome:
    """Of one step, at the points where its inputs are known."""

    columns: Arrays
    failures: dict[int, Failure]
    absent: np.ndarray


class Walk:
    def __init__(self, graph: Graph, index_of: Callable[[Model], Index], run: Run | None, allowed: Collection[str]):
        self._graph, self._index_of, self._run, self._allowed = graph, index_of, run, allowed

    def __call__(self, points: Mapping[str, np.ndarray]) -> Found:
        """Points that hold guesses of a loop's variables go through it once, and no more."""
        graph = self._graph.opened(name for name in self._graph.fed_back if name in points)
        values = checked_inputs(points, graph.inputs)
        count = len(next(iter((values or points).values()), ()))
        self._found = found = Found({}, np.zeros(count, bool), np.zeros(count, bool), {}, [], np.zeros(count, bool))
        found.pending = {model.name: np.zeros(count, bool) for model in graph.models}
        lost: Arrays = {}  # where an output will never be known
        for step in graph.steps:
            ready, blocked = np.ones(count, bool), np.zeros(count, bool)
            for name in step.inputs:
                if name in lost:
                    ready &= present(values[name])
                    blocked |= lost[name]
            rows = np.flatnonzero(ready)
            inputs = {name: values[name] if len(rows) == count else values[name][rows] for name in step.inputs}
            outcome = self._loop(step, inputs, rows) if step.fed_back else self._model(step.models[0], inputs, rows)
            columns, failures = {graph.column(name): x for name, x in outcome.columns.items()}, outcome.failures
            if len(rows) < count:
                columns = {name: assign(blank(count, x.dtype == object), rows, x) for name, x in columns.items()}
            found.missing |= ~ready & ~blocked
            found.missing[rows[outcome.absent]] = True
            found.failed[rows[list(failures)]] = blocked[rows[list(failures)]] = True
            found.failures += {(failures[i].model, failures[i].key): failures[i] for i in sorted(failures)}.values()
            found.columns |= columns
            values |= columns
            lost |= dict.fromkeys(step.outputs, blocked)
        return found

    def _model(self, model: Model, inputs: Arrays, rows: np.ndarray) -> _Outcome:
        """`rows` says which of all the points these are."""
        keys, index = keys_of(inputs), self._index_of(model)
        known, columns = index.find(keys)
        failures = index.failed(keys, known)
        absent = ~known
        absent[list(failures)] = False
        if self._run and model.name in self._allowed and absent.any():
            asked = np.flatnonzero(absent)
            distinct = asked[np.sort(first_rows(keys[asked]))]
            del columns
            fresh = self._run(model, index, inputs, distinct, keys[distinct])
            self._found.ran[rows[asked]] = True
            known, columns = index.find(keys)
            failures |= index.failed(keys, known) | _by_row(fresh, keys, known)
            failures = {row: failure for row, failure in failures.items() if not known[row]}
            absent = ~known
            absent[list(failures)] = False
        self._found.pending[model.name][rows[absent]] = True
        if self._graph.loops:
            self._found.keys.setdefault(model.name, []).append(keys[~absent])
        failures |= {i: dataclasses.replace(x, model=model.name) for i, x in failures.items() if x.model != model.name}
        return _Outcome(dict(columns), failures, absent)

    def _pass(self, step: Step, inputs: Arrays, rows: np.ndarray) -> _Outcome:
        """Each model of a loop once, with the latest value of every variable (Gauss-Seidel)."""
        whole, alive = _Outcome({}, {}, np.zeros(len(rows), bool)), np.arange(len(rows))
        for model in step.models:
            latest = inputs | whole.columns
            own = self._model(model, {name: latest[name][alive] for name in model.inputs}, rows[alive])
            whole.columns |= {k: assign(blank(len(rows), x.dtype == object), alive, x) for k, x in own.columns.items()}
            whole.failures |= {int(alive[i]): failure for i, failure in own.failures.items()}
            whole.absent[alive[own.absent]] = True
            alive = np.delete(alive, [*own.failures, *np.flatnonzero(own.absent)])
        return whole

    def _loop(self, step: Step, inputs: Arrays, rows: np.ndarray) -> _Outcome:
        settings, count = self._graph.coupling, len(rows)
        guesses = _Guesses({name: settings.get("start", {}).get(name, 1.0) for name in step.fed_back})
        solver, passes = FixedPoint(guesses.start, count, settings.get("tolerance")), settings.get("iterations", 50)
        outputs = {name: blank(count, False) for model in step.models for name in model.outputs}
        whole, active = _Outcome(outputs, {}, np.zeros(count, bool)), np.arange(count)
        for _ in range(passes):
            if not len(active):
                break
            given = {name: column[active] for name, column in inputs.items()} | guesses.unpacked(solver.guess[active])
            own = self._pass(step, given, rows[active])
            whole.absent[active[own.absent]] = True
            failed = np.array(sorted(own.failures), int)
            again = solver.retreat(active[failed])
            whole.failures |= {int(active[i]): own.failures[i] for i in failed[~again]}
            good = np.delete(np.arange(len(active)), [*failed, *np.flatnonzero(own.absent)])
            done = good[solver.advance(active[good], guesses.packed(own.columns, good))]
            for name, column in own.columns.items() if len(done) else ():
                outputs[name] = assign(outputs[name], active[done], column[done])
            active = active[np.union1d(np.setdiff1d(good, done), failed[again])]
        keys = keys_of(inputs) if inputs else keys_of({"": np.zeros(count)})
        for row in active.tolist():
            message = f"{', '.join(step.fed_back)} still changed by {solver.change[row]:.2g} after {passes} passes"
            key = key_at(keys, row).hex()
            whole.failures[row] = Failure(step.models[0].name, key, DIVERGED, message, point_at(inputs, row), "")
        return whole


class _Guesses:
    """A loop's variables, numbers and series alike, side by side in a row for each point."""

    def __init__(self, starts: Mapping[str, float | list[float]]) -> None:
        self.starts, self.start = starts, np.hstack(list(starts.values())).astype(float)

    def unpacked(self, table: np.ndarray) -> Arrays:
        parts = np.split(table, np.cumsum([np.size(x) for x in self.starts.values()])[:-1], axis=1)
        return {
            name: series_column(part) if np.ndim(start) else part[:, 0]
            for (name, start), part in zip(self.starts.items(), parts, strict=True)
        }

    def packed(self, columns: Arrays, rows: np.ndarray) -> np.ndarray:
        parts = []
        for name, start in self.starts.items():
            column = columns[name][rows]
            lengths = {len(x) for x in column} if column.dtype == object else {1} if len(rows) else set()
            for length in lengths - {np.size(start)}:
                raise RunError(
                    f"`{name}` is fed back with {length} numbers, but its first guess has {np.size(start)}. Under "
                    f"coupling, give start a list of {length} for it; its length cannot change from run to run."
                )
            parts.append(np.reshape(column.tolist(), (len(rows), np.size(start))))
        return np.hstack(parts)


def _by_row(failures: list[Failure], keys: np.ndarray, known: np.ndarray) -> dict[int, Failure]:
    """This call's own failures hold for it, even if another process has begun a new epoch meanwhile."""
    by_key = {bytes.fromhex(failure.key).rstrip(b"\0"): failure for failure in failures}
    rows = np.flatnonzero(~known).tolist() if failures else []
    return {row: by_key[keys[row]] for row in rows if keys[row] in by_key}
