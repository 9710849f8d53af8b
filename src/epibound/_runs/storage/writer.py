"""Appends one process's runs of one model to a journal, and folds journals into shards."""

import os
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from epibound._runs import disk
from epibound._runs.drivers.messages import write_all
from epibound._runs.errors import RunError
from epibound._runs.files import sync
from epibound._runs.storage import journal, shards
from epibound._runs.storage.folder import JOURNAL_SUFFIX, ModelFolder, abandoned, owned_name
from epibound._runs.storage.index import Index

SYNC_SECONDS = 0.05


class Writer:
    """What is appended reaches the journal at once, and the index at the next `publish`. No folder, no journal."""

    def __init__(self, index: Index, folder: ModelFolder | None) -> None:
        self._index, self._folder = index, folder
        self._descriptor: int | None = None
        self._path = Path()
        self._bytes = 0
        self._synced = 0.0
        self._background = ThreadPoolExecutor(1)
        self._syncing: Future[None] | None = None
        self._unpublished: list[bytes] = []
        self.unsynced = False

    def append(self, payload: bytes) -> None:
        self._unpublished.append(payload)
        if self._folder is None:
            return
        data = journal.frame(payload)
        try:
            while True:
                descriptor = self._open(self._folder) if self._descriptor is None else self._descriptor
                try:
                    write_all(descriptor, data)
                except OSError:
                    self._unpublished.pop()
                    self._release()  # Nothing may follow a torn frame.
                    raise
                # Whoever takes a journal for abandoned renames it before reading it. So if it still has its name,
                # they will see this frame; if not, it is written again.
                if os.access(self._path, os.F_OK):
                    break
                self._release()
        except OSError as error:
            raise disk.unwritable(self._folder.path, error) from None
        self._bytes += len(data)
        self.unsynced = True
        if self._bytes >= shards.TARGET_BYTES:
            self.fold()

    def sync(self, now: bool = False) -> None:
        """Force the journal to the disk, unless that was done a moment ago. A killed process needs none of this."""
        waited = time.monotonic() - self._synced
        if self._descriptor is None or not (now or (self.unsynced and waited > SYNC_SECONDS)):
            return
        with disk.writing(self._path):
            if self._syncing is not None:
                syncing, self._syncing = self._syncing, None
                syncing.result()
            if now or waited > 2 * SYNC_SECONDS:
                os.fsync(self._descriptor)
            else:  # Runs are quick, and would stand waiting for the disk a good part of the time.
                self._syncing = self._background.submit(os.fsync, self._descriptor)
        self._synced, self.unsynced = time.monotonic(), False

    def publish(self) -> None:
        payloads, self._unpublished = self._unpublished, []
        if payloads:
            self._index.add(*journal.decode(payloads))

    def fold(self) -> None:
        """Turn the journal into a shard. If that fails, the journal stays, and readers use it."""
        self.publish()
        if self._descriptor is None or self._folder is None:
            return
        try:
            self.sync(now=True)
            with disk.writing(self._folder.path):
                with open(self._descriptor, "rb", closefd=False) as file:
                    file.seek(0)
                    found = journal.scan(file.read())
                if found.payloads:
                    self._index.shards.add(shards.write(self._folder.shards, *journal.decode(found.payloads)).name)
                self._path.unlink(missing_ok=True)
        finally:
            self._release()

    def close(self) -> None:
        with suppress(RunError, OSError):  # The runs are safe in their journals.
            self.fold()
            if self._folder is not None:
                for name in self._folder.journal_names():
                    if abandoned(self._folder.journals / name):
                        adopt(self._folder, name)
        self._background.shutdown()

    def _open(self, folder: ModelFolder) -> int:
        folder.journals.mkdir(parents=True, exist_ok=True)
        self._path = folder.journals / (owned_name() + JOURNAL_SUFFIX)
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o666)
        self._index.own_journals.add(self._path.name)
        for parent in (folder.journals, folder.path, folder.path.parent):
            sync(parent)
        return self._descriptor

    def _release(self) -> None:
        descriptor, self._descriptor, self._bytes, self.unsynced = self._descriptor, None, 0, False
        if self._syncing is not None:
            wait([self._syncing])
            self._syncing = None
        if descriptor is not None:
            with suppress(OSError):
                os.close(descriptor)


def adopt(folder: ModelFolder, name: str, damaged: Path | None = None) -> bool:
    """Fold another process's journal; safe even if it lives. A corrupt one is left alone, or moved to `damaged`."""
    path = folder.journals / (owned_name() + JOURNAL_SUFFIX)
    try:
        if damaged is None and journal.scan((folder.journals / name).read_bytes()).damaged:
            return False
        (folder.journals / name).rename(path)
        found = journal.scan(path.read_bytes())
    except FileNotFoundError:
        return False
    if found.payloads:
        shards.write(folder.shards, *journal.decode(found.payloads))
    if found.damaged and damaged is not None:
        damaged.mkdir(exist_ok=True)
        path.replace(damaged / name)
    path.unlink(missing_ok=True)
    return True
