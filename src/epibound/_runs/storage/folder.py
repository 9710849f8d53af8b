"""The files of one model in the store, and who may be writing them."""

import os
import re
import socket
import time
from contextlib import suppress
from pathlib import Path

from epibound._runs.files import sync
from epibound._runs.storage import shards

JOURNAL_SUFFIX = ".journal"
SILENCE_SECONDS = 24 * 3600


class ModelFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.shards = path / "shards"
        self.journals = path / "journals"
        self.kept = path / "kept"
        self._epochs = path / "epochs"

    def shard_names(self) -> list[str]:
        return names_in(self.shards, shards.SUFFIX)

    def journal_names(self) -> list[str]:
        return names_in(self.journals, JOURNAL_SUFFIX)

    def epochs(self) -> dict[str, int]:
        """The epoch before which failures no longer count, by reading; under "" for every reading."""
        found: dict[str, int] = {}
        for name in names_in(self._epochs, ""):
            number, _, reading = name.partition(".")
            if number.isdecimal():
                found[reading] = max(int(number), found.get(reading, 0))
        return found

    def next_epoch(self, reading: str = "") -> None:
        """An empty file for each epoch needs no lock: two processes that make the same one mean the same."""
        number = max(self.epochs().values(), default=0) + 1
        self._epochs.mkdir(parents=True, exist_ok=True)
        (self._epochs / f"{number}.{reading}".rstrip(".")).touch()
        sync(self._epochs)


def names_in(folder: Path, suffix: str) -> list[str]:
    try:
        names = os.listdir(folder)  # noqa: PTH208 (thousands of shards are listed several times a second)
    except (FileNotFoundError, NotADirectoryError):
        return []
    return sorted(name for name in names if name.endswith(suffix) and not name.startswith("."))


def _host() -> str:
    """Names the machine, and the container, within which a process id means something."""
    space = ""
    with suppress(OSError):
        space = str(Path("/proc/self/ns/pid").stat().st_ino)
    return re.sub(r"[^A-Za-z0-9-]", "-", f"{socket.gethostname()}-{space}")


def owned_name() -> str:
    """A name that no other file has, and that tells which process made it."""
    return f"{_host()}_{os.getpid()}_{os.urandom(6).hex()}"


def abandoned(path: Path, silence: float = SILENCE_SECONDS) -> bool:
    """Whether the process that named this file has ended. On another machine, only a long silence tells."""
    owner = re.match(r"([^_]*)_(\d{1,9})_", path.name)
    try:
        if owner and owner[1] == _host():
            os.kill(int(owner[2]), 0)
            return False
        return time.time() - path.stat().st_mtime > silence
    except ProcessLookupError:
        return True
    except OSError:
        return False
