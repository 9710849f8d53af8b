"""Runs made elsewhere come in, and stored runs go out."""

import csv

import numpy as np
import openpyxl
import pytest
import xarray as xr
from scipy import special

from epibound._runs.storage.batches import Batches
from epibound._runs.storage.store import Store

WIDE = "inputs:\n  x: {distribution: normal, mean: 0, std: 1.5}\n  y: {distribution: normal, mean: 0, std: 1}\n"
IMPORT = ("store", "import", "study.yaml")


def runs(count=400, spread=1.0):
    x, y = np.random.default_rng(0).normal(size=(2, count))
    return {"x": spread * x, "y": y, "z": spread * x + 2 * y + 0.1 * (spread * x) ** 2}


def write(work, columns, name="runs.csv"):
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    (work.folder / name).write_text("\n".join(",".join(map(str, row)) for row in (columns, *rows)) + "\n")


def exported(work, command):
    command(work, "store", "export", "study.yaml", "out.csv")
    with (work.folder / "out.csv").open() as file:
        return sorted(tuple(float(row[name]) for name in "xyz") for row in csv.DictReader(file))


def batches(work):
    return [(len(batch), batch.recipe) for batch in Batches(Store(work.folder / "evaluations"))]


def test_imported_runs_answer_bounds_and_sampling_with_no_call(work, command):
    columns = runs(4000, spread=1.5)
    write(work, {name: column[np.argsort(columns["z"])] for name, column in columns.items()})
    (work.folder / "drawn.yaml").write_text(WIDE)
    work.study["inputs"] |= {"x": {"distribution": "normal", "mean": [-0.5, 0.5], "std": 1}, "k": {"value": 3}}
    work.study["statistics"] = {"mean": {"mean": "z + k"}}
    work.study["analyses"] = {
        "range": {"method": "bounds", "algorithm": "reweight", "budget": 0},
        "steered": {"method": "bounds", "budget": 0},
        "point": {"method": "sampling", "budget": 0, "within": {"x.mean": 0}},
    }
    output = command(work, *IMPORT, "runs.csv", "--drawn-from", "drawn.yaml")
    assert "sum: 4,000 new runs" in output and "k = 3" in output
    work.run()
    assert work.calls() == 0

    def holds(estimate, mean):  # E[z + k] = mean + 0.1 (1 + mean^2) + 3
        low, high = estimate["ci"]
        return high - low < 0.5 and low - 0.05 <= mean + 0.1 * (1 + mean**2) + 3 <= high + 0.05

    for name in ("range", "steered"):
        found = work.summary(name)["statistics"]["mean"]
        assert holds(found["lower"], -0.5) and holds(found["upper"], 0.5) and not found["upper"]["verified"]
    assert holds(work.summary("point")["statistics"]["mean"], 0)


def test_each_form_of_table_keeps_every_digit(workspaces, command):
    columns = {name: np.array([float(f"{x:.15g}") for x in column]) for name, column in runs(30).items()}
    rows = list(zip(*(column.tolist() for column in columns.values()), strict=True))

    def workbook(path):
        book = openpyxl.Workbook()
        for sheet in (book.active, book.create_sheet("March")):
            for row in [("X (mm)", "y", "z"), *(rows if sheet.title == "March" else rows[:3])]:
                sheet.append(row)
        book.save(path)

    dakota = "%eval_id interface x y z\n" + "".join(f"{i} NO_ID {x} {y} {z}\n" for i, (x, y, z) in enumerate(rows, 1))
    german = "".join(f"{x};{y};{z}\r\n".replace(".", ",") for x, y, z in rows)
    forms = [
        (workbook, ["--sheet", "March"]),
        (lambda path: path.write_text(dakota), []),
        (
            lambda path: path.write_text(german, "cp1251"),
            ["--decimal", ",", "--header", "x,y,z", "--encoding", "cp1251"],
        ),
    ]
    for save, options in forms:
        work = workspaces("sum")
        save(work.folder / "table")
        command(work, *IMPORT, "table", "--drawn-from-study", *options)
        assert exported(work, command) == sorted(rows)


@pytest.mark.parametrize(
    "change, inputs, message",
    [
        (lambda c: {"x": 1.5 * c["x"]}, {}, "quantiles of x"),
        (lambda c: {"y": c["y"] + 0.5}, {}, "quantiles of y"),
        (lambda c: {"x": np.sign(c["x"])}, {}, "quantiles of x"),
        (lambda c: {"y": 0.6 * c["x"] + 0.8 * c["y"]}, {}, "x and y have a correlation of 0.6"),
        (lambda c: {}, {"x": {"distribution": "uniform", "lower": -2, "upper": 2}}, "its distribution cannot give"),
        (lambda c: {}, {"x": {"value": 1}}, "in row 2, but is given as 1"),
        (lambda c: {"x": special.ndtr(c["x"])}, {"x": {"value": [0, 2]}}, "x runs only from"),
        (lambda c: {}, {"x": {"distribution": "normal", "mean": [0, 1], "std": 1}}, "these are intervals: x.mean"),
        (lambda c: {"x": np.append(c["x"][1:], np.nan)}, {}, "row 401, column 'x'"),
    ],
)
def test_runs_that_belie_their_distribution_are_refused(work, command, change, inputs, message):
    write(work, runs() | change(runs()))
    work.study["inputs"] |= inputs
    work.study["analyses"] = {"range": {"method": "inputs"}}
    assert message in command(work, *IMPORT, "runs.csv", "--drawn-from-study", status=1)
    assert not (work.folder / "evaluations").exists()


@pytest.mark.parametrize("count", [1, 5, 400])
def test_honest_samples_pass(work, command, count):
    columns = runs(count)
    columns["y"] = np.round(special.ndtr(0.8 * columns["x"] + 0.6 * columns["y"]), 2)  # some on the edges
    write(work, columns)
    work.study["inputs"]["y"] = {"distribution": "uniform", "lower": 0, "upper": 1}
    work.study["correlations"] = [{"between": ["x", "y"], "value": 0.79, "kind": "spearman"}]
    command(work, *IMPORT, "runs.csv", "--drawn-from-study")
    assert [size for size, _ in batches(work)] == [count]


def test_a_run_counts_once_however_often_it_is_imported(work, command):
    for rows in (slice(200), slice(200), slice(300), slice(250, 400)):
        write(work, {name: column[rows] for name, column in runs().items()})
        command(work, *IMPORT, "runs.csv", "--drawn-from-study")
    assert sorted(size for size, _ in batches(work)) == [100, 300]
    write(work, runs())
    assert "replaces an earlier import" in command(work, *IMPORT, "runs.csv", "--no-distribution")
    assert batches(work) == [(400, None)]


def test_a_chain_of_models_with_a_failed_run(workspaces, command):
    toy = workspaces("toy")
    (toy.folder / "runs.csv").write_text("p1,p2,p3,load,g1,g2,w\n0.5,1,0.7,9,13,-0.2,13\n0.25,2,0.6,,,,\n")
    output = command(toy, *IMPORT, "runs.csv", "--no-distribution")
    assert "first: 2 new runs, 0 already stored; 1 row" in output and "third: 1 new run, 0 already" in output
    assert "--model: first, second, third" in command(toy, "store", "export", "study.yaml", "out.csv", status=1)
    command(toy, "store", "export", "study.yaml", "out.nc", "--model", "first")
    dataset = xr.load_dataset(toy.folder / "out.nc")
    np.testing.assert_array_equal(dataset["load"], [9, np.nan])
    assert dataset["failure"].values[1].startswith("nan: ")
