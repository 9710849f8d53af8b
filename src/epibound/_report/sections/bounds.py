"""Bounds: the range of each statistic, where its ends lie, and how the search got there."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Block, Heading, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections.common import INNER, INTERVALS, VERIFIED, points_table

TITLE = "Bounds"
ENDS = ("lower", "upper")

_SEARCHES = {
    "adaptive": "A surrogate of the model, refined in rounds, steered the search for each extreme.",
    "reweight": "The search reweighted one pool of runs to stand for each point of the epistemic box.",
    "nested": "The search was a double loop: a sample of runs at each of a fixed set of points of the epistemic box.",
    "ego": "The search was a double loop, whose points efficient global optimisation chose one after another.",
    "local": "The search was a double loop led by a local optimiser, which can miss an extreme elsewhere in the box.",
    "eligibility": "At points spread over the eligible set, linear programs chose the most extreme weights that fit.",
    "decoupled": "FORM alternated with a local search of the box that calls no model, as Zaman proposed.",
}
_ELIGIBLE = (
    "A bound over an eligible set is the statistic of a weighted set of runs that the observations do not reject. It "
    "has no sampling error, and so no interval; more weighted points could widen it."
)
_APPROXIMATE = (
    "Bounds from FORM, an expansion or another approximation are marked unverified: they come from runs at the "
    "reported point, but carry that method's own error."
)


def answers(summary: Summary) -> list[Answer]:
    found = []
    for name, ends in summary["statistics"].items():
        lower, upper = (Value.of(end, ends[end], ends[end]["verified"], _span(ends)) for end in ENDS)
        found.append(Answer(name, (lower, upper), "lies between {} and {}" if _span(ends) else "is estimated at {}"))
    return found


def caveats(result: Result) -> list[str]:
    if result.summary["algorithm"] == "eligibility":
        return [INNER, _ELIGIBLE, VERIFIED]
    meaning = _APPROXIMATE if _approximate(result.summary) else VERIFIED
    return [INNER, INTERVALS, meaning] if result.box else [INTERVALS, meaning]


def _approximate(summary: Summary) -> bool:
    verified = all(ends[end]["verified"] for ends in summary["statistics"].values() for end in ENDS)
    return not verified and ("inner" in summary or summary["algorithm"] == "decoupled")


def details(result: Result) -> Iterator[Block]:
    if not result.box:
        yield Paragraph("No epistemic parameter bears on these statistics, so there was no range to search.")
    else:
        if inner := result.summary.get("inner"):
            yield Paragraph(
                f"The search was a double loop ({result.summary['algorithm']}) over {digits.count(inner['points'])} "
                f"points of the epistemic box, with {inner['method']} ({inner['algorithm']}) at each."
            )
        elif search := _SEARCHES.get(result.summary["algorithm"]):
            yield Paragraph(search)
        if not _approximate(result.summary):
            yield _search_table(result.summary)
    if ranking := result.summary.get("narrowing"):
        caption = "What the ranges lose, on average, once a parameter is known to a third of its eligible values"
        yield Table(caption, ["Parameter", "Loss"], [[name, digits.percent(x)] for name, x in ranking.items()], "cn")
    for name, definition in result.by_statistic("definition").items():
        yield Heading(f"{name}: {definition}", name)
        yield from _statistic(result, name, definition)


def _statistic(result: Result, name: str, definition: str) -> Iterator[Block]:
    from epibound._report.figures import ranges
    from epibound._report.figures.places import extreme_charts

    ends, cell = result.summary["statistics"][name], result.data.sel(statistic=name)
    charts = [ranges.range_chart(definition, ends, cell["kind"].item() == "probability")]
    if result.box and "history" in cell and (spent := cell["history_runs"].values).any():
        # A replay from the store has no new runs, yet its verification still came after the last round.
        verifying = int(result.data["effective_samples"].where(result.data["verified"]).sum())
        total = new if (new := result.summary["runs"]["new"]) > spent[-1] else spent[-1] + verifying
        charts.append(ranges.history_chart(definition, ends, spent, cell["history"].values, total))
    yield Row(charts)
    if result.box:
        points = {f"At {end}": ends[end]["at"] for end in ENDS}
        table = points_table(f"Where the bounds of {name} lie", result.box, points)
        yield Row([*extreme_charts(name, ends, result.box), table])
        if "sensitivity" in ends["lower"]:
            yield _sensitivities(name, ends, "index" if cell["kind"].item() == "probability" else "value")


def _sensitivities(name: str, ends: Summary, of: str) -> Table:
    def cells(end: Summary, parameter: str) -> list[str]:
        share = end["importance"][parameter]
        return [digits.number(end["sensitivity"][parameter], 3), digits.percent(share, 1)]

    rows = [[x, *cells(ends["lower"], x), *cells(ends["upper"], x)] for x in ends["lower"]["sensitivity"]]
    caption = f"Derivatives of the {of} of {name}. An importance is the share of (derivative times width) squared"
    return Table(caption, ["Parameter", "At lower", "Importance", "At upper", "Importance"], rows, "cnnnn")


def _search_table(summary: Summary) -> Table:
    """A search seeks out its estimator's noise, so a large difference is the sign that it was misled."""
    statistics, rows = summary["statistics"], []
    verified = all(ends[end]["verified"] for ends in statistics.values() for end in ENDS)
    for name, ends in statistics.items():
        for end in ENDS:
            bound, span = ends[end], _span(ends)
            value, searched = (digits.estimate(bound[key], bound["ci"], span) for key in ("value", "search_value"))
            compared = [searched, _miss(bound, span)] if verified else []
            size = digits.count(bound["effective_samples"])
            rows.append([f"{name} {end}", value, digits.interval(bound["ci"]), *compared, size])
    if verified:
        columns = ["Bound", "Verified", "95% interval", "Search's estimate", "Difference / range", "Verifying runs"]
        return Table("How far the search's estimates were from the verified values", columns, rows)
    columns = ["Bound", "Unverified", "95% interval", "Effective sample size"]
    return Table("How many runs the stored ones are worth at each bound", columns, rows)


def _span(ends: Summary) -> float:
    lower, upper = (ends[end]["value"] for end in ENDS)
    return 0.0 if None in (lower, upper) else upper - lower


def _miss(bound: Summary, span: float) -> str:
    if bound["search_value"] is None or not span:
        return digits.MISSING
    return digits.small_percent(abs(bound["search_value"] - bound["value"]) / span, 1e-4)
