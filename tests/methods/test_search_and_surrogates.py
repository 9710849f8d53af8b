import numpy as np
import pytest

from epibound._methods.optimization import search
from epibound._methods.surrogates.regression import Regression


def test_climbing_follows_a_ridge_and_lands_on_a_face():
    peak = search.climb(lambda u: u[2] - 30 * (u[0] - u[1]) ** 2 - (u[0] + u[1] - 1.4) ** 2, np.full(3, 0.1))
    assert peak.height == pytest.approx(1, abs=0.005)
    assert peak.point[2] == 1


def test_climbing_slides_along_an_impossible_region():
    peak = search.climb(lambda u: u[0] + 2 * u[1] if u @ u <= 0.64 else -np.inf, np.array([0.7, 0.1]))
    assert peak.height == pytest.approx(0.8 * np.sqrt(5), rel=0.01)


def test_rival_optima_are_kept_in_order():
    def hills(u):
        return np.exp(-30 * ((u - 0.2) ** 2).sum()) + 1.1 * np.exp(-30 * ((u - 0.85) ** 2).sum())

    found = search.peaks(hills, [np.full(2, 0.3), np.full(2, 0.7)], keep=3, seed=0)
    assert [peak.height for peak in found] == pytest.approx([1.1, 1.0], abs=0.01)


@pytest.mark.parametrize(
    ("formula", "size", "most"),
    [
        (lambda a, b, c: 1 + a * b - 3 * c**2, 40, 1e-9),
        (lambda a, b, c: a**1.7 / np.sqrt(b) * c, 40, 1e-9),
        (lambda a, b, c: np.sin(5 * a) * np.exp(b) + c, 200, 0.01),
        (lambda a, b, c: np.sin(2 * a) + 4 * (a + b - c > 1.2), 300, 0.06),
    ],
    ids=["polynomial", "power law", "smooth", "jump"],
)
def test_regression_learns_and_knows_its_own_error(formula, size, most):
    generator = np.random.default_rng(size)
    x, fresh = generator.uniform(0.5, 2, (size, 3)), generator.uniform(0.5, 2, (3000, 3))
    y, truth = formula(*x.T), formula(*fresh.T)
    regression = Regression(x, y[:, None], lambda function, items: list(map(function, items)))
    error = np.abs(regression.predict(fresh)[0] - truth).mean()
    assert error < most * truth.std()
    assert error < 4 * np.abs(regression.held_out[:, 0] - y).mean() + 1e-12
