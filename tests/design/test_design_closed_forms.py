"""Designs whose optima are known in closed form."""

import numpy as np
import pytest
from scipy import stats
from support import analyse, holds, normal, page_of, summary_of, write_study

from epibound._methods.optimization import optimizers

# The least a + b such that P[4 load / a + 9 load / b > 10] <= 0.01. With q the load's worst 99% quantile, the
# optimum is q (1, 1.5), and its cost 2.5 q.
BARS = {"a": {"value": 4, "design": [1, 10]}, "b": {"value": 4, "design": [1, 10]}, "load": normal([2, 3], [0.2, 0.4])}
SAG = {"sag": "load * (4 / a + 9 / b)"}
LIMITS = {"cost": {"mean": "a + b"}, "failure": {"probability": "sag > 10"}}
WORST_LOAD = 3 + 0.4 * stats.norm.ppf(0.99)
RELIABLE = {"method": "design", "minimize": "cost", "constraints": ["failure <= 0.01"]}


def true_failure(design, mean=3, std=0.4):
    return stats.norm.sf(10 / (4 / design["a"] + 9 / design["b"]), mean, std)


@pytest.mark.parametrize(
    ("seed", "options"),
    [(1, {}), (2, {"budget": 300}), (1, {"algorithm": "form"}), (1, {"algorithm": "sampling"})],
)
def test_a_reliability_based_optimum(tmp_path, seed, options):
    summary = analyse(tmp_path, BARS, SAG, LIMITS, RELIABLE | options, seed)
    failure = summary["constraints"]["failure <= 0.01"]
    assert summary["feasible"] and not summary["baseline"]["feasible"] and true_failure(summary["design"]) <= 0.01
    assert summary["objective"]["value"] == pytest.approx(2.5 * WORST_LOAD, rel=0.01)
    near = 0.05 if options.get("algorithm") == "sampling" else 0.01
    assert summary["design"] == pytest.approx({"a": WORST_LOAD, "b": 1.5 * WORST_LOAD}, rel=near)
    assert holds(failure, true_failure(summary["design"]), 2) and failure["at"] == {"load.mean": 3, "load.std": 0.4}
    assert summary["runs"]["new"] <= sum(summary["spent"].values()) <= options.get("budget", 50_000)


# y = (x - 3)^2 + x z, where x is the design. Its mean plus twice its spread is worst at z's greatest mean and spread.
ROBUST = {"x": {"value": 1, "design": [0, 4]}, "z": normal([0.2, 0.6], [0.1, 0.5])}
BOWL = {"y": "(x - 3) ** 2 + x * z"}
MOMENTS = {"m": {"mean": "y"}, "s": {"std": "y"}}


@pytest.mark.parametrize(("seed", "algorithm"), [(1, "adaptive"), (2, "form")])
def test_a_robust_optimum_with_and_without_a_k_sigma_constraint(tmp_path, seed, algorithm):
    options = {"method": "design", "algorithm": algorithm, "minimize": "m + 2 * s"}
    free = analyse(tmp_path, ROBUST, BOWL, MOMENTS, options, seed)
    assert free["design"]["x"] == pytest.approx(2.2, rel=0.01) and holds(free["objective"], 4.16, 3)
    statistics = MOMENTS | {"n": {"mean": "x * z"}}
    held = analyse(tmp_path, ROBUST, BOWL, statistics, options | {"constraints": "-9 <= n + 3 * s <= 3.15"}, seed)
    assert held["feasible"] and 0.99 * 1.5 <= held["design"]["x"] <= 1.5 and len(held["constraints"]) == 2


