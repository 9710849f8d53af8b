import numpy as np
import pytest
from scipy import stats
from support import analyse, holds, normal

from epibound._methods.options.sampling import ALGORITHMS
from epibound._study.errors import StudyError

INPUTS, OUTPUTS = {"a": normal(1), "b": normal(0, 2)}, {"y": "a + b"}
Y = stats.norm(1, np.sqrt(5))
STATISTICS = {"m": {"mean": "y"}, "p": {"probability": "y < 0"}, "q": {"quantile": "y", "level": 0.95}}


@pytest.mark.parametrize("design", ALGORITHMS)
def test_raising_samples_keeps_the_runs_already_made(tmp_path, design):
    def ask(samples, **more):
        analysis = {"method": "sampling", "algorithm": design, "samples": samples, **more}
        return analyse(tmp_path, INPUTS, OUTPUTS, STATISTICS, analysis)

    assert ask(300)["runs"] == {"new": 300, "reused": 0, "failed": 0}
    with pytest.raises(StudyError, match="needs 700 new runs, but its budget leaves 699"):
        ask(1000, budget=699)
    found = ask(1000, budget=700)
    assert found["runs"] == {"new": 700, "reused": 300, "failed": 0}
    for name, truth in {"m": 1, "p": Y.cdf(0), "q": Y.ppf(0.95)}.items():
        assert holds(found["statistics"][name], truth, slack=1.5)


def test_a_tolerance_stops_the_sample_early(tmp_path):
    analysis = {"method": "sampling", "samples": 100_000, "tolerance": 0.02}
    found = analyse(tmp_path, INPUTS, OUTPUTS, STATISTICS, analysis)
    assert found["runs"]["new"] == found["samples"] < 100_000 and found["runs"]["reused"] == 0
    assert all(np.ptp(x["ci"]) / 2 <= 0.02 * x["value"] for x in found["statistics"].values())


def test_with_no_budget_another_distribution_is_answered_by_reweighting(tmp_path):
    analyse(tmp_path, INPUTS, OUTPUTS, STATISTICS, {"method": "sampling", "samples": 4000})
    found = analyse(tmp_path, INPUTS | {"b": normal(0.5, 1)}, OUTPUTS, STATISTICS, {"method": "sampling", "budget": 0})
    assert found["runs"]["new"] == 0 and found["verified"] is False
    assert holds(found["statistics"]["p"], stats.norm.cdf(-1.5 / np.sqrt(2)), slack=1.5)


def test_failures_give_a_range_and_a_conditional_mean(tmp_path):
    outputs = {"y": "np.where(a > 2, np.nan, b)"}
    found = analyse(tmp_path, INPUTS, outputs, STATISTICS, {"method": "sampling", "samples": 1024})
    lost = stats.norm.sf(1)
    assert found["statistics"]["p"]["range_with_failures"] == pytest.approx([(1 - lost) / 2, (1 + lost) / 2], abs=0.02)
    assert found["runs"]["failed"] == pytest.approx(1024 * lost, abs=8)
    assert any(warning.startswith("m:") and "conditional" in warning for warning in found["warnings"])


def test_an_uncached_model_gives_the_same_numbers_and_stores_nothing(tmp_path):
    analysis = {"method": "sampling", "samples": 200}
    uncached = analyse(tmp_path / "a", INPUTS, OUTPUTS, STATISTICS, analysis, model={"cache": False})
    assert not (tmp_path / "a" / "evaluations").exists()
    assert uncached == analyse(tmp_path / "b", INPUTS, OUTPUTS, STATISTICS, analysis)
