import numpy as np
import pytest
from scipy import stats

from epibound._methods.estimation import estimators
from epibound._methods.options.sampling import ALGORITHMS
from epibound._methods.problem import Statistic
from epibound._uncertainty.sampling.designs import groups, normal_scores

# y = z1 + z2 / 2 + z3 / 2 - 1
Y = stats.norm(-1, np.sqrt(1.5))
TRUTHS = {
    ("mean", 0.5): -1.0,
    ("std", 0.5): Y.std(),
    ("probability", 0.5): Y.sf(0),
    ("quantile", 0.9): Y.ppf(0.9),
    ("severity", 0.5): Y.expect(lambda y: y, lb=0),
}


def statistic(kind, level=0.5):
    return Statistic("s", kind, lambda columns: columns["y"], "y", level)


@pytest.mark.parametrize("design", ALGORITHMS)
def test_intervals_hold_the_truth_as_often_as_they_claim(design):
    samples = [[1, 0.5, 0.5] @ normal_scores(design, "abc", 200, seed) - 1 for seed in range(400)]
    for key, truth in TRUTHS.items():
        found = [estimators.estimate(statistic(*key), y, groups(design, 200)) for y in samples]
        assert np.mean([x.low <= truth <= x.high for x in found]) > 0.915, key
        # They are not merely wide.
        assert np.mean([x.half_width for x in found]) < 3.5 * np.std([x.value for x in found]), key


def test_monte_carlo_intervals_are_the_textbook_ones():
    y, each = np.random.default_rng(0).normal(size=60), np.arange(60)
    mean = estimators.estimate(statistic("mean"), y, each)
    assert (mean.low, mean.high) == pytest.approx(stats.ttest_1samp(y, 0).confidence_interval())
    assert estimators.estimate(statistic("std"), y, each).value == pytest.approx(y.std(ddof=1))


def test_no_event_seen_is_not_certainly_zero():
    result = estimators.estimate(statistic("probability"), -np.ones(100), np.arange(100) % 8)
    assert (result.value, result.low) == (0, 0)
    assert result.high == pytest.approx(stats.binomtest(0, 100).proportion_ci().high)


def test_a_quantile_beyond_the_sample_has_no_interval():
    assert np.isnan(estimators.estimate(statistic("quantile", 0.999), np.arange(100.0), np.arange(100)).high)


def test_failed_runs_are_left_out_or_counted_both_ways():
    y = np.array([1.0, -1.0, -1.0, np.nan])
    assert estimators.value(statistic("probability"), y) == pytest.approx(1 / 3)
    assert estimators.with_failures(statistic("probability"), y) == (0.25, 0.5)


def test_plain_weights_are_not_divided_by_their_sum():
    y, weights = np.array([1.0, 3.0]), np.array([0.4, 0.4])
    assert estimators.value(statistic("mean"), y, weights, plain=True) == pytest.approx(1.6)
    assert estimators.value(statistic("mean"), y, weights) == pytest.approx(2)


def test_a_correction_that_overshoots_zero_keeps_the_interval_of_its_own_size():
    """A cloud puts 0.002 beyond the threshold, and one run of weight 0.003 was predicted there and is not."""
    y, weights = np.array([-1.0, 1.0, -1.0, 1.0]), np.array([0.998, 0.002, 0.003, -0.003])
    found = estimators.estimate(
        statistic("probability"), y, np.array([0, 0, 1, 1]), weights, least_variance=0, freedom=9
    )
    assert found.value == 0 and 0.002 < found.high < 0.05
