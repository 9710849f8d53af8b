"""One step of an analysis: replay its method against the store, to its result or to the runs that it lacks."""

import itertools
import math
import shutil
from pathlib import Path

import numpy as np

from epibound.runs.arrays import write_arrays
from epibound.runs.errors import RunError
from epibound.runs.model import Model
from epibound.steps.plans import Plan, job_count, needs_of, plan_path
from epibound.steps.progress import say
from epibound.steps.project import Project
from epibound.study.loading import Analysis

_MOST_REPLAYS = 3  # for each model and request; more means that finished runs are not reaching the store


def analysis_at(project: Project, folder: Path) -> Analysis:
    name = folder.parent.name
    if project.folders.get(name) != folder:
        raise RunError(
            f"{project.study.path} or one of its models changed while it was running. "
            "Finished runs are stored; start it again."
        )
    return project.study.analyses[name]


def advance(project: Project, folder: Path, number: int, cores: int, slots: int) -> None:
    """`slots` is how many jobs a cluster may run at once, and 0 on a single machine."""
    analysis, path = analysis_at(project, folder), plan_path(folder, number)
    models = project.models_for(analysis).models
    if number == 0:
        _discard_outdated(project, analysis.name, folder)
    if not analysis.options.in_rounds or not all(model.cache for model in models):
        needs = needs_of([model.cores for model in models], [model.memory_mb for model in models], None)
        Plan(0 if (folder / "result.json").exists() else 1, needs).write(path)
        return

    from epibound.steps.analysis import solve, write_result
    from epibound.steps.session import Pending, Session

    session = Session(project, analysis, ledger=Plan.read(plan_path(folder, number - 1)).ledger if number else ())
    try:
        write_result(solve(project, session, cores), folder)
        Plan().write(path)
    except Pending as pending:
        if number > _MOST_REPLAYS * len(models) * len(session.ledger):
            raise RunError(f"Finished runs are not showing in {project.store.path}. Do all nodes share it?") from None
        chosen = _same_needs(models, pending.waiting) if slots else list(models)
        rows = np.any([pending.waiting[model.name] for model in chosen], axis=0)
        write_arrays(path.with_suffix(".h5"), {name: column[rows] for name, column in pending.points.items()})
        count, times = int(rows.sum()), [model.seconds or project.store.typical_seconds(model) for model in chosen]
        each = None if None in times else sum(filter(None, times))
        jobs = job_count(count, each, slots) if slots else 1
        seconds = None if each is None else each * math.ceil(count / jobs)
        needs = needs_of([model.cores for model in chosen], [model.memory_mb for model in chosen], seconds)
        described, names = [model.to_json() for model in models], [model.name for model in chosen]
        Plan(jobs, needs, session.ledger, str(project.study.store), described, names).write(path)
        spent = f"{sum(session.ledger):,} of a budget of {analysis.options.budget:,}"
        say(f"{analysis.name}: {count:,} runs to make{f' in {jobs} jobs' if jobs > 1 else ''} ({spent})")
    finally:
        for message in project.store.damage:
            say(f"warning: {message}")


def _same_needs(models: tuple[Model, ...] | list[Model], waiting: dict[str, np.ndarray]) -> list[Model]:
    """The next models that can share a job, so that a mesher does not hold a solver's cores."""
    rest = list(itertools.dropwhile(lambda model: not waiting[model.name].any(), models))
    return list(itertools.takewhile(lambda x: (x.cores, x.memory_mb) == (rest[0].cores, rest[0].memory_mb), rest))


def _discard_outdated(project: Project, name: str, folder: Path) -> None:
    """Should this analysis now be refused, its last answer must not stay behind looking current."""
    for other in folder.parent.iterdir():
        if other != folder:
            shutil.rmtree(other, ignore_errors=True)
    for path in (project.result(name, "nc"), project.result(name, "json"), project.report):
        path.unlink(missing_ok=True)
