"""`epibound step`: the entry point of each of the workflow's jobs."""

import argparse
import signal
import sys
import traceback
from contextlib import suppress

from epibound.runs.errors import RunError
from epibound.study.errors import StudyError


def main(arguments: argparse.Namespace) -> None:
    # A scheduler ends a job with SIGTERM. Leaving through Python stops the solvers and tidies up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        _dispatch(arguments)
    except Exception as error:
        expected = isinstance(error, StudyError | RunError | OSError)
        with suppress(OSError):
            arguments.log.write_text(f"error: {error}\n" if expected else traceback.format_exc())
        raise


def _dispatch(arguments: argparse.Namespace) -> None:
    path = arguments.path
    if arguments.step == "evaluate":
        from epibound.steps.evaluate import run_job

        run_job(arguments.study, path, arguments.number, arguments.cores)
    elif arguments.step == "advance":
        from epibound.steps.advance import advance
        from epibound.steps.project import Project

        advance(Project(arguments.study), path.parent, arguments.number, arguments.cores, arguments.slots)
    else:
        from epibound.steps.publish import publish, write_report

        publish(path.parent) if arguments.step == "publish" else write_report(arguments.study, path)
