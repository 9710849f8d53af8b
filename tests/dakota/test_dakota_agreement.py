"""Each deck runs under Dakota itself and, imported, here."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import dataset_of, holds

from epibound._study.dakota.writing import import_deck
from epibound._study.loading import Study

DECKS = Path(__file__).with_name("decks")
NUMBER = r"-?\d\.\d+e[-+]\d+"

pytestmark = pytest.mark.skipif(not shutil.which("dakota") and not os.environ.get("CI"), reason="needs Dakota")


class Both:
    def __init__(self, name, folder):
        deck = Path(shutil.copy(DECKS / f"{name}.in", folder))
        shutil.copy(DECKS / "driver.sh", folder)
        self.printed = run_dakota(deck).rpartition("Function evaluation summary")[2]
        import_deck(deck, study := deck.with_suffix(".yaml"))
        self.analyses = {key: json.loads(dataset_of(study, key).attrs["summary"]) for key in Study(study).analyses}
        self.ours = next(iter(self.analyses.values()))
        self.statistics = self.ours["statistics"]

    def after(self, pattern):
        """The numbers on Dakota's first line after `pattern` that has any."""
        line = re.search(rf"{pattern}.*?({NUMBER}[^\n]*)", self.printed, re.DOTALL)[1]
        return [float(x) for x in re.findall(NUMBER, line)]

    def moments(self, response):
        return self.after(rf"Std Dev.*?\b{response}\b")[:2]

    def levels(self, response):
        """Dakota's response and probability beside each of our rows."""
        table = re.search(rf"DF\) for {response}:\n.*\n.*\n((?: +{NUMBER}.*\n)+)", self.printed)[1]
        theirs = sorted([float(x) for x in line.split()[:2]] for line in table.splitlines())
        return zip(theirs, self.ours["levels"][response]["rows"], strict=True)

    def indices(self, response):
        table = self.printed.partition(f"{response} Sobol' indices")[2].partition("Interaction")[0]
        return {name: (float(a), float(b)) for a, b, name in re.findall(rf"({NUMBER}) +({NUMBER}) (\w+)", table)}

    def ranges(self):
        for name, own in self.statistics.items():
            yield self.after(rf"\n{name}:"), own["lower"], own["upper"]


