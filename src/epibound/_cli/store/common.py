"""What the actions share."""

import argparse
import shlex

from epibound._runs.errors import RunError
from epibound._runs.model import Model
from epibound._steps.project import Project
from epibound._uncertainty.errors import suggest


def chosen_models(project: Project, arguments: argparse.Namespace) -> list[Model]:
    models = {model.name: model for model in project.graph.models}
    if arguments.model is None:
        return list(models.values())
    if arguments.model not in models:
        raise RunError(f"{project.study.path} has no model '{arguments.model}'; {suggest(arguments.model, models)}")
    return [models[arguments.model]]


def require_store(project: Project) -> None:
    """A clean bill of health for a store that is not there would mislead someone in the wrong folder."""
    if not project.store.path.is_dir():
        raise RunError(f"There is no store at {project.store.path}. Run this in the folder where the study was run.")


def command(project: Project, words: str) -> str:
    return f"`epibound {words} {shlex.quote(str(project.study.path))}`"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
