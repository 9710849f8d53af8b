"""Coupling variables: the bounds on their moments, and the inputs that they become."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary
from epibound._report.blocks import Block, Paragraph, Table
from epibound._report.result import Result
from epibound._report.sections import bounds

TITLE = "Coupling variables"


def answers(summary: Summary) -> list[Answer]:
    return bounds.answers(summary)


def caveats(result: Result) -> Iterator[str]:
    yield from bounds.caveats(result)


def details(result: Result) -> Iterator[Block]:
    yield Paragraph(
        "The coupled system was solved at each run. An analysis within this one takes these variables as independent "
        "inputs, and so runs each discipline once. That drops their dependence on the other inputs."
    )
    rows = [
        [
            name,
            given.get("distribution", "constant"),
            _ends(given.get("mean", given.get("value"))),
            _ends(given.get("std")),
        ]
        for name, given in result.summary["inputs"].items()
    ]
    yield Table("As inputs", ["Variable", "Distribution", "Mean", "Standard deviation"], rows, "ctnn")


def _ends(given: float | list[float] | None) -> str:
    return f"[{', '.join(map(digits.number, given))}]" if isinstance(given, list) else digits.number(given)
