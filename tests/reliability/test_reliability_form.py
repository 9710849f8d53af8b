"""The mean-value method, FORM and SORM: each case gets the right answer or a warning that says what is wrong."""

import math

import numpy as np
import pytest
from reliability.reliability_cases import PHI, RARE, UNIFORM, solve, warned
from scipy import stats
from support import analyse, normal

from epibound._methods.reliability.formulas import paraboloid_index, union_index
from epibound._study.errors import StudyError

LEVELS = [0.001, 0.01, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99, 0.999]
BEAM = {"R": normal(40000, 2000), "E": normal(2.9e7, 1.45e6), "X": normal(500, 100), "Y": normal(1000, 100)}
RESPONSES = {"stress": "38.4 * (X + Y) - R", "displ": "4e6 / (E * 6.25) * np.hypot(X, Y) / 6.25 - 2.2535"}


def lognormal(mu, sigma):
    return {"distribution": "lognormal", "mu": mu, "sigma": sigma}


def test_the_cantilever_has_dakotas_34_levels_in_fewer_runs(tmp_path):
    analysis = {"method": "reliability", "levels": {name: {"probabilities": LEVELS} for name in RESPONSES}}
    summary = analyse(tmp_path, BEAM, RESPONSES, {}, analysis)
    stress, displ = ([row["response"] for row in summary["levels"][name]["rows"]] for name in RESPONSES)
    assert summary["runs"]["new"] <= 435
    assert stress == pytest.approx(stats.norm(17600, 5787.158).ppf(LEVELS), abs=0.01)
    # Dakota 101, "Example Input/Output: Reliability". The true quantile at 0.001 is 0.539, and FORM says so.
    assert [displ[i] for i in (0, 3, 11, 16)] == pytest.approx([0.52190, 1.19084, 2.04216, 3.05984], abs=1e-5)
    assert warned(summary, "gives about 0.539") and not warned(summary, "stress")


def test_sorm_finds_the_cantilevers_true_quantiles(tmp_path):
    analysis = {
        "method": "reliability",
        "algorithm": "sorm",
        "levels": {"displ": {"probabilities": [0.001, 0.5, 0.999]}},
    }
    summary = analyse(tmp_path, BEAM, RESPONSES, {}, analysis)
    assert [x["response"] for x in summary["levels"]["displ"]["rows"]] == pytest.approx([0.539, 1.710, 3.075], abs=1e-3)
    assert not summary["warnings"]


@pytest.mark.parametrize("index", [3.0, 0.0, -2.0, 7.5])
def test_the_index_keeps_its_sign(tmp_path, index):
    summary = solve(tmp_path, 2, f"{index} - 0.6 * x1 + 0.8 * x2")
    found = summary["statistics"]["pf"]
    assert (found["index"], found["ci"]) == (pytest.approx(index, abs=1e-5), None)
    assert found["value"] == pytest.approx(stats.norm.sf(index), rel=1e-4)
    assert found["design_points"][0]["at"] == pytest.approx({"x1": 0.6 * index, "x2": -0.8 * index}, abs=1e-4)
    assert found["importance"] == pytest.approx({"x1": 0.36, "x2": 0.64}, abs=1e-4)
    assert not summary["warnings"]


def test_correlated_lognormals_in_either_order(tmp_path):
    inputs = {"r": lognormal(2, 0.2), "s": lognormal(1, 0.3)}
    pearson = math.expm1(0.5 * 0.2 * 0.3) / math.sqrt(math.expm1(0.04) * math.expm1(0.09))  # 0.5 between the logarithms
    for order in (inputs, dict(reversed(inputs.items()))):
        summary = solve(tmp_path, order, "r - s", correlations=[{"between": ["r", "s"], "value": pearson}])
        assert summary["statistics"]["pf"]["index"] == pytest.approx(1 / math.sqrt(0.07), abs=1e-3)
        assert summary["statistics"]["pf"]["importance"]["r"] == pytest.approx(0.04 / 0.13, abs=0.01)


def test_perfectly_correlated_inputs(tmp_path):
    summary = solve(tmp_path, 2, "6 - x1 - x2", correlations=[{"between": ["x1", "x2"], "value": 1}])
    assert summary["statistics"]["pf"]["index"] == pytest.approx(3, abs=1e-4)


@pytest.mark.parametrize(("name", "points"), [("parabola", 1), ("product", 2), ("four_branch", 4)])
def test_sorm_is_near_the_truth_where_form_warns(tmp_path, name, points):
    inputs, g, truth = RARE[name]
    assert warned(solve(tmp_path, inputs, g), "is curved")
    found = solve(tmp_path, inputs, g, "sorm")["statistics"]["pf"]
    assert (found["value"], len(found["design_points"])) == (pytest.approx(truth, rel=0.02), points)


def test_a_mode_that_the_origin_does_not_show_is_found(tmp_path):
    summary = solve(tmp_path, 3, "np.minimum(0.2 * (4.5 - x1), 9 - 3 * (x2 - x3) / 2**0.5)")
    assert summary["statistics"]["pf"]["value"] == pytest.approx(PHI(-4.5) + PHI(-3), rel=1e-3)


