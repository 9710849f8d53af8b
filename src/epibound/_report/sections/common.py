"""Words and tables that several methods' sections share."""

from collections.abc import Mapping

from epibound._report import digits
from epibound._report.blocks import Table

INNER = (
    "A search gives an inner estimate. It reports the most extreme cases that it found among the values that the "
    "unknown parameters may take, so the true range can be wider."
)
INTERVALS = (
    "The 95% interval of a bound covers the sampling error of the statistic at the reported point. It does not cover "
    "the search: it says nothing of whether a more extreme point exists."
)
VERIFIED = (
    "Verified means computed from model runs at that very case, and not taken from a search's own estimate. "
    "Unverified means inferred from runs stored for other cases, which can be far off."
)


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
    return digits.number(value, 7 if value in (low, high) else 4, high - low)
