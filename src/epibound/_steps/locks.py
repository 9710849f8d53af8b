"""Locks that end with their process, however it dies. They save work; no stored run depends on them."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def exclusively(path: Path, if_held: Callable[[], None]) -> Iterator[None]:
    """`if_held` is called before waiting for another process, and may raise to give up instead."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        held = False
        with suppress(OSError):  # some cluster file systems have no locks
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                held = True
        if held:
            if_held()
            fcntl.flock(file, fcntl.LOCK_EX)
        yield