def run_dakota(deck):
    done = subprocess.run(["dakota", "-i", deck.name], cwd=deck.parent, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


@pytest.fixture
def both(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: Both(name, tmp_path)


def test_every_distribution_and_their_order(both):
    found = both("distributions")
    for name in (f"response_fn_{i}" for i in range(1, 15)):
        mean, std = found.moments(name)
        # Both samples are stratified, so they agree far more closely than a wrong parameter would let them.
        assert found.statistics[f"{name}_mean"]["value"] == pytest.approx(mean, abs=0.03 * std)
        assert holds(found.statistics[f"{name}_std"], std, slack=2)
        (((response, _), row),) = found.levels(name)
        assert row["response"] == pytest.approx(response, abs=0.05 * std)


def test_a_sample_takes_the_matrix_as_the_copula(both):
    found = both("copula")
    for name in ("product", "total"):
        for kind, theirs in zip(("mean", "std"), found.moments(name), strict=True):
            assert holds(found.statistics[f"{name}_{kind}"], theirs, slack=2)
    assert holds(found.statistics["product_mean"], 0.4, slack=1.5)
    assert not holds(found.statistics["product_mean"], np.log(1 + 0.4 * (np.e - 1)))  # as Pearson's would give
    for (_, probability), row in found.levels("total"):
        assert holds({"value": row["probability"], "ci": row["ci"]}, probability, slack=2)


@pytest.mark.parametrize(
    ("deck", "responses", "error"),
    [
        ("nataf", ["product", "total"], 1e-6),
        ("sparse_grid", ["area", "g_stress", "g_displ"], 1e-6),
        ("collocation", ["y"], 1e-6),
        ("regression", ["y"], 2e-4),
    ],
)
def test_expansions(both, deck, responses, error):
    found = both(deck)
    for name in responses:
        ours = [found.statistics[f"{name}_{kind}"]["value"] for kind in ("mean", "std")]
        assert ours == pytest.approx(found.moments(name), rel=error, abs=1e-9)
    if deck != "nataf":
        indices, theirs = found.ours["expansions"][name]["indices"], found.indices(name)
        for key, own in indices.items():
            assert [own["first"]["value"], own["total"]["value"]] == pytest.approx(theirs[key], abs=10 * error)
    if deck == "sparse_grid":
        for (response, _), row in found.levels("g_displ"):
            assert row["response"] == pytest.approx(response, abs=0.005)


@pytest.mark.parametrize(
    ("deck", "responses", "error"),
    [
        ("form", ["g_stress", "g_displ"], 1e-4),
        ("mean_value", ["margin"], 1e-3),
        ("sorm", ["margin"], 0.05),  # Dakota's formula is asymptotic
        ("egra", ["g"], 0.03),
        ("importance", ["g"], 0.15),
    ],
)
def test_reliability(both, deck, responses, error):
    found = both(deck)
    for name in responses:
        for theirs, row in found.levels(name):
            assert [row["response"], row["probability"]] == pytest.approx(theirs, rel=error, abs=1e-9)


def test_variance_based_decomposition(both):
    found = both("sobol")
    for name, theirs in found.indices("y").items():
        own = found.analyses["sobol_y"]["indices"][name]
        # Dakota's error from 200 rows has a standard deviation of about 0.05.
        assert [own["first"]["value"], own["total"]["value"]] == pytest.approx(theirs, abs=0.12)


def test_evidence(both):
    found = both("evidence")
    rows = re.findall(rf"({NUMBER}) +({NUMBER}) +({NUMBER})", found.printed.partition("Belief Prob Level")[2])
    assert len(rows) == 2
    for level, belief, plausibility in (map(float, row) for row in rows):
        own = found.statistics[f"y at response {level:g}"]
        assert [own["lower"]["value"], own["upper"]["value"]] == pytest.approx([belief, plausibility])


@pytest.mark.parametrize(("deck", "error"), [("interval", 1e-5), ("nested_form", 2e-3), ("nested_expansion", 1e-3)])
def test_ranges(both, deck, error):
    for theirs, lower, upper in both(deck).ranges():
        assert [lower["value"], upper["value"]] == pytest.approx(theirs, rel=error)


def test_nested_sampling(both):
    for (theirs, lower, upper), error in zip(both("nested_sampling").ranges(), (0.2, 0.08), strict=True):
        assert [lower["value"], upper["value"]] == pytest.approx(theirs, abs=error)  # of Dakota's 40 inner runs


def test_held_variables_reach_the_driver_as_under_dakota(tmp_path):
    deck = tmp_path / "held.in"
    deck.write_text(
        """method local_reliability
        variables
          discrete_state_set integer 1 elements 3 5 9 11 real 2 elements_per_variable 3 2 elements 1.5 2.5 7 1 2
          discrete_state_range 1 lower_bounds 2 upper_bounds 7
          continuous_state 5 lower_bounds -5 3 -5 -inf -inf upper_bounds -1 inf inf -2 4
          continuous_interval_uncertain 1 lower_bounds 1 upper_bounds 4
          normal_uncertain 1 means 8 std_deviations 1
          discrete_design_set integer 1 elements 3 5 9 real 1 elements 1.5 2.5 3.5 6
          discrete_design_range 2 lower_bounds -7 -7 upper_bounds -2 9
          continuous_design 1
        interface fork analysis_drivers './driver.sh power' parameters_file 'given' file_tag file_save
        responses response_functions 1 numerical_gradients no_hessians"""
    )
    shutil.copy(DECKS / "driver.sh", tmp_path)
    run_dakota(deck)
    import_deck(deck, tmp_path / "held.yaml")
    study = Study(tmp_path / "held.yaml")
    theirs = [line.split() for line in (tmp_path / "given.1").read_text().splitlines()[1:17]]
    assert [name for _, name in theirs] == study.models["driver"].inputs
    assert {name: float(x) for x, name in theirs if name != "nuv_1"} == {
        name: x.low for name, x in study.space.constants.items()
    }
    assert [name for x, name in theirs if "." not in x] == study.models["driver"].integers
