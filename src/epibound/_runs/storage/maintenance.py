"""Looking after a store: its status, its health, its size, and its runs and failures. All are safe during a run."""

import dataclasses
import json
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from epibound._runs import disk
from epibound._runs.drivers.rules import gives_series
from epibound._runs.files import TEMPORARY_SUFFIX
from epibound._runs.identity.sources import signature
from epibound._runs.model import Model
from epibound._runs.records import KEY, Failure, Runs, blank, concatenate, first_rows
from epibound._runs.storage import journal, kept, shards
from epibound._runs.storage.folder import SILENCE_SECONDS, ModelFolder, abandoned, names_in
from epibound._runs.storage.store import Store
from epibound._runs.storage.writer import adopt

_WRITING_SECONDS = 600
_DECISIVE = ("python", "command", "inputs", "integers", "env", "version", "protocol", "parameters_format", "shell")


@dataclass(frozen=True)
class Status:
    """The store's holdings for one model, as it is now defined."""

    model: str
    identity: str
    runs: int
    failed: dict[str, int]
    """Failed runs by kind."""
    typical_seconds: float | None
    total_seconds: float
    shards: int
    writers: int
    """Journals whose process seems to be alive."""
    bytes: int
    last_write: float | None
    """Seconds since 1970."""


@dataclass(frozen=True)
class Verification:
    files: int
    runs: int
    damage: list[str]


@dataclass(frozen=True)
class Compaction:
    files_before: int
    files_after: int
    set_aside: list[Path]
    """Damaged files, now in the store's `damaged` folder."""


def status(store: Store, model: Model) -> Status:
    index, folder = store.index(model), store.folder(model)
    seconds = index.seconds()
    files = [folder.shards / name for name in folder.shard_names()]
    journals = [folder.journals / name for name in folder.journal_names()]
    marks = [mark for mark in map(signature, [*files, *journals]) if mark]
    raw = sum(mark[0] for path in folder.kept.rglob("*") if path.is_file() and (mark := signature(path)))
    return Status(
        model=model.name,
        identity=model.identity,
        runs=len(seconds),
        failed=dict(Counter(failure.kind for failure in index.failures())),
        typical_seconds=store.typical_seconds(model),
        total_seconds=float(np.nansum(seconds)),
        shards=len(files),
        writers=sum(
            not abandoned(path, _WRITING_SECONDS + 3 * (store.typical_seconds(model) or 0)) for path in journals
        ),
        bytes=raw + sum(mark[0] for mark in marks),
        last_write=max((mark[1] / 1e9 for mark in marks), default=None),
    )


def stored_models(store: Store) -> dict[str, str]:
    """The name that each identity had when it was first run. Earlier versions of a model are among them."""
    return {folder.path.name: stored_name(folder) for folder in _folders(store)}


def stored_name(folder: ModelFolder) -> str:
    with suppress(OSError, ValueError, KeyError):
        return json.loads((folder.path / "model.json").read_bytes())["name"]
    return "?"


def changes(store: Store, model: Model) -> list[str]:
    """If all of a model's stored runs are of another version of it: the files and keys in which the latest differs."""
    others = [
        x.path for x in _folders(store) if stored_name(x) == model.name and (x.shard_names() or x.journal_names())
    ]
    if not others or not model.cache or store.index(model).has_success:
        return []
    if not (others := [path for path in others if path.name != model.identity]):
        return ["outputs"] if model.rules and not model.settings["keep"] and not store.index(model).failures() else []
    before = json.loads((max(others, key=lambda path: path.stat().st_mtime) / "model.json").read_bytes())
    files = [{Path(path).name: x for path, x in each.items()} for each in (before["files"], model.sources)]
    pairs = (files, [{key: each.get(key) for key in _DECISIVE} for each in (before["settings"], model.settings)])
    return sorted({key for old, new in pairs for key in old.keys() | new.keys() if old.get(key) != new.get(key)})


def failures(store: Store, model: Model) -> list[Failure]:
    """The failed runs that still count."""
    return [dataclasses.replace(failure, model=model.name) for failure in store.index(model).failures()]


def export(store: Store, model: Model) -> dict[str, np.ndarray]:
    """The inputs and outputs of every successful run, by name, in the order of the runs' keys."""
    names = {name: f"inputs/{name}" for name in model.inputs} | model.columns
    parts = []
    for runs, _ in contents(store, store.folder(model)):
        if (whole := runs.having(names.values())).any():
            parts.append(Runs(runs.keys, {column: runs.columns[column] for column in names.values()}).take(whole))
    if not parts:
        return {name: blank(0, gives_series(model.rules.get(name, {}))) for name in names}
    merged = concatenate(parts)
    parts.clear()
    rows = first_rows(merged.keys)
    return {name: merged.columns.pop(column)[rows] for name, column in names.items()}


