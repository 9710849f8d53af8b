"""Belief and plausibility, against closed forms and element-by-element enumeration."""

import itertools
import json

import numpy as np
import pytest
from scipy import optimize, stats
from support import analyse, dataset_of, holds, normal, write_study

EVIDENCE = {"method": "evidence"}
ENDS, MASSES = np.array([[0, 1], [0.5, 2], [1.5, 1.5]]), np.array([0.5, 0.3, 0.2])
FOCAL = {"data": ENDS.tolist(), "weights": [5, 3, 2]}


def values(summary, name):
    return [summary["statistics"][name][end]["value"] for end in ("lower", "upper")]


def test_weighted_elements_with_an_extreme_inside_one(tmp_path):
    statistics = {"m": {"mean": "y"}, "p": {"probability": "y >= 0.3"}, "q": {"quantile": "y", "level": 0.8}}
    dataset = dataset_of(write_study(tmp_path, {"x": FOCAL}, {"y": "(x - 0.8) ** 2"}, statistics, EVIDENCE))
    summary, least, greatest = json.loads(dataset.attrs["summary"]), [0, 0, 0.49], [0.64, 1.44, 0.49]
    assert values(summary, "m") == pytest.approx([MASSES @ least, MASSES @ greatest], abs=1e-5)
    assert values(summary, "p") == pytest.approx([0.2, 1.0])
    assert values(summary, "q") == pytest.approx([0, 1.44], abs=1e-5)
    upper = summary["statistics"]["m"]["upper"]
    assert upper["verified"] and upper["at"] == {"x": 2.0} and summary["curves_verified"] and not summary["warnings"]
    belief = dataset.sel(statistic="m", bound="upper")
    assert belief["curve_value"].values == pytest.approx([0.49, 0.64, 1.44])
    assert belief["curve_level"].values == pytest.approx([0.2, 0.7, 1.0])


def test_many_elements_share_their_runs(tmp_path):
    a, b = ends = np.sort(np.random.default_rng(0).random((2, 8, 2)), axis=2)
    inputs = {name: {"data": own.tolist()} for name, own in zip("ab", ends, strict=True)}
    summary = analyse(tmp_path, inputs, {"y": "np.sin(7 * a) + b"}, {"m": {"mean": "y"}}, EVIDENCE)
    waves = np.sin(7 * np.linspace(*a.T, 2001))
    expected = b.mean(axis=0) + np.mean([waves.min(axis=0), waves.max(axis=0)], axis=1)
    assert values(summary, "m") == pytest.approx(expected, abs=1e-4)
    assert summary["elements"] == 64 and summary["runs"]["new"] < 4 * 64


@pytest.mark.parametrize("seed", range(2))
def test_more_elements_than_runs(tmp_path, seed):
    ends = np.sort(np.random.default_rng(seed).random((3, 6, 2)), axis=2)
    inputs = {name: {"data": own.tolist()} for name, own in zip("abc", ends, strict=True)}
    formula = "np.exp(a * b) + np.abs(c + a - 1) + 2 * c + a"  # rising in each, and with a kink
    a, b, c = np.array(list(itertools.product(*ends))).transpose(1, 0, 2)
    y = np.exp(a * b) + np.abs(c + a - 1) + 2 * c + a
    statistics = {"m": {"mean": "y"}, "p": {"probability": "y >= 3"}}
    summary = analyse(tmp_path, inputs, {"y": formula}, statistics, EVIDENCE | {"budget": 200}, seed=seed)
    assert summary["elements"] == 216 and summary["runs"]["new"] <= 200 and not summary["curves_verified"]
    for name, truths in (("m", y.mean(axis=0)), ("p", (y >= 3).mean(axis=0))):
        for end, truth in zip(("lower", "upper"), truths, strict=True):
            estimate = summary["statistics"][name][end]
            assert holds(estimate, truth, slack=2) and abs(estimate["value"] - truth) < 0.03 * np.ptp(truths)


@pytest.mark.parametrize("seed", range(2))
def test_mixed_with_a_random_input_and_an_interval_parameter(tmp_path, seed):
    inputs = {"x": FOCAL, "z": normal([0, 0.5], 1)}
    statistics = {
        "m": {"mean": "y"},
        "p": {"probability": "y >= 2"},
        "rare": {"probability": "y >= 6.5"},
        "q": {"quantile": "y", "level": 0.9},
    }
    summary = analyse(tmp_path, inputs, {"y": "x + z"}, statistics, EVIDENCE, seed=seed)
    for end, means in zip(("lower", "upper"), (ENDS + np.array([0, 0.5])).T, strict=True):

        def above(t, means=means):
            return MASSES @ stats.norm.sf(t - means)

        quantile = optimize.brentq(lambda t, above=above: above(t) - 0.1, -5, 9)
        for name, truth in {"m": MASSES @ means, "p": above(2), "rare": above(6.5), "q": quantile}.items():
            estimate = summary["statistics"][name][end]
            assert estimate["verified"] and holds(estimate, truth, slack=2)
            assert estimate["value"] == pytest.approx(truth, rel=0.05 if name == "rare" else 0.005)


def test_data_as_a_parameter_are_weighed_by_evidence_and_spanned_by_bounds(tmp_path):
    problem = {"z": normal(FOCAL, 1)}, {"y": "z"}, {"m": {"mean": "y"}}
    assert values(analyse(tmp_path, *problem, EVIDENCE), "m") == pytest.approx(MASSES @ ENDS, abs=1e-3)
    assert values(analyse(tmp_path, *problem, {"method": "bounds"}), "m") == pytest.approx([0, 2], abs=1e-3)


def test_stored_runs_answer_a_new_question(tmp_path):
    def ask(weights, budget):
        inputs = {"x": FOCAL | {"weights": weights}, "w": {"value": [1, 2]}}
        return analyse(tmp_path, inputs, {"y": "w * x"}, {"m": {"mean": "y"}}, EVIDENCE | {"budget": budget})

    first = ask([5, 3, 2], 500)
    assert ask([5, 3, 2], 500)["statistics"] == first["statistics"]
    for budget in (0, 500):
        second = ask([1, 1, 1], budget)
        assert values(second, "m") == pytest.approx(ENDS.mean(axis=0) * [1, 2], abs=1e-6)
        assert second["runs"]["new"] == 0 and second["statistics"]["m"]["upper"]["verified"] == bool(budget)


def test_failed_runs_widen_a_probability(tmp_path):
    outputs, statistics = {"y": "np.where(x > 1.8, np.nan, x)"}, {"p": {"probability": "y >= 1.9"}}
    summary = analyse(tmp_path, {"x": FOCAL}, outputs, statistics, EVIDENCE)
    assert values(summary, "p") == pytest.approx([0, 0.3])
    assert any("failed" in warning for warning in summary["warnings"])


def test_two_points_are_evidence_though_too_few_for_a_distribution(tmp_path):
    summary = analyse(tmp_path, {"x": {"data": [1, 3], "weights": [3, 1]}}, {"y": "x"}, {"m": {"mean": "y"}}, EVIDENCE)
    assert values(summary, "m") == pytest.approx([1.5, 1.5])
    assert "only values it can take" in summary["warnings"][0]


@pytest.mark.parametrize("inputs", [{"x": {"value": 2}}, {"x": normal(2, 1)}])
def test_nothing_epistemic(tmp_path, inputs):
    summary = analyse(tmp_path, inputs, {"y": "3 * x"}, {"m": {"mean": "y"}}, EVIDENCE)
    assert values(summary, "m") == pytest.approx([6, 6], abs=0.01)
