"""Bounds on the moments of interval data."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from epibound._uncertainty.scarce_data import moment_bounds as module
from epibound._uncertainty.scarce_data.data import central_moments
from epibound._uncertainty.scarce_data.moment_bounds import moment_bounds

# The data are Zaman's (2010, chapter IV, table 2); the bounds were recomputed independently of this code.
REFERENCES = [
    ([[5, 15]], [[5, 15], [0, 25], [-96.22504, 96.22504], [0, 833.33333]]),
    (
        [[5, 6], [5.5, 6.1], [6, 6.5], [5.4, 6.2], [5.6, 6.6]],
        [[5.5, 6.28], [0, 0.404], [-0.208656, 0.106892], [0, 0.292986]],
    ),
    (
        [[3.5, 6.4], [6.9, 8.8], [6.1, 8.4], [2.8, 6.7], [3.5, 9.7], [6.5, 9.9], [0.15, 3.8], [4.5, 4.9], [7.1, 7.9]],
        [[4.56111, 7.38889], [0.916481, 10.974444], [-30.434491, 8.780118], [2.176207, 260.199302]],
    ),
]


def equal(ends):
    return np.full(len(ends), 1 / len(ends))


def random_set(generator, count):
    centres, halves = generator.lognormal(size=count), generator.random(count) * generator.choice([0.2, 1, 4])
    halves[generator.random(count) < 0.15] = 0
    weights = generator.random(count) ** 2 + 0.01 if generator.random() < 0.5 else np.ones(count)
    return np.column_stack([centres - halves, centres + halves]), weights / weights.sum()


@pytest.mark.parametrize(("ends", "expected"), REFERENCES)
@pytest.mark.parametrize("shift", [0, 1e6])
def test_reference_values(ends, expected, shift):
    found = moment_bounds(np.array(ends, float) + shift, equal(ends))
    found[0] -= shift
    assert found == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize("seed", range(16))
def test_brute_force(seed):
    """A grid of all configurations, and a general optimiser from the best of it."""
    generator = np.random.default_rng(seed)
    ends, weights = random_set(generator, 2 + seed % 5)
    grid = np.array(list(itertools.product(*np.linspace(*ends.T, 6).T)))
    table, found = central_moments(grid, weights), moment_bounds(ends, weights)
    for row, (column, sense) in itertools.product(range(4), enumerate((1, -1))):
        start = grid[(sense * table[row]).argmin()]
        best = optimize.minimize(
            lambda x, row=row, sense=sense: sense * central_moments(x, weights)[row], start, bounds=ends, tol=1e-14
        )
        assert found[row, column] == pytest.approx(sense * best.fun, abs=1e-7 * np.ptp(ends) ** (row + 1))


def test_the_search_for_large_sets_against_trying_every_choice():
    generator, gaps = np.random.default_rng(0), []
    for _ in range(20):
        ends, weights = random_set(generator, 20)
        free = np.flatnonzero(ends[:, 0] < ends[:, 1])[15:]
        ends[free, 1] = ends[free, 0]
        low, high = ends.T - ends.mean()
        found = moment_bounds(ends, weights)
        for order in (2, 3, 4):
            exact = central_moments(module._exact(low, high, weights, order), weights)[order - 1]
            gaps.append((exact - found[order - 1, 1]) / np.ptp(found[order - 1]))
    assert min(gaps) > -1e-9 and max(gaps) < 0.005


def test_a_thousand_intervals():
    ends = np.tile([5.0, 15.0], (1000, 1))
    assert moment_bounds(ends, equal(ends)) == pytest.approx(np.array(REFERENCES[0][1]), abs=2e-3)
    # For any centre c, no variance exceeds the mean of each interval's greatest squared distance from c.
    ends = np.sort(np.random.default_rng(1).random((1000, 2)), axis=1)
    ceiling = optimize.minimize_scalar(lambda c: ((ends - c) ** 2).max(axis=1).mean(), bounds=(0, 1)).fun
    assert ceiling * (1 - 1e-4) < moment_bounds(ends, equal(ends))[1, 1] <= ceiling * (1 + 1e-12)
