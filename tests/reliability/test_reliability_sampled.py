"""Importance sampling, subset simulation and EGRA against known probabilities."""

import pytest
from reliability.reliability_cases import FAILURE, PHI, RARE, UNIFORM, solve, warned
from scipy import stats
from support import analyse, holds, normal

SAMPLERS = [("importance", 2000), ("subset", 5000)]


@pytest.mark.parametrize("name", RARE)
@pytest.mark.parametrize(("algorithm", "budget"), SAMPLERS)
def test_intervals_hold_the_truth_and_exclude_a_wrong_one(tmp_path, name, algorithm, budget):
    inputs, g, truth = RARE[name]
    # As a quantity the limit state needs no worker process, which would take most of the time.
    sections = {"models": {}, "quantities": {"g": g.replace("np.minimum", "min")}}
    inputs, analysis = {f"x{i + 1}": normal() for i in range(inputs)}, {"algorithm": algorithm, "budget": budget}
    found = [
        analyse(tmp_path, inputs, {}, FAILURE, {"method": "reliability", **analysis}, seed, **sections)["statistics"][
            "pf"
        ]
        for seed in range(20)
    ]
    assert sum(holds(x, truth) for x in found) >= 17
    wrong = truth * (1.5 if algorithm == "importance" else 30 if name == "sum" else 2.5)
    assert sum(holds(x, wrong) for x in found) <= 3


@pytest.mark.parametrize("name", ["parabola", "product", "four_branch"])
@pytest.mark.parametrize("seed", [1, 2])
def test_egra_is_within_five_percent_in_150_runs(tmp_path, name, seed):
    inputs, g, truth = RARE[name]
    summary = solve(tmp_path, inputs, g, "egra", seed=seed)
    assert summary["statistics"]["pf"]["value"] == pytest.approx(truth, rel=0.05)
    assert summary["runs"]["new"] <= 150 and holds(summary["statistics"]["pf"], truth, 1.5)


def test_egra_says_when_its_budget_ran_out(tmp_path):
    summary = solve(tmp_path, *RARE["four_branch"][:2], "egra", budget=24)
    assert summary["runs"]["new"] <= 24 and warned(summary, "budget ran out")


@pytest.mark.parametrize("algorithm", ["importance", "subset"])
@pytest.mark.parametrize(
    ("inputs", "g", "truth"),
    [
        (2, "np.where(x1 + 2 * x2 > 6, -1.0, 1.0)", PHI(-6 / 5**0.5)),
        (2, "np.maximum(2 - x1, 2 - x2)", PHI(-2) ** 2),
        (3, "18 - x1**2 - x2**2 - x3**2", stats.chi2.sf(18, 3)),
        (2, "-3 - 0.6 * x1 - 0.8 * x2", PHI(3)),
        ({"x1": UNIFORM, "x2": UNIFORM}, "1.95 - x1 - x2", 0.05**2 / 2),
    ],
)
def test_limit_states_that_defeat_form(tmp_path, algorithm, inputs, g, truth):
    summary = solve(tmp_path, inputs, g, algorithm, budget=8000)
    found = summary["statistics"]["pf"]
    assert summary["runs"]["new"] <= 8000
    assert holds(found, truth, 1.5) and found["ci"][1] - found["ci"][0] < 2 * min(truth, 1 - truth)


@pytest.mark.parametrize("algorithm", ["importance", "subset", "egra"])
def test_quantiles_probabilities_and_a_mean_together(tmp_path, algorithm):
    statistics = {
        "low": {"quantile": "g", "level": 1e-4},
        "high": {"quantile": "g", "level": 0.999},
        "far": {"probability": "g > 24"},
        "mean": {"mean": "g"},
    }
    found = solve(tmp_path, 2, "10 + 3 * x1 + 4 * x2", algorithm, statistics)["statistics"]
    law = stats.norm(10, 5)
    for name, truth in {"low": law.ppf(1e-4), "high": law.ppf(0.999), "far": law.sf(24)}.items():
        assert holds(found[name], truth, 1.5)
    assert found["mean"]["value"] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("algorithm", ["importance", "subset", "egra"])
def test_an_impossible_event_is_not_called_exactly_impossible(tmp_path, algorithm):
    summary = solve(tmp_path, {"x1": UNIFORM, "x2": UNIFORM}, "2.5 - x1 - x2", algorithm, budget=1000)
    assert summary["statistics"]["pf"]["value"] < 1e-12 and summary["statistics"]["pf"]["ci"] != [0, 0]
    assert summary["warnings"]


@pytest.mark.parametrize("algorithm", ["importance", "subset"])
def test_a_solver_that_crashes_in_the_tail_shows_in_the_range(tmp_path, algorithm):
    summary = solve(tmp_path, 2, "np.where(x1 > 2.8, np.nan, 3 - x1 + 0 * x2)", algorithm)
    assert summary["statistics"]["pf"]["range_with_failures"] == pytest.approx([0, PHI(-2.8)], rel=0.4)
    assert warned(summary, "runs failed")


def test_a_tolerance_ends_importance_sampling_early(tmp_path):
    summary = solve(tmp_path, *RARE["parabola"][:2], "importance", budget=20000, tolerance=0.1)
    low, high = summary["statistics"]["pf"]["ci"]
    assert summary["runs"]["new"] < 6000 and high - low <= 0.2 * summary["statistics"]["pf"]["value"]