def test_the_trade_off_curve(tmp_path):
    options = {"method": "design", "minimize": "m", "trade_off": ["m", "s"]}
    curve = analyse(tmp_path, ROBUST, BOWL, MOMENTS, options)["trade_off"]
    # The ends are x = 0 and 2.7, between which the mean spans 7.29 and the spread 1.35.
    expected = [max(2.7 - 1.35 * (1 - w) / w, 0) if w else 0 for w in (0, 0.25, 0.5, 0.75, 1)]
    assert [point["design"]["x"] for point in curve] == pytest.approx(expected, abs=0.03)
    for point in curve:
        x, sides = point["design"]["x"], [side["value"] for side in point["sides"]]
        assert sides == pytest.approx([(x - 3) ** 2 + 0.6 * x, 0.5 * x], abs=0.01)
    assert "By the weight of the first side" in page_of(tmp_path)


def test_each_constraint_has_its_own_worst_case_with_no_random_input(tmp_path):
    inputs = {"x": {"value": 0, "design": [-5, 5]}, "y": {"value": 0, "design": [-5, 5]}, "t": {"value": [-1, 2]}}
    statistics = {"gain": {"mean": "x + y"}, "one": {"mean": "p"}, "other": {"probability": "q > 1"}}
    options = {"method": "design", "minimize": "-gain", "constraints": ["one <= 3", "other <= 0"], "budget": 200}
    summary = analyse(tmp_path, inputs, {"p": "x + t", "q": "y - (t - 0.5) ** 2"}, statistics, options)
    assert summary["feasible"] and summary["design"] == pytest.approx({"x": 1, "y": 1}, abs=0.01)
    assert max(summary["design"].values()) <= 1


@pytest.mark.parametrize(
    ("given", "worst"),
    [
        (normal(0, 1), lambda x: stats.norm.sf(3, x) + stats.norm.cdf(-1, x)),
        ({"distribution": "triangular", "lower": -3, "mode": 0, "upper": 3}, lambda x: (x**2 + (2 - x) ** 2) / 18),
    ],
)
def test_the_least_worst_case_probability_by_moving_a_mean(tmp_path, given, worst):
    inputs = {"x": given | {"design": [-1, 4]}, "shift": {"value": [0, 1e-6]}}
    options = {"method": "design", "minimize": "miss", "budget": 600}
    summary = analyse(tmp_path, inputs, {"y": "x + shift"}, {"miss": {"probability": "y > 3 or y < -1"}}, options)
    assert summary["design"]["x"] == pytest.approx(1, abs=0.03)
    assert holds(summary["objective"], worst(summary["design"]["x"]), 2)
    assert holds(summary["baseline"]["objective"], worst(0), 2)


def test_the_gain_from_a_risk(tmp_path):
    inputs = BARS | {"load": normal([2, 3], 0.4)}
    risks = analyse(tmp_path, inputs, SAG, LIMITS, RELIABLE | {"risks": [0.1, 0.4], "budget": 1200})["risks"]
    assert [x["gain"] for x in risks] == pytest.approx([WORST_LOAD / (WORST_LOAD - r) for r in (0.1, 0.4)], abs=0.006)
    assert all(x["feasible"] and true_failure(x["design"], 3 - x["risk"] - 0.005) <= 0.01 for x in risks)
    assert "Gain against risk" in page_of(tmp_path)


def test_the_measurements_that_are_worth_their_cost(tmp_path):
    points = 2.5 + 0.3 * stats.norm.ppf((np.arange(8) + 0.5) / 8)
    inputs = BARS | {"load": {"distribution": "normal", "data": points.tolist()}}

    def total(more):
        n = 8 + more
        std = points.std() * np.sqrt(n / (n - 1))
        mean, spread = (
            2.5 + stats.t.ppf(0.975, n - 1) * std / np.sqrt(n),
            std * np.sqrt((n - 1) / stats.chi2.ppf(0.025, n - 1)),
        )
        return 2.5 * (mean + spread * stats.norm.ppf(0.99)) + 0.02 * more

    plan = analyse(tmp_path, inputs, SAG, LIMITS, RELIABLE | {"measurement_costs": {"load": 0.02}})["measurements"]
    least = min(map(total, range(200)))
    assert total(plan["more"]["load"]) <= least + 0.02 and plan["saving"] == pytest.approx(total(0) - least, rel=0.05)
    assert "beyond their cost" in page_of(tmp_path)


