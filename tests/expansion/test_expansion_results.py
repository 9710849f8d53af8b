import json

import numpy as np
import pytest
from scipy import stats
from support import analyse, dataset_of, holds, normal, write_study

from epibound._methods.options import ALGORITHMS
from epibound._report.page import render
from epibound._runs.evaluator import evaluate
from epibound._steps.analysis import solve, write_result
from epibound._steps.project import Project
from epibound._steps.session import Pending, Session
from epibound._study.errors import StudyError

UNIT = {"distribution": "uniform", "lower": 0, "upper": 1}
TWO = {"a": normal(), "b": normal()}
MOMENTS = {"mean": {"mean": "y"}, "std": {"std": "y"}}
BEAM = (
    {"R": normal(4e4, 2e3), "E": normal(2.9e7, 1.45e6), "X": normal(500, 100), "Y": normal(1000, 100)},
    {"stress": "600 * (X + Y) / 2.5**3 - R", "y": "4e6 / (E * 2.5**4) * np.hypot(X, Y) - 2.2535"},
)
GROWTH = {"y": "np.exp(0.3 * a + 0.2 * b)"}
GROWN = stats.lognorm(np.hypot(0.3, 0.2))


def expansion(**options):
    return {"method": "expansion", **options}


def said(summary, words):
    return any(words in warning for warning in summary["warnings"])


@pytest.mark.parametrize("seed", range(4))
def test_the_cantilever_to_four_digits_in_57_runs(tmp_path, seed):
    """The references are by quadrature, and agree with the Dakota 101 slides."""
    statistics = MOMENTS | {"m": {"mean": "stress"}, "s": {"std": "stress"}, "p": {"probability": "stress < 20000"}}
    summary = analyse(tmp_path, *BEAM, statistics, expansion(budget=57), seed=seed)
    assert summary["runs"]["new"] <= 57 and not summary["warnings"]
    for name, truth in {"mean": 1.720124, "std": 0.40645, "m": 17600, "s": 5787.158}.items():
        assert summary["statistics"][name]["value"] == pytest.approx(truth, rel=1e-5)
        assert holds(summary["statistics"][name], truth) or name == "s"  # its interval is finer than the reference
    assert holds(summary["statistics"]["p"], 0.660823) and np.ptp(summary["statistics"]["p"]["ci"]) < 0.004
    assert summary["expansions"]["y"]["skewness"] == pytest.approx(0.150, abs=0.005)


def test_the_cantilevers_levels(tmp_path):
    levels = {"y": {"probabilities": [0.001, 0.5, 0.999]}}
    rows = analyse(tmp_path, *BEAM, {}, expansion(budget=57, levels=levels))["levels"]["y"]["rows"]
    assert [row["response"] for row in rows] == pytest.approx([0.539, 1.710, 3.075], abs=0.006)


@pytest.mark.parametrize("algorithm", ALGORITHMS["expansion"])
def test_each_algorithm_holds_a_lognormal_within_its_budget(tmp_path, algorithm):
    statistics = MOMENTS | {"q": {"quantile": "y", "level": 0.9}, "p": {"probability": "y > 1.5"}}
    statistics["v"] = {"severity": "y - 1.5"}
    truths = [GROWN.mean(), GROWN.std(), GROWN.ppf(0.9), GROWN.sf(1.5), GROWN.expect(lambda y: y - 1.5, lb=1.5)]
    summary = analyse(tmp_path, TWO, GROWTH, statistics, expansion(algorithm=algorithm, budget=90))
    assert summary["runs"]["new"] <= 90
    assert all(holds(x, truth) for x, truth in zip(summary["statistics"].values(), truths, strict=True))
    assert np.ptp(summary["statistics"]["mean"]["ci"]) < {"sampling": 0.1, "cubature": 0.05}.get(algorithm, 0.005)


@pytest.mark.parametrize("algorithm", ["adaptive", "collocation"])
def test_ishigami_indices_match_their_closed_form(tmp_path, algorithm):
    inputs = dict.fromkeys("abc", UNIT | {"lower": -np.pi, "upper": np.pi})
    outputs = {"y": "np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2"}
    indices = analyse(tmp_path, inputs, outputs, MOMENTS, expansion(algorithm=algorithm, budget=300))
    a, b, ac = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    for name, parts in {"a": (a, a + ac), "b": (b, b), "c": (0, ac)}.items():
        for estimate, part in zip(indices["expansions"]["y"]["indices"][name].values(), parts, strict=True):
            assert holds(estimate, part / (a + b + ac)) and np.ptp(estimate["ci"]) < 1e-3


ROUGH = {
    "kink": (TWO, "np.abs(a) + b", np.sqrt(2 / np.pi), np.sqrt(2 - 2 / np.pi)),
    "step": (TWO, "1.0 * (a > 1) + 0 * b", stats.norm.sf(1), np.sqrt(stats.norm.sf(1) * stats.norm.cdf(1))),
    "steep": (TWO, "np.exp(a + 0.3 * b)", np.exp(0.545), np.sqrt(np.expm1(1.09) * np.exp(1.09))),
}


