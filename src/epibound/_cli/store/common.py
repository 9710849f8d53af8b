"""What the actions share."""

import argparse
import shlex

from epibound._runs.errors import RunError
from epibound._runs.model import Model
from epibound._steps.project import Project


def chosen_models(project: Project, arguments: argparse.Namespace) -> list[Model]:
    return list(project.graph.models) if arguments.model is None else [project.model(arguments.model)]


def require_store(project: Project) -> None:
    """A clean bill of health for a store that is not there would mislead someone in the wrong folder."""
    if not project.store.path.is_dir():
        raise RunError(f"There is no store at {project.store.path}. Run this in the folder where the study was run.")


def command(project: Project, words: str) -> str:
    return f"`epibound {words} {shlex.quote(str(project.study.path))}`"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
