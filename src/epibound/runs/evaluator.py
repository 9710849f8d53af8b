"""Outputs at given points: from the store where it has them, and from the models where it does not."""

import dataclasses
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn, Self

import numpy as np

from epibound.runs.errors import RunError
from epibound.runs.folder import owned_name
from epibound.runs.graph import Graph
from epibound.runs.index import Index
from epibound.runs.job import Job, Progress, Station
from epibound.runs.model import Model, Watch
from epibound.runs.pool import Pool, concurrency
from epibound.runs.records import Failure, assign, blank, first_rows, keys_of, present
from epibound.runs.store import Store, checked_inputs
from epibound.runs.writer import Writer

_REFRESH_SECONDS = 0.25

_Run = Callable[[Model, Index, dict[str, np.ndarray], np.ndarray, np.ndarray], list[Failure]]


@dataclass
class Found:
    """What is known at each point."""

    columns: dict[str, np.ndarray]
    """Each output: floats with NaN, or for a series an object array with None, where missing or failed."""
    missing: np.ndarray
    """Some model still has to run there."""
    failed: np.ndarray
    """Some model failed there. What it feeds is not run, and is not missing."""
    pending: dict[str, np.ndarray]
    """By model: its inputs are known there, and it has no record."""
    failures: list[Failure]
    """One for each distinct run that failed, by model and then in the order of the points."""
    ran: np.ndarray
    """This call ran some model for that point."""


def lookup(store: Store, graph: Graph, points: Mapping[str, np.ndarray]) -> Found:
    """What the store has. Calls no model and writes nothing."""
    return _walk(graph, points, store.index, None, ())


def evaluate(
    store: Store,
    graph: Graph,
    points: Mapping[str, np.ndarray],
    cores: int = 1,
    progress: Progress | None = None,
    only: Collection[str] | None = None,
) -> Found:
    """Run what is missing, of all models or `only` of those named."""
    with Evaluator(store, graph, cores, progress) as evaluator:
        return evaluator.evaluate(points, only)


class Evaluator:
    """Evaluates many times over with the same workers and journals. Use it in a `with` block."""

    def __init__(self, store: Store, graph: Graph, cores: int = 1, progress: Progress | None = None) -> None:
        self._store, self._graph, self._cores, self._progress = store, graph, cores, progress
        self._stations: dict[str, Station] = {}
        self._pools: dict[bool, Pool] = {}
        self._refresh_due: dict[str, float] = {}
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stations, self._pools = {}, {}
        self._closing.close()

    def evaluate(self, points: Mapping[str, np.ndarray], only: Collection[str] | None = None) -> Found:
        allowed = [model.name for model in self._graph.models] if only is None else only
        return _walk(self._graph, points, self._index, self._run, allowed)

    def _index(self, model: Model) -> Index:
        start = time.monotonic()
        if start < self._refresh_due.get(model.name, 0):
            return self._store.index(model, refresh=False)
        index = self._store.index(model)
        self._refresh_due[model.name] = time.monotonic() + _REFRESH_SECONDS
        return index

    def _station(self, model: Model, index: Index) -> Station:
        if model.name not in self._stations:
            watch = Watch(model)
            watch.check()
            writer = self._store.writer(model) if model.cache else Writer(index, None)
            self._closing.callback(writer.close)
            if model.cache not in self._pools:
                base = self._store.path / "work" if model.cache else Path(tempfile.gettempdir())
                self._pools[model.cache] = Pool(base / owned_name())
                self._closing.callback(self._pools[model.cache].close)
            kept = self._store.folder(model).kept if model.cache else None
            slots = concurrency(model, self._cores)
            self._stations[model.name] = Station(model, index, writer, watch, self._pools[model.cache], kept, slots)
        station = self._stations[model.name]
        if not model.cache:
            station.index, station.writer = index, Writer(index, None)
        elif not station.proven:
            station.proven = index.has_success
            station.strikes = 0 if station.proven else min(len(_strikes(model, index)), model.give_up_after - 1)
        return station

    def _run(
        self, model: Model, index: Index, inputs: dict[str, np.ndarray], rows: np.ndarray, keys: np.ndarray
    ) -> list[Failure]:
        station = self._station(model, index)
        job = Job(station, inputs, rows, keys, self._progress)
        try:
            job.run()
        except RunError:
            # These failures were the lead-up to the error, and say nothing about their points.
            if job.failures and not station.proven and model.cache:
                with suppress(RunError):
                    self._store.forgive(model, model.reading)
            raise
        failures = [job.failures[row] for row in sorted(job.failures)]
        if job.hopeless:
            count, station.strikes = station.strikes, 0
            _give_up(self._store, model, failures[0], count)
        return failures


