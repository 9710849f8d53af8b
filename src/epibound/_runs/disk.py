"""Telling a full disk from a failing model."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from epibound._runs.errors import RunError

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LAST_BYTES = 16 * 2**10
_RESERVE_BYTES = 32 * 2**20


def full(path: str | Path, cause: str) -> RunError:
    return RunError(
        f"The disk is full at {path} ({cause}). Stored runs are safe, and no run was marked as failed for it. "
        "Free some space and run the same command again."
    )


def require_space(path: str | Path, reserve: bool = True) -> None:
    """Stop when only a reserve is left, which the runs in flight will need; or, without it, next to nothing."""
    try:
        status = os.statvfs(path)
    except OSError as error:
        raise unwritable(path, error) from None
    free, total = status.f_bavail * status.f_frsize, status.f_blocks * status.f_frsize
    if total and free < max(_LAST_BYTES, min(_RESERVE_BYTES, total // 20) if reserve else 0):
        raise full(path, f"{free // 1024} kB free")
    if status.f_files and not status.f_favail:
        raise full(path, "no room for another file")


def check_failure(path: str | Path, said: str) -> None:
    """Stop if a run may have failed for lack of space. Quotas and other disks show only in what it `said`."""
    require_space(path)
    for cause in (*map(os.strerror, _FULL), "File size limit exceeded"):
        if cause in said:
            raise full(f"{path}, or wherever else the model writes", f"it reported: {cause}")


@contextmanager
def writing(path: str | Path) -> Iterator[None]:
    """Put a failure to write into words."""
    try:
        yield
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: str | Path, error: OSError) -> RunError:
    if error.errno in _FULL:
        return full(path, os.strerror(error.errno))
    return RunError(f"Cannot write to {error.filename or path}: {error.strerror or error}.")
