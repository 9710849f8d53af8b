"""One job of a round. It reads the round's plan and not the study, and imports little, because there are many."""

from pathlib import Path

from epibound.runs.arrays import read_arrays
from epibound.runs.evaluator import Evaluator, evaluate
from epibound.runs.graph import Graph
from epibound.runs.model import Model
from epibound.runs.store import Store
from epibound.steps.locks import exclusively
from epibound.steps.plans import Plan
from epibound.steps.progress import Progress, say


def run_job(study: Path, path: Path, job: int, cores: int) -> None:
    plan, name = Plan.read(path), path.parent.parent.name

    def wait() -> None:
        say(f"{name}: an earlier job is still making these runs; waiting for it")

    # A job outlives a Snakemake that was killed alone. Waiting for it saves making its runs twice.
    with exclusively(path.with_suffix(f".job{job}.lock"), wait), Progress(name) as progress:
        if not plan.models:
            _whole_method(study, path.parent, cores, progress)
            return
        points = {key: column[job :: plan.jobs] for key, column in read_arrays(path.with_suffix(".h5"))[0].items()}
        evaluate(Store(plan.store), Graph(map(Model.from_json, plan.models)), points, cores, progress, plan.only)


def _whole_method(study: Path, folder: Path, cores: int, progress: Progress) -> None:
    from epibound.steps.advance import analysis_at
    from epibound.steps.analysis import solve, write_result
    from epibound.steps.project import Project
    from epibound.steps.session import Session

    project = Project(study)
    analysis = analysis_at(project, folder)
    with Evaluator(project.store, project.models_for(analysis), cores, progress) as evaluator:
        write_result(solve(project, Session(project, analysis, evaluator), cores), folder)