def test_a_saddle_is_left_for_the_design_points_beside_it(tmp_path):
    points = solve(tmp_path, 2, "3 - x2 - 0.5 * x1**2")["statistics"]["pf"]["design_points"]
    assert [x["index"] for x in points] == pytest.approx([5**0.5] * 2, abs=1e-3)


def test_a_quantile_counts_both_design_points(tmp_path):
    summary = solve(tmp_path, 1, "x1**2", statistics={"q": {"quantile": "g", "level": 0.99}})
    assert summary["statistics"]["q"]["value"] == pytest.approx(stats.chi2.ppf(0.99, 1), rel=1e-3)


@pytest.mark.parametrize("algorithm", ["form", "sorm"])
@pytest.mark.parametrize(
    ("inputs", "g", "truth"),
    [
        (2, "np.maximum(2 - x1, 2 - x2)", PHI(-2) ** 2),
        (2, "abs(x1 - 2.6) - 0.1 + 0 * x2", PHI(-2.5) - PHI(-2.7)),
        (4, "20 - x1**2 - x2**2 - x3**2 - x4**2", stats.chi2.sf(20, 4)),
        (2, "np.where(x1 + 2 * x2 > 6, -1.0, 1.0)", PHI(-6 / 5**0.5)),
        (2, "np.round(3 - 0.95 * x1 - 0.3122 * x2, 2)", PHI(-3.005)),
        (2, "3 - 0.6 * x1 - 0.8 * x2 + 0.02 * np.sin(1e5 * x1 + 7e4 * x2)", PHI(-3)),
        (2, "np.exp(9) - np.exp(1.8 * x1 + 2.4 * x2)", PHI(-3)),
        (2, "3 - x2 + (2 * x1) ** 4", 3.505e-4),
        ({"x1": UNIFORM, "x2": UNIFORM}, "1.95 - x1 - x2", 0.05**2 / 2),
    ],
)
def test_no_wrong_number_comes_without_a_warning(tmp_path, algorithm, inputs, g, truth):
    summary = solve(tmp_path, inputs, g, algorithm)
    assert summary["warnings"] or summary["statistics"]["pf"]["value"] == pytest.approx(truth, rel=0.1)


def test_a_wide_step_sees_through_noise(tmp_path):
    summary = solve(tmp_path, 2, "3 - 0.6 * x1 - 0.8 * x2 + 0.01 * np.sin(1e5 * x1 + 7e4 * x2)", step=0.3)
    assert summary["statistics"]["pf"]["index"] == pytest.approx(3, abs=0.02) and not summary["warnings"]


@pytest.mark.parametrize(("g", "value", "words"), [("2.5 - x1 - x2", 0, "no run"), ("-0.5 - x1 - x2", 1, "every run")])
def test_probabilities_of_zero_and_one(tmp_path, g, value, words):
    summary = solve(tmp_path, {"x1": UNIFORM, "x2": UNIFORM}, g)
    assert summary["statistics"]["pf"]["value"] == value and warned(summary, words)


def test_failed_runs_are_named(tmp_path):
    summary = solve(tmp_path, 2, "np.where(x1 > 2.8, np.nan, 3 - x1 + 0 * x2)")
    assert not summary["statistics"]["pf"]["converged"] and warned(summary, "runs failed during the search")
    with pytest.raises(StudyError, match="no value at the inputs' medians"):
        solve(tmp_path, 1, "x1", statistics={"pf": {"probability": "1 / g > 3"}})


def test_mean_value_is_exact_in_the_moments_of_a_linear_response(tmp_path):
    inputs = {
        "a": {"distribution": "lognormal", "mean": 10, "std": 4},
        "b": {"distribution": "gumbel", "mean": 3, "std": 2},
    }
    statistics = {"m": {"mean": "g"}, "s": {"std": "g"}, "pf": {"probability": "g < 0"}}
    link = [{"between": ["a", "b"], "value": 0.4}]
    summary = solve(tmp_path, inputs, "a - 2 * b", "mean_value", statistics, correlations=link)
    std = math.sqrt(16 + 16 - 2 * 0.4 * 16)
    assert [x["value"] for x in summary["statistics"].values()] == pytest.approx([4, std, PHI(-4 / std)], rel=1e-4)
    assert summary["runs"]["new"] == 3 and warned(summary, "checks neither")
    assert warned(solve(tmp_path, inputs, "a - 2 * b", "form", statistics), "m: this is a first-order estimate")


@pytest.mark.parametrize(("index", "curvature"), [(3, 0.4), (2, -0.45), (0.1, -0.8), (-1, 2.0), (7, 0.1)])
def test_the_paraboloid_formula_agrees_with_quadrature(index, curvature):
    t = np.linspace(-12, 12, 4801)
    truth = stats.norm.pdf(t) @ stats.norm.sf(index + curvature * t**2 / 2) * (t[1] - t[0])
    assert paraboloid_index(index, np.array([curvature])) == pytest.approx(stats.norm.isf(truth), abs=1e-5)


def test_the_union_of_planes_agrees_with_the_bivariate_normal():
    truth = 1 - stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]]).cdf([2, 2.2])
    assert PHI(-union_index(np.array([2, 2.2]), np.array([[1, 0, 0], [0.8, 0, 0.6]]))) == pytest.approx(truth, rel=3e-3)
