"""Evaluation: each run is made once, whatever the order, the cores or the chain of models."""

import json
import subprocess
import sys

import numpy as np
import pytest

from epibound._runs.errors import RunError
from epibound._runs.evaluator import Evaluator
from epibound._runs.graph import Graph
from epibound._runs.model import Model

DOUBLE = "return {'y': 2 * x}"


def test_each_distinct_point_runs_once(project):
    model = project.python(DOUBLE)
    seen = []
    found = project.run(model, [1, 2, 1, 0.0, -0.0], progress=lambda *step: seen.append(step))
    assert found.columns["y"].tolist() == [2, 4, 2, 0, 0]
    assert project.calls() == 3
    assert seen[-1] == ("m", 3, 3)
    again = project.run(model, [2, 3, np.nextafter(1, 2)], cores=2)
    assert again.ran.tolist() == [False, True, True]
    assert project.calls() == 5


def test_lookup_calls_nothing_and_writes_nothing(project):
    found = project.look(project.python(DOUBLE), [1, 2])
    assert found.missing.all() and found.pending["m"].all() and not found.failed.any()
    assert np.isnan(found.columns["y"]).all()
    assert project.calls() == 0 and not project.store_path.exists()


def test_no_points(project):
    assert project.run(project.python(DOUBLE), []).columns["y"].shape == (0,)


def test_a_point_that_is_not_finite_is_refused(project):
    with pytest.raises(RunError, match="`x` is not finite at point 2"):
        project.run(project.python(DOUBLE), [1, np.inf])


def test_json_command(project):
    project.write(
        "solver.py",
        """
        import json, sys
        point = json.load(open(sys.argv[2]))
        json.dump({"y": point["x"] / 3, "wave": [1] * point["n"], "note": "fine"}, open(sys.argv[3], "w"))
        """,
    )
    command = [sys.executable, "solver.py", "--flag"]
    model = project.model(command=command, inputs=["x", "n"], integers=["n"], outputs=["y", "wave"])
    found = project.run(model, {"x": [0.1, 1e-300], "n": [1, 3]}, cores=2)
    assert found.columns["y"].tolist() == [0.1 / 3, 1e-300 / 3]
    assert [wave.tolist() for wave in found.columns["wave"]] == [[1], [1, 1, 1]]
    assert not list((project.store_path / "work").iterdir())


def test_chain_with_a_failure_and_only(project):
    first = project.python("return {'a': 1 / x}", "first", outputs=["a"])
    second = project.python("return {'y': a + 1}", "second", inputs=["a"])
    found = project.run([second, first], [1, 0, 2], only=["first"])
    assert found.missing.tolist() == found.pending["second"].tolist() == [True, False, True]
    assert found.failed.tolist() == [False, True, False]
    unknown = project.look([second, first], [5])
    assert unknown.missing[0] and unknown.pending["first"][0] and not unknown.pending["second"][0]
    found = project.run([second, first], [1, 0, 2])
    np.testing.assert_array_equal(found.columns["y"], [2, np.nan, 1.5])
    assert not found.missing.any()
    assert (project.calls("first"), project.calls("second")) == (3, 2)

    second = project.python("return {'y': a + 2}", "second", inputs=["a"])
    assert project.run([first, second], [1, 0, 2]).columns["y"][0] == 3
    assert (project.calls("first"), project.calls("second")) == (3, 4)


@pytest.mark.parametrize("vectorized", [False, True])
def test_series_of_differing_lengths_feed_a_later_model(project, vectorized):
    make = "[list(range(int(n))) for n in x]" if vectorized else "list(range(int(x)))"
    use = "[row.sum() for row in wave]" if vectorized else "wave.sum()"
    models = [
        project.python(f"return {{'wave': {make}}}", "make", outputs=["wave"], vectorized=vectorized),
        project.python(f"return {{'y': {use}}}", "use", inputs=["wave"], vectorized=vectorized),
    ]
    assert project.run(models, [3, 1, 5]).columns["y"].tolist() == [3, 0, 10]
    stored = project.look(models, [5, 4, 1])
    assert stored.columns["wave"][0].tolist() == [0, 1, 2, 3, 4] and stored.columns["wave"][1] is None
    np.testing.assert_array_equal(stored.columns["y"], [10, np.nan, 0])


