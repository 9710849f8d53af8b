"""What each analysis would cost, and whatever would stop it, found without calling a model."""

from collections.abc import Iterator
from typing import NamedTuple

from epibound._steps.analysis import solve
from epibound._steps.project import Project
from epibound._steps.session import Pending, Rehearsal
from epibound._study.analyses import Analysis
from epibound._study.errors import StudyError


class Outlook(NamedTuple):
    analysis: Analysis
    most_runs: int
    state: str


def outlooks(project: Project) -> Iterator[Outlook]:
    total = 0
    for analysis in project.study.analyses.values():
        most, state = _outlook(project, analysis, follows_new_runs=total > 0)
        total += most
        yield Outlook(analysis, most, state)


def _outlook(project: Project, analysis: Analysis, follows_new_runs: bool) -> tuple[int, str]:
    if project.is_published(analysis.name):
        return 0, "up to date"
    most = analysis.options.most_runs() if project.models_for(analysis).models else 0
    if waiting := [name for name in analysis.follows if not project.is_finished(name)]:
        return most, f"at most {most} new runs, after {waiting[-1]}"
    try:
        solve(project, Rehearsal(project, project.settled(analysis.name)))
    except Pending:
        return most, f"at most {most} new runs"
    except StudyError:
        if not follows_new_runs or not (analysis.options.builds_on_store or analysis.options.method == "sampling"):
            raise
        return most, f"at most {most} new runs, if the analyses before it leave enough to build on"
    return 0, "answered from stored runs"
