"""`epibound check`: what a study would do, and whatever would stop it, found without calling a model."""

import argparse
from datetime import timedelta

from epibound._steps.analysis import solve
from epibound._steps.project import Project
from epibound._steps.session import Pending, Rehearsal
from epibound._study.analyses import Analysis
from epibound._study.errors import StudyError


def main(arguments: argparse.Namespace) -> None:
    project = Project(arguments.study)
    study, total, lines = project.study, 0, []
    for name, analysis in study.analyses.items():
        most, state = _outlook(project, analysis, follows_new_runs=total > 0)
        total += most
        what = ", ".join(measure.name for measure in analysis.measures) or "the inputs"
        lines.append(f"  {name}: {analysis.options.method} ({analysis.options.algorithm}) of {what}; {state}")
        lines += [f"    warning: {warning}" for warning in analysis.warnings]
    space = study.space
    print(f"{study.path} is valid.")
    print(f"Random inputs: {', '.join(space.random) or 'none'}")
    print(f"Epistemic parameters: {', '.join(space.parameters) or 'none'}")
    print(f"Models: {', '.join(model.name for model in project.graph.models) or 'none'}")
    for loop in project.graph.loops:
        names, guessed = ", ".join(model.name for model in loop.models), ", ".join(loop.fed_back)
        print(f"Coupled: {names}, iterated on {guessed}. Each run below takes several passes through them.")
    if study.design:
        print(f"Design variables: {', '.join(study.design)}")
    if unused := study.unused_inputs():
        print(f"warning: nothing uses these inputs: {', '.join(unused)}")
    print("Analyses, in order:", *lines, sep="\n")
    seconds = round(total * (project.seconds_a_point(project.graph.models) or 0))
    cost = f", about {timedelta(seconds=seconds)} one after another" if seconds > 1 else ""
    print(f"At most {total} new model runs in all{cost}.")


def _outlook(project: Project, analysis: Analysis, follows_new_runs: bool) -> tuple[int, str]:
    if (project.folders[analysis.name] / "published").exists() and project.result(analysis.name, "json").exists():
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
