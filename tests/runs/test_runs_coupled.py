"""Models that feed each other."""

import numpy as np
import pytest

from epibound._runs.errors import RunError
from epibound._runs.evaluator import evaluate, lookup
from epibound._runs.fixed_point import FixedPoint
from epibound._runs.graph import Graph


def pair(project, first="x + 2 * v**0.5", second="3 + u", **options):
    return [
        project.python(f"return {{'u': {first}}}", "a", inputs=["x", "v"], outputs=["u"], **options),
        project.python(f"return {{'v': {second}}}", "b", inputs=["u"], outputs=["v"], **options),
    ]


def solved(project, models, xs, **coupling):
    return evaluate(project.store, Graph(models, coupling), {"x": np.array(xs, float)})


def test_a_loop_meets_its_closed_form_and_each_discipline_is_cached(project):
    models, xs = pair(project), np.array([0.5, 2.0, 40.0])
    found = solved(project, models, xs)
    assert found.columns["v"] == pytest.approx((1 + np.sqrt(4 + xs)) ** 2, rel=1e-8)
    calls = project.calls()
    assert project.calls("a") == len(np.unique(np.concatenate(found.keys["a"]))) <= 9 * len(xs)
    # In other company and another order, a point takes the very same steps.
    again = solved(project, models, [40.0, 0.5])
    assert project.calls() == calls and again.columns["v"].tolist() == found.columns["v"][[2, 0]].tolist()
    assert lookup(project.store, Graph(models), {"x": np.array([2.0, 3.0])}).missing.tolist() == [False, True]


def test_a_point_that_does_not_converge_is_a_failed_run_and_feeds_nothing(project):
    after = project.python("return {'w': 2 * v}", "c", inputs=["v"], outputs=["w"])
    found = solved(project, [after, *pair(project, "x * v", "u + 0.1")], [0.5, 1.0, 3.0], iterations=20)
    assert found.failed.tolist() == [False, True, False] and not found.missing.any()
    assert found.columns["w"][[0, 2]] == pytest.approx([0.4, -0.1]) and np.isnan(found.columns["v"][1])
    assert [failure.kind for failure in found.failures] == ["diverged"] and project.calls("c") == 2


def test_a_step_to_where_a_model_fails_is_taken_back(project):
    models = pair(project, "__import__('math').log(v) + x", "u")
    found = solved(project, models, [1.05], start={"v": 1.01})
    v = found.columns["v"][0]
    assert not found.failed.any() and v == pytest.approx(np.log(v) + 1.05)


def test_programs_that_print_six_digits_converge_unless_a_tolerance_forbids(project):
    project.write("a.sh", '#!/bin/sh\nawk "BEGIN { print \\"u =\\", $1 - 0.9 * $2 }"\n', executable=True)
    rule = {"u": {"regex": "u = {number}"}}
    program = project.model("a", command=["./a.sh", "{x}", "({v})"], protocol="none", inputs=["x", "v"], outputs=rule)
    models, xs = [program, pair(project, second="u + 1e-7 / 3")[1]], np.linspace(1.1, 9.3, 6)
    assert solved(project, models, xs).columns["v"] == pytest.approx(xs / 1.9, rel=3e-5)
    assert solved(project, models, xs, tolerance=1e-12, iterations=12).failed.any()


def test_a_series_is_fed_back(project):
    models = pair(project, "[x + 0.5 * v[1], 0.25 * v[0]]", "[u[0], u[1] + 1]")
    found = solved(project, models, [1.0], start={"v": [0.0, 0.0]})
    assert found.columns["v"][0] == pytest.approx([12 / 7, 10 / 7])
    with pytest.raises(RunError, match="a list of 2"):
        solved(project, pair(project, "x + 0 * v", "[u, u]"), [1.0])


def test_given_variables_open_the_loop(project):
    graph = Graph(pair(project)).opened(["u", "v"])
    found = evaluate(project.store, graph, {"x": np.ones(1), "u": np.array([5.0]), "v": np.array([4.0])})
    assert not graph.loops and {k: x[0] for k, x in found.columns.items()} == {"next u": 5.0, "next v": 8.0}


@pytest.mark.parametrize("seed", range(5))
def test_linear_systems_of_any_scale_converge_even_where_plain_iteration_would_not(seed):
    generator, size = np.random.default_rng(seed), seed + 1
    units = 10.0 ** generator.integers(-4, 5, size)
    matrices, solutions = generator.normal(size=(50, size, size)), generator.uniform(1, 2, (50, size))
    solver, active = FixedPoint(units, 50, None), np.arange(50)
    for _ in range(50):
        errors = solver.guess[active] / units - solutions[active]
        images = (solutions[active] + np.einsum("nij,nj->ni", matrices[active], errors)) * units
        active = active[~solver.advance(active, images)]
    assert not len(active) and solver.guess / units == pytest.approx(solutions, rel=1e-6)


@pytest.mark.parametrize(
    "image", [lambda u: u + 0.1, lambda u: u + 1 / u, lambda u: u * u + 1, lambda u: 10 * np.exp(u.clip(max=600))]
)
def test_a_map_with_no_fixed_point_never_converges(image):
    solver, row = FixedPoint(np.ones(1), 1, None), np.arange(1)
    assert not any(solver.advance(row, image(solver.guess)).any() for _ in range(50))


@pytest.mark.parametrize(
    ("image", "root"),
    [
        (lambda u: 1e-3 * (0.5 - 0.2 * (u / 1e-3) ** 3), 4.78138e-4),
        (lambda u: 300 + 10 * (1000 - 5.67e-8 * u**4), 363.8372),
        (lambda u: 0.5 * np.sin(u), 0.0),
    ],
)
def test_a_start_that_overshoots_wildly_still_ends_at_the_root(image, root):
    solver, row = FixedPoint(np.ones(1), 1, None), np.arange(1)
    assert any(solver.advance(row, image(solver.guess)).any() for _ in range(50))
    assert solver.guess.item() == pytest.approx(root, rel=1e-5, abs=1e-12)