@pytest.mark.parametrize("vectorized", [False, True])
def test_declaring_an_output_that_was_returned_costs_no_run(project, vectorized):
    body = "return {'y': x, 'z': -x, 'label': 'text', 3: None}"
    project.run(project.python(body, vectorized=vectorized), [1, 2])
    calls = project.calls()
    found = project.run(project.python(body, vectorized=vectorized, outputs=["z", "y"]), [1, 2])
    assert found.columns["z"].tolist() == [-1, -2] and project.calls() == calls


def test_chunks_and_threads_do_not_depend_on_the_cores(project):
    body = "return {'y': x + x.sum() + int(os.environ['OMP_NUM_THREADS'])}"
    model = project.python(body, vectorized=True, batch=7, cache=False)
    one, two = (project.run(model, np.arange(40), cores=cores).columns["y"] for cores in (1, 2))
    assert one.tolist() == two.tolist() and one[0] == 22
    assert project.calls() == 12
    assert not project.store_path.exists() and project.look(model, [0]).missing[0]


@pytest.mark.parametrize(
    ("resources", "workers"), [({}, 2), ({"cores": 2}, 1), ({"cores": 8}, 1), ({"memory_mb": 10**9}, 1)]
)
def test_resources_limit_the_concurrent_runs(project, resources, workers):
    model = project.python("return {'y': float(os.environ['EPIBOUND_CORES'])}", resources=resources)
    with Evaluator(project.store, Graph([model]), cores=2) as evaluator:
        assert evaluator.evaluate({"x": np.arange(6.0)}).columns["y"][0] == resources.get("cores", 1)
        assert len(list(project.store_path.glob("work/*/*"))) == workers


def test_many_small_calls_share_a_worker_and_a_shard(project):
    model = project.python("return {'y': x, 'pid': os.getpid()}", outputs=["y", "pid"])
    with Evaluator(project.store, Graph([model])) as evaluator:
        rounds = [evaluator.evaluate({"x": np.array([step, step + 1.0])}).columns for step in range(600)]
    assert [columns["y"][1] for columns in rounds] == list(range(1, 601))
    (pid,) = {columns["pid"][1] for columns in rounds}
    assert not project.alive(int(pid))
    assert project.calls() == 601
    assert len(project.files("shards/*")) == 1 and not project.files("journals/*")


def test_prints_stay_off_the_terminal_and_workers_stay_light(project, capfd):
    body = "print('chatter'); return {'y': float(any(name in sys.modules for name in ('h5py', 'pydantic', 'numpy')))}"
    assert project.run(project.python(body), [1]).columns["y"][0] == 0
    assert capfd.readouterr() == ("", "")


def test_the_evaluator_does_not_import_pydantic():
    check = "import sys, epibound._runs.evaluator; sys.exit('pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_a_model_survives_json(project):
    model = project.script("true", protocol="dakota", outputs=["z", "a"], timeout=3, resources={"seconds": 2})
    copy = Model.from_json(json.loads(json.dumps(model.to_json(), sort_keys=True)))
    assert copy == model and hash(copy) == hash(model)
    copy.check_unchanged()


def test_graph(project):
    def model(name, inputs, outputs):
        return project.python("pass", name, inputs=inputs, outputs=outputs)

    a, b, c = model("a", ["x"], ["u"]), model("b", ["u", "t"], ["v"]), model("c", ["s"], ["w"])
    graph = Graph([b, c, a])
    assert graph.models == (a, b, c) and graph.inputs == ("x", "t", "s") and graph.outputs == ("u", "v", "w")
    assert graph.needed(["v", "x"]).models == (a, b)
    d, after = model("d", ["v"], ["x"]), model("f", ["u", "w"], ["z"])
    coupled = Graph([after, b, a, c, d], {"start": {"x": 2.0}})
    assert coupled.models == (a, b, d, c, after) and coupled.inputs == ("t", "s")
    assert [(loop.models, loop.fed_back) for loop in coupled.loops] == [((a, b, d), ("x",))]
    assert coupled.needed(["u"]).models == (a, b, d)
    with pytest.raises(RunError, match="`u` is an output of both `a` and `e`"):
        Graph([a, model("e", ["x"], ["u"])])
