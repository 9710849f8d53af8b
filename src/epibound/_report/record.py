"""What is on record for any method: the runs that it spent, and all that reproduces its answer."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from epibound._report import digits
from epibound._report.answers import runs_spent
from epibound._report.blocks import Block, Paragraph, Table
from epibound._report.result import Result

Rows = Iterable[tuple[str, ...]]

_MOST_SETS = 20  # of observations that are listed
_MOST_BATCHES = 2
_MOST_INPUTS = 12  # of failed runs
_KEY_DIGITS = 12


def runs(result: Result) -> Iterator[Block]:
    text = f"Model runs: {runs_spent(result.summary)}."
    if not result.provenance["models"]:
        text = "No model runs were needed: these quantities follow from the inputs alone."
    elif (budget := result.provenance["question"]["options"].get("budget")) is not None:
        text += f" The budget was {digits.count(budget)} new runs."
    if counts := result.summary.get("discipline_runs"):
        own = ", ".join(f"{digits.count(count)} of {name}" for name, count in counts.items())
        text += f" A run is a point of the coupled system. Behind them stand these runs of single models: {own}."
    yield Paragraph(text)
    if failures := result.provenance["failures"]:
        failed = result.summary["runs"]["failed"]
        caption = (
            f"The first {len(failures)} of {digits.count(failed)} failed runs"
            if failed > len(failures)
            else "Failed runs"
        )
        alike: dict[tuple[str, ...], list[Mapping[str, Any]]] = {}
        for x in failures:
            alike.setdefault((x["model"], x["kind"], x["message"]), []).append(x)
        rows = [[*cause, str(len(own)), _where(own), own[0]["key"][:_KEY_DIGITS]] for cause, own in alike.items()]
        yield Table(caption, ["Model", "Kind", "Message", "Runs", "Their inputs", "First run's key"], rows, "ttcncc")


def _where(failures: Sequence[Mapping[str, Any]]) -> str:
    columns = {name: [x["inputs"][name] for x in failures] for name in list(failures[0]["inputs"])[:_MOST_INPUTS]}
    spans = {name: dict.fromkeys(digits.number(end(x), 3) for end in (min, max)) for name, x in columns.items()}
    return ", ".join(f"{name} {' to '.join(ends)}" for name, ends in spans.items())


def reproduction(results: Sequence[Result]) -> Iterator[Block]:
    yield Paragraph(
        "From an empty store, these inputs, models, options and seed give the same numbers. An analysis that builds on "
        "stored batches also needs those runs, which came from an earlier analysis or study. Inputs appear as each "
        "analysis used them, after any narrowing; [low, high] is a number that is not known. Numbers of more than "
        f"{digits.TYPED_DIGITS} digits are rounded here, and whole in the result files."
    )
    tables = [
        _merged(results, "Inputs", ["Input", "As used"], "cc", _inputs),
        _merged(results, "Design ranges", ["Variable", "Range"], "cc", lambda x: _settings(x, "design")),
        _merged(results, "Coupling", ["Setting", "Value"], "cc", lambda x: _settings(x, "coupling")),
        _merged(results, "Correlations", ["Between", "Value", "Kind"], "cct", _correlations),
        _merged(results, "Definitions", ["Name", "Definition"], "cc", _definitions),
        _merged(results, "Observations", ["Digest", "Of", "Count", "Conditions"], "ccnc", _observations),
        _merged(results, "Models", ["Model", "Inputs", "Outputs", "Identity"], "tccc", _models),
        Table("Analyses", ["Analysis", "Options", "Seed", "Builds on batches"], [_options(x) for x in results], "tcnc"),
        _merged(results, "Versions", ["Software", "Version"], "tc", lambda x: x.provenance["versions"].items()),
    ]
    yield from (table for table in tables if table.rows)


def _merged(
    results: Sequence[Result], caption: str, columns: list[str], styles: str, rows_of: Callable[[Result], Rows]
) -> Table:
    """The rows of all analyses, each once. If they differ on one name, a column says which used what."""
    users: dict[str, dict[tuple[str, ...], list[str]]] = {}
    for result in results:
        for row in rows_of(result):
            users.setdefault(row[0], {}).setdefault(row, []).append(result.name)
    rows = {row: names for variants in users.values() for row, names in variants.items()}
    if len(rows) == len(users):
        return Table(caption, columns, list(rows), styles)
    used = [(*row, "all" if len(names) == len(results) else ", ".join(names)) for row, names in rows.items()]
    return Table(caption, [*columns, "Used by"], used, styles + "t")


def _inputs(result: Result) -> Rows:
    return ((name, _pairs(given)) for name, given in result.provenance["question"]["inputs"].items())


def _settings(result: Result, section: str) -> Rows:
    return ((name, digits.written(given)) for name, given in result.provenance["question"].get(section, {}).items())


def _correlations(result: Result) -> Rows:
    links = result.provenance["question"]["correlations"]
    return ((", ".join(link["between"]), digits.written(link["value"]), link["kind"]) for link in links)


def _definitions(result: Result) -> Rows:
    return [*result.provenance["question"]["quantities"].items(), *result.by_statistic("definition").items()]


def _observations(result: Result) -> Rows:
    for each in result.provenance["question"].get("observations", ())[:_MOST_SETS]:
        count = digits.count(each["count"]) + (" held out" if each["held_out"] else "")
        yield each["digest"], ", ".join(each["of"]), count, _pairs(each["conditions"]) or "as in the study"


def _models(result: Result) -> Rows:
    models = result.provenance["models"]
    return ((x["name"], ", ".join(x["inputs"]), ", ".join(x["outputs"]), x["identity"]) for x in models)


def _options(result: Result) -> list[str]:
    question = result.provenance["question"]
    options = dict(question["options"])
    if statistics := list(result.by_statistic("definition")):
        options["statistics"] = statistics
    if within := result.summary.get("within"):
        options["within"] = within
    batches = result.provenance["builds_on"]
    shown = " ".join(batches) if len(batches) <= _MOST_BATCHES else f"{len(batches)}, named in the result file"
    return [result.name, _pairs(options), str(question["seed"]), shown or "none"]


def _pairs(given: Mapping[str, Any]) -> str:
    return digits.written(given)[1:-1]
