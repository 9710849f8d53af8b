"""Observations in every form that is read, and the mistakes that are refused before any run."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from support import normal, write_study

from epibound._steps.project import Project
from epibound._study.errors import StudyError
from epibound._study.tables.arrays import read_arrays

INPUTS = {"x": normal([0, 1]), "load": {"value": 2}}
OUTPUTS = dict.fromkeys("tyz", "x")
TIMES, SERIES = np.array([0, 0.5, 1, 1.5]), np.arange(12.0).reshape(3, 4) ** 2
NUMBERS = {"y": np.array([1.5, -2, 3.25]), "z": np.array([4.0, 6, 5])}


def load(folder, observations, later=None, **options):
    analyses = {"fit": {"method": "calibration", "observations": observations} | options, **(later or {})}
    return Project(write_study(folder, INPUTS, OUTPUTS, {"m": {"mean": "y"}}, None, analyses=analyses))


def table(folder, text, **keys):
    (folder / "o.csv").write_text(text)
    return {"file": "o.csv", **keys}


def matlab_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update({name: np.atleast_2d(x).T for name, x in arrays.items()})
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def test_every_form_of_numbers_is_the_same_question(tmp_path):
    np.save(tmp_path / "a.npy", np.column_stack(list(NUMBERS.values())))
    np.save(tmp_path / "b.npy", np.rec.fromarrays(list(NUMBERS.values()), names="y,z"))
    np.savez(tmp_path / "c.npz", Y=NUMBERS["y"], other=NUMBERS["z"])
    savemat(tmp_path / "d.mat", NUMBERS | {"note": "text"})
    matlab_73(tmp_path / "e.mat", **NUMBERS)
    (tmp_path / "f.csv").write_text("Bench tests\n\nid;Z (mm);Y\nA;4;1,5\nB;6;-2\nC;5;3,25\n", "utf-16")
    forms = [
        {"file": "a.npy", "of": ["y", "z"]},
        "b.npy",
        {"file": "c.npz", "columns": {"z": "other"}},
        "d.mat",
        "e.mat",
        "f.csv",
    ]
    projects = [load(tmp_path, form) for form in forms]
    assert len({project.folders["fit"] for project in projects}) == 1
    analysis = projects[-1].study.analyses["fit"]
    np.testing.assert_equal(dict(analysis.observations[0].values), NUMBERS)
    assert "'id'" in analysis.warnings[0]


def test_every_form_of_series_is_the_same_question(tmp_path):
    np.savetxt(tmp_path / "wide.csv", np.column_stack([TIMES, SERIES.T]), delimiter=",", header="t,a,b,c", comments="")
    np.savetxt(tmp_path / "long.csv", np.column_stack([np.tile(TIMES, 3), SERIES.ravel()]), header="t y", comments="")
    np.save(tmp_path / "rows.npy", SERIES)
    savemat(tmp_path / "columns.mat", {"t": TIMES, "y": SERIES.T})
    matlab_73(tmp_path / "new.mat", t=TIMES, y=SERIES)
    forms = [{"file": "wide.csv", "of": "y"}, {"file": "long.csv"}, {"file": "rows.npy", "of": "y", "span": [0, 1.5]}]
    projects = [load(tmp_path, x | {"along": "t"}) for x in (*forms, {"file": "columns.mat"}, {"file": "new.mat"})]
    assert len({project.folders["fit"] for project in projects}) == 1
    (found,) = projects[0].study.analyses["fit"].observations
    np.testing.assert_equal((found.times, found.values["y"]), (TIMES, SERIES))


def test_conditions_and_empty_cells_make_data_sets(tmp_path):
    np.save(tmp_path / "more.npy", NUMBERS["z"])
    files = [table(tmp_path, "load,y,z\n1,10,20\n3,11,\n1,12,22\n"), {"file": "more.npy", "of": "z", "at": {"load": 7}}]
    sets = load(tmp_path, files).study.analyses["fit"].observations
    found = {x.conditions["load"]: {name: own.tolist() for name, own in x.values.items()} for x in sets}
    assert found == {1: {"y": [10, 12], "z": [20, 22]}, 3: {"y": [11]}, 7: {"z": [4, 6, 5]}}


@pytest.mark.parametrize(
    "text, keys, options, message",
    [
        ("a,b\n1,2\n", {}, {}, "none of its columns"),
        ("y\n1\nn/a?\n", {}, {}, "row 3"),
        ("y\n1\n", {"of": "yy"}, {}, "did you mean 'y'"),
        ("y\n1\n", {"at": {"x": 1}}, {}, "one known value"),
        ("y,load\n1,\n2,3\n", {}, {}, "give load once"),
        ("y\n1\n", {"columns": {"z": "Depth"}}, {}, "no column 'Depth'"),
        ("t,a\n0,1\n1,2\n", {"along": "t"}, {}, "`of` naming the series"),
        ("t,y\n0,1\n1,2\n0,1\n2,2\n", {"along": "t"}, {}, "series 2 has other times"),
        ("t,y\n0,1\n1,2\n", {"along": "t"}, {"features": [{"times": [3]}]}, "3 is outside the times"),
        ("t,y\n0,1\n1,2\n2,1\n", {"along": "t"}, {"features": [{"fourier": [[0, 9]]}]}, "highest frequency"),
        ("t,y\n0,1\n1,2\n", {"along": "t"}, {"features": [{"python": "no.py:f"}]}, "there is no file"),
        ("y\n1\n", {}, {"features": [{"times": [3]}]}, "none is observed"),
        ("y\n1\n", {}, {"noise": {"z": 1}}, "'z' is not observed"),
        ("y\n1\n2\n", {}, {"algorithm": "eligibility"}, "Use algorithm: mcmc"),
        ("y\n1\n2\n", {}, {"held_out": 0.01}, "on both sides"),
        ("y\n1\n2\n", {}, {"subsets": [2]}, "below the 2 observations"),
        ("y\n1\n", {}, {"within": {"x.mean": 0}}, "nothing to calibrate"),
        ("y\n1\n", {}, {"later": {"b": {"method": "bounds", "within": "fti"}}}, "did you mean 'fit'"),
        ("y\n1\n", {}, {"within": "b", "later": {"b": {"method": "bounds"}}}, "stand above"),
        ("y\n1\n", {}, {"later": {"b": {"method": "bounds", "algorithm": "eligibility"}}}, "needs within"),
    ],
)
def test_mistakes_are_named(tmp_path, text, keys, options, message):
    with pytest.raises(StudyError, match=r"study\.yaml, line \d+") as error:
        _ = load(tmp_path, table(tmp_path, text, **keys), **options).folders
    assert message in str(error.value)


@pytest.mark.parametrize(
    "array, keys, message",
    [
        (np.array([{"y": 1}]), {"of": "y"}, "can be read"),
        (np.ones(3), {}, "say what was observed"),
        (np.ones((2, 2, 2)), {"of": "y"}, "a list or a matrix"),
        (np.array([1j]), {"of": "y"}, "real numbers"),
        (np.array([[1, np.nan, 2], [1, 2, 3]]), {"of": "y"}, "series 1 of y has gaps"),
        (SERIES, {"of": "y", "along": "t"}, "give span"),
    ],
)
def test_unusable_arrays_are_named(tmp_path, array, keys, message):
    np.save(tmp_path / "o.npy", array)
    with pytest.raises(StudyError, match=message):
        load(tmp_path, {"file": "o.npy", **keys})


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.sampled_from(["o.npy", "o.npz", "o.mat"]), st.floats(0, 1), st.binary(max_size=4), st.booleans())
def test_a_damaged_file_of_arrays_is_read_or_explained(tmp_path_factory, name, place, junk, cut):
    path = tmp_path_factory.getbasetemp() / name
    np.save(path, SERIES) if name == "o.npy" else np.savez(path, y=SERIES) if name == "o.npz" else savemat(
        path, {"y": SERIES}
    )
    data = path.read_bytes()
    start = int(place * len(data))
    path.write_bytes(data[:start] + junk + (b"" if cut else data[start + len(junk) :]))
    try:
        assert all(x.dtype == float and x.ndim <= 2 for x in read_arrays(path, ["y"])[0].values())
    except StudyError as error:
        assert name in str(error)
