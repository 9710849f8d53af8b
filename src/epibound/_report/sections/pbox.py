"""P-boxes: the two edges with their confidence bands, and the area between them."""

import math
from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Block, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections.common import INNER, VERIFIED, points_table

TITLE = "P-box"
EDGES = {"lower": "Left edge", "upper": "Right edge"}
PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
MOST_POINTS = 5  # in one table, so that it fits a printed page

_AREA = (
    "A p-box is the band that holds a quantity's cumulative distribution function (CDF), whatever values the unknown "
    "parameters take. Its area, in the quantity's units, is its mean width: zero if nothing is unknown. Its 95% "
    "intervals cover sampling error at each percentile, not the search."
)
_MEANINGS = {
    "adaptive": (
        "This p-box comes from optimising percentiles: each part of an edge is the CDF at the epistemic point found "
        "most extreme for that percentile."
    ),
    "expectation": (
        "These edges are the CDFs at the least and the greatest mean. That is cheap, but narrower than the p-box from "
        "optimising each percentile wherever an epistemic parameter changes the spread."
    ),
    "two_loop": (
        "This is Bi's two-loop p-box: each random sample takes its own most extreme epistemic point. The unknown "
        "parameters may so differ from one sample to the next, which makes it wider than the p-box from optimising "
        "each percentile."
    ),
    "reweight": (
        "These edges are the envelope of the CDFs at the epistemic points found most extreme by reweighting one pool "
        "of runs. An extreme that the pool covers poorly can be missed."
    ),
    "nested": (
        "These edges are the envelope of the CDFs from a double loop over a fixed set of epistemic points. An extreme "
        "between those points is missed."
    ),
}


def answers(summary: Summary) -> list[Answer]:
    area = Value.of("p-box area", {"value": summary["area"], "ci": summary["area_ci"]}, summary["verified"])
    return [Answer(summary["of"], (area,), "has an area of {}", "p-box of")]


def caveats(result: Result) -> list[str]:
    return [INNER, _AREA, VERIFIED] if result.box else [_AREA, VERIFIED]


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures.distributions import pbox_chart

    if not result.box:
        yield Paragraph("No epistemic parameter bears on this quantity, so both edges estimate the same CDF.")
    elif meaning := _MEANINGS.get(result.summary["algorithm"]):
        yield Paragraph(meaning)
    area = answers(result.summary)[0].values[0]
    yield Row([pbox_chart(result.summary["of"], result.data, area.text), _percentiles(result)])
    points = list(_points(result).items())
    for start in range(0, len(points), MOST_POINTS):
        caption = (
            "More of those points" if start else "The epistemic points behind the edges, by the percentiles they give"
        )
        yield points_table(caption, result.box, dict(points[start : start + MOST_POINTS]))


def _percentiles(result: Result) -> Table:
    import numpy as np

    def cell(bound: str, percentile: int) -> str:
        edge = result.data.sel(bound=bound)
        value, *ci = (np.interp(percentile / 100, edge["level"], edge[name]) for name in ("value", "ci_low", "ci_high"))
        interval = digits.interval(ci)
        return f"{digits.estimate(value, ci)}\n({'no interval' if interval == 'none' else interval})"

    rows = [[f"{percentile}%", *(cell(bound, percentile) for bound in EDGES)] for percentile in PERCENTILES]
    caption = f"Percentiles of {result.summary['of']} read off the edges, with 95% intervals"
    return Table(caption, ["Level", "Least", "Greatest"], rows)


def _points(result: Result) -> dict[str, dict[str, float]]:
    """The distinct points of each edge. The two-loop p-box has none."""
    points, levels = {}, result.data["level"].values.tolist()
    for bound, edge in EDGES.items():
        served: dict[tuple[float, ...], list[list[float]]] = {}
        previous = None
        for level, point in zip(levels, map(tuple, result.data["at"].sel(bound=bound).values.tolist()), strict=True):
            if point and all(map(math.isfinite, point)):
                stretches = served.setdefault(point, [])
                if point != previous:
                    stretches.append([])
                stretches[-1].append(100 * level)
            previous = point
        half = 50 / len(levels)  # each level is the middle of a slice
        for point, stretches in served.items():
            spans = ", ".join(f"{x[0] - half:.0f}\N{EN DASH}{x[-1] + half:.0f}%" for x in stretches)
            points[f"{edge}\n{spans}"] = dict(zip(result.box, point, strict=True))
    return points
