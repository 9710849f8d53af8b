"""One job of a round. It reads the round's plan and not the study, and imports little, because there are many."""

from pathlib import Path

from epibound._runs.errors import RunError
from epibound._runs.evaluator import Evaluator, evaluate
from epibound._runs.graph import Graph
from epibound._runs.model import Model
from epibound._runs.storage.arrays import read_arrays
from epibound._runs.storage.store import Store
from epibound._steps.ledger import Ledger
from epibound._steps.locks import exclusively
from epibound._steps.plans import Plan
from epibound._steps.progress import Progress, say
from epibound._steps.stops import is_stopped, stop
from epibound._study.errors import StudyError


def run_job(path: Path, job: int, cores: int) -> None:
    plan, folder = Plan.read(path), path.parents[1]
    name = folder.parent.name

    def wait() -> None:
        say(f"{name}: an earlier job is still making these runs; waiting for it")

    # A job outlives a Snakemake that was killed alone. Waiting for it saves making its runs twice.
    with exclusively(path.with_suffix(f".job{job}.lock"), wait), Progress(name) as progress:
        if is_stopped(path):
            return
        try:
            if plan.models:
                points = {key: x[job :: plan.jobs] for key, x in read_arrays(path.with_suffix(".h5"))[0].items()}
                graph = Graph(map(Model.from_json, plan.models), plan.coupling, plan.given)
                evaluate(Store(plan.store), graph, points, cores, progress, plan.only)
            elif not (folder / "result.json").exists():
                _whole_method(Path(plan.study), folder, cores, progress)
        except (RunError, StudyError) as error:
            if not plan.on_cluster:
                raise
            stop(path, str(error))


def _whole_method(study: Path, folder: Path, cores: int, progress: Progress) -> None:
    from epibound._steps.analysis import solve, write_result
    from epibound._steps.project import Project
    from epibound._steps.session import Session

    project, ledger = Project(study), Ledger(folder)
    analysis = project.analysis_at(folder)

    def note(model: str, done: int, total: int) -> None:
        ledger.keep(session.ledger)  # the evaluator reports before its first run
        progress(model, done, total)

    with Evaluator(project.store, project.models_for(analysis), cores, note) as evaluator:
        session = Session(project, analysis, evaluator, ledger.entries)
        write_result(solve(project, session, cores), folder)
