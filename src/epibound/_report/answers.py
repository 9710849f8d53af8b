"""What an analysis found, in the form in which both the terminal and the top of the page give it."""

from collections import defaultdict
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
    warnings: tuple[str, ...] = ()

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
    listing: bool = False  # whether each value is of something else, such as an input, that its label names
    remark: str = ""  # follows the values

    @property
    def terse(self) -> bool:
        """Whether the sentence quotes every value, and they have nothing to add to it."""
        bare = all(not x.interval and x.verified is None for x in self.values)
        return bare and self.claim.count("{}") == len(self.values)

    @property
    def all_warnings(self) -> tuple[str, ...]:
        return (*(warning for value in self.values for warning in value.warnings), *self.warnings)


def with_warnings(answers: Sequence[Answer], warnings: Sequence[str]) -> tuple[list[Answer], list[str]]:
    """The answers and their values, each with the warnings that name it; and the warnings that name none."""
    owners: dict[str, tuple[int, int | None]] = {}
    for i, answer in enumerate(answers):
        prefix = "" if answer.listing else f"{answer.name} "
        owners |= {prefix + value.label: (i, j) for j, value in enumerate(answer.values) if not answer.terse}
    # A statistic may itself be called "J lower", so whole names take precedence.
    owners |= {answer.name: (i, None) for i, answer in enumerate(answers)}
    own: dict[tuple[int, int | None] | None, tuple[str, ...]] = defaultdict(tuple)
    for warning in warnings:
        own[owners.get(named_by(warning))] += (warning.replace("range_with_failures", "the range with failures"),)
    found = [
        replace(
            answer,
            warnings=own[i, None],
            values=tuple(replace(value, warnings=own[i, j]) for j, value in enumerate(answer.values)),
        )
        for i, answer in enumerate(answers)
    ]
    return found, list(own[None])


def named_by(warning: str) -> str:
    return warning.partition(": ")[0]


def listed(names: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def runs_spent(summary: Summary) -> str:
    new, reused, failed = (digits.count(summary["runs"][kind]) for kind in ("new", "reused", "failed"))
    return f"{new} new, {reused} reused, {failed}{' of them' if summary['runs']['failed'] else ''} failed"
