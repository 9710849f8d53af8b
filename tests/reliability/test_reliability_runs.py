"""Budgets are kept, stored runs suffice, and a killed method repeats no finished run."""

import json
import multiprocessing
import os
import signal

import pytest
from reliability.reliability_cases import FAILURE, RARE, solve, warned
from support import dataset_of, normal, write_study

from epibound._study.errors import StudyError

# Logs each run as it ends. Once, it kills the process whose id it finds, and so leaves that run unfinished.
MODEL = """
import os, pathlib, signal
def evaluate(x1, x2):
    log, victim = pathlib.Path({folder!r}, "log"), pathlib.Path({folder!r}, "victim")
    if victim.exists() and log.exists() and len(log.read_text().splitlines()) >= {after}:
        pid = int(victim.read_text())
        victim.unlink()
        os.kill(pid, signal.SIGKILL)
        os._exit(1)
    with log.open("a") as file:
        print(repr(x1), repr(x2), file=file)
    return {{"g": 2.5 - (x1 + x2) / 2**0.5 + 0.1 * (x1 - x2) ** 2}}
"""


def _until_killed(study):
    (study.parent / "victim").write_text(str(os.getpid()))
    dataset_of(study)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "sorm"},
        {"algorithm": "importance", "budget": 200},
        {"algorithm": "subset", "budget": 400},
        {"algorithm": "egra"},
        {"method": "bounds", "algorithm": "decoupled"},
        {"method": "bounds", "algorithm": "nested", "inner": {"method": "reliability"}, "budget": 200},
    ],
    ids=lambda options: options["algorithm"],
)
def test_a_method_killed_half_way_repeats_no_finished_run(tmp_path, options):
    inputs = {"x1": normal([0, 0.5] if "method" in options else 0), "x2": normal()}

    def prepared(folder, after):
        analysis = {"method": "reliability", **options}
        study = write_study(folder, inputs, {"g": "0"}, FAILURE, analysis, model={"vectorized": False})
        (folder / "model.py").write_text(MODEL.format(folder=str(folder), after=after))
        return study

    whole = json.loads(dataset_of(prepared(tmp_path / "whole", 0)).attrs["summary"])
    total = whole["runs"]["new"]
    study = prepared(tmp_path / "killed", total // 2)
    process = multiprocessing.get_context("fork").Process(target=_until_killed, args=(study,))
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    resumed = json.loads(dataset_of(study).attrs["summary"])
    runs = (tmp_path / "killed" / "log").read_text().splitlines()
    assert len(runs) == len(set(runs)) == total
    assert resumed["statistics"] == whole["statistics"] and resumed["runs"]["reused"] >= total // 2


@pytest.mark.parametrize("budget", [1, 4, 11, 25, 40])
@pytest.mark.parametrize("algorithm", ["form", "sorm"])
def test_a_short_budget_is_kept_and_owned_up_to(tmp_path, algorithm, budget):
    summary = solve(tmp_path, *RARE["four_branch"][:2], algorithm, budget=budget)
    assert summary["runs"]["new"] <= budget and warned(summary, "budget ran out")


@pytest.mark.parametrize("algorithm", ["importance", "subset", "egra"])
def test_a_budget_too_small_to_sample_is_refused(tmp_path, algorithm):
    with pytest.raises(StudyError, match="give it at least"):
        solve(tmp_path, *RARE["parabola"][:2], algorithm, budget=10)


@pytest.mark.parametrize("options", [{"algorithm": "form"}, {"algorithm": "subset", "samples": 500}])
def test_no_budget_answers_only_from_stored_runs(tmp_path, options):
    case = (tmp_path, *RARE["parabola"][:2])
    with pytest.raises(StudyError, match="must be stored"):
        solve(*case, cache=True, budget=0, **options)
    paid, free = solve(*case, cache=True, **options), solve(*case, cache=True, budget=0, **options)
    assert free["statistics"] == paid["statistics"] and free["runs"]["new"] == 0


def test_with_no_random_input_one_run_is_exact(tmp_path):
    summary = solve(tmp_path, {"c": {"value": -1}}, "c")
    assert summary["statistics"]["pf"]["ci"] == [1, 1] and summary["runs"]["new"] == 1
