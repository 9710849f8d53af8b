"""Epibound on a benchmark problem: a real study file and store, with the method run in this process."""

import json
import tempfile
from contextlib import contextmanager
from pathlib import Path

from problems import ROOT, example

from epibound._runs.evaluator import Evaluator
from epibound._steps.analysis import solve
from epibound._steps.project import Project
from epibound._steps.session import Session


@contextmanager
def workspace():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def answer(problem, folder, seed, budget, *, chained=False, cores=1, **options):
    """The summary of one bounds analysis, building on whatever `folder` has stored."""
    source = f"{Path(__file__).with_name('formulas.py')}:{problem.name}"
    models = {"box": {"python": source, "vectorized": True, "inputs": list(problem.inputs), "outputs": problem.outputs}}
    if chained:
        models = example(problem.name)["models"]
        for model in models.values():
            model["python"] = str(ROOT / "config" / model["python"])
    study = {
        "seed": seed,
        "store": str(folder / "evaluations"),
        "inputs": problem.inputs,
        "correlations": problem.correlations,
        "models": models,
        "quantities": {"w": f"max({', '.join(problem.outputs)})" if len(problem.outputs) > 1 else problem.outputs[0]},
        "statistics": {"J1": {"mean": "w"}, "J2": {"probability": f"w >= {problem.threshold}"}},
        "analyses": {"range": {"method": "bounds", "budget": budget, **options}},
    }
    (folder / "study.yaml").write_text(json.dumps(study))
    project = Project(folder / "study.yaml")
    analysis = project.study.analyses["range"]
    with Evaluator(project.store, project.models_for(analysis)) as evaluator:
        return json.loads(solve(project, Session(project, analysis, evaluator), cores).attrs["summary"])


def ends(summary):
    """Rows J1 and J2, columns lower and upper."""
    return [[summary["statistics"][name][end] for end in ("lower", "upper")] for name in ("J1", "J2")]
