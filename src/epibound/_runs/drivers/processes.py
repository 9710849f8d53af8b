"""Ending a worker with all that it started, also after the evaluator itself was killed.

Run as a script, this is the guardian. It reads the workers' ids from a pipe, and ends them when the pipe closes,
which the kernel does however the evaluator dies. It imports nothing of ours, so that it starts at once.
"""

import os
import signal
import sys
import time
from contextlib import suppress

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGKILL)
_POLITE_SECONDS = 0.5


def _living() -> dict[int, tuple[int, int]]:
    """The parent and the session of every process."""
    found = {}
    if sys.platform == "linux":
        for name in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208
            with suppress(OSError, ValueError), open(f"/proc/{name}/stat", "rb") as file:  # noqa: PTH123
                state, parent, _, session = file.read().rpartition(b")")[2].split()[:4]
                if state != b"Z":
                    found[int(name)] = (int(parent), int(session))
    else:
        with os.popen("ps -A -o pid= -o ppid= -o stat=") as listing:
            for child, mother, status in map(str.split, listing):
                with suppress(OSError):
                    if not status.startswith("Z"):
                        found[int(child)] = (int(mother), os.getsid(int(child)))
    return found


def _family(sessions: set[int]) -> set[int]:
    """The members of these sessions and their descendants, whose own sessions are added to the set."""
    living = _living()
    family: set[int] = set()
    while fresh := {
        pid
        for pid, (parent, session) in living.items()
        if pid not in family and (session in sessions or parent in family)
    }:
        family |= fresh
        sessions.update(living[pid][1] for pid in fresh)
    return family


def end_sessions(leaders: list[int]) -> None:
    """End the sessions that these workers lead. TERM comes first, so that a solver can return its licence."""
    sessions = set(leaders)
    deadline = time.monotonic() + _POLITE_SECONDS
    asked: set[int] = set()
    while sessions and (family := _family(sessions)) and time.monotonic() < deadline + 5:
        late = time.monotonic() > deadline
        for pid in family if late else family - asked:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL if late else signal.SIGTERM)
        time.sleep(0.02 if family <= asked else 0.002)
        asked |= family


def _guard(scratch: str) -> None:
    for number in STOP_SIGNALS[:-1]:
        signal.signal(number, signal.SIG_IGN)
    workers: set[int] = set()
    for line in sys.stdin.buffer:
        pid = int(line)
        workers = workers | {pid} if pid > 0 else workers - {-pid}
    end_sessions(list(workers))
    if scratch:
        import shutil

        shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    _guard(sys.argv[1])
