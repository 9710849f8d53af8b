import numpy as np
import pytest
from scipy import stats
from support import TOY_INPUTS, TOY_OUTPUTS, TOY_STATISTICS, analyse, holds, normal

from epibound._methods.problem import Sample
from epibound._methods.reweighting.pool import CAP, Pool
from epibound._study.errors import StudyError
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.space import Space

# By quadrature, for the box of Chaudhuri et al. (2015, Table 1) and with p2.mean in [-0.6, 0.5].
TOY = {"J1": (-0.28840, 14.89593), "J2": (0.04312, 0.98310)}
NARROWED = {"J1": (0.91210, 10.53203), "J2": (0.28827, 0.92880)}
REWEIGHT = {"method": "bounds", "algorithm": "reweight"}


def bound_error(summary, truths):
    return max(
        abs(summary["statistics"][name][end]["value"] - truth) / (ends[1] - ends[0])
        for name, ends in truths.items()
        for end, truth in zip(("lower", "upper"), ends, strict=True)
    )


def pool_of(space, *draws):
    return Pool(space, [Sample(draw.points(), draw) for draw in draws])


def test_batches_from_different_distributions_pool_without_bias():
    space = Space({"x": normal([-3, 3])})
    pool = pool_of(space, Draw(Space({"x": normal(-2)}), 4000, 1), Draw(Space({"x": normal(2, 1.5)}), 1000, 2))
    for mean in (-2.5, 0.0, 3.0):
        weights = pool.weights(np.array([mean])).values
        assert weights.sum() == pytest.approx(1, abs=0.02)
        assert weights @ (pool.columns["x"] > 1) == pytest.approx(stats.norm.sf(1 - mean), abs=0.01)


def test_an_unknown_constant_is_not_biased_at_the_end_of_its_interval():
    space = Space({"c": {"value": [0, 1]}, "x": normal([0, 1])})
    pool = pool_of(space, Draw.spread(space, 8000, 1), Draw(space.pinned(np.array([0.5, 1.0])), 2000, 2))
    weights = pool.weights(np.array([1.0, 0.0])).values
    assert weights @ (10 * pool.columns["c"] + pool.columns["x"]) / weights.sum() == pytest.approx(10, abs=0.08)


def test_capping_limits_one_run_but_does_not_hide_the_collapse():
    pool = pool_of(Space({"x": normal([0, 6])}), Draw(Space({"x": normal()}), 500, 1))
    free, capped = (pool.weights(np.array([5.0]), cap=cap) for cap in (False, True))
    assert free.values.max() / free.values.sum() > CAP
    assert capped.values.max() / capped.values.sum() == pytest.approx(CAP)
    assert capped.size == free.size < 10


def test_the_toy_is_within_two_percent_in_nine_seeds_of_ten(tmp_path):
    found = [
        analyse(tmp_path / str(seed), TOY_INPUTS, TOY_OUTPUTS, TOY_STATISTICS, REWEIGHT | {"budget": 10_000}, seed)
        for seed in range(10)
    ]
    assert sum(bound_error(summary, TOY) <= 0.02 for summary in found) >= 9
    assert all(x["runs"]["new"] <= 10_000 and x["statistics"]["J2"]["upper"]["verified"] for x in found)


@pytest.mark.parametrize("first", [REWEIGHT | {"budget": 10_000}, {"method": "bounds", "budget": 10_000}])
def test_a_narrowed_question_is_answered_from_the_store_and_a_widened_one_refused(tmp_path, first):
    def ask(analysis, **changes):
        return analyse(tmp_path, TOY_INPUTS | changes, TOY_OUTPUTS, TOY_STATISTICS, analysis)

    ask(first)
    free, narrow = first | {"budget": 0}, TOY_INPUTS["p2"] | {"mean": [-0.6, 0.5]}
    summary = ask(free, p2=narrow)
    assert bound_error(summary, NARROWED) < 0.05
    assert summary["runs"]["new"] == 0 < summary["runs"]["reused"]
    assert not summary["statistics"]["J1"]["upper"]["verified"] and "Unverified" in summary["warnings"][0]
    with pytest.raises(StudyError, match=r"do not cover .* probability of p2 lies outside"):
        ask(free, p2=narrow | {"mean": [-2, 4]})
    with pytest.raises(StudyError, match=r"p1 reaches \[0, 1.5\]"):
        ask(free, p1={"value": [0, 1.5]})
    widened = ask(first, p2=narrow | {"mean": [-2, 4]})
    assert widened["statistics"]["J1"]["upper"]["value"] == pytest.approx(44.5, rel=0.03)


@pytest.mark.parametrize("weights", ["plain", "self_normalized", "capped"])
def test_each_kind_of_weights_finds_the_bounds(tmp_path, weights):
    analysis = REWEIGHT | {"budget": 3000, "weighting": weights}
    found = analyse(tmp_path, {"x": normal([-1, 1])}, {"y": "x"}, {"p": {"probability": "y > 1"}}, analysis)
    for end, mean in (("lower", -1), ("upper", 1)):
        assert holds(found["statistics"]["p"][end], stats.norm.sf(1 - mean), slack=2)
        assert found["statistics"]["p"][end]["search_value"] == pytest.approx(stats.norm.sf(1 - mean), abs=0.03)


@pytest.mark.parametrize("algorithm", ["reweight", "adaptive", "nested"])
def test_correlations_reach_minus_one_and_one(tmp_path, algorithm):
    analysis = {"method": "bounds", "algorithm": algorithm, "budget": 4000}
    links = [{"between": ["a", "b"], "value": [-1, 1]}]
    inputs, statistics = {"a": normal(0, 2), "b": normal()}, {"s": {"std": "y"}}
    found = analyse(tmp_path, inputs, {"y": "a + b"}, statistics, analysis, correlations=links)["statistics"]["s"]
    assert (found["lower"]["value"], found["upper"]["value"]) == pytest.approx((1, 3), abs=0.04)


def test_a_fixed_perfect_correlation_cancels_from_the_weights(tmp_path):
    inputs, links = {"a": normal(), "b": normal(), "c": normal([0, 1])}, [{"between": ["a", "b"], "value": -1}]
    analysis, statistics = REWEIGHT | {"budget": 2000}, {"p": {"probability": "y > 0"}}
    found = analyse(tmp_path, inputs, {"y": "a + b + c"}, statistics, analysis, correlations=links)
    assert holds(found["statistics"]["p"]["upper"], stats.norm.cdf(1), slack=2)


def test_a_collapsed_search_says_so(tmp_path):
    inputs = {f"x{i}": normal([-2, 2], 0.3) for i in range(6)}
    found = analyse(tmp_path, inputs, {"y": "+".join(inputs)}, {"m": {"mean": "y"}}, REWEIGHT | {"budget": 600})
    assert any("effective runs" in warning for warning in found["warnings"])
    upper = found["statistics"]["m"]["upper"]
    assert holds(upper, sum(upper["at"].values()), slack=2)
