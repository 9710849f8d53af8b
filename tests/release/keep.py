"""Runs the studies in a release's folder, and keeps there what they stored: python tests/release/keep.py FOLDER"""

import contextlib
import json
import os
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from public_names import public_names

import epibound
from epibound._steps.project import Project

_LARGE = 3_000_000  # bytes of one question's decisions, which the repository need not carry

# Stores one more run of the first study's model, and dies with its journal open, as a killed job does.
_KILLED = """
import os, numpy as np
from epibound._runs.evaluator import Evaluator
from epibound._steps.project import Project

project = Project("precise.yaml")
Evaluator(project.store, project.graph, 1, lambda _, done, total: done and os._exit(0)).evaluate(
    {"a": np.array([7.0]), "b": np.array([7.0])}
)
"""


def _anonymous(entry):
    return (
        None
        if "/.work" in entry.name or entry.name == "store/work"
        else entry.replace(mtime=0, uid=0, gid=0, uname="", gname="", deep=False)
    )


def _forget_large_questions(project):
    for name in project.study.analyses:
        question = project.store.path / "questions" / project.question_name(project.settled(name))
        if sum(path.stat().st_size for path in question.glob("*")) > _LARGE:
            shutil.rmtree(question)
            yield name


def keep(folder):
    if (folder / "kept.tar.xz").exists():
        sys.exit(f"{folder} is already kept. Copy its studies to a folder for the new release.")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(shutil.copytree(folder, Path(scratch, "study"))):
        studies = {path.stem: epibound.load_study(path) for path in sorted(Path().glob("*.yaml"))}
        for study in studies.values():
            study.run_all(cores=1)
            study.report.unlink()
        os.spawnv(os.P_WAIT, sys.executable, [sys.executable, "-c", _KILLED])
        counts = {model: study.runs(model).sizes["run"] for study in studies.values() for model in study.models}
        forgotten = [name for path in Path().glob("*.yaml") for name in _forget_large_questions(Project(path))]
        for path in Path().glob("store/models/*/model.json"):  # only a note for people, which names this folder
            path.write_text(path.read_text().replace(scratch, ""))
        for path in Path().glob("store/models/*/journals/*"):  # its name says which machine wrote it
            path.rename(path.with_stem("elsewhere_1_0"))
        with tarfile.open(folder / "kept.tar.xz", "w:xz") as archive:
            for name in ("store", "results"):
                archive.add(name, filter=_anonymous)
    notes = {"runs": counts, "forgotten": forgotten, "names": sorted(public_names())}
    (folder / "kept.json").write_text(json.dumps(notes, indent=1) + "\n")


if __name__ == "__main__":
    keep(Path(sys.argv[1]).resolve())
