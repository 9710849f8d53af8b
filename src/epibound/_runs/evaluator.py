"""Outputs at given points: from the store where it has them, and from the models where it does not."""

import os
import re
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NoReturn, Self

import numpy as np

from epibound._runs.drivers.pool import Pool, concurrency
from epibound._runs.errors import RunError
from epibound._runs.graph import Graph
from epibound._runs.job import Job, Progress, Station
from epibound._runs.model import Model, Watch
from epibound._runs.records import Failure
from epibound._runs.storage.folder import owned_name
from epibound._runs.storage.index import Index
from epibound._runs.storage.store import Store
from epibound._runs.storage.writer import Writer
from epibound._runs.walk import Found, Walk

_REFRESH_SECONDS = 0.25


def lookup(store: Store, graph: Graph, points: Mapping[str, np.ndarray]) -> Found:
    """What the store has. Calls no model and writes nothing."""
    return Walk(graph, store.index, None, ())(points)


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
        return Walk(self._graph, self._index, self._run, allowed)(points)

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
        *_likely_cures(model, failure),
        "These runs will be tried again next time. If the model is right to fail so often, raise `give_up_after`.",
    ]
    raise RunError("\n".join(lines))


def _likely_cures(model: Model, failure: Failure) -> Iterator[str]:
    said = f"{failure.message} {failure.log}"
    if "command" in model.settings:
        named = {word.strip(".") for word in re.findall(r"[\w.+-]+\.\w+", said)}
        handed = {Path(path).name for path in (*model.placed.values(), *model.words)} | {
            place.partition("/")[2] for place in model.placed
        }
        for name in sorted(x for x in named - handed if os.path.isfile(Path(model.folder, x)))[:1]:  # noqa: PTH113
            yield f"Each run starts in a clean folder. If the program reads {name}, add `copy: [{name}]` to the model."
    elif model.settings["vectorized"] and re.search(r"(Type|Value)Error.*arrays?\b", said):
        yield "With `vectorized: true` each input is an array. Use NumPy's functions, or leave that key out."
