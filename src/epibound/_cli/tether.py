"""Snakemake as a child that ends with `epibound run`, jobs and all, so that the same command can follow a kill."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress

import psutil

from epibound._cli import spare_the_collector


def run_snakemake(arguments: Sequence[str], environment: Mapping[str, str]) -> int:
    """Returns its exit status. Raises KeyboardInterrupt, once it has ended, if we were asked to stop."""
    theirs, ours = os.pipe()  # the kernel closes our end however we die
    command = [sys.executable, "-P", "-m", __name__, str(theirs), *arguments]
    process = subprocess.Popen(command, env=environment, pass_fds=[theirs])
    asked = 0

    def interrupt(*_: object) -> None:
        # On SIGTERM, Snakemake would wait for its jobs. On SIGINT it cancels them; a second request does not wait.
        nonlocal asked
        asked += 1
        process.send_signal(signal.SIGINT if asked == 1 else signal.SIGKILL)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    status = process.wait()
    os.close(theirs)
    os.close(ours)
    if asked and status:
        raise KeyboardInterrupt
    return status if status >= 0 else 128 - status


def _end_local_jobs() -> None:
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.terminate()


def _interrupted(*_: object) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C comes twice: from the terminal and from the parent
    _end_local_jobs()
    raise KeyboardInterrupt


def _follow_parent(pipe: int) -> None:
    os.read(pipe, 1)
    _end_local_jobs()
    os._exit(128 + signal.SIGKILL)


def _child() -> None:
    threading.Thread(target=_follow_parent, args=[int(sys.argv.pop(1))], daemon=True).start()
    signal.signal(signal.SIGINT, _interrupted)
    sys.argv[0] = "snakemake"
    spare_the_collector()
    try:
        from snakemake.cli import main

        main()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    _child()
