"""Run one failed point again, in a folder that stays, to see what went wrong."""

import codecs
import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from epibound._runs.drivers.messages import Call, Reply, Result, judge
from epibound._runs.drivers.pool import Pool, Worker, stopped
from epibound._runs.errors import RunError
from epibound._runs.model import Model
from epibound._runs.records import Failure, series_column
from epibound._runs.storage.maintenance import failures
from epibound._runs.storage.store import Store


@dataclass(frozen=True)
class Repetition:
    """`kind` and `message` are empty if the run succeeded this time."""

    failure: Failure
    folder: Path
    """Holds `stdout`, `stderr` and, for a command, its working folder `run`."""
    outputs: dict[str, Any]
    kind: str
    message: str
    log: str


def find_failure(store: Store, model: Model, key: str) -> Failure:
    """The failed run whose key starts with `key`."""
    start = key.strip().lower()
    matches = [failure for failure in failures(store, model) if failure.key.startswith(start)]
    if not re.fullmatch("[0-9a-f]+", start) or not matches:
        raise RunError(f"Model `{model.name}` has no failed run with the key `{key}`.")
    if len(matches) > 1:
        raise RunError(
            f"{len(matches)} failed runs of `{model.name}` have keys that start with `{key}`; give more of it."
        )
    return matches[0]


def repeat(
    store: Store, model: Model, key: str, folder: Path, show: Callable[[str], object] | None = None
) -> Repetition:
    """Repeat a failed run in the new or empty `folder`, passing what it prints to `show`. The store is not changed."""
    failure = find_failure(store, model, key)
    folder = folder.absolute()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise RunError(f"{folder} is in use. Name a new or empty folder for the run.")
    model.check_unchanged()
    points: Any = [failure.inputs]
    if model.settings["vectorized"]:
        points = {
            name: series_column([np.array(value)]) if isinstance(value, list) else np.array([value])
            for name, value in failure.inputs.items()
        }
    pool = Pool(folder, tidy=False)
    try:
        worker = pool.start(model, None)
        reply = _wait(pool, worker, None)
        if reply.kind == "ready":
            worker.ready = True
            for name in ("stdout", "stderr"):
                (folder / name).write_bytes(b"")
            worker.call(Call(points, 1, failure.key, True))
            reply = _wait(pool, worker, show)
    finally:
        pool.close()
    if reply.kind == "fatal" or not worker.ready:
        raise stopped(model, reply.message, worker.log())
    if reply.kind:
        result = Result({}, "crash" if reply.kind == "interrupted" else reply.kind, reply.message)
    elif isinstance(reply.results, dict):
        result = judge({name: column[0].tolist() for name, column in reply.results.items()}, {}, model.outputs)
    else:
        result = Result(*reply.results[0])
    return Repetition(failure, folder, *result, worker.log())


def _wait(pool: Pool, worker: Worker, show: Callable[[str], object] | None) -> Reply:
    with ExitStack() as stack:
        logs = [
            (stack.enter_context((worker.folder / name).open("rb")), codecs.getincrementaldecoder("utf-8")("replace"))
            for name in ("stdout", "stderr")
        ]
        while True:
            heard = pool.listen([worker], 0.1)
            for file, decoder in logs:
                if show and (text := decoder.decode(file.read())):
                    show(text)
            if heard:
                return heard[0][1]
