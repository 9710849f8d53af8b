"""What the rules need to know about a study. Snakemake imports this on every parse, so it stays light."""

import json
import time
from collections.abc import Callable
from pathlib import Path

from epibound.steps.plans import Plan, plan_path
from epibound.steps.progress import say
from epibound.steps.project import Project

# Waits for the checkpoint that writes a plan, given the analysis's folder and the round's number.
Await = Callable[[Path, int], object]


class Workflow:
    def __init__(self, project: Project) -> None:
        self.project, self.began = project, time.time()

    def final_plan(self, name: str, wait: Await) -> str:
        """The plan with which an analysis finishes.

        Analyses take turns, in the study's order, so that each builds on the runs of those before it and on nothing
        that depends on timing. Once one has begun it no longer depends on them, so changing them does not rerun it.
        """
        folders = self.project.folders
        if not plan_path(folders[name], 0).exists():
            for earlier in list(folders)[: list(folders).index(name)]:
                _last_plan(folders[earlier], wait)
        return str(_last_plan(folders[name], wait))

    def show_answers(self) -> None:
        from epibound.report.terminal import show

        paths = [self.project.result(name, "json") for name in self.project.study.analyses]
        if self.project.report_marker.exists() and all(path.exists() for path in (*paths, self.project.report)):
            show([json.loads(path.read_text()) for path in paths], self.project.report.absolute())

    def show_errors(self) -> None:
        """Repeat the cause below Snakemake's account of the failed job, where the user looks first."""
        logs = [log for log in self.project.work.rglob("*.log") if log.stat().st_mtime >= self.began]
        for message in sorted({log.read_text(errors="replace").strip() for log in logs} - {""})[:3]:
            say(f"\n{message}")


def _last_plan(folder: Path, wait: Await) -> Path:
    number = 0
    while True:
        wait(folder, number)
        if not Plan.read(plan_path(folder, number)).jobs:
            return plan_path(folder, number)
        number += 1


def finished_jobs(folder: Path, number: int, wait: Await) -> list[str]:
    """The markers of a round's jobs."""
    wait(folder, number)
    return [str(folder / f"round{number}.job{job}.done") for job in range(Plan.read(plan_path(folder, number)).jobs)]
