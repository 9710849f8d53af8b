"""Words and tables that several methods' sections share."""

from collections.abc import Mapping
from dataclasses import replace

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Table

INNER = (
    "A search gives an inner estimate. It reports the most extreme cases that it found among the values that the "
    "unknown parameters may take, so the true range can be wider."
)
INTERVALS = (
    "The 95% interval of a bound covers the sampling error of the statistic at the reported point. It does not cover "
    "the search: it says nothing of whether a more extreme point exists."
)
NOT_RANDOM = "No input is random, so one run gives each answer."
VERIFIED = (
    "Verified means computed from model runs at that very case, and not taken from a search's own estimate. "
    "Unverified means inferred from runs stored for other cases, which can be far off."
)


def estimates(summary: Summary, verified: bool | None = None) -> list[Answer]:
    """For a method that gives one number for each statistic."""
    found = []
    for name, estimate in summary["statistics"].items():
        value = Value.of("estimate", estimate, verified)
        if estimate.get("index") is not None:
            value = replace(value, note=f"index {digits.fixed(estimate['index'], 2 if estimate['ci'] else 3)}")
        claim = "is {}" if value.interval == "exact" else "is estimated at {}"
        found.append(Answer(name, (value,), "could not be estimated" if estimate["value"] is None else claim))
    return found


def points_table(
    caption: str, box: Mapping[str, tuple[float, float]], points: Mapping[str, Mapping[str, float]]
) -> Table:
    """Points of the epistemic box, a column each."""
    rows = [
        [
            name,
            f"[{_within(low, low, high)}, {_within(high, low, high)}]",
            *(_within(x[name], low, high) for x in points.values()),
        ]
        for name, (low, high) in box.items()
    ]
    return Table(caption, ["Parameter", "Interval", *points], rows, "c" + "n" * (len(points) + 1))


def _within(value: float, low: float, high: float) -> str:
    # An end keeps the digits that a user would write. One from data or a calibration has no use for all of its own.
    typed = value in (low, high) and float(f"{value:.7g}") == value
    return digits.number(value, 7 if typed else 4, high - low)
