"""What the rules need to know about a study. Snakemake imports this on every parse, so it stays light."""

import json
import time
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path

from epibound._runs.storage.batches import digest
from epibound._steps.plans import Cluster, Plan, plan_path
from epibound._steps.progress import say
from epibound._steps.project import Project

# Waits for the checkpoint that writes a plan, given the folder of the rounds and the round's number.
Await = Callable[[Path, int], object]


class Workflow:
    def __init__(self, project: Project) -> None:
        self.project, self.began = project, time.time()
        self._setup = digest([str(project.study.path.resolve()), [model.to_json() for model in project.graph.models]])

    def finished(self, name: str, cluster: Cluster, wait: Await) -> str:
        """The file whose making ends an analysis.

        Analyses take turns, in the study's order, so that each builds on the runs of those before it and on nothing
        that depends on timing. Once one has ended it no longer depends on them, so changing them does not rerun it.
        """
        # Plans hold paths, resources and a number of jobs. Those change no answer, but a plan made for others is void.
        folders, setup = self.project.folders, digest([self._setup, astuple(cluster)])[:8]
        if not self.project.is_finished(name):
            for earlier in list(folders)[: list(folders).index(name)]:
                _last_file(folders[earlier] / setup, wait)
        return str(_last_file(folders[name] / setup, wait))

    def show_errors(self) -> None:
        """Give the cause below Snakemake's account of the failed job, where the user looks first."""
        for message in logged(self.project.work, self.began)[:3]:
            say(f"\n{message}")


def logged(folder: Path, since: float) -> list[str]:
    """What the logs under a folder say, if they were written since then."""
    logs = [log for log in folder.rglob("*.log") if log.stat().st_mtime >= since]
    return sorted({log.read_text("utf-8", "replace").strip() for log in logs} - {""})


def _last_file(rounds: Path, wait: Await) -> Path:
    if (result := rounds.parent / "result.json").exists():
        return result
    number = 0
    while finished_jobs(rounds, number, wait):
        number += 1
    return plan_path(rounds, number)


def finished_jobs(rounds: Path, number: int, wait: Await) -> list[str]:
    """The markers of a round's jobs."""
    wait(rounds, number)
    return [str(rounds / f"round{number}.job{job}.done") for job in range(Plan.read(plan_path(rounds, number)).jobs)]


def show_answers(project: Project, only: str | None = None) -> None:
    from epibound._report.terminal import show

    if only:
        show([json.loads(project.result(only, "json").read_text())], None)
        return
    paths = [project.result(name, "json") for name in project.study.analyses]
    if project.report_marker.exists() and all(path.exists() for path in (*paths, project.report)):
        show([json.loads(path.read_text()) for path in paths], project.report.absolute())
