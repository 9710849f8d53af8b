"""`epibound step`: the entry point of each of the workflow's jobs."""

import argparse
import signal
import sys
import traceback

from epibound._runs.errors import RunError
from epibound._study.errors import StudyError

_STOPS = (signal.SIGINT, signal.SIGTERM)


def main(arguments: argparse.Namespace) -> int:
    for number in _STOPS:
        signal.signal(number, _leave)
    try:
        _dispatch(arguments)
    except Exception as error:
        expected = isinstance(error, StudyError | RunError | OSError)
        message = f"error: {error}\n" if expected else traceback.format_exc()
        try:
            arguments.log.write_text(message, "utf-8", "replace")  # the workflow shows it last, wherever the job ran
        except OSError:
            sys.stderr.write(message)
        return 1
    return 0


def _leave(number: int, _: object) -> None:
    """Leaving through Python stops the solvers and tidies up, which a second signal must not cut short."""
    for each in _STOPS:
        signal.signal(each, lambda *_: None)
    sys.exit(128 + number)


def _dispatch(arguments: argparse.Namespace) -> None:
    path = arguments.path
    if arguments.step == "evaluate":
        from epibound._steps.evaluate import run_job

        run_job(path, arguments.number, arguments.cores)
    elif arguments.step == "advance":
        from epibound._steps.advance import advance
        from epibound._steps.plans import Cluster

        cluster = Cluster(arguments.slots, arguments.analysis_cores)
        advance(arguments.study, path.parent, arguments.number, arguments.cores, cluster)
    else:
        from epibound._steps.publish import publish, write_report

        publish(path.parent) if arguments.step == "publish" else write_report(arguments.study, path)
