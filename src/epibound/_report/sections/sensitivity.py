"""Sensitivity: each input's Sobol indices, along time for a series, and its correlations."""

import math
from collections.abc import Iterator
from dataclasses import replace

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Block, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections import epistemic

TITLE = "Sensitivity"
MOST_ANSWERS = 5  # inputs in the terminal and at the top of the page

INDICES = (
    "An input's first-order index is the share of the variance that knowing it would remove. Its total index is the "
    "share that would remain if every other input were known. Neither says how much an input matters to a rare event."
)
_CORRELATIONS = (
    "A correlation measures only a rising or falling trend. A partial correlation is what is left of that trend once "
    "the other inputs' are removed, so it can be near 1 for an input whose effect is small."
)
_MEASURES = {"simple": "Simple", "partial": "Partial", "rank": "Rank", "partial_rank": "Partial rank"}


def answers(summary: Summary) -> list[Answer]:
    if "surrogate" in summary:
        return epistemic.answers(summary)
    if "indices" in summary:
        cells, subject, main, other = summary["indices"], "variance of", "total", "first"
        claim, note = "depends most on {name}, whose total index is {{}}", "first-order {}"
        remark = "These are total indices."
    else:
        cells, subject, main, other = summary["correlations"], "strongest correlation of", "rank", "simple"
        claim, note = "is with {name}, at {{}} by rank", "simple {}"
        remark = "These are rank correlations."
    ranked = _ranked(cells)
    if all(own[main]["value"] is None for _, own in ranked):
        return [Answer(summary["of"], (), "is not defined", "sensitivity of")]
    values = tuple(
        replace(_value(name, own[main]), note=note.format(_value(name, own[other]).text))
        for name, own in ranked[:MOST_ANSWERS]
    )
    if len(ranked) > MOST_ANSWERS:
        remark += f" They are the {MOST_ANSWERS} largest of {len(ranked)}."
    return [Answer(summary["of"], values, claim.format(name=ranked[0][0]), subject, listing=True, remark=remark)]


def caveats(result: Result) -> list[str]:
    texts = {"indices": INDICES, "correlations": _CORRELATIONS, "surrogate": epistemic.CAVEAT}
    return [text for key, text in texts.items() if key in result.summary]


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures.indices import bars_chart, series_chart

    if "surrogate" in result.summary:
        yield from epistemic.details(result.summary)
        return
    summary, name = result.summary, result.summary["of"]
    cells = summary.get("indices") or summary["correlations"]
    yield Paragraph(_about_runs(summary))
    if all(x["value"] is None for own in cells.values() for x in own.values()):
        return
    ranked = dict(_ranked(cells))
    if "indices" in summary:
        labels = {"first": "First-order", "total": "Total"}
        charts = [bars_chart(f"Sobol indices of {name}", "Share of the variance", ranked, labels)]
        if "series" in summary:
            along = summary["series"]["along"] or "Position"
            charts[:0] = [
                series_chart(name, along, result.data, key, label, list(ranked)) for key, label in labels.items()
            ]
        yield Row(charts)
        yield indices_table(f"Sobol indices of {name}", cells)
    else:
        labels = {key: _MEASURES[key] for key in ("simple", "rank")}
        yield Row([bars_chart(f"Correlations with {name}", "Correlation", ranked, labels)])
    if "correlations" in summary:
        rows = [[key, *(_cell(summary["correlations"][key][measure]) for measure in _MEASURES)] for key in ranked]
        linear, rank = map(digits.percent, summary["r_squared"].values())
        caption = (
            f"Correlations with {name}, with 95% intervals (a linear fit explains {linear}, a fit of ranks {rank})"
        )
        yield Table(caption, ["Input", *_MEASURES.values()], rows, "cnnnn")


def indices_table(caption: str, indices: Summary) -> Table:
    values = {name: [_value(key, own[key]) for key in ("first", "total")] for name, own in _ranked(indices)}
    failures = any(x.with_failures for pair in values.values() for x in pair)
    columns = ["95% interval", *(["Range with failures"] if failures else [])]
    rows = [
        [name, *(cell for x in pair for cell in (x.text, x.interval, x.with_failures)[: len(columns) + 1])]
        for name, pair in values.items()
    ]
    return Table(caption, ["Input", "First-order", *columns, "Total", *columns], rows, "c" + "nn" * (len(columns) + 1))


def _value(label: str, estimate: Summary) -> Value:
    """An exact polynomial gives an index, or a partial correlation, to more digits than anyone can use."""
    value, ci = estimate["value"], estimate["ci"]
    ci = ci and [math.floor(1e4 * ci[0]) / 1e4, math.ceil(1e4 * ci[1]) / 1e4]
    return Value.of(label, {**estimate, "value": value and round(value, 5), "ci": ci}, None)


def _ranked(cells: Summary) -> list[tuple[str, Summary]]:
    def size(own: Summary) -> float:
        return abs(own["total" if "total" in own else "rank"]["value"] or 0.0)

    return sorted(cells.items(), key=lambda pair: -size(pair[1]))


def _cell(estimate: Summary) -> str:
    value = _value("", estimate)
    return f"{value.text} ({value.interval})" if estimate["ci"] and value.interval != "exact" else value.text


def _about_runs(summary: Summary) -> str:
    size = digits.count(summary["samples"])
    if "indices" not in summary:
        return f"The correlations come from a sample of {size} runs."
    if "expansion" in summary:
        return (
            f"The indices come from a polynomial fitted to {size} stored runs. Its error at held-out runs is "
            f"{digits.number(summary['expansion']['error'], 2)} of the standard deviation."
        )
    text = f"The indices come from two scrambled Sobol samples of {size} runs, and hybrids that swap one input."
    if series := summary.get("series"):
        start, end = map(digits.number, series["span"])
        text += f" Those of the whole series weigh its {series['times']:,} times, {start} to {end}, by their variance."
    return text
