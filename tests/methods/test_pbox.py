import json

import numpy as np
import pytest
from scipy import stats
from support import analyse, dataset_of, normal, write_study

INPUTS = {"c": {"value": [0, 1]}, "x": normal([0, 1], [1, 2])}
Z = stats.norm.ppf((np.arange(100) + 0.5) / 100)
EDGES = np.array([np.minimum(Z, 2 * Z), 2 + np.maximum(Z, 2 * Z)])  # of y = c + x


def pbox(folder, outputs, inputs=INPUTS, **options):
    dataset = dataset_of(write_study(folder, inputs, outputs, {}, {"method": "pbox", "of": "y", **options}))
    return dataset, json.loads(dataset.attrs["summary"])


@pytest.mark.parametrize(
    ("algorithm", "budget", "error"),
    [("adaptive", 300, 0.01), ("two_loop", 300, 0.01), ("reweight", 10_000, 0.03), ("nested", 10_000, 0.03)],
)
def test_edges_and_area_against_the_closed_form(tmp_path, algorithm, budget, error):
    dataset, summary = pbox(tmp_path, {"y": "c + x"}, algorithm=algorithm, budget=budget)
    assert summary["area"] == pytest.approx(2 + np.sqrt(2 / np.pi), rel=error)
    assert summary["verified"] and summary["runs"]["new"] <= budget
    assert np.abs(dataset["value"].values - EDGES).mean() < 3 * error
    assert ((dataset["ci_low"] - 0.01 <= EDGES) & (dataset["ci_high"] + 0.01 >= EDGES)).mean() > 0.8


def test_the_three_constructions_nest_as_theory_says(tmp_path):
    # With y = c z, a fixed c in [-1, 1] gives at most a standard normal; a c chosen for each z gives -|z| and |z|.
    inputs, outputs = {"c": {"value": [-1, 1]}, "z": normal()}, {"y": "c * z + 1e-3 * c"}
    areas = {
        algorithm: pbox(tmp_path, outputs, inputs, algorithm=algorithm, budget=300)[1]["area"]
        for algorithm in ("expectation", "adaptive", "two_loop")
    }
    half_normal = np.sqrt(2 / np.pi)
    assert areas == pytest.approx({"expectation": 0, "adaptive": half_normal, "two_loop": 2 * half_normal}, abs=0.02)


@pytest.mark.parametrize("algorithm", ["reweight", "adaptive", "expectation"])
def test_a_pbox_from_stored_runs_alone(tmp_path, algorithm):
    first = {"method": "bounds", "algorithm": "reweight", "budget": 8000}
    inputs = INPUTS | {"x": normal([0, 1])}
    analyse(tmp_path, inputs, {"y": "c + x"}, {"m": {"mean": "y"}}, first)
    _, summary = pbox(tmp_path, {"y": "c + x"}, inputs, algorithm=algorithm, budget=0)
    assert summary["area"] == pytest.approx(2, rel=0.05)
    assert summary["runs"]["new"] == 0 and not summary["verified"]


@pytest.mark.parametrize("algorithm", ["adaptive", "expectation", "two_loop", "nested", "reweight"])
def test_with_no_random_input_the_pbox_is_an_interval(tmp_path, algorithm):
    _, summary = pbox(tmp_path, {"y": "3 * c"}, {"c": {"value": [0, 1]}}, algorithm=algorithm, budget=200)
    assert summary["area"] == pytest.approx(3, abs=0.01)
