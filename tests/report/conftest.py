"""Real result files, made once by the real methods, from a study with as many awkward cases as fit in a few seconds."""

import json

import pytest
import xarray as xr

from epibound._report.page import render
from epibound._runs.evaluator import Evaluator
from epibound._steps.analysis import solve
from epibound._steps.project import Project
from epibound._steps.session import Session

MODEL = """
def evaluate(E, x, c):
    if x > 2:
        raise ValueError("mesh <img src=mesh.png> collapsed")
    return {"y": x + c, "k": E * (1 + 0.1 * c)}
"""

MANY = [f"u{i}" for i in range(45)]

STUDY = f"""
seed: 7
store: STORE
inputs:
  E: {{distribution: normal, mean: 2.9e7, std: 1.45e6}}
  x: {{distribution: normal, mean: [-0.5, 0.5], std: 1}}
  c: {{value: [0, 1]}}
  _сила: {{value: [1, 2]}}
  z: {{distribution: normal, mean: 0, std: 1}}
  {(chr(10) + "  ").join(f"{name}: {{value: [0, 1]}}" for name in MANY)}
correlations:
  - {{between: [E, z], value: 0.25}}
models:
  beam: {{python: "beam.py:evaluate", inputs: [E, x, c], outputs: [y, k]}}
quantities:
  total: {" + ".join(MANY)}
statistics:
  pf: {{probability: y >= 1}}
  stiffness: {{mean: k}}
  scatter: {{std: k}}
  far: {{quantile: y, level: 0.999}}
  rare: {{probability: z > 5}}
  _moment: {{mean: _сила * c}}
  sum: {{mean: total}}
analyses:
  failing: {{method: bounds, algorithm: reweight, statistics: [pf], budget: 600}}
  stored: {{method: bounds, algorithm: reweight, statistics: [pf], budget: 0, within: {{c: [0.25, 0.75]}}}}
  exact: {{method: bounds, algorithm: adaptive, statistics: [_moment], budget: 60}}
  precise: {{method: bounds, algorithm: nested, statistics: [rare], budget: 200}}
  many: {{method: bounds, algorithm: nested, statistics: [sum], budget: 50}}
  sample: {{method: sampling, statistics: [stiffness, scatter, far, rare], samples: 128, within: {{c: 0, x.mean: 0.5}}}}
  band: {{method: pbox, algorithm: nested, of: x + c, budget: 600}}
"""


@pytest.fixture(scope="session")
def report_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "beam.py").write_text(MODEL)
    (folder / "study.yaml").write_text(STUDY.replace("STORE", json.dumps(str(folder / "store"))), encoding="utf-8")
    project, paths = Project(folder / "study.yaml"), {}
    for name, analysis in project.study.analyses.items():
        with Evaluator(project.store, project.models_for(analysis)) as evaluator:
            dataset = solve(project, Session(project, analysis, evaluator))
        paths[name] = folder / f"{name}.nc"
        dataset.to_netcdf(paths[name], engine="h5netcdf")
    return paths


@pytest.fixture(scope="session")
def report_summaries(report_results):
    return {name: json.loads(xr.load_dataset(path).attrs["summary"]) for name, path in report_results.items()}


@pytest.fixture(scope="session")
def report_html(report_results):
    return render(list(report_results.values()), "Beam <i>A</i> & B", "</p><script>document.title = 1</script> {{ 7 }}")
