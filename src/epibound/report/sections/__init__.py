"""What the report says of each method. Adding a method is a module like these and its line in `SECTIONS`.

The terminal imports these modules too, so each imports `figures`, and with it matplotlib, only inside `details`.
"""

from collections.abc import Iterable
from typing import Protocol

from epibound.report.answers import Answer, Summary
from epibound.report.blocks import Block
from epibound.report.result import Result
from epibound.report.sections import bounds, pbox, sampling


class Section(Protocol):
    TITLE: str

    def answers(self, summary: Summary) -> list[Answer]:
        """The numbers that the terminal prints and the page opens with."""

    def caveats(self, result: Result) -> Iterable[str]:
        """What a reader must know to use those numbers. The page says each once, below the answers."""

    def details(self, result: Result) -> Iterable[Block]:
        """The analysis's own part of the page. Runs, failures and provenance are added to it."""


SECTIONS: dict[str, Section] = {
    "sampling": sampling,
    "bounds": bounds,
    "pbox": pbox,
}
