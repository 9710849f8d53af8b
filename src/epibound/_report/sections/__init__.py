"""What the report says of each method. Each has a module here, under its own name.

The terminal imports these modules too, so each imports `figures`, and with it matplotlib, only inside `details`.
"""

import importlib
from collections.abc import Iterable
from typing import Protocol, cast

from epibound._report.answers import Answer, Summary
from epibound._report.blocks import Block
from epibound._report.result import Result


class Section(Protocol):
    TITLE: str

    def answers(self, summary: Summary) -> list[Answer]:
        """The numbers that the terminal prints and the page opens with."""

    def caveats(self, result: Result) -> Iterable[str]:
        """What a reader must know to use those numbers. The page says each once, below the answers."""

    def details(self, result: Result) -> Iterable[Block]:
        """The analysis's own part of the page. Runs, failures and provenance are added to it."""


def section_of(method: str) -> Section:
    return cast(Section, importlib.import_module(f"{__name__}.{method}"))