@pytest.mark.parametrize("case", ROUGH)
@pytest.mark.parametrize("algorithm", ["adaptive", "sparse_grid"])
def test_intervals_hold_where_the_fit_is_poor(tmp_path, case, algorithm):
    inputs, formula, *truths = ROUGH[case]
    options, model = expansion(algorithm=algorithm, budget=60), {"cache": False}
    found = [analyse(tmp_path, inputs, {"y": formula}, MOMENTS, options, seed, model) for seed in range(5)]
    held = [holds(x, truth) for own in found for x, truth in zip(own["statistics"].values(), truths, strict=True)]
    assert sum(held) >= 9
    assert case == "steep" or all(said(summary, "fits poorly") for summary in found)


def test_a_response_that_vanishes_on_the_grid_is_found_out(tmp_path):
    summary = analyse(
        tmp_path, TWO, {"y": "5 + a**3 - 3 * a + 0 * b"}, MOMENTS, expansion(algorithm="quadrature", order=3)
    )
    assert said(summary, "fits poorly") and summary["statistics"]["std"]["value"] > 1
    assert not summary["expansions"]["y"]["indices"]


def test_a_perfect_fit_to_a_few_runs_does_not_hide_a_rare_jump(tmp_path):
    outputs = {"y": "a + b + 5 * (np.abs(a - 0.7) < 0.05)"}
    summary = analyse(tmp_path, TWO, outputs, MOMENTS, expansion(), model={"cache": False})
    assert holds(summary["statistics"]["mean"], 5 * np.diff(stats.norm.cdf([0.65, 0.75]))[0])
    assert said(summary, "fits poorly")


def test_a_rule_with_nothing_left_to_check_it_has_no_interval(tmp_path):
    summary = analyse(tmp_path, TWO, GROWTH, MOMENTS, expansion(algorithm="quadrature", order=3, budget=9))
    found = summary["statistics"]["mean"]
    assert found["value"] == pytest.approx(GROWN.mean(), rel=1e-4) and found["ci"] is None
    assert said(summary, "no interval")


def test_a_maximum_is_taken_of_the_outputs_expansions(tmp_path):
    summary = analyse(tmp_path, TWO, {"f": "a", "g": "b"}, {"m": {"mean": "max(f, g)"}}, expansion(budget=30))
    assert holds(summary["statistics"]["m"], np.pi**-0.5) and np.ptp(summary["statistics"]["m"]["ci"]) < 0.005


def test_correlated_and_heavy_tailed_inputs(tmp_path):
    inputs = {name: {"distribution": "lognormal", "mu": 0, "sigma": 0.5} for name in "abc"}
    links = [{"between": ["a", "b"], "value": 0.6, "kind": "normal_score"}]
    summary = analyse(tmp_path, inputs, {"y": "np.log(a * b * c)"}, MOMENTS, expansion(budget=60), correlations=links)
    assert summary["statistics"]["std"]["value"] == pytest.approx(np.sqrt(0.25 * 4.2))
    assert summary["expansions"]["y"]["indices"]["a+b"]["total"]["value"] == pytest.approx(3.2 / 4.2)


def test_an_input_with_no_variance_is_named(tmp_path):
    inputs = {"a": {"distribution": "frechet", "shape": 1.5, "scale": 1}}
    assert said(analyse(tmp_path, inputs, {"y": "a"}, MOMENTS, expansion(budget=30)), "variance of a is infinite")


def test_a_far_tail_is_called_an_extrapolation(tmp_path):
    summary = analyse(tmp_path, TWO, {"y": "a + b"}, {"p": {"probability": "y > 6"}}, expansion(budget=30))
    assert summary["statistics"]["p"]["value"] == pytest.approx(stats.norm.sf(6 / 2**0.5), rel=0.1)
    assert said(summary, "extrapolating")


def test_a_constant_and_no_random_input(tmp_path):
    summary = analyse(tmp_path / "a", TWO, {"y": "0.1 + 0 * a"}, MOMENTS, expansion(budget=57))
    assert [x["value"] for x in summary["statistics"].values()] == [0.1, 0] and said(summary, "the same value")
    assert not summary["expansions"]["y"]["indices"]
    summary = analyse(tmp_path / "b", {"a": {"value": 2}}, {"y": "a * a"}, MOMENTS, expansion())
    assert summary["statistics"]["mean"].items() >= {"value": 4, "ci": [4, 4]}.items() and summary["runs"]["new"] == 1


