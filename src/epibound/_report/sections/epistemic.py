"""The part of the section on sensitivity that is about epistemic parameters: `shrink` and `fix`."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value, listed
from epibound._report.blocks import Block, Heading, Paragraph, Row, Table

MOST_ANSWERS = 5  # for each subject

CAVEAT = (
    "Losses from narrowing, and errors from fixing, are shares of a width, and come from a surrogate of the stored "
    "runs. After \N{PLUS-MINUS SIGN} stands a noise level: how much they change with half of the runs and other "
    "random numbers."
)
_WIDTHS = {"range": "range of", "area": "area of the p-box of", "envelope": "envelope of"}
_CASES = {
    "from_below": "From below",
    "from_above": "From above",
    "both": "From both ends",
    "narrowed": "Mean of these",
    "pinned": "Pinned",
}


def answers(summary: Summary) -> list[Answer]:
    if "losses" in summary:
        return [_worth_measuring(name, own, summary["narrow_by"]) for name, own in summary["losses"].items()]
    return [_fixable(name, own, summary["allowed_error"]) for name, own in summary["fixing"].items()]


def _worth_measuring(subject: str, own: Summary, narrow_by: float) -> Answer:
    entries, ranking, width = own["inputs"], own["ranking"]["inputs"], _WIDTHS[own["measure"]]
    if not ranking:
        return Answer(subject, (), "shows no effect of any input above the noise", width)
    values = tuple(
        _share(name, entries[name]["narrowed"], f"{digits.percent(entries[name]['pinned']['value'], 1)} if pinned")
        for name in ranking[:MOST_ANSWERS]
    )
    remarks = ["Each share is what narrowing that input alone takes off."] if len(values) > 1 else []
    if len(ranking) > MOST_ANSWERS:
        remarks.append(f"These lead the {len(ranking)} inputs that have an effect.")
    if idle := [name for name in entries if name not in ranking]:
        remarks.append(f"Narrowing {listed(idle, 'or')} has no effect on the {own['measure']} above the noise.")
    claim = f"loses {{}} if {ranking[0]}, which ranks first, is narrowed by {digits.percent(narrow_by)}"
    return Answer(subject, values, claim, width, listing=True, remark=" ".join(remarks))


def _fixable(subject: str, own: Summary, allowed: float) -> Answer:
    entries, width = own["inputs"], _WIDTHS[own["measure"]]
    if not entries:
        return Answer(subject, (), "is too small to judge any input by", width)
    fixable = [name for name, x in entries.items() if x["fixable"]]
    values = tuple(
        _share(name, entries[name]["error"], f"can be fixed at {digits.number(entries[name]['at'], 3)}")
        for name in fixable[:MOST_ANSWERS]
    )
    remarks = ["Each share is how far fixing that input alone moves the edges."] if values else []
    if more := fixable[MOST_ANSWERS:]:
        remarks.append(f"Also fixable: {listed(more)}.")
    if len(fixable) > 1:
        remarks.append(f"Fixed together, these inputs move them by {_cell(own['together']['error'])}.")
    if needed := [name for name in entries if name not in fixable]:
        remarks.append(f"Not fixable: {listed(needed)}.")
    share = f"{len(fixable) or 'none'} of its {len(entries)} inputs"
    claim = f"lets {share} be fixed, at an error of {digits.percent(allowed)} or less"
    return Answer(subject, values, claim, width, listing=True, remark=" ".join(remarks))


def details(summary: Summary) -> Iterator[Block]:
    from epibound._report.figures.indices import bars_chart

    surrogate = summary["surrogate"]
    yield Paragraph(
        f"The surrogate learnt from {digits.count(surrogate['runs'])} runs. "
        f"Its held-out error is {digits.small_percent(surrogate['error'], 1e-3)} of the spread."
    )
    if "losses" in summary:
        yield Paragraph(
            f"Each interval is narrowed by {digits.percent(summary['narrow_by'])} in three ways, and the ranking is by "
            "their mean. Pinned, it is one value: that under pin_at, else a calibration's best fit, else its middle."
        )
    for subject, own in (summary.get("losses") or summary["fixing"]).items():
        width = f"{_WIDTHS[own['measure']]} {subject}"
        yield Heading(f"The {width}: {Value.of('', own['width'], None).text}", subject)
        kinds = {"Input": own["inputs"]} if own["inputs"] else {}
        if own["parameters"] and set(own["parameters"]) != set(own["inputs"]):
            kinds["Parameter"] = own["parameters"]
        if "losses" in summary:
            bars = {"pinned": "Pinned", "narrowed": f"Narrowed by {digits.percent(summary['narrow_by'])}"}
            axis, tables = "Share of the width that is lost", [_losses(*x) for x in kinds.items()]
        else:
            bars, axis = {"error": "Error at the best value"}, "Edges' movement, as a share of the width"
            tables = [_errors(*x, summary["allowed_error"]) for x in kinds.items()]
            kinds = {label: _by_error(entries) for label, entries in kinds.items()}
        yield Row(
            [
                bars_chart(f"{label}s, by their effect on the {width}", axis, entries, bars, "noise levels")
                for label, entries in kinds.items()
            ]
        )
        yield from tables


def _by_error(entries: Summary) -> Summary:
    return dict(sorted(entries.items(), key=lambda pair: -(pair[1]["error"]["value"] or 0)))


def _share(label: str, estimate: Summary, note: str) -> Value:
    """A noise level is no 95% interval, so it is not given as one."""
    noise = _noise(estimate)
    return Value(
        label, digits.percent(estimate["value"], 1), "", None, note=f"{noise} noise; {note}" if noise else note
    )


def _noise(estimate: Summary) -> str:
    if not estimate["ci"]:
        return ""
    return f"\N{PLUS-MINUS SIGN} {100 * max(abs(end - estimate['value']) for end in estimate['ci']):.1f}"


def _cell(estimate: Summary) -> str:
    return f"{digits.percent(estimate['value'], 1)} {_noise(estimate)}".rstrip()


def _losses(label: str, entries: Summary) -> Table:
    rows = [[name, *(_cell(x[key]) for key in _CASES), "yes" if x["effect"] else "none"] for name, x in entries.items()]
    caption = f"What each {label.lower()}'s narrowing takes off the width, with its noise level"
    return Table(caption, [label, *_CASES.values(), "Effect"], rows, "cnnnnnt")


def _errors(label: str, entries: Summary, allowed: float) -> Table:
    rows = [
        [
            name,
            digits.number(x["at"]),
            _cell(x["error"]),
            digits.percent(x["change_of_width"], 1),
            "yes" if x["fixable"] else "no",
        ]
        for name, x in entries.items()
    ]
    caption = f"Fixing each {label.lower()} alone; it can be fixed if its error and noise come to {allowed:.0%} or less"
    return Table(caption, [label, "Best value", "Error", "Change of width", "Can be fixed"], rows, "cnnnt")
