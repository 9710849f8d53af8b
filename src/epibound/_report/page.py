"""The report: one HTML page that needs no network and no script."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from epibound._report import levels, record
from epibound._report.answers import Answer, Summary, named_by, runs_spent, with_warnings
from epibound._report.blocks import Block, Heading, Warnings
from epibound._report.contradictions import with_contradictions
from epibound._report.result import Result
from epibound._report.sections import section_of
from epibound._report.within import setting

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
    setting: str
    statements: list[_Statement]
    repeated: list[_Statement]  # above the details, for the sake of warnings that have no heading to stand under
    warnings: list[str]  # those that concern no one answer
    runs: str
    has_levels: bool
    level_warnings: list[str]
    details: list[Block]


def render(paths: list[Path], title: str, description: str) -> str:
    """The page for the `.nc` result files at `paths`. The same files always give the same text."""
    results = [Result.read(path) for path in paths]
    summaries = with_contradictions([result.summary for result in results])
    results = [replace(result, summary=summary) for result, summary in zip(results, summaries, strict=True)]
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
        analyses=[_analysis(result, summaries) for result in results],
        comparison=levels.comparison(summaries),
        caveats=list(dict.fromkeys(_caveats(results))),
        reproduction=list(record.reproduction(results)),
    )


def _analysis(result: Result, summaries: list[Summary]) -> _Analysis:
    summary, section = result.summary, section_of(result.summary["method"])
    answers, others = with_warnings(section.answers(summary), summary["warnings"])
    rows = levels.row_names(summary)
    general, of_levels = ([x for x in others if (named_by(x) in rows) == wanted] for wanted in (False, True))
    details = [*levels.tables(summary), Warnings(of_levels), *section.details(result), *record.runs(result)]
    headed = {block.about for block in details if isinstance(block, Heading)}
    statements = [_statement(result, answer) for answer in answers]
    return _Analysis(
        result.name,
        f"{section.TITLE}, {summary['algorithm']}",
        setting(summary, summaries),
        statements,
        [x for x in statements if x.answer.all_warnings and x.answer.name not in headed],
        general,
        runs_spent(summary),
        bool(rows),
        of_levels,
        list(_warned(details, answers)),
    )


def _warned(details: list[Block], answers: list[Answer]) -> Iterator[Block]:
    own = {answer.name: answer.all_warnings for answer in answers}
    for block in details:
        yield block
        if isinstance(block, Heading):
            yield Warnings(own.get(block.about, ()))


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
        if any(name in result.summary.get("within", ()) for name in calibrations):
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
