"""The part of the section on sensitivity that is about epistemic parameters: `shrink` and `fix`."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Block, Heading, Paragraph, Row, Table

MOST_ANSWERS = 5  # for each subject

CAVEAT = (
    "Losses from narrowing, and errors from fixing, are shares of a width, and come from a surrogate of the stored "
    "runs. Their intervals are noise levels: how much they change with half of the runs and other random numbers."
)
_WIDTHS = {"range": "the range of {}", "area": "the area of the p-box of {}", "envelope": "the envelope of {}"}
_CASES = {"from_below": "From below", "from_above": "From above", "both": "From both ends", "pinned": "Pinned"}


def answers(summary: Summary) -> list[Answer]:
    subjects, found = summary.get("losses") or summary["fixing"], []
    for subject, own in subjects.items():
        width, prefix = _WIDTHS[own["measure"]].format(subject), f"{subject}, " if len(subjects) > 1 else ""
        for name, entry in list(own["inputs"].items())[:MOST_ANSWERS]:
            if "losses" in summary:
                values = tuple(
                    _share(key, entry[key], "" if entry["effect"] else "no effect") for key in ("narrowed", "pinned")
                )
                claim = (
                    f"takes {{}} off {width} if it is narrowed by {summary['narrow_by']:.0%}, and {{}} if it is pinned"
                )
                claim = claim if entry["effect"] else f"has no effect on {width} above the noise"
            else:
                place, verdict = (
                    digits.number(entry["at"], 3),
                    "can be fixed" if entry["fixable"] else "cannot be fixed",
                )
                values = (_share("error", entry["error"], f"{verdict} at {place}" if entry["fixable"] else verdict),)
                claim = f"{verdict}: its best value, {place}, moves the edges by {{}} of {width}"
            found.append(Answer(prefix + name, values, claim, "input", shown=name))
    return found


def details(summary: Summary) -> Iterator[Block]:
    from epibound._report.figures.indices import bars_chart

    surrogate = summary["surrogate"]
    error = "under 0.1%" if surrogate["error"] < 1e-3 else f"{digits.number(100 * surrogate['error'], 2)}%"
    yield Paragraph(
        f"The surrogate learnt from {digits.count(surrogate['runs'])} runs. "
        f"Its held-out error is {error} of the spread."
    )
    for subject, own in (summary.get("losses") or summary["fixing"]).items():
        width, size = _WIDTHS[own["measure"]].format(subject), Value.of("", own["width"], None).text
        yield Heading(f"{width[0].upper()}{width[1:]}: {size}")
        kinds = {"inputs": "Input", "parameters": "Parameter"}
        kinds = {
            kind: label
            for kind, label in kinds.items()
            if own[kind] and (kind == "inputs" or set(own[kind]) != set(own["inputs"]))
        }
        if "losses" in summary:
            bars, axis = (
                {"pinned": "Pinned", "narrowed": f"Narrowed by {summary['narrow_by']:.0%}"},
                "Share of the width that is lost",
            )
            tables = [_losses(label, own[kind]) for kind, label in kinds.items()]
        else:
            bars, axis = {"error": "Error at the best value"}, "Movement of the edges, as a share of the width"
            tables = [_errors(label, own[kind], summary["allowed_error"]) for kind, label in kinds.items()]
        drawn = {
            kind: dict(sorted(own[kind].items(), key=lambda x: -(x[1]["error"]["value"] or 0)))
            if "fixing" in summary
            else own[kind]
            for kind in kinds
        }
        yield Row(
            [
                bars_chart(f"{label}s, by their effect on {width}", axis, drawn[kind], bars)
                for kind, label in kinds.items()
            ]
        )
        yield from tables
        if len((together := own.get("together", {})).get("inputs", ())) > 1:
            yield Paragraph(
                f"Fixing {', '.join(together['inputs'])} at once moves the edges by {_cell(together['error'])}."
            )


def _share(label: str, estimate: Summary, note: str) -> Value:
    ends = " to ".join(map(_percent, estimate["ci"])) if estimate["ci"] else "none"
    return Value(label, _percent(estimate["value"]), ends, None, note=note)


def _percent(share: float | None) -> str:
    return digits.MISSING if share is None else f"{share:.1%}"


def _cell(estimate: Summary) -> str:
    if not estimate["ci"]:
        return _percent(estimate["value"])
    noise = max(abs(end - estimate["value"]) for end in estimate["ci"])
    return f"{_percent(estimate['value'])} \N{PLUS-MINUS SIGN} {100 * noise:.1f}"


def _losses(label: str, entries: Summary) -> Table:
    rows = [[name, *(_cell(x[key]) for key in _CASES), "yes" if x["effect"] else "none"] for name, x in entries.items()]
    caption = f"What each {label.lower()}'s narrowing takes off the width, with its noise level"
    return Table(caption, [label, *_CASES.values(), "Effect"], rows, "cnnnnt")


def _errors(label: str, entries: Summary, allowed: float) -> Table:
    rows = [
        [
            name,
            digits.number(x["at"]),
            _cell(x["error"]),
            _percent(x["change_of_width"]),
            "yes" if x["fixable"] else "no",
        ]
        for name, x in entries.items()
    ]
    caption = f"Fixing each {label.lower()} alone; it can be fixed if its error and noise come to {allowed:.0%} or less"
    return Table(caption, [label, "Best value", "Error", "Change of width", "Can be fixed"], rows, "cnnnt")
