"""Putting finished results, and the report on them, where the user looks for them."""

import shutil
from pathlib import Path

from epibound._runs import disk
from epibound._runs.files import replacing
from epibound._steps.progress import say


def publish(folder: Path) -> None:
    """Renaming into place leaves a notebook that has the old file open undisturbed."""
    results, name = folder.parents[2], folder.parent.name
    for suffix in ("nc", "json"):
        with disk.writing(results), replacing(results / f"{name}.{suffix}") as temporary:
            shutil.copyfile(folder / f"result.{suffix}", temporary)
    (folder / "published").touch()
    say(f"{name}: finished")


def write_report(study: Path, marker: Path) -> None:
    from epibound._report.page import render
    from epibound._steps.outdated import discard_outdated
    from epibound._steps.project import Project

    project = Project(study)
    if marker != project.report_marker:
        raise project.changed()
    discard_outdated(project)
    paths = [project.result(name, "nc") for name in project.study.analyses]
    page = render(paths, title=project.study.name, description=project.study.description)
    with disk.writing(project.report), replacing(project.report) as temporary:
        temporary.write_text(page, encoding="utf-8")
    for older in marker.parent.glob(".report-*"):
        older.unlink()
    marker.touch()