def test_with_no_feasible_design_the_best_is_given_and_others_are_warned(tmp_path):
    analyses = {"best": RELIABLE | {"budget": 400}, "there": {"method": "bounds", "within": "best", "budget": 200}}
    inputs = BARS | {"b": {"value": 4, "design": [1, 4]}, "a": {"value": 2, "design": [1, 4]}}
    path = write_study(tmp_path, inputs, SAG, LIMITS, {}, analyses=analyses)
    there, best = (summary_of(path, name) for name in ("there", "best"))
    assert not best["feasible"] and best["design"] == pytest.approx({"a": 4, "b": 4})
    assert any("No feasible design" in text for text in best["warnings"])
    assert any("not shown to be feasible" in text for text in there["warnings"])
    assert holds(there["statistics"]["failure"]["upper"], true_failure(best["design"]), 2)


def test_runs_that_fail_count_against_a_design(tmp_path):
    outputs = {"sag": "np.where(load > a, np.nan, 0 * b + load)"}
    summary = analyse(tmp_path, BARS, outputs, LIMITS, RELIABLE)
    a, failure = summary["design"]["a"], summary["constraints"]["failure <= 0.01"]
    assert summary["feasible"] and WORST_LOAD - 0.01 <= a <= 1.05 * WORST_LOAD
    assert holds(failure, stats.norm.sf(a, failure["at"]["load.mean"], failure["at"]["load.std"]), slack=1.5)


PUSHED = {"x": {"value": 1, "design": [0, 4]}, "z": normal([0, 1], 1)}
FURTHEST = {"method": "design", "minimize": "-far", "constraints": ["p <= 0.05"], "budget": 1000}


def test_a_pass_or_fail_output_gives_a_cautious_design_and_an_honest_interval(tmp_path):
    summary = analyse(
        tmp_path, PUSHED, {"y": "1.0 * (x + z > 3.2)"}, {"far": {"mean": "x"}, "p": {"probability": "y >= 1"}}, FURTHEST
    )
    assert summary["feasible"] and 0 < summary["design"]["x"] <= 2.2 - stats.norm.isf(0.05)
    assert holds(summary["baseline"]["constraints"]["p <= 0.05"], stats.norm.sf(1.2), 1.5)


def test_a_quantile_is_not_met_by_moving_into_failed_runs(tmp_path):
    inputs, statistics = PUSHED | {"z": normal()}, {"far": {"mean": "x"}, "q": {"quantile": "y", "level": 0.9}}
    options = FURTHEST | {"constraints": ["q <= 3"], "budget": 400}
    summary = analyse(tmp_path, inputs, {"y": "np.where(x + z > 3, np.nan, x + z)"}, statistics, options)
    assert summary["feasible"] and 0.3 < summary["design"]["x"] < 3 - stats.norm.isf(0.03)


def test_form_leaves_a_baseline_at_which_the_model_fails(tmp_path):
    statistics = {"far": {"mean": "x"}, "p": {"probability": "y > 3.2"}}
    summary = analyse(
        tmp_path, PUSHED, {"y": "np.where(x > 0.9, np.nan, x + z)"}, statistics, FURTHEST | {"algorithm": "form"}
    )
    assert summary["feasible"] and summary["design"]["x"] == pytest.approx(0.555, abs=0.02)


@pytest.mark.parametrize("name", optimizers.OPTIMIZERS)
@pytest.mark.parametrize("seed", [1, 2])
def test_each_optimizer_finds_a_constrained_minimum(name, seed):
    calls = []

    def values(x):
        calls.append(x)
        return np.array([((x - [0.9, 0.8, 1.3]) ** 2).sum(), x[0] + 2 * x[1] - 1.5])

    found = optimizers.minimize(name, values, np.full((1, 3), 0.2), 1500, seed)
    assert len(calls) <= 1500 and found == pytest.approx([0.7, 0.4, 1.0], abs=0.04)
    assert values(found)[0] <= 0.29 * 1.02 and values(found)[1] <= optimizers.SLACK
