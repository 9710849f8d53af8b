"""Each algorithm, with each kind of input and of model, gives the closed form or is refused before any run.

By default each method meets every kind of model and of input, and each algorithm runs at least once. With
EPIBOUND_TEST_PAIRINGS=all, each algorithm meets every kind.
"""

import itertools
import os

import numpy as np
import pytest
from pairing_cases import INPUTS, MODELS, THRESHOLD, write_case
from scipy import stats
from support import summary_of

import epibound
from epibound._methods.options import ALGORITHMS

PAIRS = [(method, algorithm) for method, algorithms in ALGORITHMS.items() for algorithm in algorithms]


def refusal(method, algorithm, inputs, model):
    """What `check` must say, if the pairing makes no sense."""
    precise = INPUTS[inputs].precise
    if method in ("sampling", "reliability", "expansion") and not precise:
        return "needs every input precisely known.*Use method: bounds"
    if algorithm in ("sobol", "correlation") and not precise:
        return "these are intervals.*algorithm: shrink"
    if algorithm in ("shrink", "fix") and precise:
        return "is about epistemic parameters.*algorithm: sobol"
    if method == "calibration" and precise:
        return "nothing to calibrate"
    if algorithm == "eligibility" and method != "calibration" and inputs != "unknown":
        return "needs within: NAME, of a calibration"
    if (method == "coupling" or algorithm == "single_loop") and model != "coupled":
        return "feed each other in a cycle"
    return None


def covering(method, algorithms):
    """A few working cases in which each of these algorithms, and each kind that they accept, comes at least once."""
    cases = [x for x in itertools.product([method], algorithms, INPUTS, MODELS) if not refusal(*x)]
    cases = [x for x in cases if x[2] != "unknown" or x[1] == "eligibility"]
    seen, chosen = {}, []
    while any(part not in seen for case in cases for part in case):
        chosen.append(min(cases, key=lambda case: sum(seen.get(part, -len(cases)) for part in case)))
        seen |= {part: seen.get(part, 0) + 1 for part in chosen[-1]}
    return chosen


if os.environ.get("EPIBOUND_TEST_PAIRINGS") == "all":
    WORKING = [case for method, algorithm in PAIRS for case in covering(method, [algorithm])]
else:
    WORKING = [case for method, algorithms in ALGORITHMS.items() for case in covering(method, algorithms)]


@pytest.mark.parametrize(("method", "algorithm"), PAIRS)
def test_what_cannot_work_is_refused_with_its_reason_and_no_run(tmp_path, method, algorithm):
    """A refusal depends on the model only through whether it is coupled."""
    for inputs, model in itertools.product(INPUTS, ["python", "coupled"]):
        path = write_case(tmp_path, method, algorithm, inputs, model)
        if reason := refusal(method, algorithm, inputs, model):
            with pytest.raises(epibound.EpiboundError, match=rf"study.yaml, line \d+: analyses.only: .*{reason}"):
                epibound.load_study(path, tmp_path).check()
        else:
            assert "only" in epibound.load_study(path, tmp_path).check()
    assert not (tmp_path / "evaluations").exists()


@pytest.mark.parametrize(("method", "algorithm", "inputs", "model"), WORKING)
def test_what_check_accepts_gives_the_closed_form(tmp_path, method, algorithm, inputs, model):
    path = write_case(tmp_path, method, algorithm, inputs, model)
    most = epibound.load_study(path, tmp_path).check()["only"]
    summary = summary_of(path)
    assert summary["runs"]["new"] <= most
    if summary["runs"]["failed"]:
        assert model == "failing" and any("failed in" in warning for warning in summary["warnings"])
    JUDGES[method](summary, INPUTS[inputs], algorithm)


def exceedance(given):
    corners = [stats.norm.sf(THRESHOLD, mean, std) for mean in given.means for std in given.stds]
    return min(corners), max(corners)


