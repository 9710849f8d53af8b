"""`epibound store failures`, `retry` and `repeat`."""

import argparse
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epibound._cli.store.common import chosen_models, command, counted, require_store
from epibound._runs import repeat as repeating
from epibound._runs.errors import RunError
from epibound._runs.model import Model
from epibound._runs.records import Failure
from epibound._runs.storage import maintenance
from epibound._steps.project import Project

_KEY_DIGITS = 12


def show(project: Project, arguments: argparse.Namespace) -> None:
    found = _failures(project, arguments)
    for model, failure in found:
        print(f"{failure.key[:_KEY_DIGITS]}  {model.name}  {failure.kind}: {' '.join(failure.message.split())}")
        print(f"    at {_listed(failure.inputs)}")
    if not found:
        print("No run has failed.")
        return
    print(f"\n{counted(len(found), 'failed run')}.")
    print(f"{command(project, 'store repeat')[:-1]} KEY` makes one again and shows its output.")
    print(f"{command(project, 'store retry')} has the next run try them all again.")


def retry(project: Project, arguments: argparse.Namespace) -> None:
    require_store(project)
    count = sum(project.store.retry_failed(model) for model in chosen_models(project, arguments))
    then = f"{counted(count, 'failed run')} will be tried again by the next {command(project, 'run')}."
    print(then if count else "No run has failed.")


def repeat(project: Project, arguments: argparse.Namespace) -> int:
    """Exits as the run does: 0 if it succeeds this time."""
    start = (arguments.key or "").strip().lower()
    found = [(model, failure) for model, failure in _failures(project, arguments) if failure.key.startswith(start)]
    if not found:
        which = f"No failed run has a key that starts with '{start}'" if start else "No run has failed"
        raise RunError(f"{which}; see {command(project, 'store failures')}.")
    if start and len(found) > 1:
        raise RunError(f"{len(found)} failed runs have keys that start with '{start}'; give more of it, or --model.")
    model, failure = found[0]
    print(f"Repeating {failure.key[:_KEY_DIGITS]} of {model.name} at {_listed(failure.inputs)}", flush=True)
    folder = arguments.folder or _unused(f"repeat-{failure.key[:_KEY_DIGITS]}")
    done = repeating.repeat(project.store, model, failure.key, folder, lambda text: print(text, end="", flush=True))
    if done.kind:
        print(f"\nIt failed again ({done.kind}): {done.message}")
    else:
        print(f"\nIt succeeded this time: {_listed(done.outputs)}")
        print(f"Nothing was stored; {command(project, 'store retry')} has the next run try it again.")
    print(f"Its files are in {done.folder}{'; the program ran in run/ there' if 'command' in model.settings else ''}")
    return 1 if done.kind else 0


def _failures(project: Project, arguments: argparse.Namespace) -> list[tuple[Model, Failure]]:
    require_store(project)
    return [
        (model, failure)
        for model in chosen_models(project, arguments)
        for failure in sorted(maintenance.failures(project.store, model), key=lambda failure: failure.key)
    ]


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={f'[{len(x)} values]' if hasattr(x, '__len__') else x}" for name, x in values.items())


def _unused(name: str) -> Path:
    paths = (Path(f"{name}-{number}" if number > 1 else name) for number in itertools.count(1))
    return next(path for path in paths if not path.exists())
