"""Design: the design found and its check, beside the baseline; and any trade-off, risks and measurements."""

from collections.abc import Iterator, Sequence

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Block, Heading, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections.common import VERIFIED, points_table

TITLE = "Design"

_FEASIBLE = (
    "A design is feasible if fresh runs put the whole 95% interval of each constraint within its limit, in the worst "
    "case that a search of the unknowns found. A search gives an inner estimate: a worse case may exist, and so may a "
    "better design."
)
_RISK = (
    "A risk is a share of the epistemic box's volume, and not a probability. A design that takes one promises nothing "
    "if the truth lies in the part that it neglects."
)
_MEASUREMENTS = "The worth of more measurements supposes that they come out like those in hand."
_SEARCHES = {
    "adaptive": "The search sampled a surrogate of the model, refined in rounds around the design.",
    "eligibility": "The search sampled a surrogate, with the worst weights that the eligible set allows.",
    "sampling": "The search sampled the model itself, with the same random numbers at each design.",
    "form": "The search used inverse FORM for probabilities, and points along each axis for moments.",
    "single_loop": "The search used inverse FORM and points along each axis, with the coupling variables as unknowns.",
}


def answers(summary: Summary) -> list[Answer]:
    before, verdict = summary["baseline"], "is feasible" if summary["feasible"] else "was not shown to be feasible"
    title = "feasible" if summary["feasible"] else "not feasible"
    if summary["feasible"] and not summary["constraints"]:
        title, verdict = "design", "is the best that was found"
    values = tuple(
        Value(name, digits.number(x, 6), "", None, note=f"was {digits.number(before['design'][name], 6)}")
        for name, x in summary["design"].items()
    )
    shown = ", ".join(summary["design"])
    found = [Answer(title, values, verdict, "design of", shown=shown)]
    pairs = {summary["objective"]["of"]: (summary["objective"], before["objective"], "")}
    for label, own in summary["constraints"].items():
        pairs[label] = (
            own,
            before["constraints"][label],
            f", {'' if own['holds'] else 'not shown to be '}within its limit of {digits.given(own['limit'])}",
        )
    for name, (own, earlier, ending) in pairs.items():
        both = tuple(Value.of(label, x, x["verified"]) for label, x in (("design", own), ("baseline", earlier)))
        found.append(
            Answer(name, both, f"is {{}}{ending}; at the baseline it is {{}}", "worst case of", shown=own["of"])
        )
    if plan := summary.get("measurements"):
        counts = tuple(Value(name, digits.count(x), "", None, note="more") for name, x in plan["more"].items())
        claim = f"would save {digits.number(plan['saving'], 3)} beyond their cost" if plan["cost"] else "are none"
        found.append(
            Answer("measurements", counts, claim, "further measurements worth taking of", shown=", ".join(plan["more"]))
        )
    return found


def caveats(result: Result) -> Iterator[str]:
    yield from (_FEASIBLE, VERIFIED)
    yield from (text for key, text in (("risks", _RISK), ("measurements", _MEASUREMENTS)) if key in result.summary)


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures import design as figures
    from epibound._report.figures.places import variable_charts

    summary, data, spent = result.summary, result.data, result.summary["spent"]
    calls = f" ({digits.count(spent['search_discipline_runs'])} of single disciplines)" if len(spent) > 2 else ""
    yield Paragraph(
        f"{_SEARCHES[summary['algorithm']]} It asked for {digits.count(spent['search'])} runs{calls}. The checks, the "
        f"baseline's included, asked for {digits.count(spent['check'])} more."
    )
    yield Row(
        [
            *variable_charts(data),
            _designs("Before and after", ["Baseline", "Design"], [summary["baseline"], summary]),
        ]
    )
    series = [str(name).removesuffix("_design") for name in data if str(name).endswith("_design")]
    charts = [*(figures.series_chart(data, prefix) for prefix in series), *figures.response_charts(data)]
    if charts:
        yield Heading("Responses before and after")
        yield Row(charts)
    if result.box:
        yield Heading("Worst cases")
        points = {summary["objective"]["of"]: summary["objective"], **summary["constraints"]}
        yield points_table("Where each lies, at the design", result.box, {k: x["at"] for k, x in points.items()})
    if curve := summary.get("trade_off"):
        yield Heading("Trade-off")
        yield Row([figures.trade_off_chart(curve)])
        yield _designs("By the weight of the first side", [f"{x['weight']:g}" for x in curve], curve)
    if risks := summary.get("risks"):
        yield Heading("Gain against risk")
        yield Row([figures.risk_chart(summary)])
        yield _designs(
            "By the share of the box neglected", ["0%", *(f"{100 * x['risk']:g}%" for x in risks)], [summary, *risks]
        )
    if plan := summary.get("measurements"):
        yield Heading("More measurements")
        yield Row(
            [figures.measurement_chart(data, summary), _designs("If they are taken", ["Now", "Then"], [summary, plan])]
        )


def _designs(caption: str, names: Sequence[str], designs: Sequence[Summary]) -> Table:
    def goals(design: Summary) -> dict[str, Summary]:
        return {x["of"]: x for x in design.get("sides") or [design["objective"]]} | design["constraints"]

    rows = [[name, *(digits.number(x["design"][name], 5) for x in designs)] for name in designs[0]["design"]]
    for label in goals(designs[0]):
        rows.append([label, *(digits.estimate(goals(x)[label]["value"], goals(x)[label]["ci"]) for x in designs)])
    if designs[0]["constraints"]:
        rows.append(["feasible", *("yes" if x["feasible"] else "no" for x in designs)])
    return Table(caption, ["", *names], rows, "c" + "n" * len(names))
