"""A study run in this process, on a real store, for tests of the numerics."""

import contextlib
import json
import textwrap

import numpy as np

from epibound._report.page import render
from epibound._report.terminal import show
from epibound._runs.evaluator import Evaluator
from epibound._steps.analysis import solve, write_result
from epibound._steps.project import Project
from epibound._steps.session import Session

TOY_INPUTS = {
    "p1": {"value": [0, 1]},
    "p2": {"distribution": "normal", "mean": [-2, 1], "variance": [0.5, 1.1]},
    "p3": {"distribution": "beta", "mean": [0.6, 0.8], "variance": [0.02, 0.04], "unimodal": True},
}
TOY_OUTPUTS = {"g1": "-2 * p1 + 10 * p2 - 5 * (p3 - 1.5)", "g2": "0.5 - p3"}
TOY_STATISTICS = {"J1": {"mean": "max(g1, g2)"}, "J2": {"probability": "max(g1, g2) >= 0"}}


def normal(mean=0, std=1):
    return {"distribution": "normal", "mean": mean, "std": std}


def toy_observations(count, seed):
    """Synthetic values of g1 at the toy's true parameters (Chaudhuri et al. 2015, Table 1)."""
    generator = np.random.default_rng(seed)
    return -2 * 0.5 + 10 * generator.normal(size=count) - 5 * (generator.beta(4.2, 1.8, count) - 1.5)


def observed(folder, columns, name="observed.csv"):
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(
        folder / name, np.column_stack(list(columns.values())), "%.17g", ",", header=",".join(columns), comments=""
    )
    return {"file": name}


def write_study(folder, inputs, outputs, statistics, analysis, seed=1, model=None, **sections):
    """`outputs` maps each output to a NumPy formula in the inputs; they become one vectorised model."""
    folder.mkdir(parents=True, exist_ok=True)
    formulas = ", ".join(f"{name!r}: {formula}" for name, formula in outputs.items())
    source = f"""
        import numpy as np
        def evaluate({", ".join(inputs)}):
            return {{{formulas}}}
    """
    (folder / "model.py").write_text(textwrap.dedent(source))
    box = {"python": "model.py:evaluate", "vectorized": True, "inputs": list(inputs), "outputs": list(outputs)}
    study = {
        "seed": seed,
        "store": str(folder / "evaluations"),
        "inputs": inputs,
        "models": {"box": box | (model or {})},
        "statistics": statistics,
        "analyses": {"only": analysis},
    }
    (folder / "study.yaml").write_text(json.dumps(study | sections, indent=1))
    return folder / "study.yaml"


def dataset_of(path, name="only"):
    """The analyses that it is within come first."""
    with contextlib.chdir(path.parent):
        project = Project(path)
        for each in (*project.study.analyses[name].follows, name):
            if each == name or not project.is_finished(each):
                analysis = project.settled(each)
                with Evaluator(project.store, project.models_for(analysis)) as evaluator:
                    dataset = solve(project, Session(project, analysis, evaluator))
                project.folders[each].mkdir(parents=True, exist_ok=True)
                write_result(dataset, project.folders[each])
    return dataset


def summary_of(path, name="only"):
    return json.loads(dataset_of(path, name).attrs["summary"])


def page_of(folder):
    """The report on the latest result of each analysis that was run in a folder. It prints their summaries too."""
    paths = sorted(folder.glob("results/*/.work/*/*/result.nc"), key=lambda path: path.stat().st_mtime)
    paths = list({path.parents[1].name: path for path in paths}.values())
    show([json.loads(path.with_suffix(".json").read_text()) for path in paths], folder)
    return render(paths, "study", "")


def analyse(*arguments, **keywords):
    """The summary of the study that `write_study` writes."""
    return summary_of(write_study(*arguments, **keywords))


def holds(estimate, truth, slack=1.0):
    """Whether an estimate's interval, stretched by `slack`, holds the truth."""
    value, (low, high) = estimate["value"], estimate["ci"]
    return value - slack * (value - low) - 1e-12 <= truth <= value + slack * (high - value) + 1e-12
