"""Runs one model at a list of points: hands out the calls, and records each answer before the next call."""

import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epibound._runs import disk
from epibound._runs.drivers.messages import Call, Reply
from epibound._runs.drivers.pool import Pool, Worker, stopped
from epibound._runs.model import Model, Watch
from epibound._runs.records import Failure, Runs, blank, finite, key_at, point_at, series_column
from epibound._runs.storage import journal
from epibound._runs.storage.index import Index
from epibound._runs.storage.writer import SYNC_SECONDS, Writer

Progress = Callable[[str, int, int], None]

GRACE_SECONDS = 1.0
_LOOK_SECONDS = 0.25
_SHARED_LOG_CHARACTERS = 300


class Task(NamedTuple):
    """The rows of one call."""

    rows: list[int]
    tries: int = 0
    interrupted: bool = False


@dataclass
class Station:
    """What lasts from one job of a model to the next."""

    model: Model
    index: Index
    writer: Writer
    watch: Watch
    pool: Pool
    kept: Path | None
    slots: int
    proven: bool = False
    """Some run has succeeded."""
    strikes: int = 0
    """Failures while none has."""
    calls: int = 0
    next_look: float = 0.0


class Job:
    """`keys` are distinct, and `rows` says where the inputs of each are."""

    def __init__(
        self,
        station: Station,
        inputs: dict[str, np.ndarray],
        rows: np.ndarray,
        keys: np.ndarray,
        progress: Progress | None,
    ) -> None:
        self._station, self._model = station, station.model
        self._inputs, self._rows, self._keys, self._progress = inputs, rows, keys, progress
        self._input_columns = tuple(f"inputs/{name}" for name in inputs)
        self._settled = np.zeros(len(keys), bool)
        self._skipping = False
        self._done = 0
        self._next = 0
        self._again: list[Task] = []  # A heap, so that bisection reaches the first bad rows first.
        self._waiting: list[tuple[float, Task, Reply, str]] = []
        self._busy: dict[Worker, Task] = {}
        self._sent: dict[Worker, Any] = {}
        self._first_rows = self._model.give_up_after - station.strikes
        self._lost_loading = 0
        self.failures: dict[int, Failure] = {}

    @property
    def hopeless(self) -> bool:
        return not self._station.proven and self._station.strikes >= self._model.give_up_after

    def run(self) -> None:
        station = self._station
        station.watch.check()
        workers = station.pool.workers(self._model)
        self._advance(0)
        try:
            while True:
                self._look_around()
                self._dispatch(workers)
                if not (self._busy or self._waiting or self._has_work()):
                    return
                wait = SYNC_SECONDS if station.writer.unsynced or self._waiting else _LOOK_SECONDS
                heard = station.pool.listen([w for w in workers if w in self._busy or not w.ready], wait)
                if heard:
                    station.watch.check()
                # Results first, so that another worker's fatal error cannot lose them.
                if len(heard) > 1:
                    heard.sort(key=lambda pair: bool(pair[1].kind))
                for worker, reply in heard:
                    self._hear(worker, reply, workers)
                while self._waiting and self._waiting[0][0] <= time.monotonic():
                    self._after_grace(*self._waiting.pop(0)[1:])
                station.writer.sync()
        except BaseException:
            station.pool.stop(station.pool.workers(self._model))
            raise
        finally:
            station.writer.publish()

    def _has_work(self) -> bool:
        # Once hopeless, finish just the first rows, which one core would have run too.
        end = min(self._first_rows, len(self._keys)) if self.hopeless else len(self._keys)
        return self._next < end or (bool(self._again) and self._again[0].rows[0] < end)

    def _take(self) -> Task | None:
        while self._has_work():
            if self._again:
                task = heapq.heappop(self._again)
            else:
                task = Task(list(range(self._next, min(self._next + self._model.batch, len(self._keys)))))
                self._next += len(task.rows)
                if not self._skipping:
                    return task
            if rows := [row for row in task.rows if not self._settled[row]]:
                return Task(rows, task.tries, task.interrupted)
        return None

    def _dispatch(self, workers: list[Worker]) -> None:
        station = self._station
        for worker in workers:
            if worker.ready and worker not in self._busy and (task := self._take()):
                disk.require_space(station.pool.scratch)
                self._busy[worker] = task
                worker.call(call := self._call(task))
                self._sent[worker] = call.points
        if len(workers) < station.slots and self._has_work():
            calls = len(self._busy) + len(self._again) + -(-(len(self._keys) - self._next) // self._model.batch)
            disk.require_space(station.pool.scratch)
            workers += [
                station.pool.start(self._model, station.kept) for _ in range(len(workers), min(calls, station.slots))
            ]

    def _call(self, task: Task) -> Call:
        self._station.calls += 1
        key = key_at(self._keys, task.rows[0])
        again = task.tries > 0 or key in self._station.index.forgiven
        if self._model.settings["vectorized"]:
            return Call(self._columns(task.rows), self._station.calls, key.hex(), again)
        points = [point_at(self._inputs, self._rows[row]) for row in task.rows]
        return Call(points, self._station.calls, key.hex(), again)

    def _columns(self, rows: list[int]) -> dict[str, np.ndarray]:
        places = self._rows[rows]
        return {name: column[places] + 0.0 for name, column in self._inputs.items()}

    def _look_around(self) -> None:
        """Skip the runs that other processes have stored meanwhile."""
        station, start = self._station, time.monotonic()
        if start < station.next_look:
            return
        if station.index.refresh():
            station.proven = station.proven or station.index.has_success
            open_rows = ~self._settled
            for task in (*self._busy.values(), *(entry[1] for entry in self._waiting)):
                open_rows[task.rows] = False
            rows = np.flatnonzero(open_rows)
            known = station.index.find(self._keys[rows], values=False)[0]
            known[list(station.index.failed(self._keys[rows], known))] = True
            self._settled[rows[known]] = self._skipping = True
            self._advance(int(known.sum()))
        station.next_look = start + max(_LOOK_SECONDS, 30 * (time.monotonic() - start))

    def _hear(self, worker: Worker, reply: Reply, workers: list[Worker]) -> None:
        station = self._station
        if reply.kind == "ready":
            worker.ready = True
            return
        task = self._busy.pop(worker, None)
        if not reply.kind:
            assert task is not None
            if isinstance(reply.results, dict):
                self._record_columns(task, reply, worker)
            else:
                self._record_results(task, reply, worker)
            return
        log = worker.log()
        disk.check_failure(station.pool.scratch, "" if reply.kind == "fatal" and not log else reply.message + log)
        if reply.results == "lost":
            workers.remove(worker)
            station.pool.stop([worker])
        if task is None and reply.kind == "interrupted" and self._lost_loading < station.slots:
            self._lost_loading += 1
        elif reply.kind == "fatal":
            raise stopped(self._model, reply.message, log)
        elif task is None:
            raise stopped(self._model, f"it cannot be loaded: {reply.message}", log)
        elif reply.kind == "interrupted":
            # A scheduler signals a job's processes one by one, and our turn may be next.
            self._waiting.append((time.monotonic() + GRACE_SECONDS, task, reply, log))
        else:
            self._fail(task, reply.kind, reply.message, log)

    def _after_grace(self, task: Task, reply: Reply, log: str) -> None:
        if task.interrupted:
            self._fail(task, "crash", reply.message, log)
        else:
            heapq.heappush(self._again, task._replace(interrupted=True))

    def _fail(self, task: Task, kind: str, message: str, log: str) -> None:
        if len(task.rows) > 1:
            half = len(task.rows) // 2
            heapq.heappush(self._again, Task(task.rows[:half]))
            heapq.heappush(self._again, Task(task.rows[half:]))
        else:
            self._record_failures(task, {task.rows[0]: (kind, message)}, log)

    def _record_results(self, task: Task, reply: Reply, worker: Worker) -> None:
        results = reply.results
        problems = {row: result[1:] for row, result in zip(task.rows, results, strict=True) if result[1]}
        log = self._log(worker, task) if problems else ""
        tags = self._model.columns
        for row, point, (outputs, _, _) in zip(task.rows, self._sent.pop(worker), results, strict=True):
            # What a failed run did give is stored too: it may be all that a later study asks for.
            if outputs:
                names = (*self._input_columns, *[tags.get(name) or f"outputs/{name}" for name in outputs], "seconds")
                values = [*point.values(), *outputs.values(), reply.seconds / len(results)]
                self._station.writer.append(journal.encode_one(key_at(self._keys, row), names, values))
        self._conclude(task, problems, log)

    def _record_columns(self, task: Task, reply: Reply, worker: Worker) -> None:
        count = len(task.rows)
        columns = dict(zip(self._input_columns, self._sent.pop(worker).values(), strict=True))
        problems: dict[int, tuple[str, str]] = {}
        for name, column in reply.results.items():
            if not (good := finite(column)).all():
                series = column.dtype == object
                for place in np.flatnonzero(~good).tolist() if name in self._model.outputs else ():
                    what = "holds a value that is not finite" if series else f"is {column[place]}"
                    problems.setdefault(task.rows[place], ("nan", f"`{name}` {what}"))
                column = series_column(column) if series else column.copy()
                column[~good] = blank(count - int(good.sum()), series)
            columns[f"outputs/{name}"] = column
        columns["seconds"] = np.full(count, reply.seconds / count)
        log = self._log(worker, task) if problems else ""
        self._station.writer.append(journal.encode(Runs(self._keys[task.rows], columns)))
        self._conclude(task, problems, log)

    def _log(self, worker: Worker, task: Task) -> str:
        log = worker.log()
        disk.check_failure(self._station.pool.scratch, log)
        return log if len(task.rows) == 1 else log[-_SHARED_LOG_CHARACTERS:]

    def _conclude(self, task: Task, problems: dict[int, tuple[str, str]], log: str) -> None:
        rows = task.rows
        if problems:
            self._record_failures(task, problems, log)
            rows = [row for row in rows if row not in problems]
        if rows:
            self._station.proven = True
            self._settled[rows if len(rows) > 1 else rows[0]] = True
            self._advance(len(rows))

    def _record_failures(self, task: Task, problems: dict[int, tuple[str, str]], log: str) -> None:
        model, station = self._model, self._station
        failures = []
        for row, (kind, message) in problems.items():
            if kind != "nan" and task.tries < model.retries:
                heapq.heappush(self._again, Task([row], task.tries + 1))
                continue
            key, point = key_at(self._keys, row).hex(), point_at(self._inputs, self._rows[row])
            failure = Failure(
                model.name, key, kind, message, point, log, station.index.epoch, model.reading, model.timeout
            )
            failures.append(failure)
            self.failures[row] = failure
            self._settled[row] = True
        if failures:
            station.writer.append(journal.encode_failures(failures))
            station.strikes += len(failures)
            self._advance(len(failures))

    def _advance(self, count: int) -> None:
        self._done += count
        if self._progress:
            self._progress(self._model.name, self._done, len(self._keys))
