import numpy as np
import pytest
from scipy import stats
from support import TOY_INPUTS, TOY_OUTPUTS, TOY_STATISTICS, analyse, holds, normal

from epibound._study.errors import StudyError

ALGORITHMS = ["adaptive", "reweight", "nested", "ego", "local"]
SHIFTED = {"c": {"value": [0, 1]}, "x": normal([-1, 0], [1, 2])}  # y = c + x is normal


def ends(summary, name):
    return [summary["statistics"][name][end]["value"] for end in ("lower", "upper")]


def severity(mean, std):
    return mean * stats.norm.cdf(mean / std) + std * stats.norm.pdf(mean / std)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_statistic_against_its_closed_form(tmp_path, algorithm):
    truths = {
        "mean": ({"mean": "y"}, (-1, 1)),
        "std": ({"std": "y"}, (1, 2)),
        "probability": ({"probability": "y > 0"}, stats.norm.cdf([-1, 1])),
        "quantile": ({"quantile": "y", "level": 0.9}, (-1 + stats.norm.ppf(0.9), 1 + 2 * stats.norm.ppf(0.9))),
        "severity": ({"severity": "y"}, (severity(-1, 1), severity(1, 2))),
    }
    budget = 500 if algorithm == "adaptive" else 30_000
    analysis = {"method": "bounds", "algorithm": algorithm, "budget": budget}
    summary = analyse(tmp_path, SHIFTED, {"y": "c + x"}, {name: x[0] for name, x in truths.items()}, analysis)
    assert summary["runs"]["new"] <= budget
    for name, (_, (low, high)) in truths.items():
        assert ends(summary, name) == pytest.approx([low, high], abs=0.03 * (high - low)), name


@pytest.mark.parametrize("seed", range(3))
def test_the_toy_in_400_runs_and_a_second_question_in_a_quarter_of_them(tmp_path, seed):
    def ask(**more):
        analysis = {"method": "bounds", "budget": 400, **more}
        return analyse(tmp_path, TOY_INPUTS, TOY_OUTPUTS, TOY_STATISTICS, analysis, seed)

    first, second = ask(), ask(within={"p2.mean": [-0.6, 0.5]})
    assert ends(first, "J1") == pytest.approx([-0.28840, 14.89593], abs=0.005 * 15.2)
    assert ends(first, "J2") == pytest.approx([0.04312, 0.98310], abs=0.005 * 0.94)
    assert ends(second, "J1") == pytest.approx([0.91210, 10.53203], abs=0.005 * 9.6)
    assert ends(second, "J2") == pytest.approx([0.28827, 0.92880], abs=0.005 * 0.64)
    assert 0 < second["runs"]["new"] <= first["runs"]["new"] / 4 < 100
    assert second["statistics"]["J2"]["lower"]["verified"]
    assert ask()["runs"]["new"] == 0 and ask()["statistics"] == first["statistics"]


def test_an_interior_optimum_beats_its_rival(tmp_path):
    hills = "np.exp(-40 * (c - 0.2) ** 2) + 1.3 * np.exp(-90 * (c - 0.83) ** 2) + 0.3 * x"
    inputs = {"c": {"value": [0, 1]}, "x": normal()}
    upper = analyse(tmp_path, inputs, {"y": hills}, {"m": {"mean": "y"}}, {"method": "bounds", "budget": 200})
    assert upper["statistics"]["m"]["upper"]["at"]["c"] == pytest.approx(0.83, abs=0.01)
    assert upper["statistics"]["m"]["upper"]["value"] == pytest.approx(1.3, abs=0.01)


def test_a_surrogate_that_cannot_learn_widens_the_interval_and_does_not_bias_it(tmp_path):
    inputs, outputs = {"x": normal([0, 1]), "z": normal()}, {"y": "x + 6 * (np.sin(5000 * z) > 0.7)"}
    share, hits = np.arccos(0.7) / np.pi, []
    for seed in range(6):
        analysis = {"method": "bounds", "budget": 100}
        found = analyse(tmp_path / str(seed), inputs, outputs, {"m": {"mean": "y"}}, analysis, seed)["statistics"]["m"]
        hits += [holds(found[end], found[end]["at"]["x.mean"] + 6 * share) for end in ("lower", "upper")]
    assert sum(hits) >= 10


@pytest.mark.parametrize("seed", range(2))
def test_a_small_upper_probability_has_a_useful_relative_error(tmp_path, seed):
    inputs, outputs = {"a": normal([-0.5, 0]), "b": normal()}, {"y": "np.tanh((a + b) / 8)"}
    statistics = {"p": {"probability": f"y > {np.tanh(3.72 * np.sqrt(2) / 8)}"}}
    found = analyse(tmp_path, inputs, outputs, statistics, {"method": "bounds", "budget": 400}, seed)
    upper = found["statistics"]["p"]["upper"]
    assert upper["value"] == pytest.approx(stats.norm.sf(3.72), rel=0.1)
    assert holds(upper, stats.norm.sf(3.72), slack=1.5) and upper["ci"][1] < 1.3 * upper["value"]