def test_failed_runs_make_the_answer_conditional_and_refuse_a_grid(tmp_path):
    study = (
        {"a": UNIT, "b": UNIT},
        {"y": "np.where(a > 0.85, np.nan, a + b)"},
        MOMENTS | {"p": {"probability": "y < 0.5"}},
    )
    summary = analyse(tmp_path, *study, expansion(budget=300))
    found = summary["statistics"]
    assert holds(found["mean"], 0.925) and not holds(found["mean"], 1.0) and said(summary, "conditional")
    assert holds(found["std"], np.sqrt((1 + 0.85**2) / 12)) and holds(found["p"], 0.125 / 0.85)
    assert found["p"]["range_with_failures"] == pytest.approx([0.125, 0.275], abs=0.015)
    for algorithm in ("quadrature", "collocation"):
        summary = analyse(tmp_path, *study, expansion(algorithm=algorithm, budget=80, checks=40))
        assert holds(summary["statistics"]["mean"], 0.925) and said(summary, "conditional")
        assert "on what succeeded" in summary["expansions"]["y"]["fitted_by"]


@pytest.mark.parametrize("algorithm", ["adaptive", "regression", "sparse_regression"])
def test_stored_runs_alone(tmp_path, algorithm):
    with pytest.raises(StudyError, match="holds no runs"):
        analyse(tmp_path, TWO, GROWTH, MOMENTS, expansion(algorithm=algorithm, budget=0))
    analyse(tmp_path, TWO, GROWTH, MOMENTS, {"method": "sampling", "samples": 128})
    summary = analyse(tmp_path, TWO, GROWTH, MOMENTS, expansion(algorithm=algorithm, budget=0))
    assert summary["runs"] == {"new": 0, "reused": 128, "failed": 0}
    assert summary["statistics"]["std"]["value"] == pytest.approx(GROWN.std(), rel=1e-3)
    moved = analyse(tmp_path, TWO | {"a": normal(0.3, 0.8)}, GROWTH, MOMENTS, expansion(algorithm=algorithm, budget=0))
    assert holds(moved["statistics"]["mean"], np.exp(0.09 + (0.24**2 + 0.04) / 2)) and moved["runs"]["new"] == 0
    with pytest.raises(StudyError, match="do not cover"):
        analyse(tmp_path, TWO | {"a": normal(3)}, GROWTH, MOMENTS, expansion(algorithm=algorithm, budget=0))


def test_picked_runs_give_a_value_and_no_interval(tmp_path):
    analyse(tmp_path, TWO, GROWTH, MOMENTS, expansion(algorithm="quadrature", order=7, checks=0))
    summary = analyse(tmp_path, TWO, GROWTH, MOMENTS, expansion(budget=0))
    found = summary["statistics"]["mean"]
    assert found["value"] == pytest.approx(GROWN.mean(), rel=1e-3) and found["ci"] is None
    assert said(summary, "not drawn")


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        (TWO | {"a": normal([0, 1])}, {}, "a.mean"),
        (TWO, {"budget": 5}, "at least 8 runs"),
        (TWO, {"algorithm": "sparse_grid", "grid_level": 4, "budget": 50}, "Raise the budget"),
        (TWO, {"algorithm": "regression", "degree": 6, "budget": 20}, "28 terms"),
    ],
)
def test_refusals(tmp_path, inputs, options, message):
    with pytest.raises(StudyError, match=message):
        analyse(tmp_path, inputs, GROWTH, MOMENTS, expansion(**options))


@pytest.mark.parametrize("algorithm", ["adaptive", "collocation"])
def test_stopping_in_every_round_repeats_no_run(tmp_path, algorithm):
    study = (
        TWO,
        {"y": "np.abs(a) + b"},
        MOMENTS,
        expansion(algorithm=algorithm, budget=100 if algorithm == "adaptive" else 30),
    )
    project, ledger, made = Project(write_study(tmp_path / "stopped", *study)), [], []
    while True:
        session = Session(project, project.study.analyses["only"], ledger=ledger)
        try:
            summary = json.loads(solve(project, session).attrs["summary"])
            break
        except Pending as pending:
            half = {name: x[: len(x) // 2 + 1] if len(x) > 8 else x for name, x in pending.points.items()}
            evaluate(project.store, project.graph, half)
            ledger, made = session.ledger, [*made, *zip(*half.values(), strict=True)]
    assert summary == analyse(tmp_path / "whole", *study)
    assert len(made) == len(set(made)) == summary["runs"]["new"]


def test_as_the_inner_method_of_bounds(tmp_path):
    options = {"method": "bounds", "inner": expansion(budget=25), "budget": 300}
    found = analyse(tmp_path, TWO | {"a": normal([0, 1])}, GROWTH, {"m": {"mean": "y"}}, options)["statistics"]["m"]
    assert [found[end]["value"] for end in ("lower", "upper")] == pytest.approx(GROWN.mean() * np.exp([0, 0.3]), 1e-4)


def test_the_report(tmp_path):
    statistics = MOMENTS | {"p": {"probability": "y > 2 and stress > 0"}, "c": {"mean": "0 * y"}}
    options = expansion(budget=57, statistics=list(statistics), levels={"stress": {"responses": [2e4]}})
    write_result(dataset_of(write_study(tmp_path, *BEAM, statistics, options)), tmp_path)
    page = render([tmp_path / "result.nc"], "beam", "")
    assert all(
        words in page for words in ("sparse grid of level 2", "Sobol indices of stress", "held-out runs", "1.720")
    )
