"""Narrowing and fixing, where the losses are known in closed form."""

import numpy as np
import pytest
from scipy import stats
from support import TOY_INPUTS, TOY_OUTPUTS, analyse, normal, page_of

from epibound._study.errors import StudyError

SHRINK, FIX = ({"method": "sensitivity", "algorithm": name} for name in ("shrink", "fix"))
CASES = ("from_below", "from_above", "both", "pinned")


def values(entry):
    return [entry[case]["value"] for case in CASES]


@pytest.mark.parametrize("seed", range(2))
def test_the_toy(tmp_path, seed):
    first, second = (analyse(tmp_path, TOY_INPUTS, TOY_OUTPUTS, {}, SHRINK | {"of": x}, seed) for x in ("g1", "g2"))
    assert first["losses"]["g1"]["ranking"]["inputs"][0] == "p2"
    assert second["losses"]["g2"]["ranking"]["inputs"] == ["p3"] and second["runs"]["new"] == 0
    for name in ("p1", "p2"):
        entry = second["losses"]["g2"]["inputs"][name]
        assert not entry["effect"] and max(values(entry)) < 1e-6
    assert "has no effect on the area" in page_of(tmp_path)


def test_the_range_of_a_mean_with_an_inner_optimum(tmp_path):
    inputs = {"a": {"value": [0, 2]}, "b": {"value": [-1, 1]}, "x": normal([0, 1], [1, 2])}
    found = analyse(tmp_path, inputs, {"y": "a - b**2 + x"}, {"m": {"mean": "y"}}, {"method": "sensitivity"})["losses"][
        "m"
    ]
    assert found["width"]["value"] == pytest.approx(4, abs=0.01)
    expected = {"a": [0.5, 0.5, 0.5, 2], "b": [0, 0, 1 - 0.75**2, 1], "x.mean": [0.25, 0.25, 0.25, 1], "x.std": [0] * 4}
    for name, losses in expected.items():
        assert values(found["parameters"][name]) == pytest.approx(np.divide(losses, 4), abs=0.003), name
    assert found["ranking"]["parameters"] == ["a", "x.mean", "b"]


def test_the_area_of_a_pbox(tmp_path):
    analysis = SHRINK | {"of": "y", "narrow_by": 0.5, "pin_at": {"x.mean": 0}}
    found = analyse(tmp_path, {"x": normal([0, 1], [1, 3])}, {"y": "x"}, {}, analysis)["losses"]["y"]
    spread = 2 * np.sqrt(2 / np.pi)
    assert found["width"]["value"] == pytest.approx(1 + spread, rel=0.015)
    assert values(found["parameters"]["x.std"]) == pytest.approx(
        np.array([0.5, 0.5, 0.5, 1]) * spread / (1 + spread), abs=0.01
    )
    assert values(found["inputs"]["x"]) == pytest.approx([0.5, 0.5, 0.5, 1], abs=0.005)


def test_a_small_probability(tmp_path):
    inputs, statistics = {"x": normal([-1, 0]), "z": normal([-0.2, 0])}, {"p": {"probability": "y > 6"}}
    found = analyse(tmp_path, inputs, {"y": "x + z"}, statistics, SHRINK)["losses"]["p"]
    least, narrowed, most = stats.norm.sf((6 - np.array([-1.2, -0.25, 0])) / np.sqrt(2))
    assert found["width"]["value"] == pytest.approx(most - least, rel=0.08)
    assert found["parameters"]["x.mean"]["from_above"]["value"] == pytest.approx(
        (most - narrowed) / (most - least), abs=0.04
    )


def test_the_envelope_of_a_series(tmp_path):
    inputs = {"a": {"value": [0, 2]}, "b": {"value": [0, 1]}, "x": normal(0, 0.25)}
    outputs = {
        "t": "np.tile(np.linspace(0, 1, 97), (len(x), 1))",
        "y": "a[:, None] * np.linspace(0, 1, 97) + (x + 0 * b)[:, None]",
    }
    found = analyse(tmp_path, inputs, outputs, {}, SHRINK | {"of": "y", "along": "t"})["losses"]["y"]
    assert found["measure"] == "envelope" and found["width"]["value"] == pytest.approx(1.98, abs=0.02)
    assert (
        found["inputs"]["a"]["pinned"]["value"] == pytest.approx(1 / 1.98, abs=0.01)
        and not found["inputs"]["b"]["effect"]
    )


def test_a_rough_surrogate_gives_an_idle_input_no_effect(tmp_path):
    inputs = {"a": {"value": [0, 2]}, "idle": {"value": [0, 1]}, "x": normal(), "z": normal()}
    found = [
        analyse(
            tmp_path / str(seed),
            inputs,
            {"y": "a + x + np.sin(999 * z) + 0 * idle"},
            {"m": {"mean": "y"}},
            SHRINK | {"budget": 75},
            seed,
        )
        for seed in range(4)
    ]
    entries = [x["losses"]["m"]["inputs"] for x in found if x["losses"]["m"]["inputs"]["a"]["noise"] is not None]
    assert (
        len(entries) >= 2
        and not any(x["idle"]["effect"] for x in entries)
        and all(x["idle"]["noise"] > 0.001 for x in entries)
    )
    assert all("The surrogate misses" in x["warnings"][0] for x in found)


def test_fixing(tmp_path):
    inputs = {"a": {"value": [0, 10]}, "b": {"value": [0, 0.5]}, "x": normal(0, 5), "z": normal(3, 0.1)}
    found = analyse(tmp_path, inputs, {"y": "a + b + x + z"}, {}, FIX | {"of": "y"})["fixing"]["y"]
    entries = found["inputs"]
    assert list(entries)[:2] == ["z", "b"] and [x["fixable"] for x in entries.values()] == [True, True, False, False]
    assert entries["z"]["at"] == pytest.approx(3, abs=0.03) and entries["z"]["error"]["value"] < 0.005
    assert entries["b"]["error"]["value"] == pytest.approx(0.5 / 10.5, abs=0.002)
    # Fixing x keeps the area, and moves each edge by its mean deviation.
    assert entries["x"]["change_of_width"] == pytest.approx(0, abs=0.01)
    assert entries["x"]["error"]["value"] == pytest.approx(2 * 4.9 * np.sqrt(2 / np.pi) / 10.5, abs=0.03)
    assert found["together"]["inputs"] == ["b", "z"] and found["together"]["fixable"]
    assert "can be fixed" in page_of(tmp_path)


@pytest.mark.parametrize(
    "inputs, analysis, message",
    [
        ({"x": normal()}, SHRINK | {"of": "y"}, "Use algorithm: sobol"),
        ({"x": normal([0, 1])}, SHRINK | {"of": "y", "pin_at": {"x.mean": 2}}, "outside the interval"),
        ({"x": normal([0, 1])}, FIX | {"of": "y", "budget": 0}, "Give the analysis a budget"),
    ],
)
def test_refusals(tmp_path, inputs, analysis, message):
    with pytest.raises(StudyError, match=message):
        analyse(tmp_path, inputs, {"y": "x"}, {}, analysis)