@pytest.mark.parametrize("algorithm", ["adaptive", "reweight", "nested"])
def test_no_failure_seen_is_never_certainly_zero(tmp_path, algorithm):
    analysis = {"method": "bounds", "algorithm": algorithm, "budget": 300}
    found = analyse(tmp_path, SHIFTED, {"y": "np.tanh(c + x)"}, {"p": {"probability": "y > 3"}}, analysis)
    upper = found["statistics"]["p"]["upper"]
    assert upper["value"] == 0 < upper["ci"][1]
    assert any(warning.startswith("p upper: no run") for warning in found["warnings"])


@pytest.mark.parametrize(("algorithm", "error"), [("adaptive", 2e-3), ("ego", 2e-3), ("local", 2e-3), ("nested", 0.02)])
def test_a_box_with_no_random_input(tmp_path, algorithm, error):
    # Sandia's challenge problem A, case 1 (Zaman 2010, chapter V).
    inputs, analysis = {"a": {"value": [0.1, 1]}, "b": {"value": [0, 1]}}, {"algorithm": algorithm, "budget": 100}
    statistics = {"y": {"mean": "y"}, "p": {"probability": "y > 1.7"}}
    found = analyse(tmp_path, inputs, {"y": "(a + b) ** a"}, statistics, {"method": "bounds", **analysis})
    assert ends(found, "y") == pytest.approx([0.692201, 2], abs=error)
    assert ends(found, "p") == [0, 1]
    lower = found["statistics"]["y"]["lower"]
    assert lower["ci"] == [lower["value"]] * 2 == pytest.approx([sum(lower["at"].values()) ** lower["at"]["a"]] * 2)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_box_with_no_interval(tmp_path, algorithm):
    analysis = {"method": "bounds", "algorithm": algorithm, "budget": 600}
    found = analyse(tmp_path, {"x": normal(3)}, {"y": "x**2"}, {"m": {"mean": "y"}}, analysis)
    assert ends(found, "m") == pytest.approx([10, 10], abs=0.2)


@pytest.mark.parametrize(("algorithm", "budget"), [("adaptive", 600), ("reweight", 4000), ("nested", 4000)])
def test_failed_runs_widen_the_bounds_of_a_probability(tmp_path, algorithm, budget):
    inputs, outputs = {"x": normal([-1, 0]), "z": normal()}, {"y": "np.where(z > 1, np.nan, x)"}
    statistics = {"p": {"probability": "y > 0"}, "m": {"mean": "y"}}
    found = analyse(
        tmp_path, inputs, outputs, statistics, {"method": "bounds", "algorithm": algorithm, "budget": budget}
    )
    lost = stats.norm.sf(1)
    assert ends(found, "p") == pytest.approx([(1 - lost) * stats.norm.sf(1), (1 - lost) / 2 + lost], abs=0.03)
    assert ends(found, "m") == pytest.approx([-1, 0], abs=0.06)
    assert found["runs"]["failed"] > 0
    assert any(warning.startswith("m upper") and "conditional" in warning for warning in found["warnings"])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_tolerance_saves_runs_and_a_hopeless_budget_is_refused(tmp_path, algorithm):
    def ask(**more):
        analysis = {"method": "bounds", "algorithm": algorithm, **more}
        return analyse(tmp_path, SHIFTED, {"y": "c + x"}, {"m": {"mean": "y"}}, analysis)

    with pytest.raises(StudyError, match="too small"):
        ask(budget=6)
    with pytest.raises(StudyError, match="budget"):
        ask(budget=0)
    found = ask(budget=10_000, tolerance=0.05)
    assert found["runs"]["new"] < 8000
    assert np.ptp(found["statistics"]["m"]["upper"]["ci"]) / 2 <= 0.05 * 2.1


def test_series_are_reduced_before_the_surrogate_sees_them(tmp_path):
    outputs = {"t": "np.linspace(0, 2, 41) + 0 * c[:, None]", "v": "x[:, None] + c[:, None] * np.linspace(0, 2, 41)"}
    statistics = {"area": {"mean": "integral(v, t)"}, "peak": {"mean": "max(window(v, t, 0, 1)) - x"}}
    found = analyse(tmp_path, SHIFTED, outputs, statistics, {"method": "bounds", "budget": 200})
    assert ends(found, "area") == pytest.approx([-2, 2], abs=0.01)
    assert ends(found, "peak") == pytest.approx([0, 1], abs=0.01)
    with pytest.raises(StudyError, match="v is a series"):
        analyse(tmp_path, SHIFTED, outputs, {"m": {"mean": "v"}}, {"method": "bounds", "budget": 200})
