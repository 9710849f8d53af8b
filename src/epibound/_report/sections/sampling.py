"""Sampling: the estimates, and the distribution of each quantity behind them."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Block, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections.common import VERIFIED

TITLE = "Sampling"

_INTERVALS = (
    "The 95% interval of a sampled estimate covers its sampling error alone. It takes the model and the inputs' "
    "distributions as right."
)
_DESIGNS = {"sobol": "scrambled Sobol", "latin_hypercube": "Latin hypercube", "monte_carlo": "Monte Carlo"}


def answers(summary: Summary) -> list[Answer]:
    verified = summary.get("verified", True)
    values = {name: Value.of("estimate", estimate, verified) for name, estimate in summary["statistics"].items()}
    return [
        Answer(name, (x,), "is {}" if x.interval == "exact" else "is estimated at {}") for name, x in values.items()
    ]


def caveats(result: Result) -> list[str]:
    return [_INTERVALS, VERIFIED]


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures.distributions import cdf_chart

    yield Paragraph(_about_sample(result.summary))
    definitions = result.by_statistic("definition")
    rows = [[x.name, definitions[x.name], x.values[0].text, x.values[0].interval] for x in answers(result.summary)]
    if rows:
        yield Table("Estimates", ["Statistic", "Definition", "Estimate", "95% interval"], rows, "ttnn")
    if result.summary["samples"] == 1 or not rows:
        return
    # A probability's quantiles and shape are those of its condition's margin, and its expression is the condition.
    cells = {text: result.data.sel(statistic=name) for name, text in result.by_statistic("expression").items()}
    margins = {text: cell["kind"].item() == "probability" for text, cell in cells.items()}
    shapes = [
        [text, _shape(x["skewness"].item()), _shape(x["kurtosis"].item())]
        for text, x in cells.items()
        if not margins[text]
    ]
    if shapes:
        caption = "Shape of the sample (both are zero for a normal distribution)"
        yield Table(caption, ["Quantity", "Skewness", "Excess kurtosis"], shapes, "cnn")
    yield Row([cdf_chart(text, x["level"].values, x["quantiles"].values, margins[text]) for text, x in cells.items()])


def _about_sample(summary: Summary) -> str:
    size = digits.count(summary["samples"])
    if "effective_samples" in summary:
        effective = digits.count(summary["effective_samples"])
        return f"The estimates come from reweighting {size} stored runs, with an effective sample size of {effective}."
    if summary["samples"] == 1:
        return "No input is random, so one run gives each statistic exactly."
    return (
        f"The estimates come from a {_DESIGNS.get(summary['algorithm'], summary['algorithm'])} sample of {size} runs."
    )


def _shape(value: float) -> str:
    """These come with no interval, and few samples support more than two decimals."""
    return digits.number(round(value, 2), 3)