def require_success(store: Store, model: Model, failures: Iterable[Failure] = ()) -> None:
    """Stop if runs of the model have failed and none has succeeded. Those failures then count as missing.

    The store knows nothing of a model with `cache: false`: pass the `failures` of a round in which all its runs failed.
    """
    index = store.index(model)
    if not index.has_success:
        known = _strikes(model, index) or [failure for failure in failures if failure.model == model.name]
        if known:
            _give_up(store, model, known[0], len(known))


def _strikes(model: Model, index: Index) -> list[Failure]:
    return [failure for failure in index.failures() if failure.reading == model.reading]


def _give_up(store: Store, model: Model, failure: Failure, count: int) -> NoReturn:
    if model.cache:
        store.forgive(model, model.reading)
    point = ", ".join(f"{name}={'[...]' if isinstance(v, list) else v}" for name, v in failure.inputs.items())
    lines = [
        f"Model `{model.name}` has not succeeded once: {count} of {count} runs failed.",
        f"At {point}: {failure.message}",
        *([f"Its output:\n{failure.log}"] if failure.log else []),
        "These runs will be tried again next time. If so many failures are expected, raise `give_up_after`.",
    ]
    raise RunError("\n".join(lines))


def _walk(
    graph: Graph,
    points: Mapping[str, np.ndarray],
    index_of: Callable[[Model], Index],
    run: _Run | None,
    allowed: Collection[str],
) -> Found:
    values = checked_inputs(points, graph.inputs)
    count = len(next(iter((values or points).values()), ()))
    found = Found({}, np.zeros(count, bool), np.zeros(count, bool), {}, [], np.zeros(count, bool))
    lost: dict[str, np.ndarray] = {}  # Where an output will never be known.
    for model in graph.models:
        ready, blocked = np.ones(count, bool), np.zeros(count, bool)
        for name in model.inputs:
            if name in lost:
                ready &= present(values[name])
                blocked |= lost[name]
        rows = np.flatnonzero(ready)
        inputs = {name: values[name] if len(rows) == count else values[name][rows] for name in model.inputs}
        keys = keys_of(inputs)
        index = index_of(model)
        known, columns = index.find(keys)
        failures = index.failed(keys, known)
        absent = ~known
        absent[list(failures)] = False
        if run and model.name in allowed and absent.any():
            asked = np.flatnonzero(absent)
            distinct = asked[np.sort(first_rows(keys[asked]))]
            del columns
            fresh = run(model, index, inputs, distinct, keys[distinct])
            found.ran[rows[asked]] = True
            known, columns = index.find(keys)
            failures |= index.failed(keys, known) | _by_row(fresh, keys, known)
            failures = {row: failure for row, failure in failures.items() if not known[row]}
            absent = ~known
            absent[list(failures)] = False
        if len(rows) < count:
            columns = {name: assign(blank(count, part.dtype == object), rows, part) for name, part in columns.items()}
        pending = np.zeros(count, bool)
        pending[rows[absent]] = True
        found.pending[model.name] = pending
        found.missing |= pending | (~ready & ~blocked)
        found.failed[rows[list(failures)]] = blocked[rows[list(failures)]] = True
        unique = {failures[row].key: failures[row] for row in sorted(failures)}.values()
        found.failures += [f if f.model == model.name else dataclasses.replace(f, model=model.name) for f in unique]
        found.columns |= columns
        values |= columns
        lost |= dict.fromkeys(model.outputs, blocked)
    return found


def _by_row(failures: list[Failure], keys: np.ndarray, known: np.ndarray) -> dict[int, Failure]:
    """This call's own failures hold for it, even if another process has begun a new epoch meanwhile."""
    by_key = {bytes.fromhex(failure.key).rstrip(b"\0"): failure for failure in failures}
    rows = np.flatnonzero(~known).tolist() if failures else []
    return {row: by_key[keys[row]] for row in rows if keys[row] in by_key}
