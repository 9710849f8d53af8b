import json

import numpy as np
import pytest
from scipy import stats
from support import analyse, dataset_of, holds, normal, write_study

from epibound._report.page import render
from epibound._steps.analysis import write_result
from epibound._study.errors import StudyError
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.space import Space

UNIT = {"distribution": "uniform", "lower": 0, "upper": 1}
THREE = {"a": normal(), "b": normal(), "c": normal()}
QUICK = {"cache": False}
_A, _B, _AC = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
_G = np.array([0, 1, 4.5, 9, 99, 99])
_PARTS = 1 / 3 / (1 + _G) ** 2
CLOSED = {  # inputs, formula, and the parts of the variance: first-order, total and all
    "ishigami": (
        dict.fromkeys("abc", UNIT | {"lower": -np.pi, "upper": np.pi}),
        "np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2",
        ([_A, _B, 0], [_A + _AC, _B, _AC], _A + _B + _AC),
    ),
    "g": (
        dict.fromkeys("abcdef", UNIT),
        " * ".join(f"(np.abs(4 * {x} - 2) + {k}) / (1 + {k})" for x, k in zip("abcdef", _G, strict=True)),
        (_PARTS, _PARTS * np.prod(1 + _PARTS) / (1 + _PARTS), np.prod(1 + _PARTS) - 1),
    ),
    "corner": (dict.fromkeys("ab", UNIT), "1.0 * (a < 0.3) * (b < 0.5)", ([0.0525, 0.0225], [0.105, 0.075], 0.1275)),
}


def sobol(**options):
    return {"method": "sensitivity", "of": "y", **options}


def correlation(**options):
    return sobol(algorithm="correlation", **options)


def said(summary, words):
    return any(words in warning for warning in summary["warnings"])


def paired(summary, first, total, variance=1.0):
    """Each estimate with its true value."""
    rows = zip(summary["indices"].values(), first, total, strict=True)
    return [(own[key], x / variance) for own, *parts in rows for key, x in zip(("first", "total"), parts, strict=True)]


@pytest.mark.parametrize(("case", "error"), [("ishigami", 1e-4), ("g", 0.005)])
def test_indices_match_their_closed_forms(tmp_path, case, error):
    inputs, formula, parts = CLOSED[case]
    for seed in range(2):
        summary = analyse(tmp_path, inputs, {"y": formula}, {}, sobol(), seed, QUICK)
        assert summary["runs"]["new"] <= 10_000 and not summary["warnings"]
        assert all(abs(x["value"] - truth) < error and np.ptp(x["ci"]) < 0.02 for x, truth in paired(summary, *parts))


@pytest.mark.parametrize("case", CLOSED)
def test_intervals_hold_on_a_small_budget(tmp_path, case):
    inputs, formula, parts = CLOSED[case]
    found = [analyse(tmp_path, inputs, {"y": formula}, {}, sobol(budget=700), seed, QUICK) for seed in range(5)]
    assert np.mean([holds(*pair) for summary in found for pair in paired(summary, *parts)]) >= 0.9


@pytest.mark.parametrize("rho", [0.5, -0.8, 1])
def test_correlated_inputs_get_the_indices_of_their_definition(tmp_path, rho):
    """The linear example of Kucherenko et al. (2012)."""
    links = [{"between": ["b", "c"], "value": rho}]
    summary = analyse(tmp_path, THREE, {"y": "a + b + 2 * c"}, {}, sobol(), 1, QUICK, correlations=links)
    parts = [1, (1 + 2 * rho) ** 2, (2 + rho) ** 2], [1, 1 - rho**2, 4 * (1 - rho**2)], 6 + 4 * rho
    assert all(holds(x, truth, 1.3) and np.ptp(x["ci"]) < 0.1 for x, truth in paired(summary, *parts))
    assert said(summary, "b, c are correlated")


@pytest.mark.parametrize("options", [sobol(budget=200), correlation(samples=50)])
@pytest.mark.parametrize("formula", ["0 * a", "1e6 * (np.sin(a) ** 2 + np.cos(a) ** 2)"])
def test_a_constant_has_no_index(tmp_path, options, formula):
    summary = analyse(tmp_path, THREE, {"y": formula}, {}, options, 1, QUICK)
    cells = summary.get("indices") or summary["correlations"]
    assert said(summary, "y is constant") and all(x["value"] is None for own in cells.values() for x in own.values())


def test_a_variance_that_rests_on_a_few_runs_gives_no_index(tmp_path):
    summary = analyse(tmp_path, THREE, {"y": "1.0 * (a > 2.3)"}, {}, sobol(budget=1000), 1, QUICK)
    assert summary["indices"]["a"]["first"]["value"] is None and said(summary, "rests on")


def test_failed_runs_are_named_and_bounded(tmp_path):
    inputs = dict.fromkeys("ab", UNIT)
    summary = analyse(tmp_path, inputs, {"y": "np.where(a > 0.97, np.nan, 2 * a + b)"}, {}, sobol(), 1, QUICK)
    found = summary["indices"]["a"]["total"]
    assert said(summary, "conditional") and holds(found, 1.94**2 / (1 + 1.94**2))
    assert found["range_with_failures"][0] < 0.8 < found["range_with_failures"][1]
    with pytest.raises(StudyError, match="too many for indices"):
        analyse(tmp_path, inputs, {"y": "np.where(a > 0.6, np.nan, b)"}, {}, sobol(budget=200), 1, QUICK)


