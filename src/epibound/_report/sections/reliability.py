"""Reliability: the estimates with their indices, and the design points behind them."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary
from epibound._report.blocks import Block, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections.common import NOT_RANDOM, estimates

TITLE = "Reliability"
MOST_INPUTS = 20  # in a table of a design point

_METHODS = {
    "mean_value": "Each response was taken as linear about the inputs' means, and as normal.",
    "form": "FORM replaced each limit state by a plane at its design point, the likeliest inputs on it.",
    "sorm": "SORM replaced each limit state by a paraboloid at its design point, the likeliest inputs on it.",
    "importance": "The estimates come from a fresh, weighted sample of a density that earlier runs moved to the tails.",
    "subset": "Subset simulation reached each tail through a chain of levels, each about a tenth of the one before.",
    "egra": "The estimates are those of a Gaussian process, refined by runs near each limit state.",
}
_APPROXIMATE = (
    "The mean-value method, FORM and SORM are approximations, and give no interval. FORM and SORM spend a few runs "
    "looking for signs that they are off, and warn of what they find; no warning is no proof."
)
_SAMPLED = (
    "The 95% interval of importance sampling or subset simulation covers sampling error. It cannot cover a region of "
    "the tail that no run came near."
)
_SURROGATE = (
    "EGRA's interval is how far the answer moves within two standard deviations of its surrogate, with the sampling "
    "error added. It is the surrogate's own judgement, and a feature that no run has shown is not in it."
)


def answers(summary: Summary) -> list[Answer]:
    return estimates(summary)


def caveats(result: Result) -> list[str]:
    by_algorithm = {"importance": _SAMPLED, "subset": _SAMPLED, "egra": _SURROGATE}
    return [by_algorithm.get(result.summary["algorithm"], _APPROXIMATE)]


def details(result: Result) -> Iterator[Block]:
    summary = result.summary
    yield Paragraph(_METHODS[summary["algorithm"]] if result.data.sizes["input"] else NOT_RANDOM)
    shown = dict(summary["statistics"])
    for table in summary.get("levels", {}).values():
        shown |= {row["name"]: row for row in (table["rows"][0], table["rows"][-1])}
    if tables := [table for name, estimate in shown.items() for table in _inputs(name, estimate)]:
        text = "An input's importance is its share of the variance of the linearised response."
        ends = " For a level table, these are its two ends; the result file has every level."
        yield Paragraph(text + ends if "levels" in summary else text)
        yield Row(tables)


def _inputs(name: str, estimate: Summary) -> Iterator[Table]:
    points = estimate.get("design_points", [])
    if not points and "importance" in estimate:
        rows = [[key, digits.percent(share, 1)] for key, share in _leading(estimate["importance"])]
        yield Table(f"Importance of the inputs to {name}", ["Input", "Importance"], rows, "cn")
    for i, point in enumerate(points[:4]):
        shares = _leading({key: x**2 for key, x in point["direction"].items()})
        rows = [[key, digits.number(point["at"][key]), digits.percent(share, 1)] for key, share in shares]
        which = f" {i + 1} of {len(points)}" if len(points) > 1 else ""
        cut = f" (the {MOST_INPUTS} most important inputs)" if len(point["at"]) > MOST_INPUTS else ""
        caption = f"Design point{which} of {name}, at index {digits.number(point['index'])}{cut}"
        yield Table(caption, ["Input", "Value", "Importance"], rows, "cnn")


def _leading(shares: Summary) -> list[tuple[str, float]]:
    return sorted(shares.items(), key=lambda pair: -pair[1])[:MOST_INPUTS]
