"""What is done again after each kind of change, counted in the models' real calls."""

import re

import pytest
import xarray as xr

MODELS = ("first", "second", "third")


@pytest.fixture
def toy(finished):
    return finished("toy")


def calls(toy):
    return [toy.calls(model) for model in MODELS]


def written(toy):
    return {path.name: path.stat().st_mtime_ns for path in toy.results.iterdir() if path.is_file()}


def test_running_again_starts_no_job(toy):
    before = calls(toy), written(toy)
    assert toy.calls("first") == sum(summary["runs"]["new"] for summary in toy.summaries().values()) > 64
    (toy.folder / "first.py").touch()
    outputs = toy.run(), toy.snakemake("--cores", 2).finish()
    assert all("Nothing to be done" in output and "rule " not in output for output in outputs)
    assert f"Report: {toy.results / 'report.html'}" in outputs[0]
    assert (calls(toy), written(toy)) == before


def test_changing_one_analysis_and_changing_it_back(toy):
    numbers, before, expected = toy.numbers(), written(toy), [count + 64 for count in calls(toy)]
    toy.study["analyses"]["point"]["samples"] = 128
    output = toy.snakemake("--cores", 2).finish()
    assert set(re.findall(r"wildcards: .*analysis=(\w+)", output)) == {"point"}
    changed = {name for name, time in written(toy).items() if time != before[name]}
    assert changed == {"point.nc", "point.json", "report.html"}
    assert toy.summary("point")["runs"] == {"new": 64, "reused": 64, "failed": 0}
    assert calls(toy) == expected

    toy.study["analyses"]["point"]["samples"] = 64
    toy.delete(".snakemake")
    toy.run()
    assert toy.numbers() == numbers
    assert calls(toy) == expected and written(toy)["range.json"] == before["range.json"]


def test_deleting_the_results_costs_no_run(toy):
    numbers, before = toy.numbers(), calls(toy)
    toy.delete("results", ".snakemake")
    toy.run()
    assert (toy.numbers(), calls(toy)) == (numbers, before)
    assert toy.summary("range")["runs"] == {"new": 0, "reused": before[0] - 64, "failed": 0}


def test_a_narrower_interval_and_a_new_statistic_are_answered_from_the_store(toy):
    before = calls(toy)
    toy.study["inputs"]["p2"]["mean"] = [-0.6, 0.5]
    toy.study["statistics"]["margin"] = {"mean": "g2"}
    toy.study["analyses"]["range"] |= {"budget": 0, "statistics": ["J1", "J2", "margin"]}
    del toy.study["analyses"]["point"]
    toy.run()
    assert calls(toy) == before
    assert set(written(toy)) == {"range.nc", "range.json", "report.html"}
    # J1 and J2 by quadrature; g2 is 0.5 - p3.
    for name, truth in {"J1": (0.91210, 10.53203), "J2": (0.28827, 0.92880), "margin": (-0.3, -0.1)}.items():
        found = [toy.summary("range")["statistics"][name][end] for end in ("lower", "upper")]
        assert [end["value"] for end in found] == pytest.approx(truth, abs=0.05 * (truth[1] - truth[0]))
        assert not any(end["verified"] for end in found)


def test_a_wider_interval_is_refused_or_draws_new_runs(toy):
    before = toy.calls("first")
    toy.study["inputs"]["p2"]["mean"] = [-2, 9]
    toy.study["analyses"]["range"]["budget"] = 0
    toy.study["analyses"]["point"]["samples"] = 32
    output = toy.run(status=1)
    assert re.search(r"study.yaml, line \d+: analyses.range: the stored runs do not cover .* p2 ", output)
    assert toy.calls("first") == before
    assert not written(toy), "neither the refused analysis nor the one waiting behind it may keep its old answer"

    toy.study["analyses"]["range"]["budget"] = 1000
    del toy.study["analyses"]["point"]
    toy.run()
    assert 0 < toy.summary("range")["runs"]["new"] == toy.calls("first") - before <= 1000
    assert toy.summary("range")["statistics"]["J1"]["upper"]["value"] > 80


@pytest.mark.parametrize("file, old, new", [("second.py", "5 *", "6 *"), ("sizes.py", "1.5", "1.6")])
def test_editing_a_model_reruns_it_and_what_it_feeds(toy, file, old, new):
    before, mean = calls(toy), toy.summary("point")["statistics"]["J1"]["value"]
    (toy.folder / file).write_text((toy.folder / file).read_text().replace(old, new))
    del toy.study["analyses"]["range"]
    toy.run()
    assert [now - then for now, then in zip(calls(toy), before, strict=True)] == [0, 64, 64]
    assert toy.summary("point")["statistics"]["J1"]["value"] > mean


def test_one_core_gives_the_numbers_of_two(toy, workspaces):
    alone = workspaces("toy")
    alone.run(cores=1)
    assert alone.summaries() == toy.summaries()
    for name in ("range.nc", "point.nc"):
        xr.testing.assert_identical(xr.load_dataset(alone.results / name), xr.load_dataset(toy.results / name))
