"""Sampling: the estimates, and the distribution of each quantity behind them."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary
from epibound._report.blocks import Block, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections.common import NOT_RANDOM, VERIFIED, estimates

TITLE = "Sampling"

_INTERVALS = (
    "The 95% interval of a sampled estimate covers its sampling error alone. It takes the model and the inputs' "
    "distributions as right."
)
_DESIGNS = {"sobol": "scrambled Sobol", "latin_hypercube": "Latin hypercube", "monte_carlo": "Monte Carlo"}


def answers(summary: Summary) -> list[Answer]:
    return estimates(summary, summary.get("verified", True))


def caveats(result: Result) -> list[str]:
    return [_INTERVALS, VERIFIED]


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures.distributions import cdf_chart

    yield Paragraph(_about_sample(result.summary))
    if result.summary["samples"] == 1 or not result.summary["statistics"]:
        return
    # A probability's quantiles and shape are those of its condition's margin, and its expression is the condition.
    cells = {text: result.data.sel(statistic=name) for name, text in result.by_statistic("expression").items()}
    margins = {text: cell["kind"].item() == "probability" for text, cell in cells.items()}
    shapes = [
        [text, *(digits.fixed(x[key].item(), 2) for key in ("skewness", "excess_kurtosis"))]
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
        return NOT_RANDOM
    return (
        f"The estimates come from a {_DESIGNS.get(summary['algorithm'], summary['algorithm'])} sample of {size} runs."
    )