def test_a_tolerance_stops_early(tmp_path):
    summary = analyse(tmp_path, THREE, {"y": "a + 2 * b + 0 * c"}, {}, sobol(tolerance=0.05), 1, QUICK)
    assert summary["runs"]["new"] < 2000 and all(holds(*pair) for pair in paired(summary, [1, 4, 0], [1, 4, 0], 5))


def test_a_second_question_costs_no_run(tmp_path):
    outputs = {"y": "a + 2 * b + 0 * c", "z": "a * b + c"}
    analyse(tmp_path, THREE, outputs, {"m": {"mean": "y"}}, {"method": "sampling", "samples": 128})
    fitted = analyse(tmp_path, THREE, outputs, {}, sobol(of="z", budget=0))
    assert "expansion" in fitted and all(holds(*pair) for pair in paired(fitted, [0, 0, 1], [1, 1, 1], 2))
    assert analyse(tmp_path, THREE, outputs, {}, correlation(budget=0))["runs"] == fitted["runs"]
    assert analyse(tmp_path, THREE, outputs, {}, sobol(budget=640))["runs"] == {"new": 512, "reused": 128, "failed": 0}
    again = analyse(tmp_path, THREE, outputs, {}, sobol(of="-z", budget=0))
    assert again["runs"] == {"new": 0, "reused": 640, "failed": 0} and "expansion" not in again


def series(times):
    """y = t ((1 - t) a + t b)."""
    return {
        "t": f"[{times} for x in a]",
        "y": f"[(lambda t: t * ((1 - t) * x + t * z))({times}) for x, z in zip(a, b)]",
    }


def test_indices_along_a_series(tmp_path):
    study = {"a": normal(), "b": normal()}, series("np.linspace(0, 1, 11)"), {}
    dataset = dataset_of(write_study(tmp_path, *study, sobol(budget=4096), 1, QUICK))
    t, own = np.linspace(0, 1, 11), dataset.sel(input="b", order="first")
    assert np.isnan(own["series_value"][0])  # where every run is 0
    assert own["series_value"][1:].values == pytest.approx((t**2 / (t**2 + (1 - t) ** 2))[1:], abs=0.02)
    whole = np.trapezoid(t**4) / np.trapezoid(t**4 + t**2 * (1 - t) ** 2)
    assert holds(json.loads(dataset.attrs["summary"])["indices"]["b"]["total"], whole)
    reduced = analyse(tmp_path, *study, sobol(of="at(y, t, 0.5)", budget=400), 1, QUICK)
    assert holds(reduced["indices"]["a"]["first"], 0.5) and "series" not in reduced
    write_result(dataset, tmp_path)
    assert "along the series" in render([tmp_path / "result.nc"], "series", "")


def test_series_of_differing_lengths_need_their_times(tmp_path):
    study = {"a": normal(), "b": normal()}, series("np.linspace(0, 1 + 0.2 * (x > 0), 60 + 20 * (x > 0))"), {}
    with pytest.raises(StudyError, match=r"from 60 to 80 values.*along: t"):
        analyse(tmp_path, *study, sobol(budget=64), 1, QUICK)
    with pytest.raises(StudyError, match="along must name a series"):
        analyse(tmp_path, *study, sobol(budget=64, along="time"), 1, QUICK)
    summary = analyse(tmp_path, *study, sobol(budget=2048, along="t"), 1, QUICK)
    assert holds(summary["indices"]["b"]["first"], 6 / 7) and said(summary, "covers only 0 to 1")


def test_correlations_match_their_definitions(tmp_path):
    dataset = dataset_of(write_study(tmp_path, THREE, {"y": "np.exp(a) + b * c - b"}, {}, correlation(samples=200)))
    x = np.array(list(Draw(Space(THREE), 200, 1).points().values()))
    rows = np.array([*x, np.exp(x[0]) + x[1] * x[2] - x[1]])
    for simple, partial, own in (("simple", "partial", rows), ("rank", "partial_rank", stats.rankdata(rows, axis=1))):
        inverse = np.linalg.inv(np.corrcoef(own))
        assert dataset["correlation"].sel(measure=simple).values == pytest.approx(np.corrcoef(own)[3, :3])
        expected = -inverse[3, :3] / np.sqrt(inverse[3, 3] * np.diag(inverse)[:3])
        assert dataset["correlation"].sel(measure=partial).values == pytest.approx(expected)
    write_result(dataset, tmp_path)
    assert "Partial rank" in render([tmp_path / "result.nc"], "correlations", "")


def test_correlations_of_a_linear_and_of_an_even_response(tmp_path):
    summary = analyse(tmp_path, THREE, {"y": "3 * a - 4 * b + 0 * c"}, {}, correlation(), 1, QUICK)
    found = summary["correlations"]
    assert holds(found["b"]["simple"], -0.8) and holds(found["b"]["rank"], -6 / np.pi * np.arcsin(0.4))
    assert found["a"]["partial"]["value"] == 1 and found["c"]["partial"]["value"] is None and said(summary, "c: ")
    assert said(analyse(tmp_path, THREE, {"y": "a**2 + 0.1 * b"}, {}, correlation(), 1, QUICK), "may still matter")


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        (THREE | {"a": {"value": [0, 1]}}, sobol(algorithm="sobol"), "these are intervals: a"),
        ({"a": {"value": 1}}, sobol(), "no random input"),
        (THREE, sobol(budget=50), "take 80 runs"),
        (THREE, sobol(budget=0), "holds no runs"),
        (THREE, correlation(budget=0), "need 16 runs"),
        (THREE, sobol(budget=80, along="a"), "along is for a series"),
    ],
)
def test_refusals(tmp_path, inputs, options, message):
    with pytest.raises(StudyError, match=message):
        analyse(tmp_path, inputs, {"y": "a"}, {}, options)
