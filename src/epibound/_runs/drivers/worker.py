"""The process that calls one model, point after point. Its standard output and error are the model's log."""

import math
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from epibound._runs.drivers.messages import Call, Reply, receive, send
from epibound._runs.errors import RunError
from epibound._runs.model import Model


def main() -> None:
    calls, replies = int(sys.argv[1]), int(sys.argv[2])
    del sys.argv[1:]
    for descriptor in (calls, replies):
        os.set_inheritable(descriptor, False)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with suppress(EOFError, BrokenPipeError):  # The evaluator has gone.
        _serve(calls, replies)


def _serve(calls: int, replies: int) -> None:
    plain, scratch, kept, tidy = receive(calls)
    model = Model.from_json(plain)
    driver: Callable[[Call], Reply]
    pid = os.getpid()
    try:
        if "python" in model.settings:
            from epibound._runs.drivers.function import PythonDriver

            driver = PythonDriver(model)
        else:
            from epibound._runs.drivers.command import CommandDriver

            driver = CommandDriver(model, Path(scratch), kept and Path(kept), tidy)
        send(replies, tuple(Reply(kind="ready")))
        while True:
            call = Call(*receive(calls))
            try:
                for log in (1, 2):
                    if os.lseek(log, 0, os.SEEK_END):
                        os.ftruncate(log, 0)
            except OSError:  # The model has redirected it.
                pass
            start = time.perf_counter()
            reply = driver(call)
            if os.getpid() != pid:  # A child that the model forked must not answer too.
                os._exit(0)
            results, kind, message, seconds = reply
            # Plain tuples, since pickling a class by name costs more than a quick model does.
            results = list(map(tuple, results)) if isinstance(results, list) else results
            send(replies, (results, kind, message, time.perf_counter() - start if math.isnan(seconds) else seconds))
    except RunError as error:
        send(replies, tuple(Reply(kind="fatal", message=str(error))))
