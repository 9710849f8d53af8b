"""What an analysis found, in the form in which both the terminal and the top of the page give it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from epibound._report import digits

Summary = Mapping[str, Any]


@dataclass(frozen=True)
class Value:
    """One number of an answer, as text."""

    label: str
    text: str
    interval: str
    verified: bool | None  # None where the method has no such notion
    with_failures: str = ""
    note: str = ""

    @classmethod
    def of(cls, label: str, estimate: Summary, verified: bool | None, span: float = 0.0) -> "Value":
        """From an estimate of a summary. Its digits are enough to place it within `span`."""
        ci, ends = estimate["ci"], estimate.get("range_with_failures", ())
        with_failures = " to ".join(digits.estimate(end, ci) for end in ends)
        return cls(label, digits.estimate(estimate["value"], ci, span), digits.interval(ci), verified, with_failures)


@dataclass(frozen=True)
class Answer:
    name: str  # as it begins the warnings that concern it
    values: tuple[Value, ...]
    claim: str = "is estimated at {}"  # ends the page's sentence, with a {} for each value that it quotes
    subject: str = ""  # what the name is of, unless the result file defines it as a statistic
    warnings: tuple[str, ...] = ()
    shown: str = ""  # in the page's sentence, if not `name`


def with_warnings(answers: Sequence[Answer], warnings: Sequence[str]) -> tuple[list[Answer], list[str]]:
    """The answers, each with the warnings that name it, and the warnings that concern the whole analysis."""
    own: dict[str, list[str]] = {answer.name: [] for answer in answers}
    # A statistic may itself be called "J lower", so whole names take precedence.
    owners = {f"{name} {end}": name for name in own for end in ("lower", "upper")} | {name: name for name in own}
    general: list[str] = []
    for warning in warnings:
        label = warning.partition(": ")[0]
        (own[owners[label]] if label in owners else general).append(
            warning.replace("range_with_failures", "the range with failures")
        )
    return [replace(answer, warnings=tuple(own[answer.name])) for answer in answers], general


def runs_spent(summary: Summary) -> str:
    return ", ".join(f"{digits.count(summary['runs'][kind])} {kind}" for kind in ("new", "reused", "failed"))
