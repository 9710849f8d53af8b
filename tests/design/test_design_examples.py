"""Zaman's (2010) examples, against independently recomputed values."""

import numpy as np
import pytest
from design_examples import designed, example, sampled, written
from support import dataset_of, normal, page_of, summary_of

from epibound._study.errors import StudyError


def two_disciplines(folder, given, statistics, **analyses):
    study = example("coupled") | {"statistics": statistics, "analyses": analyses, "coupling": None}
    return written(folder, study | {"inputs": {f"x{i}": given for i in range(1, 6)}})


def means(*names):
    return {f"mean_{name}": {"mean": name} for name in names}


def test_the_coupled_values(tmp_path):
    path = two_disciplines(tmp_path, {"value": 1}, means("u12", "u21", "g1"), only={"method": "sampling"})
    summary = summary_of(path)
    assert [x["value"] for x in summary["statistics"].values()] == pytest.approx(
        [8.898979, 11.898979, 4.000007], abs=1e-6
    )
    assert summary["runs"]["new"] == 1 and 3 <= summary["discipline_runs"]["first"] <= 9


def test_bounds_through_the_coupled_system_and_with_it_taken_apart(tmp_path):
    bounds = {"method": "bounds", "budget": 200}
    analyses = {"whole": bounds, "links": {"method": "coupling"}, "apart": bounds | {"within": "links"}}
    path = two_disciplines(tmp_path, {"value": [0.5, 1.5]}, means("g1"), **analyses)
    whole, apart = summary_of(path, "whole"), summary_of(path, "apart")
    ends = [[x["statistics"]["mean_g1"][end]["value"] for end in ("lower", "upper")] for x in (whole, apart)]
    assert ends[0] == pytest.approx([1.750002, 6.750007], abs=1e-4) and ends[1] == pytest.approx(ends[0], abs=0.02)
    assert "discipline_runs" not in apart and "u21" in apart["statistics"]["mean_g1"]["upper"]["at"]
    assert any("drops their dependence" in text for text in apart["warnings"])


def test_decoupling_keeps_the_moments_of_a_coupling_variable_and_loses_its_dependence(tmp_path):
    sampling = {"method": "sampling", "samples": 2048}
    analyses = {"whole": sampling, "links": {"method": "coupling"}, "apart": sampling | {"within": "links"}}
    statistics = {"s": {"std": "u21"}, "m": {"mean": "u21"}, "gap": {"std": "u21 - u12"}}
    path = two_disciplines(tmp_path, normal(1, 0.1), statistics, **analyses)
    whole, apart = (summary_of(path, name)["statistics"] for name in ("whole", "apart"))
    assert [apart[x]["value"] for x in "sm"] == pytest.approx([whole[x]["value"] for x in "sm"], rel=0.01)
    assert apart["gap"]["value"] > 2 * whole["gap"]["value"]
    assert "lognormal" in page_of(tmp_path)


@pytest.mark.parametrize(
    "analysis",
    [
        {"method": "reliability", "statistics": ["p"]},
        {"method": "expansion", "statistics": ["p"]},
        {"method": "sampling", "statistics": ["p"], "samples": 4096},
    ],
)
def test_other_methods_see_a_coupled_system_as_one_model(tmp_path, analysis):
    path = two_disciplines(tmp_path, normal(1, 0.05), {"p": {"probability": "u21 > 12.3"}}, only=analysis)
    x = 1 + 0.05 * np.random.default_rng(0).normal(size=(5, 10**6))
    truth = np.mean((1 + np.sqrt(1 + x[0] ** 2 + 2 * x[1] - x[2] + x[0] * x[3] + x[3] ** 2 + x[4])) ** 2 > 12.3)
    assert summary_of(path)["statistics"]["p"]["value"] == pytest.approx(truth, rel=0.04)


def test_firesat_at_its_means(tmp_path):
    values = {
        "RE": 6378140,
        "H": 18e6,
        "Fs": 1400,
        "RD": 5,
        "Pother": 1000,
        "theta": 15,
        "Lsp": 2,
        "q": 0.5,
        "La": 2,
        "Cd": 1,
    }
    study = example("firesat") | {"inputs": {name: {"value": x} for name, x in values.items()}}
    study |= {"statistics": means("torque", "power", "area"), "analyses": {"only": {"method": "sampling"}}}
    found = [x["value"] for x in summary_of(written(tmp_path, study))["statistics"].values()]
    assert found == pytest.approx([0.0116597, 1129.958, 11.8626], rel=5e-6)


