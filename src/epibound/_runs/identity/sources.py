"""Digests of the files that a model is made of."""

import hashlib
import json
import os
import time
from pathlib import Path
from typing import Any

from epibound._runs import limits
from epibound._runs.identity.imports import local_modules

_LITTER = {"__pycache__", ".git", ".snakemake", ".DS_Store", ".ipynb_checkpoints"}
_large: dict[tuple[int, ...], str] = {}


def digest(value: Any) -> str:
    """A digest of anything that JSON can hold."""
    return content_digest(json.dumps(value, sort_keys=True).encode())


def content_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def signature(path: str | Path) -> tuple[int, ...]:
    """What changes when a file is written or replaced; empty if it is gone."""
    try:
        status = os.stat(path)  # noqa: PTH116 (called after every run)
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino, status.st_dev


def file_digest(path: Path) -> str:
    mark = signature(path)
    if mark in _large:
        return _large[mark]
    with path.open("rb") as file:
        found = hashlib.file_digest(file, "sha256").hexdigest()[:32]
    # A mesh is hashed once a process. A file written just now could change again within one tick of the clock.
    if mark and mark[0] > 2**20 and time.time_ns() - mark[2] > 2e9:
        _large[mark] = found
    return found


class Sources:
    """Hashes files and folders, and remembers which ones it saw."""

    def __init__(self) -> None:
        self.seen: dict[str, str] = {}

    def content(self, path: Path) -> str:
        """The digest of a file, or of the names and contents in a folder."""
        return self._content(path, ())

    def code(self, path: Path) -> str:
        """Like `content`, but a Python file includes the modules beside it that it imports."""
        own = self.content(path)
        if path.is_dir() or not _is_python(path):
            return own
        return digest([own, {name: self.content(module) for name, module in local_modules(path).items()}])

    def _content(self, path: Path, above: tuple[Path, ...]) -> str:
        if len(self.seen) >= limits.MODEL_FILES:
            raise OSError(0, f"a model may have at most {limits.MODEL_FILES:,} files", str(path))
        if not path.is_dir():
            found = file_digest(path)
        elif (real := path.resolve()) in above:
            raise OSError(0, "it is a link to a folder that holds it", str(path))
        else:
            entries = [
                item for item in path.iterdir() if item.name not in _LITTER and (item.is_file() or item.is_dir())
            ]
            found = digest({item.name: self._content(item, (*above, real)) for item in entries})
        self.seen[str(path)] = found
        return found


def _is_python(path: Path) -> bool:
    if path.suffix == ".py":
        return True
    with path.open("rb") as file:
        first = file.readline(200)
    return first.startswith(b"#!") and b"python" in first
