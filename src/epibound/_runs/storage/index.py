"""What the store knows about one model, held so that asking is quick."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from epibound._runs.drivers.rules import gives_series
from epibound._runs.errors import RunError
from epibound._runs.model import Model
from epibound._runs.records import KEY, Failure, Runs, assign, blank, concatenate, key_at, key_order
from epibound._runs.storage import journal, shards
from epibound._runs.storage.folder import ModelFolder


class Index:
    """The runs that have all of a model's outputs, and the failures that still hold. Without a folder, in memory."""

    def __init__(self, model: Model, folder: ModelFolder | None, report: Callable[[Path, str], None]) -> None:
        self.model, self._folder, self._report = model, folder, report
        self._wanted = [*model.columns.values(), "seconds"]
        self._epochs: dict[str, int] = {}
        self.own_journals: set[str] = set()
        """Journals whose writer adds their runs here itself."""
        self._clear()

    def _clear(self) -> None:
        # Sorted tables, each at most half the size of the one before, so that adding and finding both stay cheap.
        self._levels: list[Runs] = []
        self._recorded: list[Failure] = []
        self._failures: dict[bytes, Failure] = {}
        self._failed_keys: np.ndarray | None = None
        self._offsets: dict[str, int] = {}
        self._damaged: set[str] = set()
        self.shards: set[str] = set()
        self.forgiven: set[bytes] = set()
        """Keys whose failure under this reading no longer counts."""

    @property
    def epoch(self) -> int:
        return max(self._epochs.values(), default=0)

    @property
    def has_success(self) -> bool:
        return bool(self._levels)

    def add(self, runs: Runs, failures: list[Failure]) -> None:
        self._add_runs([self._usable(runs)])
        self._recorded += failures
        self._weigh(failures)

    def _usable(self, runs: Runs) -> Runs:
        whole = runs.having(self.model.columns.values())
        runs = Runs(runs.keys, {name: runs.columns[name] for name in self._wanted if name in runs.columns})
        return runs.take(np.flatnonzero(whole))

    def _add_runs(self, parts: list[Runs]) -> None:
        size = sum(map(len, parts))
        if size:
            while self._levels and len(self._levels[-1]) < max(2 * size, 256):
                parts.insert(0, self._levels.pop())
                size += len(parts[0])
            merged = concatenate(parts)
            parts.clear()
            self._levels.append(merged.distinct())

    def _weigh(self, failures: list[Failure]) -> None:
        model = self.model
        for failure in failures:
            key = bytes.fromhex(failure.key)
            if failure.kind in ("unreadable", "nan") and failure.reading != model.reading:
                continue
            if failure.kind == "timeout" and (model.timeout is None or model.timeout > (failure.timeout or 0)):
                continue
            if failure.epoch < max(self._epochs.get("", 0), self._epochs.get(failure.reading, 0)):
                self.forgiven.add(key)
            else:
                self._failures.setdefault(key, failure)
                self._failed_keys = None

    def refresh(self) -> bool:
        """Read what has been written since the last time, and say whether there was anything."""
        if self._folder is None:
            return False
        try:
            return self._refresh(self._folder)
        except OSError as error:
            self._clear()
            raise RunError(f"Cannot read {error.filename or self._folder.path}: {error.strerror}.") from None

    def _refresh(self, folder: ModelFolder) -> bool:
        if (epochs := folder.epochs()) != self._epochs:
            self._epochs, self._failures, self._failed_keys = epochs, {}, None
            self._weigh(self._recorded)
        changed = False
        while True:
            # Journals come first: one that goes meanwhile has become a shard by then.
            payloads = self._read_journals(folder)
            parts: list[Runs] = []
            failures: list[Failure] = []
            if payloads:
                runs, failures = journal.decode(payloads)
                parts.append(self._usable(runs))
            names = set(folder.shard_names())
            try:
                if self.shards - names:
                    raise FileNotFoundError
                for name in sorted(names - self.shards - self._damaged):
                    try:
                        runs, failed = shards.read(folder.shards / name, self._wanted)
                    except shards.Damaged as error:
                        self._damaged.add(name)
                        self._report(folder.shards / name, str(error))
                        continue
                    self.shards.add(name)
                    parts.append(self._usable(runs))
                    failures += failed
            except FileNotFoundError:  # Compacted under us, so start again from the files that are there now.
                self._clear()
                self.own_journals.clear()
                changed = True
                continue
            changed = changed or bool(parts)
            self._add_runs(parts)
            self._recorded += failures
            self._weigh(failures)
            return changed

    def _read_journals(self, folder: ModelFolder) -> list[memoryview]:
        payloads = []
        for name in folder.journal_names():
            if name in self.own_journals:
                continue
            try:
                with (folder.journals / name).open("rb") as file:
                    start = file.seek(self._offsets.get(name, 0))
                    found = journal.scan(file.read())
            except FileNotFoundError:
                continue
            self._offsets[name] = start + found.end
            payloads += found.payloads
            if found.damaged:
                self._report(folder.journals / name, "part of it is corrupt")
        return payloads

    def find(self, keys: np.ndarray, values: bool = True) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Which keys have succeeded and, with `values`, their outputs by name."""
        model = self.model
        found = np.zeros(len(keys), bool)
        names = model.outputs if values else ()
        columns = {name: blank(len(keys), gives_series(model.rules.get(name, {}))) for name in names}
        if not self._levels:
            return found, columns
        # Asking in order keeps a search of millions inside the processor's cache.
        rows = key_order(keys)
        for level in self._levels:
            asked = keys[rows]
            places = np.minimum(np.searchsorted(level.keys, asked), len(level) - 1)
            hit = level.keys[places] == asked
            if hit.any():
                here, places, rows = rows[hit], places[hit], rows[~hit]
                found[here] = True
                for name in names:
                    columns[name] = assign(columns[name], here, level.columns[model.columns[name]][places])
        try:
            for column in columns.values():
                if column.dtype == object:
                    shards.fetch(column)
        except FileNotFoundError:
            self._clear()
            self.own_journals.clear()
            self.refresh()
            return self.find(keys)
        return found, columns

    def failed(self, keys: np.ndarray, succeeded: np.ndarray) -> dict[int, Failure]:
        """The failures among the keys that have not `succeeded`, by row."""
        if not self._failures:
            return {}
        if self._failed_keys is None:
            self._failed_keys = np.sort(np.frombuffer(b"".join(self._failures), KEY))
        rows = np.flatnonzero(~succeeded)
        places = np.minimum(np.searchsorted(self._failed_keys, keys[rows]), len(self._failed_keys) - 1)
        return {
            row: self._failures[key_at(keys, row)] for row in rows[self._failed_keys[places] == keys[rows]].tolist()
        }

    def failures(self) -> list[Failure]:
        """Every failure that holds, in the order of the keys."""
        keys = np.sort(np.frombuffer(b"".join(self._failures), KEY))
        return list(self.failed(keys, self.find(keys, values=False)[0]).values())

    def seconds(self) -> np.ndarray:
        """How long each successful run took; NaN for an imported one."""
        timed = [Runs(level.keys, {"seconds": level.columns["seconds"]}) for level in self._levels]
        return concatenate(timed).distinct().columns.get("seconds", np.empty(0))
