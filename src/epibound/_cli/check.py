"""`epibound check`: what a study would do, and whatever would stop it, found without calling a model."""

import argparse
from datetime import timedelta

from epibound._runs.storage import maintenance
from epibound._steps.outlook import outlooks
from epibound._steps.project import Project


def main(arguments: argparse.Namespace) -> None:
    project = Project(arguments.study)
    study, total, lines = project.study, 0, []
    for analysis, most, state in outlooks(project):
        total += most
        what = ", ".join(measure.name for measure in analysis.measures) or "the inputs"
        lines.append(f"  {analysis.name}: {analysis.options.method} ({analysis.options.algorithm}) of {what}; {state}")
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
    for model in project.graph.models:
        if changed := maintenance.changes(project.store, model):
            print(
                f"warning: {model.name} has changed ({', '.join(changed[:5])}), so its stored runs do not apply. "
                "Undoing the change brings them back."
            )
    print("Analyses, in order:", *lines, sep="\n")
    seconds = round(total * (project.seconds_a_point(project.graph.models) or 0))
    cost = f", about {timedelta(seconds=seconds)} one after another" if seconds > 1 else ""
    print(f"At most {total} new model runs in all{cost}.")
