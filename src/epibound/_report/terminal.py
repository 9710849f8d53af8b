"""The answers, printed at the end of a run. Every run of the workflow ends here, so the imports stay light."""

import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from epibound._report import levels
from epibound._report.answers import Answer, Summary, runs_spent, with_warnings
from epibound._report.blocks import Table
from epibound._report.contradictions import with_contradictions
from epibound._report.sections import section_of
from epibound._report.within import setting

_PLAIN_WIDTH = 100


def show(summaries: list[dict[str, Any]], report: Path | None) -> None:
    # Lines rather than rich's tables, which shorten a cell that does not fit.
    console, compared = Console(soft_wrap=True), with_contradictions(summaries)
    lines = [line for summary in compared for line in (Text(), *_analysis(summary, console.width, compared))]
    for line in (*lines, *([Text(), Text(f"Report: {report}")] if report else [])):
        line.plain = line.plain.encode(console.encoding, "replace").decode(console.encoding)
        line.rstrip()
        console.print(line)


def as_text(summary: Summary) -> str:
    return "\n".join(line.plain.rstrip() for line in _analysis(summary, _PLAIN_WIDTH))


def _analysis(summary: Summary, width: int, summaries: Sequence[Summary] = ()) -> Iterator[Text]:
    answers, general = with_warnings(section_of(summary["method"]).answers(summary), summary["warnings"])
    yield Text.assemble((summary["analysis"], "bold"), f": {summary['method']} ({summary['algorithm']})")
    yield from _wrapped(setting(summary, summaries), "  ", width, "italic")
    for answer, lines in zip(answers, _aligned(answers, width), strict=True):
        if definition := summary.get("statistics", {}).get(answer.name, {}).get("definition"):
            yield Text(f"  {definition[0].upper()}{definition[1:]}", "dim")
        yield from lines
        yield from _warnings(answer.all_warnings, "    ", width)
        yield from _wrapped(answer.remark, "    ", width, "dim")
    for table in levels.tables(summary):
        yield from _table(table)
    yield from _warnings(general, "  ", width)
    yield Text(f"  Runs: {runs_spent(summary)}")
    if counts := summary.get("discipline_runs"):
        yield Text(f"  Behind them: {', '.join(f'{count:,} of {name}' for name, count in counts.items())}")


def _aligned(answers: Sequence[Answer], width: int) -> Iterator[list[Text]]:
    """The lines of each answer, in columns. Names get lines of their own if the columns would not fit beside them."""
    values = [value for answer in answers for value in answer.values]
    labels = max((len(value.label) for value in values), default=0)
    texts = max((len(value.text) for value in values), default=0)
    intervals = max((len(_interval(value.interval)) for value in values), default=0)
    names = max((Text(x.name).cell_len for x in answers if x.values and not x.listing), default=0)
    beside = names + labels + texts + intervals + len("unverified") + 10 <= width
    indent = names + 4 if beside else 4
    for answer in answers:
        name = Text.assemble("  ", (answer.name, "cyan"))
        lines = [] if beside else [name]
        if answer.listing or not answer.values:
            claim = answer.claim.format(*(value.text for value in answer.values))
            lines = list(_wrapped(f"The {answer.subject} {answer.shown or answer.name} {claim}.", "  ", width))
        for value in answer.values:
            line = Text() if lines else name
            line.pad_right(indent - line.cell_len)
            line.append(f"{value.label:{labels}}  ").append(f"{value.text:>{texts}}", "bold")
            line.append(f"  {_interval(value.interval):{intervals}}  " if value.interval else "  ")
            if value.verified is not None:
                line.append(*(("verified", "green") if value.verified else ("unverified", "yellow")))
            lines.append(line.append(value.note))
            if value.with_failures:
                lines.append(Text(f"{'':{indent + labels + 2}}range with failures: {value.with_failures}"))
        yield lines


def _table(table: Table) -> Iterator[Text]:
    rows = [row[1:] for row in (table.columns, *table.rows)]  # what was given shows in its digits
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield Text.assemble("  ", (table.caption, "cyan"))
    for row in rows:
        yield Text("    " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _interval(text: str) -> str:
    return {"": "", "none": "(no interval)", "exact": "(no sampling error)"}.get(text, f"(95%: {text})")


def _warnings(warnings: Sequence[str], indent: str, width: int) -> Iterator[Text]:
    return (line for warning in warnings for line in _wrapped(warning, f"{indent}! ", width, "yellow"))


def _wrapped(text: str, start: str, width: int, style: str = "") -> Iterator[Text]:
    wrapper = textwrap.TextWrapper(width, start, " " * len(start), break_long_words=False, break_on_hyphens=False)
    return (Text(line, style) for line in wrapper.wrap(text))
