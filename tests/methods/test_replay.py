import json

import numpy as np
import pytest
from support import analyse, normal, write_study

from epibound._runs.evaluator import evaluate
from epibound._runs.storage.arrays import read_arrays
from epibound._steps.analysis import solve
from epibound._steps.project import Project
from epibound._steps.session import Pending, Session
from epibound._study.errors import StudyError
from epibound._uncertainty.sampling.draws import Draw

STUDY = ({"c": {"value": [0, 1]}, "x": normal([0, 1])}, {"y": "np.sin(3 * c) * x + x**3"}, {"m": {"mean": "y"}})
BOUNDS = {"method": "bounds", "budget": 150}
REWEIGHT = {"method": "bounds", "algorithm": "reweight", "budget": 2000}


def test_replaying_round_by_round_on_two_cores_equals_one_pass_on_one(tmp_path):
    project, ledger, rounds = Project(write_study(tmp_path / "rounds", *STUDY, BOUNDS)), [], 0
    while True:
        session = Session(project, project.study.analyses["only"], ledger=ledger)
        try:
            summary = json.loads(solve(project, session, cores=2).attrs["summary"])
            break
        except Pending as pending:
            evaluate(project.store, project.graph, pending.points)
            ledger, rounds = session.ledger, rounds + 1
    assert rounds >= 2
    assert summary == analyse(tmp_path / "whole", *STUDY, BOUNDS)


def test_a_question_keeps_its_answer_when_the_store_grows(tmp_path):
    first = analyse(tmp_path, *STUDY, REWEIGHT)
    free = analyse(tmp_path, *STUDY, REWEIGHT | {"budget": 0})
    assert analyse(tmp_path, *STUDY, REWEIGHT | {"budget": 9000})["runs"]["reused"] == first["runs"]["new"]
    assert analyse(tmp_path, *STUDY, REWEIGHT | {"budget": 0}) == free
    again = analyse(tmp_path, *STUDY, REWEIGHT)
    assert (again["statistics"], again["runs"]["new"]) == (first["statistics"], 0)


def test_each_batch_records_what_it_was_drawn_from(tmp_path):
    analyse(tmp_path, *STUDY, REWEIGHT)
    batches = [read_arrays(path) for path in (tmp_path / "evaluations" / "batches").iterdir()]
    assert len(batches) == 3
    for points, recipe in batches:
        assert all(np.array_equal(points[name], x) for name, x in Draw.read(recipe).points().items())


@pytest.mark.parametrize("part", ["batches", "questions"])
def test_a_damaged_record_is_named_and_costs_no_run(tmp_path, part):
    first = analyse(tmp_path, *STUDY, REWEIGHT)
    damaged = max((tmp_path / "evaluations" / part).rglob("*.h5"))
    damaged.write_bytes(damaged.read_bytes()[:300])
    again = analyse(tmp_path, *STUDY, REWEIGHT)
    assert (again["statistics"], again["runs"]["new"]) == (first["statistics"], 0)
    assert any(damaged.name in warning for warning in again["warnings"])


def test_with_no_budget_lost_runs_are_not_made_again(tmp_path):
    analyse(tmp_path, *STUDY, REWEIGHT)
    analyse(tmp_path, *STUDY, REWEIGHT | {"budget": 0})
    for shard in (tmp_path / "evaluations" / "models").glob("*/shards/*.h5"):
        shard.unlink()
    with pytest.raises(StudyError, match="holds no runs"):
        analyse(tmp_path, *STUDY, REWEIGHT | {"budget": 0})


def test_a_question_refused_for_lack_of_runs_is_answered_once_they_exist(tmp_path):
    with pytest.raises(StudyError, match="holds no runs"):
        analyse(tmp_path, *STUDY, REWEIGHT | {"budget": 0})
    analyse(tmp_path, *STUDY, REWEIGHT)
    assert analyse(tmp_path, *STUDY, REWEIGHT | {"budget": 0})["runs"]["reused"] > 1000
