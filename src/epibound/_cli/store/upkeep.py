"""`epibound store verify` and `compact`."""

import argparse

from epibound._cli.store.common import command, counted, require_store
from epibound._runs.storage import maintenance
from epibound._runs.storage.batches import Batches
from epibound._steps.project import Project


def verify(project: Project, _: argparse.Namespace) -> int:
    require_store(project)
    store = project.store
    checked, batches = maintenance.verify(store), sum(1 for _ in Batches(store))
    print(f"Checked {counted(checked.files + batches, 'file')}: {counted(checked.runs, 'run')} intact.")
    if not store.damage:
        print("No damage.")
        return 0
    print(*store.damage, sep="\n")
    _about_set_aside(project, maintenance.compact(store))
    store.damage.clear()
    return 1


def compact(project: Project, _: argparse.Namespace) -> None:
    require_store(project)
    done = maintenance.compact(project.store)
    print(f"The runs were in {counted(done.files_before, 'file')}, and are now in {done.files_after:,}.")
    _about_set_aside(project, done)


def _about_set_aside(project: Project, done: maintenance.Compaction) -> None:
    # The names in that folder are part of every analysis's digest, which is what makes this so.
    if done.set_aside:
        print(
            f"Moved {counted(len(done.set_aside), 'damaged file')} to {done.set_aside[0].parent}. "
            f"The next {command(project, 'run')} makes again the lost runs that it needs, and no others."
        )
