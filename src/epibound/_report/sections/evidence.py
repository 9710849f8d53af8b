"""Evidence: belief and plausibility, their cumulative curves, and the focal elements behind them."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary
from epibound._report.blocks import Block, Heading, Paragraph, Row, Table
from epibound._report.result import Result
from epibound._report.sections import bounds
from epibound._report.sections.common import INNER, INTERVALS, VERIFIED

TITLE = "Evidence"
MOST_ROWS = 12

_MEANING = (
    "With evidence, the lower bound of a probability is the belief: what the evidence forces. The upper is the "
    "plausibility: what it does not rule out. Sources are combined as independent, and each combination of their "
    "intervals takes its own most extreme values."
)


def answers(summary: Summary) -> list[Answer]:
    return bounds.answers(summary)


def caveats(result: Result) -> list[str]:
    return [_MEANING, INNER, INTERVALS, VERIFIED]


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures.distributions import belief_chart

    summary, count = result.summary, result.summary["elements"]
    text = f"The evidence combines into {digits.count(count)} joint focal element{'s' * (count > 1)}."
    if not summary["curves_verified"]:
        text += " The curves and each element's own range come from the surrogate alone, and are unverified."
    yield Paragraph(text)
    kinds, expressions = result.by_statistic("kind"), result.by_statistic("expression")
    for name, definition in result.by_statistic("definition").items():
        yield Heading(f"{name}: {definition}", name)
        cell, margin = result.data.sel(statistic=name), kinds[name] == "probability"
        if margin:
            belief, plausibility = (x.text for x in answers(summary)[list(kinds).index(name)].values)
            yield Paragraph(f"The belief is {belief}, and the plausibility {plausibility}.")
        curves = cell["curve_value"].values, cell["curve_level"].values
        subject = name if summary["random"] else "the margin" if margin else expressions[name]
        yield Row([belief_chart(expressions[name], *curves, margin), _elements(result, name, subject)])


def _elements(result: Result, name: str, subject: str) -> Table:
    data, masses = result.data, result.data["mass"].values
    lower, upper = data["element_low"].values, data["element_high"].values
    # A parameter that has the same interval in every element says nothing about any one of them.
    columns = [i for i in range(lower.shape[1]) if len({*zip(lower[:, i], upper[:, i], strict=True)}) > 1]
    values, rows = data["element_value"].sel(statistic=name).values, []
    for j in sorted(range(len(masses)), key=lambda j: -round(masses[j], 12))[:MOST_ROWS]:
        ends = [digits.written([lower[j, i], upper[j, i]]) for i in columns]
        rows.append([*ends, digits.number(masses[j], 3), *map(digits.number, values[:, j])])
    caption = "The focal elements" if len(masses) <= MOST_ROWS else f"The {MOST_ROWS} heaviest focal elements"
    names = [*(str(data["parameter"].values[i]) for i in columns), "Mass", "Least", "Greatest"]
    return Table(f"{caption}, and the range of {subject} in each", names, rows, "n" * len(names))
