"""Bad studies, failing models, damage and a full disk, as the user meets them."""

import csv
import re
import subprocess

import pytest


def test_a_bad_study_names_the_file_the_line_and_the_cause(work):
    work.study = None
    (work.folder / "study.yaml").write_text(
        "inputs:\n  x: {value: 1}\n  y: {distribution: normol, mean: 0, std: 1}\nanalyses:\n  a: {method: inputs}\n"
    )
    for process in (work.start_run(), work.snakemake("--cores", 1), work.epibound("check", "study.yaml")):
        assert re.search(r"study\.yaml, line 3: .*'normol'.*did you mean 'normal'", process.finish(1))
    assert not (work.folder / "results").exists()


def test_an_error_of_snakemake_itself_is_shown(work):
    assert "no_such_target" in work.run("no_such_target", status=1)


def test_check_calls_no_model_and_writes_nothing(workspaces):
    toy = workspaces("toy")
    toy.save()
    before = set(toy.folder.rglob("*"))
    assert "At most 10064 new model runs" in toy.epibound("check", "study.yaml").finish()
    assert set(toy.folder.rglob("*")) == before


def test_a_model_that_fails_from_the_start_shows_its_error(work):
    (work.folder / "fail_above").write_text("-100")
    output = work.run(status=1)
    assert output.count("has not succeeded once") == 1 and "no licence for this mesh" in output
    assert work.calls() <= 12
    assert not work.summaries()


def test_failed_runs_are_counted_listed_repeated_and_retried(work, finished, command):
    (work.folder / "fail_above").write_text("1")
    assert "range with failures" in work.run()
    summary = work.summary("sample")
    failed, high = summary["runs"]["failed"], summary["statistics"]["high"]
    low, top = high["range_with_failures"]
    assert failed > 0 and top - low == pytest.approx(failed / 64) and low <= high["value"] <= top
    assert any("conditional" in warning for warning in summary["warnings"])

    assert f"{64 - failed} runs, {failed} failed ({failed} crash)" in command(work, "store", "status", "study.yaml")
    keys = re.findall(r"^(\w{12})  sum  crash: .*diverged", command(work, "store", "failures", "study.yaml"), re.M)
    assert len(keys) == failed
    command(work, "store", "export", "study.yaml", "runs.csv")
    lost = [row for row in csv.DictReader((work.folder / "runs.csv").read_text().splitlines()) if not row["z"]]
    assert len(lost) == failed and all(float(row["x"]) > 1 and row["failure"].startswith("crash: ") for row in lost)

    assert "No failed run has a key" in command(work, "store", "repeat", "study.yaml", "zz", status=1)
    assert "no licence for this mesh" in command(work, "store", "repeat", "study.yaml", keys[-1][:8], status=1)
    assert "no licence" in (work.folder / f"repeat-{keys[-1]}" / "stderr").read_text()
    (work.folder / "fail_above").unlink()
    assert "It succeeded this time: z=" in command(work, "store", "repeat", "study.yaml", keys[-1])

    assert f"{failed} failed runs will be tried again" in command(work, "store", "retry", "study.yaml")
    before = work.calls()
    work.run()
    assert work.calls() - before == failed
    assert work.summary("sample")["runs"] == {"new": failed, "reused": 64 - failed, "failed": 0}
    assert work.numbers() == finished("sum").numbers()


def test_a_truncated_shard_is_named_and_its_runs_are_made_again(finished, command):
    toy = finished("toy")
    numbers, before = toy.numbers(), {name: toy.calls(name) for name in toy.study["models"]}
    assert "No damage" in command(toy, "store", "verify", "study.yaml")
    (folder,) = [path.parent for path in toy.folder.glob("*/models/*/model.json") if '"second"' in path.read_text()]
    shard = min(folder.glob("shards/*.h5"), key=lambda path: path.stat().st_size)  # the 64 runs of `point`
    shard.write_bytes(shard.read_bytes()[:1000])

    output = command(toy, "store", "verify", "study.yaml", status=1)
    assert f"{shard.name} is damaged" in output and "The next `epibound run study.yaml` makes again" in output
    toy.run()
    assert {name: toy.calls(name) - before[name] for name in before} == {"first": 0, "second": 64, "third": 0}
    assert toy.numbers() == numbers
    assert "are now in 3." in command(toy, "store", "compact", "study.yaml")
    assert f"{sum(before.values()):,} runs intact.\nNo damage" in command(toy, "store", "verify", "study.yaml")


def test_two_studies_write_to_one_store_at_once(work, finished, command):
    work.hold_after(20)
    first = work.start_run()
    first.until(lambda: work.calls() == 22)
    (work.folder / "other.yaml").write_text(
        (work.folder / "study.yaml").read_text().replace("my study", "other").replace('"seed": 1', '"seed": 2')
    )
    second = work.epibound("run", "other.yaml", "--cores", 2)
    second.until(lambda: work.calls() == 24)
    work.release()
    first.finish()
    second.finish()
    work.delete("results/other")
    assert work.calls() == 128 and work.summaries() == finished("sum").summaries()
    assert "128 runs intact.\nNo damage" in command(work, "store", "verify", "study.yaml")


def test_a_full_disk_stops_the_run_and_loses_nothing(work, finished):
    disk = work.folder / "evaluations"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("cannot mount a small file system")
    try:
        work.hold_after(20)
        process = work.start_run()
        process.until(lambda: work.calls() == 22)
        with pytest.raises(OSError, match="No space"):
            (disk / "filler").write_bytes(bytes(5 << 20))
        work.release()
        assert "The disk is full" in process.finish(1)
        (disk / "filler").unlink()
        work.run()
        assert work.summaries() == finished("sum").summaries() and 64 <= work.calls() <= 66
    finally:
        work.close()
        subprocess.run(["umount", "--lazy", disk], check=True)