def test_the_shaft(tmp_path):
    summary = designed(tmp_path, "shaft")
    assert summary["feasible"] and summary["objective"]["value"] == pytest.approx(3.672e5, rel=0.02)
    assert summary["runs"]["new"] < 8982 and summary["baseline"]["constraints"]["slip <= 0.0062"]["value"] > 0.96
    worst = {"E0": (9707.9, 518.97), "Ei": (7953.0, 225.90), "v0": (0.2, 0.05), "friction": (0.71667, 0.034)}
    at = {f"{name}.mean": x[0] for name, x in worst.items()} | {
        f"{name}.variance": x[1] ** 2 for name, x in worst.items()
    }
    truth = sampled("shaft", summary["design"], at, 4_000_000)["slip"]
    assert truth <= 0.0062 + 1e-4 and summary["constraints"]["slip <= 0.0062"]["value"] == pytest.approx(
        truth, rel=0.04
    )
    page = page_of(tmp_path)
    assert "is feasible" in page and "Responses before and after" in page


def test_the_single_loop_and_nested_forms_agree(tmp_path):
    """The objective rises with every variable here, so that the limit binds and the optimum is one point."""
    study = example("coupled")
    study["inputs"] = {name: normal(1, 0.1) | {"design": [0.5, 3]} for name in ("x2", "x4")}
    study["inputs"] |= {"x1": normal([0.9, 1.1], 0.1), "x3": {"value": 1}, "x5": {"value": 1}}
    study["statistics"] = {"m": {"mean": "g1 + g2**2 / 2"}, "s": {"std": "g2"}, "short": {"probability": "u21 < 15"}}
    options = {"method": "design", "minimize": "m + s", "constraints": ["short <= 0.01"]}
    study["analyses"] = {name: options | {"algorithm": name} for name in ("single_loop", "form")}
    single, nested = (summary_of(written(tmp_path, study), name) for name in study["analyses"])
    assert single["feasible"] and nested["feasible"] and single["design"] == pytest.approx(nested["design"], rel=0.01)
    assert single["objective"]["value"] == pytest.approx(nested["objective"]["value"], rel=0.003)
    assert single["constraints"]["short <= 0.01"]["value"] > 0.008
    assert single["spent"]["search_discipline_runs"] < nested["spent"]["search_discipline_runs"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"minimize": "g2"}, r"g2 is not a statistic; define one"),
        ({"minimize": "cots"}, r"did you mean 'cost'"),
        ({"minimize": "cost < 3"}, r"minimize: expected a statistic"),
        ({"constraints": ["failure"]}, r"constraints.*compares statistics with a limit"),
        ({"constraints": ["failure == 0.1"]}, r"compares statistics with a limit"),
        ({"constraints": ["failure <= 0"]}, r"no sample can show"),
        ({"constraints": ["1 <= 2"]}, r"expected a statistic"),
        ({"budget": 0}, r"needs a budget"),
        ({"budget": 30}, r"give it at least"),
        ({"trade_off": ["cost"]}, r"two different statistics"),
        ({"measurement_costs": {"x1": 1}}, r"whose data are all points"),
        ({"algorithm": "form", "minimize": "failure"}, r"use algorithm: adaptive"),
        ({"algorithm": "eligibility"}, r"needs within"),
        ({"x2": {"value": 1, "design": 3}}, r"x2.design: give the range"),
        ({"x2": {"design": [1, 3]}}, r"needs its present value"),
        ({"x2": {"value": [1, 2], "design": [1, 3]}}, r"must be one number"),
        ({"x2": {"distribution": "lognormal", "mean": 1, "std": 1, "design": [0, 3]}}, r"over this range"),
        ({"x2": {"value": 1, "desing": [1, 3]}}, r"did you mean 'design'"),
        ({"x2": {"distribution": "lognormal", "mu": [0, 1], "sigma": 1, "design": [1, 3]}}, r"must be one number"),
        ({"algorithm": "sampling", "budget": 2000}, r"budget of at least"),
        ({"within": "links"}, r"Design on the coupled system"),
        ({"start": {"u3": 1}}, r"not passed between coupled models"),
    ],
)
def test_mistakes_are_named(tmp_path, change, message):
    study, options = example("coupled"), {"method": "design", "minimize": "cost"}
    for key, given in change.items():
        (study["inputs"] if key in study["inputs"] else study["coupling"] if key == "start" else options)[key] = given
    with pytest.raises(StudyError, match=message):
        dataset_of(written(tmp_path, study | {"analyses": {"links": {"method": "coupling"}, "only": options}}))
