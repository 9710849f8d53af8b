import numpy as np
import pytest
from scipy import stats
from support import analyse, holds, normal

from epibound._steps.project import Project

UNIT = {"value": [0, 1]}
MIXED, BOX = {"c": UNIT, "x": normal()}, {"a": UNIT, "b": UNIT}


def bounds(folder, inputs, formula, statistic, seed=1, **options):
    summary = analyse(folder, inputs, {"y": formula}, {"s": statistic}, {"method": "bounds", **options}, seed)
    return summary["statistics"]["s"]["lower"], summary["statistics"]["s"]["upper"], summary["warnings"]


def test_after_failed_runs_are_made_good_the_search_is_made_again(tmp_path, monkeypatch):
    formula = "np.where((c > 0.6) & ('NO_LICENCE' in __import__('os').environ), np.nan, 10 * c + x)"
    monkeypatch.setenv("NO_LICENCE", "1")
    _, upper, warnings = bounds(tmp_path, MIXED, formula, {"mean": "y"}, budget=150, tolerance=0.02)
    assert upper["value"] < 7 and any("left out" in warning for warning in warnings)
    monkeypatch.delenv("NO_LICENCE")
    project = Project(tmp_path / "study.yaml")
    project.store.retry_failed(project.graph.models[0])
    _, upper, warnings = bounds(tmp_path, MIXED, formula, {"mean": "y"}, budget=150, tolerance=0.02)
    assert upper["value"] == pytest.approx(10, abs=0.01) and not warnings


@pytest.mark.parametrize("seed", range(3))
def test_a_standard_deviation_that_rests_on_a_far_tail(tmp_path, seed):
    inputs = {"x": {"distribution": "lognormal", "mu": 0, "sigma": [1, 2]}}
    lower, upper, _ = bounds(tmp_path, inputs, "x", {"std": "y"}, seed, budget=200)
    assert holds(lower, stats.lognorm(1).std(), slack=1.5) and holds(upper, stats.lognorm(2).std(), slack=1.5)


def test_an_infinite_variance_gets_a_warning(tmp_path):
    inputs = {"x": {"distribution": "frechet", "shape": [1.5, 6], "scale": 1}}
    warnings = bounds(tmp_path, inputs, "x", {"std": "y"}, budget=200)[2]
    assert any(warning.startswith("s upper") and "infinite" in warning for warning in warnings)


@pytest.mark.parametrize("algorithm", ["adaptive", "ego"])
def test_with_no_random_input_an_event_is_sought_by_its_margin(tmp_path, algorithm):
    hill, options = "np.exp(-((a - 0.3) ** 2 + (b - 0.6) ** 2) / 0.05)", {"algorithm": algorithm, "budget": 80}
    assert bounds(tmp_path, BOX, hill, {"probability": "y > 0.97"}, **options)[1]["value"] == 1
    _, upper, warnings = bounds(tmp_path, BOX, hill, {"probability": "y > 1.5"}, **options)
    assert upper["value"] == 0 and any("s upper: no run had" in warning for warning in warnings)


def test_most_runs_failing_at_scattered_points(tmp_path):
    formula = "np.where(np.sin(1e4 * x) > 0.5, x + c, np.nan)"
    lower, upper, _ = bounds(tmp_path, MIXED, formula, {"mean": "y"}, budget=150)
    assert (lower["value"], upper["value"]) == pytest.approx((0, 1), abs=0.5)
    assert holds(bounds(tmp_path, MIXED, formula, {"probability": "y > 1"}, budget=100)[1], 2 / 3 + 1 / 6, slack=1.5)


def test_an_extreme_at_the_edge_of_a_region_that_fails(tmp_path):
    formula = "np.where(a + b > 1.5, np.nan, a + 2 * b)"
    upper = bounds(tmp_path / "bounds", BOX, formula, {"mean": "y"}, algorithm="reweight", budget=200)[1]
    assert upper["verified"] and 2.2 < upper["value"] <= 2.5
    summary = analyse(tmp_path / "pbox", BOX, {"y": formula}, {}, {"method": "pbox", "of": "y", "budget": 60})
    assert 2.3 < summary["area"] <= 2.5


@pytest.mark.parametrize(
    ("formula", "event"), [("np.maximum(x + c - 1.5, 0)", "y > 0"), ("1.0 * (x + c > 1.5)", "y >= 1")]
)
def test_a_threshold_on_a_plateau(tmp_path, formula, event):
    lower, upper, _ = bounds(tmp_path, MIXED, formula, {"probability": event}, budget=150)
    assert (lower["value"], upper["value"]) == pytest.approx(stats.norm.sf([1.5, 0.5]), abs=0.04)
    assert np.ptp(upper["ci"]) < 0.25


def test_an_offset_does_not_change_the_answer(tmp_path):
    formula = " + 1 / (1 + 50 * (a - 0.37) ** 2 + 50 * (b - 0.61) ** 2) + 0.3 * np.sin(9 * a)"
    plain, moved = (bounds(tmp_path / k, BOX, k + formula, {"mean": "y"}, budget=70) for k in ("0", "1e6"))
    assert [x["value"] - 1e6 for x in moved[:2]] == pytest.approx([x["value"] for x in plain[:2]], abs=0.01)


def test_a_constant_output_has_no_spread(tmp_path):
    lower, upper, warnings = bounds(tmp_path, MIXED, "0.3 + 0 * x", {"std": "y"}, budget=100)
    assert lower["value"] == upper["value"] == 0 and not any("budget" in warning for warning in warnings)


@pytest.mark.parametrize("algorithm", ["adaptive", "reweight"])
def test_with_no_budget_the_interval_allows_for_what_no_run_covers(tmp_path, algorithm):
    formula, inputs = (
        "x + 1e5 * np.maximum(x - 0.992, 0)",
        {"x": {"distribution": "uniform", "lower": 0, "upper": 0.992}},
    )
    analyse(tmp_path, inputs, {"y": formula}, {"m": {"mean": "y"}}, {"method": "sampling", "samples": 2000})
    inputs["x"]["upper"] = [0.99, 1]
    assert holds(bounds(tmp_path, inputs, formula, {"probability": "y > 2"}, algorithm=algorithm, budget=0)[1], 0.008)


def test_rare_failures_that_count_as_events_are_inside_the_upper_interval(tmp_path):
    """They lie apart from the event, where a cloud that is tilted towards it has few points."""
    inputs = {"x": normal([0.5, 1.5]), "z": normal(1, [0.3, 0.6]), "c": {"value": [0, 0.5]}}
    outputs, held = {"y": "np.where(x * z > 6, np.nan, c + 0.5 * x - z)"}, []
    u, v = stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(1 << 18)).T
    for seed in range(8):
        study = inputs, outputs, {"p": {"probability": "y > 1.8"}}, {"method": "bounds", "budget": 300}, seed
        summary = analyse(tmp_path / str(seed), *study)
        upper = summary["statistics"]["p"]["upper"]
        x, z = upper["at"]["x.mean"] + u, 1 + upper["at"]["z.std"] * v
        if summary["runs"]["failed"]:
            held.append(holds(upper, np.mean((x * z > 6) | (upper["at"]["c"] + 0.5 * x - z > 1.8))))
    assert len(held) >= 6 and sum(held) >= len(held) - 1
