"""What users wrote against each release, and stored with it, still works."""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
from public_names import public_names
from support import dataset_of

import epibound
from epibound._cli import main
from epibound._methods.options import ALGORITHMS
from epibound._report.page import render

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/kept.json"))
STUDIES = [path for release in RELEASES for path in sorted(release.glob("*.yaml"))]
FORMULAS = {
    "solver": lambda x: (x["y"], x["a"] + 2 * x["b"]),
    "wave": lambda x: (x["v"], (x["a"] + x["b"] + x["c"]) * x["t"] * (2 - x["t"])),
    "there": lambda x: (x["u"], 0.8 * x["a"] + 0.4 * x["w"]),
    "back": lambda x: (x["y"], x["u"] - x["d"]),
}


def unpacked(release, tmp_path):
    folder = shutil.copytree(release, tmp_path / "release")
    with tarfile.open(release / "kept.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def fields(value, place=()):
    """Each field of a summary, with its value. A list has the fields of its first item."""
    if isinstance(value, dict):
        return {key: x for name, inner in value.items() for key, x in fields(inner, (*place, name)).items()}
    return fields(value[0], place) if isinstance(value, list) and value else {place: value}


def test_this_version_is_kept():
    assert epibound.__version__ in [release.name for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_no_public_name_is_lost(release):
    kept = set(json.loads((release / "kept.json").read_text())["names"])
    assert "epibound run --cores" in kept and not kept - public_names()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_store_opens_whole_before_and_after_compacting(release, tmp_path, monkeypatch):
    monkeypatch.chdir(unpacked(release, tmp_path))
    assert list(Path("store").glob("models/*/journals/*")), "a killed job's journal is part of the format"
    for action in ("verify", "compact"):
        assert main(["store", action, "precise.yaml"]) == 0
        studies = map(epibound.load_study, Path().glob("*.yaml"))
        runs = {model: study.runs(model) for study in studies for model in study.models}
        assert {model: x.sizes["run"] for model, x in runs.items()} == json.loads(Path("kept.json").read_text())["runs"]
        for model, table in runs.items():
            failed = table["failure"].values != "" if "failure" in table else np.zeros(table.sizes["run"], bool)
            np.testing.assert_allclose(*(x.values[~failed] for x in FORMULAS[model](table)), atol=1e-12)
            assert failed.any() == (model == "solver") and (model != "solver" or (failed == (table["b"] < 0)).all())


@pytest.mark.parametrize("study", STUDIES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_studies_run_to_the_same_answers_and_fields(study, tmp_path):
    folder = unpacked(study.parent, tmp_path)
    names = epibound.load_study(folder / study.name, folder).analyses
    paths = [folder / "results" / study.stem / f"{name}.nc" for name in names]
    page, forgotten = render(paths, study.stem, ""), json.loads((folder / "kept.json").read_text())["forgotten"]
    assert all(name in page for name in names)
    for name, before in zip(names, map(epibound.open_result, paths), strict=True):
        dataset = dataset_of(folder / study.name, name)
        summary = json.loads(dataset.attrs["summary"])
        old, new = fields(before.summary), fields(summary)
        assert old.keys() <= new.keys() and set(before.dataset.variables) <= set(dataset.variables), name
        options = ALGORITHMS[summary["method"]][summary["algorithm"]]
        # A method of small steps picks its points afresh, and another machine may round them differently.
        if (
            options.revision == before.provenance["question"]["revision"]
            and options.in_rounds
            and name not in forgotten
        ):
            assert summary["runs"]["new"] == 0, name
        for key in (key for key in old if key[-1] == "value" and old[key] is not None):
            assert new[key] == pytest.approx(old[key], rel=0.05, abs=0.02), (name, key)
