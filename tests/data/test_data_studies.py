"""Studies with data, from their files to their summaries and reports."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import optimize, special, stats
from support import analyse, dataset_of, holds, normal, write_study

from epibound._report.page import render
from epibound._steps.project import Project
from epibound._study.errors import StudyError
from epibound._study.loading import Study
from epibound._uncertainty.distributions.johnson import BOUNDED, Shape
from epibound._uncertainty.space import Space

CONFIG = Path(__file__).parents[2] / "config"
POINTS = [5.0, 5.2, 5.5, 6.0, 6.3, 6.5, 7.0, 7.2, 7.5, 8.0]
INTERVALS = [[5, 6], [5.5, 6.1], [6, 6.5], [5.4, 6.2], [5.6, 6.6]]
MEAN, BOUNDS = {"m": {"mean": "y"}}, {"method": "bounds"}


def values(summary, name):
    return [summary["statistics"][name][end]["value"] for end in ("lower", "upper")]


def study_of(folder, x, analysis=BOUNDS, statistics=MEAN, **sections):
    return write_study(folder, {"x": x, "z": normal()}, {"y": "x + z"}, statistics, analysis, **sections)


@pytest.mark.parametrize(
    ("case", "expected", "share"),
    [  # recomputed independently of this code, by optimisation and quadrature
        (1, {"mean1": [0.692201, 2]}, 0.005),
        (2, {"mean2": [0.83922, 1.88750]}, 0.005),
        (3, {"mean3": [0.85572, 1.55674], "high3": [0, 0.25]}, 0.005),
        (4, {"mean4": [1.00966, 4.08022]}, 0.02),
        (6, {"mean6": [1.05939, 2.86825]}, 0.02),
    ],
)
def test_sandia_a(tmp_path, monkeypatch, case, expected, share):
    monkeypatch.chdir(tmp_path)
    summary = json.loads(dataset_of(CONFIG / "sandia_a.yaml", f"case{case}").attrs["summary"])
    for name, truth in expected.items():
        assert values(summary, name) == pytest.approx(truth, abs=share * np.ptp(truth))


# Zaman's (2010) tables 2 and 3: SB distributions, as gamma, delta, xi and lambda, of each input's own four parameters.
SHARED = [[3, -0.0014, 0.2555, -0.0811, 0.3528], [3, -0.0250, 0.2194, 0.3991, 0.2330]]
PRINTED = [
    [*SHARED, [3, -0.1672, 0.5263, 5.1554, 0.1652], [3, 0.2098, 0.3493, 1.3401, 0.1905]],
    [*SHARED, [3, -0.1672, 0.5263, 17.1846, 0.5506], [3, 0.2098, 0.3493, 4.4670, 0.6350]],
]


def drag_by_form(mach, aoa):
    angles, radii = np.linspace(np.pi / 2, np.pi, 61)[:, None], np.linspace(0, 5, 251)
    m, a = mach.at(radii * np.cos(angles)), aoa.at(radii * np.sin(angles))
    cd = 0.050269 + m * (1.44863e-3 * m - 0.015291 - 7.04277e-4 * a) + a * (4.02211e-4 + 4.61108e-4 * a)
    return special.ndtr(-min(np.interp(0.15, np.maximum.accumulate(row), radii) for row in cd))


def test_the_drag_interval_on_the_dissertations_assumptions():
    """It takes all eight parameters as independent and on one sphere, uses FORM, and finds 0.0126 to 0.2732."""
    best = Shape(BOUNDED, 0, 0.5954, 5.2729, 1.4179), Shape(BOUNDED, 0.2130, 0.6122, 17.2949, 4.5163)
    worst = Shape(BOUNDED, 0.2091, 0.45, 5.2328, 1.3957), Shape(BOUNDED, -0.0529, 0.4144, 17.6268, 4.9903)
    assert [drag_by_form(*best), drag_by_form(*worst)] == pytest.approx([0.0126, 0.2732], rel=0.01)
    for case in best, worst:
        # The sphere's radius is said to be 1.96, but at both printed cases that is its square.
        scores = [
            Shape(*x).score(v)
            for own, shape in zip(PRINTED, case, strict=True)
            for x, v in zip(own, shape[1:], strict=True)
        ]
        assert np.sum(np.square(scores)) == pytest.approx(1.96, abs=0.002)
    data = np.loadtxt(CONFIG.parent / "models" / "drag" / "flights.csv", delimiter=",", skiprows=1).T
    fits = [Space({"x": {"data": x.tolist(), "inference": "jackknife"}}).marginals["x"].inner for x in data]
    for fit in fits:
        fit.given["root"] = np.eye(4)

    def interval(radius):
        def probability(u):
            u = radius * u / np.linalg.norm(u)
            return drag_by_form(fits[0].shape(*u[:4]), fits[1].shape(*u[4:]))

        start = np.array([1.0, -1, -1, -1, -1, -1, 1, 1])
        ends = (optimize.minimize(lambda u, s=s: -s * np.log(probability(u)), s * start, tol=1e-3) for s in (-1, 1))
        return [probability(end.x) for end in ends]

    assert interval(1.4) == pytest.approx([0.0126, 0.2732], abs=0.01)
    assert interval(1.96) == pytest.approx([0.0077, 0.296], rel=0.01)
    for fit, printed in zip(fits, PRINTED, strict=True):
        fit.given["marginals"] = printed
    assert interval(1.4) == pytest.approx([0.0126, 0.2732], rel=0.01)


@pytest.mark.parametrize("over", ["moments", "configurations"])
def test_bounds_reach_the_edges_of_the_moments(tmp_path, over):
    statistics = {"m": {"mean": "y"}, "s": {"std": "y"}}
    summary = analyse(tmp_path, {"x": {"data": INTERVALS, "over": over}}, {"y": "x"}, statistics, BOUNDS)
    assert values(summary, "m") == pytest.approx([5.5, 6.28], abs=1e-3)
    assert values(summary, "s") == pytest.approx([0, 0.404**0.5], abs=3e-3)


@pytest.mark.parametrize("algorithm", ["reweight", "nested", "local"])
def test_other_algorithms_take_data(tmp_path, algorithm):
    analysis = BOUNDS | {"algorithm": algorithm, "budget": 3000}
    summary = analyse(tmp_path, {"x": {"data": POINTS}}, {"y": "x"}, MEAN, analysis)
    box = Study(tmp_path / "study.yaml").space.box["x.mean"]
    for end, truth in zip(("lower", "upper"), box, strict=True):
        bound = summary["statistics"]["m"][end]
        assert holds(bound, bound["at"]["x.mean"], slack=3) and abs(bound["value"] - truth) < 0.15 * np.ptp(box)


def test_one_interval_is_every_distribution_on_it_and_its_runs_are_reused(tmp_path):
    problem = {"x": {"data": [[5, 15]]}}, {"y": "x**2"}, MEAN
    assert values(analyse(tmp_path, *problem, BOUNDS), "m") == pytest.approx([25, 225], abs=0.01)
    band = analyse(tmp_path, *problem, {"method": "pbox", "of": "y", "budget": 0})
    assert band["area"] == pytest.approx(200, abs=0.5) and band["runs"]["new"] == 0


def test_a_single_fit_can_be_sampled(tmp_path):
    inputs, statistics = {"x": {"data": POINTS, "inference": "none"}}, {"m": {"mean": "y"}, "s": {"std": "y"}}
    summary = analyse(tmp_path, inputs, {"y": "x"}, statistics, {"method": "sampling", "samples": 4096})
    found = [summary["statistics"][name]["value"] for name in "ms"]
    assert found == pytest.approx([np.mean(POINTS), np.std(POINTS, ddof=1)], rel=1e-3)
    assert "no interval here covers" in summary["warnings"][0]


def test_inputs_and_its_report(tmp_path):
    inputs = {
        "a": {"data": INTERVALS},
        "b": {"data": POINTS, "inference": "jackknife"},
        "c": {"value": {"data": INTERVALS}},
        "d": normal([0, 1], [1, 2]),
        "e": {"distribution": "frechet", "shape": 1.9, "scale": 1},
        "f": {"data": POINTS, "distribution": "normal"},
    }
    analyses = {"only": {"method": "inputs"}, "weighed": {"method": "evidence"}}
    path = write_study(tmp_path, inputs, {"y": "1 / 0"}, {"p": {"probability": "a + c > 12"}}, {}, analyses=analyses)
    dataset = dataset_of(path)
    summary = json.loads(dataset.attrs["summary"])
    moments = {name: np.array(list(x["moments"].values()), float) for name, x in summary["inputs"].items()}
    assert summary["runs"] == {"new": 0, "reused": 0, "failed": 0}
    assert moments["a"] == pytest.approx(
        np.array([[5.5, 6.28], [0, 0.404], [-0.208656, 0.106892], [0, 0.292986]]), abs=1e-6
    )
    assert moments["c"][:2].tolist() == [[5, 6.6], [0, 0]]
    assert moments["d"] == pytest.approx(np.array([[0, 1], [1, 4], [0, 0], [3, 48]]), abs=1e-6)
    assert moments["e"][0] == pytest.approx(stats.invweibull(1.9).mean(), rel=1e-4) and np.isnan(moments["e"][1:]).all()
    edges, z = dataset["quantiles"], special.ndtri(dataset["level"].values)
    assert edges.sel(input="d", pbox="used").values == pytest.approx(
        np.array([np.minimum(z, 2 * z), 1 + np.maximum(z, 2 * z)])
    )
    assert edges.sel(input="f", pbox="used").values == pytest.approx(edges.sel(input="f", pbox="normal").values)
    assert edges.sel(input="a", pbox="empirical", level=0.505).values.tolist() == [5.5, 6.2]
    for name, result in (("only", dataset), ("weighed", dataset_of(path, "weighed"))):
        result.to_netcdf(tmp_path / f"{name}.nc", engine="h5netcdf")
    page = render([tmp_path / "only.nc", tmp_path / "weighed.nc"], "t", "")
    assert "5.5 to 6.28" in page and "with each point left out" in page and "the plausibility 0.96." in page


def test_files_give_what_lists_give_and_a_changed_file_changes_the_question(tmp_path):
    def question(x):
        project = Project(study_of(tmp_path, x))
        return project.question(project.study.analyses["only"])

    listed = question({"data": [[1.5, 2], 3, [2.5, 4]], "weights": [2, 1, 1]})
    (tmp_path / "a.csv").write_bytes("Gaps\n\nLo;Hi;W\n1,5;2;2\n3;3;1\n;;\n2,5;4;1\n".encode("utf-16"))
    (tmp_path / "b.txt").write_text("[1.5, 2]\n3\n[2.5, 4]\n")
    book = openpyxl.Workbook()
    for title, rows in (("old", [["gap"], [9]]), ("new", [["gap", "w"], ["[1.5, 2]", 2], [3, 1], ["[2.5, 4]", 1]])):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "c.xlsx")
    assert question({"data": {"file": "a.csv", "column": ["lo", "hi"], "weights": "w", "decimal": ","}}) == listed
    assert question({"data": {"file": "c.xlsx", "column": "gap", "sheet": "new"}, "weights": "w"}) == listed
    text = {"data": {"file": "b.txt", "header": ["gap"], "encoding": "cp1251"}, "weights": [2, 1, 1]}
    assert question(text) == listed
    (tmp_path / "b.txt").write_text("[1.5, 2]\n3.1\n[2.5, 4]\n")
    assert question(text) != listed


def test_pairs_are_the_rows_that_have_both(tmp_path):
    (tmp_path / "a.csv").write_text("x,z\n1,2\n2,\n3,1\n,9\n4,5\n5,4\n6,8\n")
    inputs = {name: {"data": {"file": "a.csv", "column": name}, "inference": "none"} for name in "xz"}
    path = write_study(
        tmp_path, inputs, {"y": "x"}, MEAN, BOUNDS, correlations=[{"between": ["x", "z"], "value": "data"}]
    )
    expected = np.corrcoef([1, 3, 4, 5, 6], [2, 1, 5, 4, 8])[0, 1]
    assert Study(path).space.correlations[0].value.low == pytest.approx(expected, abs=1e-6)


def column(name):
    return {"data": {"file": "a.csv", "column": name}}


@pytest.mark.parametrize(
    ("x", "more", "message"),
    [
        (column("text"), {}, r"a.csv, row 3, column 'text': 'high' is not a number"),
        (column("back"), {}, r"a.csv, row 4, column 'back': the interval .* is reversed"),
        (column("few"), {}, r"a.csv, rows 2 to 3, column 'few': too few points"),
        (column("fev"), {}, r"no column 'fev'.*Did you mean 'few'"),
        ({"data": {"file": "a.csv"}}, {}, "say which column"),
        ({"data": {"file": "b.csv", "column": "x"}}, {}, "b.csv: no such file"),
        ({"data": {"file": "a.csv", "colum": "x"}}, {}, "did you mean 'column'"),
        (column("good") | {"weights": "few"}, {}, r"row 4, column 'few': each entry needs a weight"),
        (column("good") | {"lower": 1.5}, {}, r"a.csv, row 2 lies outside"),
        ({"data": "a.csv"}, {}, "file: F, column: NAME"),
        ({"data": [1, 2]}, {}, r"too few points.*\[\[low, high\]\]"),
        ({"data": [2, 2, 2, 2]}, {}, "all the points are equal"),
        ({"data": [1, [3, 2]]}, {}, r"data\[2\]: the interval is reversed"),
        ({"data": [1, "a"]}, {}, r"data\[2\]: expected a finite number"),
        ({"data": POINTS, "weights": [1]}, {}, "list of 10 weights"),
        ({"data": POINTS, "weights": [99] + [1] * 9}, {}, "worth 1.2 with these weights"),
        ({"data": POINTS, "mean": 1}, {}, "unknown key 'mean'"),
        ({"data": POINTS, "inferred": {}}, {}, "unknown key 'inferred'"),
        ({"data": POINTS, "confidence": 95}, {}, "such as 0.95"),
        ({"data": POINTS, "distribution": "frechet"}, {}, "cannot be fitted to data"),
        ({"data": POINTS, "distribution": "beta"}, {}, r"lies outside \[0, 1\]"),
        ({"data": [-1, *POINTS], "distribution": "lognormal"}, {}, "above zero"),
        ({"data": POINTS, "fit": "percentiles"}, {}, "inference: none or jackknife"),
        ({"data": POINTS, "over": "configurations"}, {}, "some of them intervals"),
        ({"data": INTERVALS, "inference": "jackknife"}, {}, "all points"),
        ({"data": POINTS}, {"analysis": {"method": "sampling"}}, "precisely known.*inference: none"),
        ({"data": POINTS}, {"analysis": {"method": "inputs", "inputs": ["w"]}}, "'w' is not an input"),
        ({"data": POINTS}, {"correlations": [{"between": ["x", "z"], "value": "data"}]}, "two inputs that have data"),
        (
            {"data": INTERVALS},
            {"analysis": {"method": "evidence"}, "correlations": [{"between": ["x", "z"], "value": 0.1}]},
            "cannot have a correlation",
        ),
        ({"data": INTERVALS}, {"analysis": {"method": "evidence"}, "statistics": {"s": {"std": "y"}}}, "do not bound"),
        ({"data": INTERVALS}, {"analysis": {"method": "evidence", "within": {"x.mean": 6}}}, "no parameter x.mean"),
        ({"data": [[0, i + 1] for i in range(301)]}, {"analysis": {"method": "evidence"}}, "over the limit of 300"),
    ],
)
def test_refusals(tmp_path, x, more, message):
    (tmp_path / "a.csv").write_text('good,text,back,few\n1,1,1,1\n2,high,2,2\n3,3,"[4, 3]",\n4,4,4,\n')
    with pytest.raises(StudyError, match=rf"study.yaml, line \d+: .*{message}"):
        Study(study_of(tmp_path, x, **more))


def test_loading_stays_light():
    code = "import sys, pathlib; from epibound._study.loading import Study; Study(pathlib.Path(sys.argv[1])); "
    for name, heavy in (("toy", "scipy"), ("sandia_b", "scipy"), ("drag", "scipy.stats")):
        subprocess.run(
            [sys.executable, "-c", f"{code}assert {heavy!r} not in sys.modules", CONFIG / f"{name}.yaml"], check=True
        )
