"""The report: one HTML page that needs no network and no script."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from epibound._report import levels, record
from epibound._report.answers import Answer, runs_spent, with_warnings
from epibound._report.blocks import Block
from epibound._report.result import Result
from epibound._report.sections import section_of

_DATA = (
    "An input given by data may have any distribution of its family whose moments the data allow. For points those "
    "are confidence bounds, so a range that rests on them is itself a confidence interval, usually a cautious one."
)
_WITHIN = (
    "An analysis within a calibration takes that calibration's result as certain. Its own 95% intervals leave out the "
    "chance that the calibration missed the truth."
)
_UNKNOWN = (
    "An input of unknown distribution is taken to be a mixture of two betas, and independent unless a correlation is "
    "given. Other shapes could give a wider range; bounds within an eligibility calibration allow for all."
)
_FAILED = (
    "Where runs failed, a mean, and any statistic but a probability, is conditional on the run succeeding: it is "
    "biased if the model fails in extreme cases. A probability's range with failures counts the failed runs first as "
    "safe and then as events, and each of its bounds takes the count that widens the range."
)


@dataclass(frozen=True)
class _Statement:
    """An answer with the subject of its sentence: "The", `words`, `expression`, and then the answer's claim."""

    answer: Answer
    words: str
    expression: str


@dataclass(frozen=True)
class _Analysis:
    name: str
    method: str
    statements: list[_Statement]
    warnings: list[str]  # those that concern no one answer
    runs: str
    levels: list[Block]
    details: list[Block]


def render(paths: list[Path], title: str, description: str) -> str:
    """The page for the `.nc` result files at `paths`. The same files always give the same text."""
    results = [Result.read(path) for path in paths]
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=title,
        description=description.strip(),
        analyses=[_analysis(result) for result in results],
        comparison=levels.comparison([result.summary for result in results]),
        caveats=list(dict.fromkeys(_caveats(results))),
        reproduction=list(record.reproduction(results)),
    )


def _analysis(result: Result) -> _Analysis:
    summary, section = result.summary, section_of(result.summary["method"])
    answers, warnings = with_warnings(section.answers(summary), summary["warnings"])
    return _Analysis(
        result.name,
        f"{section.TITLE}, {summary['algorithm']}" + "".join(f", within {name}" for name in summary.get("within", ())),
        [_statement(result, answer) for answer in answers],
        warnings,
        runs_spent(summary),
        list(levels.tables(summary)),
        [*section.details(result), *record.runs(result)],
    )


def _statement(result: Result, answer: Answer) -> _Statement:
    if answer.subject:
        return _Statement(answer, answer.subject, answer.shown or answer.name)
    definition, expression = (result.by_statistic(key)[answer.name] for key in ("definition", "expression"))
    return _Statement(answer, definition.removesuffix(expression).strip(), expression)


def _caveats(results: list[Result]) -> Iterator[str]:
    calibrations = {result.name for result in results if result.summary["method"] == "calibration"}
    for result in results:
        yield from section_of(result.summary["method"]).caveats(result)
        given = result.provenance["question"]["inputs"].values()
        if calibrations.intersection(result.summary.get("within", ())):
            yield _WITHIN
        if (
            result.summary["method"] != "calibration"
            and result.summary["algorithm"] != "eligibility"
            and any(x.get("distribution") == "unknown" for x in given)
        ):
            yield _UNKNOWN
        if result.summary["method"] != "evidence" and any("data" in x for x in given):
            yield _DATA
    if any("levels" in result.summary for result in results):
        yield levels.CAVEAT
    if any(result.summary["runs"]["failed"] for result in results):
        yield _FAILED
