"""Decoupled FORM bounds, and precise methods as the inner estimator of a double loop."""

from math import hypot

import pytest
from reliability.reliability_cases import FAILURE, PHI, UNIFORM, solve, warned
from scipy import stats
from support import dataset_of, holds, normal, write_study

from epibound._report.page import render
from epibound._study.errors import StudyError

MARGIN = ({"r": normal([9, 11], [0.8, 1.2]), "s": normal([4, 5], 1)}, "r - s")
MARGIN_BOUNDS = (PHI(-7 / hypot(0.8, 1)), PHI(-4 / hypot(1.2, 1)))
CASES = {
    "margin": (*MARGIN, MARGIN_BOUNDS),
    "interior": (
        {"c": {"value": [0, 1]}, "x": normal([-0.5, 0.5], 1)},
        "2 + 4 * (c - 0.3) ** 2 - x",
        (PHI(-4.46), PHI(-1.5)),
    ),
    "two_sided": ({"x": normal([-1, 0.5], 1)}, "3 - abs(x)", (2 * PHI(-3), PHI(-2) + PHI(-4))),
    "sign_change": ({"x": normal([-2, 3], 1)}, "x", (PHI(-3), PHI(2))),
    "impossible": ({"c": {"value": [0.9, 1.5]}, "x": UNIFORM}, "c - x", (0, 0.1)),
}
FORM = {"method": "reliability", "algorithm": "form"}


def bounds(folder, inputs, g, algorithm=None, **options):
    summary = solve(folder, inputs, g, algorithm, method="bounds", **options)
    (ends,) = summary["statistics"].values()
    return summary, ends["lower"], ends["upper"]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("options", [{"algorithm": "decoupled"}, {"inner": FORM}], ids=["decoupled", "inner"])
def test_form_bounds_match_closed_forms(tmp_path, case, options):
    inputs, g, truth = CASES[case]
    summary, lower, upper = bounds(tmp_path, inputs, g, **options)
    assert (lower["value"], upper["value"]) == pytest.approx(truth, rel=5e-3, abs=1e-12)
    assert not lower["verified"] and upper["ci"] is None and warned(summary, "Unverified")
    assert summary["runs"]["new"] < (100 if "algorithm" in options else 1000)


def test_decoupled_sensitivities_are_the_derivatives_of_the_index(tmp_path):
    _, _, upper = bounds(tmp_path, *MARGIN, "decoupled")
    spread = hypot(1.2, 1)
    expected = {"r.mean": 1 / spread, "r.std": -4 * 1.2 / spread**3, "s.mean": -1 / spread}
    assert upper["at"] == {"r.mean": 9, "r.std": 1.2, "s.mean": 5}
    assert upper["sensitivity"] == pytest.approx(expected, rel=1e-3)


def test_decoupled_bounds_of_a_quantile_under_an_unknown_correlation(tmp_path):
    link, statistics = [{"between": ["x1", "x2"], "value": [-0.5, 1]}], {"q": {"quantile": "g", "level": 0.01}}
    _, lower, upper = bounds(tmp_path, 2, "x1 + x2", "decoupled", statistics=statistics, correlations=link)
    assert (lower["value"], upper["value"]) == pytest.approx([2 * stats.norm.ppf(0.01), stats.norm.ppf(0.01)], abs=2e-3)


@pytest.mark.parametrize(
    ("g", "budget", "words"),
    [("r - s", 40, "budget ran out"), ("np.where(r > 10.5, np.nan, r - s)", 1000, "lower: FORM failed at a point")],
)
def test_decoupled_bounds_say_what_stopped_them(tmp_path, g, budget, words):
    summary, *_ = bounds(tmp_path, MARGIN[0], g, "decoupled", budget=budget)
    assert summary["runs"]["new"] <= budget and warned(summary, words)


@pytest.mark.parametrize("algorithm", ["nested", "local"])
def test_other_outer_loops(tmp_path, algorithm):
    summary, lower, upper = bounds(tmp_path, *MARGIN, algorithm, inner=FORM, budget=700)
    assert (lower["value"], upper["value"]) == pytest.approx(MARGIN_BOUNDS, rel=1e-3)
    assert summary["runs"]["new"] <= 700


def test_an_inner_method_that_samples_is_verified_afresh(tmp_path):
    inner = {"method": "reliability", "algorithm": "importance"}
    summary, *ends = bounds(tmp_path, *MARGIN, inner=inner, budget=10000)
    for end, truth in zip(ends, MARGIN_BOUNDS, strict=True):
        assert end["verified"] and holds(end, truth, 1.5) and end["value"] != end["search_value"]
    assert summary["runs"]["new"] <= 10000


@pytest.mark.parametrize(("method", "verified"), [("sampling", True), ("expansion", False)])
def test_other_inner_methods(tmp_path, method, verified):
    inputs = {"x": normal([1, 2], [0.5, 1])}
    _, lower, upper = bounds(
        tmp_path, inputs, "x**2", statistics={"m": {"mean": "g"}}, inner={"method": method}, budget=8000
    )
    assert (lower["value"], upper["value"]) == pytest.approx((1.25, 5), rel=0.01)
    assert lower["verified"] == verified


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"inner": {"method": "pbox"}}, "inner needs a method that estimates statistics"),
        ({"inner": {"method": "reliability", "algorithm": "from"}}, "unknown algorithm 'from'"),
        ({"inner": FORM | {"stepp": 1}}, "'stepp' is not an option"),
        ({"inner": FORM | {"step": 5}}, "step"),
        ({"inner": FORM, "budget": 10}, "the budget ran out"),
        ({"inner": FORM | {"algorithm": "subset"}, "budget": 1000}, "the inner estimator has no answer"),
        ({"inner": FORM, "algorithm": "adaptive"}, "'inner' is an option of algorithm nested"),
        ({"algorithm": "decoupled", "statistics": {"m": {"mean": "g"}}}, "leave m out"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, words):
    with pytest.raises(StudyError, match=words):
        bounds(tmp_path, *MARGIN, **options)


def test_the_report_gives_sensitivities_and_no_claim_of_verification(tmp_path):
    analyses = {"zaman": {"method": "bounds", "algorithm": "decoupled"}, "loop": {"method": "bounds", "inner": FORM}}
    study = write_study(tmp_path, {"x": normal([2, 3], 1)}, {"g": "x"}, FAILURE, {}, analyses=analyses)
    for name in analyses:
        dataset_of(study, name).to_netcdf(tmp_path / f"{name}.nc", engine="h5netcdf")
    page = render([tmp_path / f"{name}.nc" for name in analyses], "Bounds", "")
    assert "Derivatives of the index of pf" in page and "with reliability (form) at each" in page
    assert "mark verified" not in page