def near(estimate, truth, allowed):
    """Within twice its own interval, give or take what the failed runs and an approximation may move it."""
    low, high = estimate["ci"] or [estimate["value"]] * 2
    assert abs(estimate["value"] - truth) <= allowed + high - low and high - low < 15 * allowed, (estimate, truth)


def point_estimates(summary, given, _):
    truths = {"m": given.means[0], "p": exceedance(given)[0], "cost": 0}
    assert summary["statistics"]
    for name, estimate in summary["statistics"].items():
        near(estimate, truths[name], 0.015)


def ranges(summary, given, algorithm):
    assert summary["statistics"]
    for name, ends in summary["statistics"].items():
        lower, upper = ends["lower"], ends["upper"]
        if not given.means:  # the data are centred on the precise input
            assert lower["value"] < {"m": 3, "p": stats.norm.sf(2**0.5)}[name] < upper["value"]
            continue
        for end, truth in zip((lower, upper), given.means if name == "m" else exceedance(given), strict=True):
            near(end, truth, 0.03)
            assert end["verified"] == (algorithm != "decoupled")


def area(summary, given, algorithm):
    # With its own correlation for each sample, b moves by 0.5 |0.4 z1 - 0.18 z2|, whose mean is 0.175.
    more = 0.175 if algorithm == "two_loop" and given is INPUTS["correlated_interval"] else 0
    if given.means:
        assert summary["area"] == pytest.approx(np.ptp(given.means) + more, abs=0.15)
    else:
        assert 0.4 < summary["area"] < 2


def moments(summary, given, _):
    low, high = summary["inputs"]["a"]["moments"]["mean"]
    assert low <= 2 <= high and (low == high) == given.precise and summary["runs"]["new"] == 0


def shares(summary, given, algorithm):
    correlation = given.correlation if given.precise and given.correlation else 0
    if algorithm == "sobol":
        near(summary["indices"]["a"]["first"], (1 + correlation) / 2, 0.03)
        near(summary["indices"]["b"]["total"], (1 - correlation) / 2, 0.03)
    elif algorithm == "correlation":
        near(summary["correlations"]["a"]["simple"], ((1 + correlation) / 2) ** 0.5, 0.02)
    elif algorithm == "shrink":
        assert summary["losses"]["m"]["ranking"]["parameters"][0] == "a.mean"
    else:
        parameters = summary["fixing"]["m"]["parameters"]
        assert not parameters["a.mean"]["fixable"]
        assert all(own["fixable"] for name, own in parameters.items() if name not in ("a.mean", "c"))


def intervals(summary, given, _):
    name, truth = ("c", 0) if given is INPUTS["unknown"] else ("a.mean", 2)
    (low, high), before = summary["intervals"][name], summary["given"][name]
    assert before[0] <= low < truth < high <= before[1] and (name != "c" or low > -3)
    if summary["algorithm"] in ("mcmc", "tmcmc") and given.means:
        assert 0.4 < high - low < 0.85  # the mean of 30 observations is known to about 0.28 either way


def design(summary, given, algorithm):
    d = summary["design"]["d"]
    assert summary["feasible"]
    if given.means:
        # Failed runs use up part of the limit, and widen the margin that the check needs.
        least = 0.01 if summary["runs"]["failed"] else 0.03
        assert least < stats.norm.sf(THRESHOLD + d, given.means[1], given.stds[1]) < 0.105
    else:
        limit = 0.5 if algorithm == "eligibility" else 0.1
        assert stats.norm.sf(THRESHOLD + d, 3, 0.5**0.5) < limit and d < 3


def coupling(summary, given, _):
    lower, upper = (summary["statistics"]["u.mean"][end]["value"] for end in ("lower", "upper"))
    assert lower - 0.02 <= 3 <= upper + 0.02 and (upper - lower < 0.02) == given.precise


JUDGES = dict.fromkeys(("sampling", "reliability", "expansion"), point_estimates)
JUDGES |= {"bounds": ranges, "evidence": ranges, "pbox": area, "inputs": moments, "sensitivity": shares}
JUDGES |= {"calibration": intervals, "design": design, "coupling": coupling}
