"""`epibound store`: each action is a function of the project and the arguments."""

import argparse
import importlib

from epibound._steps.progress import say
from epibound._steps.project import Project

_ACTIONS = {
    "status": "status:show",
    "verify": "upkeep:verify",
    "compact": "upkeep:compact",
    "failures": "failures:show",
    "retry": "failures:retry",
    "repeat": "failures:repeat",
    "export": "exchange:export",
    "import": "exchange:add",
}


def main(arguments: argparse.Namespace) -> int | None:
    module, function = _ACTIONS[arguments.action].split(":")
    project = Project(arguments.study)
    status = getattr(importlib.import_module(f"{__name__}.{module}"), function)(project, arguments)
    for message in project.store.damage:
        say(f"warning: {message}")
    return status
