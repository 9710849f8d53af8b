"""Inputs: the bounds on each one's moments, and its p-box over its data."""

from collections.abc import Iterator, Sequence

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Block, Chart, Heading, Paragraph, Row, Table
from epibound._report.result import Result

TITLE = "Inputs"

_MOMENTS = {"mean": "Mean", "variance": "Variance", "third": "Third central", "fourth": "Fourth central"}
_SEARCHED = (
    "An input's p-box is the envelope of the distributions that a search over its epistemic parameters visited, so "
    "the true one can be slightly wider. It is drawn from the 0.5% to the 99.5% level."
)


def answers(summary: Summary) -> list[Answer]:
    found = []
    for name, about in summary["inputs"].items():
        low, high = _ends(about["moments"]["mean"])
        what = "mean" if about["distribution"] else "value"
        texts = {what: low} if low == high else {f"min {what}": low, f"max {what}": high}
        values = tuple(Value(label, text, "", None) for label, text in texts.items())
        claim = "is {}" if low == high else "lies between {} and {}"
        if about.get("confidence"):
            claim += f", {_confidence(about)}"
        found.append(Answer(name, values, claim, f"{what} of"))
    return found


def caveats(result: Result) -> list[str]:
    return [_SEARCHED]


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures import inputs as figures

    inputs, data = result.summary["inputs"], result.data
    rows = [[name, *(_range(about["moments"][key]) for key in _MOMENTS)] for name, about in inputs.items()]
    yield Table("Bounds on the moments", ["Input", *_MOMENTS.values()], rows, "cnnnn")
    if links := result.summary["correlations"]:
        rows = [[", ".join(link["between"]), link["kind"], _range(link["value"])] for link in links]
        yield Table("Correlations", ["Between", "Kind", "Value"], rows, "ctn")
    owners = data["data_of"].values
    for name, about in inputs.items():
        charts: list[Chart | Table] = []
        ends, weights = (data[key].values[owners == name] for key in ("data", "data_weight"))
        if about["distribution"]:
            family, quantiles = about["distribution"].replace("_", " ").capitalize(), data["quantiles"].sel(input=name)
            charts.append(figures.input_chart(name, family, quantiles, ends, weights))
            charts += [figures.families_chart(name, family, quantiles)] if len(ends) else []
        for owner in dict.fromkeys(owners.tolist()):
            if owner.startswith(f"{name}.") or (owner == name and not about["distribution"]):
                charts.append(
                    figures.data_chart(owner, *(data[key].values[owners == owner] for key in ("data", "data_weight")))
                )
        if charts:
            yield Heading(name, name)
            yield from [Paragraph(_inferred(about))] if "data" in about else []
            yield Row([*charts, *([_jackknife(about["jackknife"])] if "jackknife" in about else [])])


def _inferred(about: Summary) -> str:
    text = f"From {about['data']}, in the {about['distribution'].replace('johnson', 'Johnson')} family. "
    if about["confidence"]:
        method = f" (inference: {about['inference']})" if "inference" in about else ""
        text += f"The bounds are on the population's moments, each {_confidence(about)}{method}."
    elif "exact" in about:
        text += "The bounds are the least and greatest moments that values within the intervals can have."
    else:
        text += "One distribution is fitted, with no allowance for the error of the fit."
    if fit := about.get("fit"):
        numbers = ", ".join(f"{key} {digits.number(x)}" for key, x in fit.items() if key != "family")
        text += f" The fit to the points themselves is {fit['family']}, with {numbers}."
    return text


def _confidence(about: Summary) -> str:
    nominal = "" if about.get("inference", "robust") == "robust" else "a nominal "
    return f"at {nominal}{100 * about['confidence']:g}% confidence"


def _jackknife(jackknife: Summary) -> Table:
    names, rows = list(jackknife["parameters"]), []
    for (name, x), correlations in zip(jackknife["parameters"].items(), jackknife["correlations"], strict=True):
        shown = (digits.fixed(r, 2) for r in correlations)
        rows.append([name, _range(x["range"]), digits.number(x["standard_error"], 2), *shown])
    caption = "The fit's parameters with each point left out in turn, and their correlations"
    return Table(caption, ["Parameter", "Range", "Standard error", *names], rows)


def _ends(ends: Sequence[float | None]) -> list[str]:
    low, high = ends
    return [digits.number(end, span=0.0 if low is None or high is None else high - low) for end in ends]


def _range(ends: Sequence[float | None]) -> str:
    low, high = _ends(ends)
    return low if low == high else f"{low} to {high}"
