"""One step of an analysis: replay its method against the store, to its result or to the runs that it lacks."""

import itertools
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from epibound._runs.errors import RunError
from epibound._runs.graph import Graph
from epibound._runs.model import Model
from epibound._runs.storage.arrays import write_arrays
from epibound._steps.ledger import Ledger
from epibound._steps.outdated import discard_outdated
from epibound._steps.plans import Cluster, Plan, job_count, needs_of, plan_path
from epibound._steps.progress import say
from epibound._steps.project import Project
from epibound._steps.stops import raise_if_stopped

_MOST_REPLAYS = 3  # for each model and request; more means that finished runs are not reaching the store


def advance(study: Path, rounds: Path, number: int, cores: int, cluster: Cluster) -> None:
    if number:
        raise_if_stopped(plan_path(rounds, number - 1))
    project, folder, path = Project(study), rounds.parent, plan_path(rounds, number)
    analysis = project.analysis_at(folder)
    graph = project.models_for(analysis)
    models = graph.models
    if number == 0:
        discard_outdated(project)
    if not analysis.options.in_rounds or not all(model.cache for model in models):
        needs, jobs = needs_of(models, cores=cluster.analysis_cores), 0 if (folder / "result.json").exists() else 1
        Plan(jobs, needs, cluster.slots > 0, str(study.absolute())).write(path)
        return

    from epibound._steps.analysis import solve, write_result
    from epibound._steps.session import Pending, Session

    ledger = Ledger(folder)
    session = Session(project, analysis, ledger=ledger.entries)
    try:
        write_result(solve(project, session, cores), folder)
        Plan().write(path)
    except Pending as pending:
        if number > _MOST_REPLAYS * len(models) * len(session.ledger):
            raise RunError(f"Finished runs are not showing in {project.store.path}. Do all nodes share it?") from None
        ledger.keep(session.ledger)
        count, jobs = _plan_round(project, graph, pending.points, pending.waiting, path, cluster.slots)
        spent = f"{sum(session.ledger):,} of a budget of {analysis.options.budget:,}"
        say(f"{analysis.name}: {count:,} runs to make{f' in {jobs} jobs' if jobs > 1 else ''} ({spent})")
    finally:
        for message in project.store.damage:
            say(f"warning: {message}")


def _plan_round(
    project: Project,
    graph: Graph,
    points: Mapping[str, np.ndarray],
    waiting: Mapping[str, np.ndarray],
    path: Path,
    slots: int,
) -> tuple[int, int]:
    """Returns the numbers of runs and of jobs."""
    chosen = _same_needs(graph, waiting) if slots else list(graph.models)
    rows = np.any([waiting[model.name] for model in chosen], axis=0)
    write_arrays(path.with_suffix(".h5"), {name: column[rows] for name, column in points.items()})
    count, each = int(rows.sum()), project.seconds_a_point(chosen)
    jobs = job_count(count, each, slots) if slots else 1
    Plan(
        jobs,
        needs_of(chosen, None if each is None else each * math.ceil(count / jobs)),
        on_cluster=slots > 0,
        store=str(project.study.store),
        models=[model.to_json() for model in graph.listed],
        coupling=graph.coupling,
        given=list(graph.given),
        only=[model.name for model in chosen],
    ).write(path)
    return count, jobs


def _same_needs(graph: Graph, waiting: Mapping[str, np.ndarray]) -> list[Model]:
    """The next models that can share a job, so that a mesher does not hold a solver's cores. A loop stays whole."""
    rest = list(itertools.dropwhile(lambda step: not any(waiting[x.name].any() for x in step.models), graph.steps))
    same = itertools.takewhile(lambda step: needs_of(step.models) == needs_of(rest[0].models), rest)
    return [model for step in same for model in step.models]