def contents(store: Store, folder: ModelFolder) -> Iterator[tuple[Runs, list[Failure]]]:
    """All that each intact file holds. A run may come twice, if its file is folded or compacted meanwhile."""
    for name in folder.journal_names():
        with suppress(FileNotFoundError):
            found = journal.scan((folder.journals / name).read_bytes())
            if found.damaged:
                store.report(folder.journals / name, "part of it is corrupt")
            yield journal.decode(found.payloads)
    seen: set[str] = set()
    while fresh := set(folder.shard_names()) - seen:
        seen |= fresh
        for name in sorted(fresh):
            try:
                yield shards.read(folder.shards / name)
            except shards.Damaged as error:
                store.report(folder.shards / name, str(error))
            except FileNotFoundError:
                continue


def verify(store: Store) -> Verification:
    """Check every shard, journal and kept file, of every model, against its checksum."""
    checking = Store(store.path)
    files = count = 0
    for folder in _folders(store):
        files += len(folder.shard_names()) + len(folder.journal_names())
        keys = [runs.keys for runs, _ in contents(checking, folder)]
        count += len(first_rows(np.concatenate([np.empty(0, KEY), *keys])))
        for name in names_in(folder.kept, ""):
            if not kept.intact(folder.kept / name):
                checking.damage.append(
                    f"{folder.kept / name} is damaged: its files are not as the solver left them. "
                    "The stored outputs are safe, but a new extraction rule may need the solver."
                )
    store.damage += [message for message in checking.damage if message not in store.damage]
    return Verification(files, count, checking.damage)


def compact(store: Store) -> Compaction:
    """Fold abandoned journals, merge small shards, set damaged files aside and sweep up after killed jobs."""
    damaged = store.path / "damaged"
    already = set(names_in(damaged, ""))
    before = after = 0
    with disk.writing(store.path):
        for folder in _folders(store):
            before += len(folder.shard_names()) + len(folder.journal_names())
            for name in folder.journal_names():
                if abandoned(folder.journals / name):
                    adopt(folder, name, damaged)
            _merge_shards(store, folder, damaged)
            after += len(folder.shard_names()) + len(folder.journal_names())
            for path in folder.path.glob(f"*/.*{TEMPORARY_SUFFIX}"):
                if (mark := signature(path)) and time.time() - mark[1] / 1e9 > SILENCE_SECONDS:
                    _remove(path)
        for name in names_in(store.path / "work", ""):
            # A solver on another machine may be silent for very long, and its folder is all that it has.
            if abandoned(store.path / "work" / name, silence=30 * SILENCE_SECONDS):
                _remove(store.path / "work" / name)
    return Compaction(before, after, [damaged / name for name in names_in(damaged, "") if name not in already])


def _merge_shards(store: Store, folder: ModelFolder, damaged: Path) -> None:
    group: dict[Path, tuple[Runs, list[Failure]]] = {}
    size = 0
    for path in (folder.shards / name for name in folder.shard_names()):
        try:
            own = path.stat().st_size
            content = shards.read(path)
        except FileNotFoundError:
            continue
        except shards.Damaged as error:
            store.report(path, str(error))
            if error.__cause__ is None:  # Otherwise it could not be read, and may be sound.
                damaged.mkdir(exist_ok=True)
                with suppress(FileNotFoundError):
                    path.replace(damaged / path.name)
            continue
        if own < shards.TARGET_BYTES // 2:
            group[path] = content
            size += own
        if size >= shards.TARGET_BYTES:
            _merge(folder, group)
            group, size = {}, 0
    _merge(folder, group)


def _merge(folder: ModelFolder, group: dict[Path, tuple[Runs, list[Failure]]]) -> None:
    if len(group) < 2:
        return
    runs = concatenate([runs for runs, _ in group.values()])
    # Records of one key are copies only if they have the same columns.
    shapes = np.packbits([runs.having([name]) for name in runs.columns] or [np.zeros(0, bool)], axis=0).T
    rows = np.unique(np.hstack([runs.keys.view(np.uint8).reshape(-1, 16), shapes]), axis=0, return_index=True)[1]
    failed = dict.fromkeys(failure for _, failed in group.values() for failure in failed)
    # The mark makes the name new, so that two compactions at once can never delete each other's result.
    shards.write(folder.shards, runs.take(rows), list(failed), unique=True)
    for path in group:
        path.unlink(missing_ok=True)


def _folders(store: Store) -> list[ModelFolder]:
    return [ModelFolder(store.path / "models" / name) for name in names_in(store.path / "models", "")]


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
