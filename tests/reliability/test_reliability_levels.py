"""Level tables in Dakota's conventions, from the study file to the page."""

import json

import pytest
from reliability.reliability_cases import PHI, solve
from support import dataset_of, normal, write_study

from epibound._report.page import render
from epibound._report.terminal import show
from epibound._study.errors import StudyError

X = {"x": normal(10, 2)}
TABLE = {"responses": [6], "probabilities": [0.25], "indices": [-1]}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("method", "algorithm", "error"),
    [("reliability", "form", 1e-5), ("reliability", "mean_value", 1e-5), ("sampling", "sobol", 0.05)],
)
def test_cumulative_and_complementary_conventions(tmp_path, method, algorithm, error, sign):
    levels = {"g": TABLE | {"complementary": sign < 0}}
    summary = solve(tmp_path, X, "x", algorithm, method=method, levels=levels)
    rows = {row["given"]: [row["response"], row["probability"], row["index"]] for row in summary["levels"]["g"]["rows"]}
    assert rows["response"] == pytest.approx([6, PHI(-2 * sign), 2 * sign], abs=error)
    assert rows["probability"] == pytest.approx([10 - 1.34898 * sign, 0.25, 0.67449], abs=error)
    assert rows["index"] == pytest.approx([10 + 2 * sign, PHI(1), -1], abs=error)
    assert summary["statistics"] == {}


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ({"h": TABLE}, "unknown name 'h'"),
        ({"g": {}}, "give responses, probabilities or indices"),
        ({"g": {"probabilities": [1.5]}}, "less than 1"),
        ({"g": {"probability": [0.5]}}, "probabilities"),
        ({"g > 1": {"probabilities": [0.5]}}, "takes a number"),
    ],
)
def test_bad_tables_are_refused(tmp_path, levels, words):
    with pytest.raises(StudyError, match=words):
        solve(tmp_path, X, "x", levels=levels)


def test_the_report_tabulates_and_compares(tmp_path, capsys):
    far = {"g": {"responses": [-90, 14], "complementary": True}}
    analyses = {
        "first": {"method": "reliability", "levels": {"g": TABLE}, "statistics": ["pf"]},
        "drawn": {"method": "sampling", "levels": far},
        "cut": {"method": "reliability", "levels": far, "statistics": ["pf"], "budget": 1},
    }
    study = write_study(tmp_path, X, {"g": "x"}, {"pf": {"probability": "g < 4"}}, {}, analyses=analyses)
    datasets = {name: dataset_of(study, name) for name in analyses}
    for name, dataset in datasets.items():
        dataset.to_netcdf(tmp_path / f"{name}.nc", engine="h5netcdf")
    page = render([tmp_path / f"{name}.nc" for name in analyses], "Levels", "")
    assert "Level tables of g from first, drawn, cut." in page and "Design point of pf, at index 3" in page
    assert "Cumulative levels" in page and "Complementary levels" in page and "0.02275" in page
    show([json.loads(x.attrs["summary"]) for x in datasets.values()], tmp_path)
    assert "0.02275" in capsys.readouterr().out
