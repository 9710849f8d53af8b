"""Expansions: the estimates, how well each polynomial fits, and the inputs' shares."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary
from epibound._report.blocks import Block, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections.common import NOT_RANDOM, estimates
from epibound._report.sections.sensitivity import INDICES, indices_table

TITLE = "Expansion"
MOST_SHOWN = 8  # quantities with charts

_INTERVALS = (
    "An expansion's 95% interval comes from its errors at random runs that it was not fitted to. It cannot cover a "
    "feature of the response, such as a rare jump, that no run has shown."
)


def answers(summary: Summary) -> list[Answer]:
    return estimates(summary)


def caveats(result: Result) -> list[str]:
    expansions = result.summary.get("expansions", {})
    return [
        *([_INTERVALS] if expansions else []),
        *([INDICES] if any(x["indices"] for x in expansions.values()) else []),
    ]


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures.distributions import cdf_chart
    from epibound._report.figures.fits import fit_chart

    expansions = result.summary.get("expansions", {})
    yield Paragraph(_about_basis(result) if expansions else NOT_RANDOM)
    if not expansions:
        return
    columns = ["Quantity", "Fitted by", "Terms", "Degree", "Error", "Held-out runs", "Skewness", "Excess kurtosis"]
    caption = "The expansions (the error is at held-out runs, as a share of the standard deviation)"
    yield Table(caption, columns, [_row(text, x) for text, x in expansions.items()], "ctnnnnnn")
    conditions = result.data["expression"].values[result.data["kind"].values == "probability"].tolist()
    for text, own in list(expansions.items())[:MOST_SHOWN]:
        cell, subject = result.data.sel(quantity=text), f"the margin of {text}" if text in conditions else text
        if own["error"] == 0 and own["degree"] == 0:
            continue
        charts = [fit_chart(subject, cell["actual"].values, cell["predicted"].values)] if own["checks"] else []
        if own["indices"]:  # else the polynomial is too far off for its own distribution to be worth showing
            charts.append(cdf_chart(text, cell["level"].values, cell["quantiles"].values, text in conditions))
        yield Row(charts)
        if own["indices"]:
            yield indices_table(f"Sobol indices of {subject}", own["indices"])


def _about_basis(result: Result) -> str:
    families: dict[str, list[str]] = {}
    for name, family in zip(result.data["variable"].values, result.data["family"].values, strict=True):
        families.setdefault(str(family), []).append(str(name))
    words = {"Hermite": "Hermite, in the normal score,", "numerical": "built from the distribution"}
    parts = [f"{words.get(key, key)} for {', '.join(names)}" for key, names in families.items()]
    return f"The polynomials are {'; '.join(parts)}."


def _row(text: str, own: Summary) -> list[str]:
    error, shape = (
        digits.number(own["error"], 2),
        [digits.fixed(own[key], 2) for key in ("skewness", "excess_kurtosis")],
    )
    size = ["", ""] if own["from_outputs"] else [digits.count(own["terms"]), str(own["degree"])]
    fitted = own["fitted_by"] + (", of each output" if own["from_outputs"] else "")
    return [text, fitted, *size, error, digits.count(own["checks"]), *shape]
