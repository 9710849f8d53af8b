"""The one exception that callers see."""

from collections.abc import Iterator
from contextlib import contextmanager

from epibound._runs.errors import RunError
from epibound._study.errors import StudyError


class EpiboundError(Exception):
    """A bad study, a refused question or a run that stopped. The message is that of the command line."""


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (StudyError, RunError) as error:
        raise EpiboundError(str(error)) from None
