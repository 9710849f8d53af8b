"""Removing answers to questions that the study no longer asks. Should a run stop, none stays behind looking current."""

import shutil
import uuid
from contextlib import suppress

from epibound._steps.project import Project


def discard_outdated(project: Project) -> None:
    project.report.unlink(missing_ok=True)
    for own in [path for path in project.work.iterdir() if path.is_dir()]:
        current = project.folders.get(own.name)
        if current is None or not (current / "result.json").exists():
            for suffix in ("nc", "json"):
                project.result(own.name, suffix).unlink(missing_ok=True)
        for folder in [path for path in own.iterdir() if path != current]:
            with suppress(OSError):  # renamed first, so that a kill cannot leave half of a folder in use
                shutil.rmtree(folder.rename(own / f".{uuid.uuid4().hex}"))
        if current is None:
            shutil.rmtree(own, ignore_errors=True)
