"""What is inferred from data: confidence bounds that earn their level, and distributions that keep to their data."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from epibound._uncertainty.sampling.draws import Draw, box_points
from epibound._uncertainty.scarce_data import jackknife
from epibound._uncertainty.scarce_data.data import central_moments
from epibound._uncertainty.scarce_data.matched import MATCHED
from epibound._uncertainty.space import Space
from epibound._uncertainty.validity import examine

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "coverage_of_data.py"))
MACH = [6.52, 6.06, 5.49, 6.52, 5.74, 5.74, 5.34, 6.24, 5.42, 6.10]
INTERVALS = [[5, 6], [5.5, 6.1], [6, 6.5], [5.4, 6.2], [5.6, 6.6]]
Z = np.linspace(-8, 8, 16001)


def inferred(data, **settings):
    return Space({"x": {"data": data, **settings}})


def moments_at(space, point):
    x = space.marginals["x"].law(space.values(point)).from_score(Z)
    return x, central_moments(x, np.exp(-(Z**2) / 2))


@pytest.mark.parametrize("population", ["normal", "uniform", "lognormal, sigma 0.5", "exponential"])
def test_the_default_earns_its_level(population):
    shares, _ = SCRIPT["coverage"](SCRIPT["POPULATIONS"][population], 10, 300, {}, seed=7)
    assert shares.min() > 0.95 - 2 * np.sqrt(0.95 * 0.05 / 300)


def test_the_classical_bounds_do_not():
    shares, _ = SCRIPT["coverage"](stats.expon(), 10, 100, {"inference": "classical"})
    assert shares[1] < 0.87


def test_two_point_shapes_are_allowed_only_if_the_points_look_so():
    for points, least in (([*MACH, 5.9, 5.95, 6.0], 0.512), ([0, 0, 0, 1, 1, 1, 1], 0)):
        space = inferred(points)
        at = space.label(space.lower)
        assert at["x.kurtosis"] - 1 - at["x.skewness"] ** 2 == pytest.approx(least, abs=1e-6)


def test_classical_formulas():
    x = np.array([1, 2, 2.5, 3, 3.2, 4, 5, 7, 9, 15])
    box = inferred(x.tolist(), inference="classical", confidence=0.9).box
    shift = stats.moment(x, 3) / (6 * x.var(ddof=1) * 10)
    assert box["x.mean"] == pytest.approx(np.array(stats.t.interval(0.9, 9, x.mean(), stats.sem(x))) + shift)
    assert box["x.variance"] == pytest.approx(9 * x.var(ddof=1) / stats.chi2.ppf([0.95, 0.05], 9))
    theirs = stats.bootstrap((x,), np.mean, confidence_level=0.9, method="percentile", rng=0).confidence_interval
    assert inferred(x.tolist(), inference="bootstrap", confidence=0.9).box["x.mean"] == pytest.approx(theirs, abs=0.2)


def test_named_normal_and_lognormal_are_exact():
    for family, x, names in (("normal", np.array(MACH), "mean"), ("lognormal", np.log(MACH), "mu")):
        expected = stats.t.interval(0.95, 9, x.mean(), stats.sem(x))
        assert inferred(MACH, distribution=family).box[f"x.{names}"] == pytest.approx(expected)


@pytest.mark.parametrize("family", MATCHED)
def test_named_families_have_the_moments_asked_for(family):
    space = inferred(INTERVALS, distribution=family)
    assert any("outside [5, 6.6]" in warning for warning in examine(space)) == (family != "beta")
    for point in box_points(space, 4, 0):
        at, (_, moments) = space.label(point), moments_at(space, point)
        assert moments[0] == pytest.approx(at["x.mean"], rel=1e-3)
        assert moments[1] == pytest.approx(at.get("x.variance", at["x.mean"] ** 2), rel=2e-3)


@pytest.mark.parametrize(
    "data",
    [[[5, 15]], INTERVALS, [5.0, 5.2, [5.5, 6.1]], [0, [5, 6]], [1, 2, 3, 4, 5, [50, 51]], [[1e9, 1e9 + 1], 1e9 + 3]],
)
def test_interval_data_keep_to_their_hull_and_their_moments(data):
    space = inferred(data)
    low, high = space.marginals["x"].data.hull
    for point in box_points(space, 48, 0):
        at, (x, moments) = space.label(point), moments_at(space, point)
        assert low <= x.min() and x.max() <= high
        assert all(space.box[name][0] <= value <= space.box[name][1] for name, value in at.items())
        assert moments[0] == pytest.approx(at["x.mean"], abs=5e-4 * (high - low))
        assert moments[1] == pytest.approx(at["x.variance"], abs=5e-4 * (high - low) ** 2)
        assert np.array_equal(space.pinned(point).marginals["x"].law({}).from_score(Z), x)


@pytest.mark.parametrize(
    "given",
    [
        {"data": MACH},
        {"data": MACH, "inference": "jackknife"},
        {"data": MACH, "inference": "jackknife", "fit": "percentiles"},
        {"data": MACH, "lower": 5.2},
        {"data": INTERVALS, "weights": [1, 2, 3, 4, 5]},
        {"data": INTERVALS, "over": "configurations"},
        {"data": INTERVALS, "confidence": 0.9},
        {"data": INTERVALS, "distribution": "triangular"},
        {"distribution": "normal", "mean": {"data": INTERVALS}, "std": 1},
    ],
)
def test_a_recipe_reads_back(given):
    draw = Draw.spread(Space({"x": given}), 64, 3)
    again = Draw.read(json.loads(json.dumps(draw.recipe())))
    assert again.recipe() == draw.recipe()
    assert np.array_equal(again.points()["x"], draw.points()["x"])
    assert np.isfinite(again.log_density(draw.points(), ["x"])).all()


def test_a_confidence_on_intervals_meets_that_on_points():
    points = inferred(MACH).box
    narrow = inferred([[x - 1e-7, x + 1e-7] for x in MACH], confidence=0.95).box
    assert np.array(list(narrow.values())) == pytest.approx(np.array(list(points.values())), abs=1e-4)


def test_the_jackknife_of_the_fit():
    """Zaman's (2010) table 2 gives these supports for the distributions of the four parameters of Mach."""
    supports = [(-0.0811, 0.2717), (0.3991, 0.6321), (5.1554, 5.3206), (1.3401, 1.5306)]
    space = inferred(MACH, inference="jackknife")
    family, table = jackknife.replicates(space.marginals["x"].data, "moments")
    assert family == "SB"
    assert pytest.approx(np.array(supports), abs=0.04) == np.array([table.min(axis=0), table.max(axis=0)]).T
    inner = space.marginals["x"].inner
    inner.given["radius"] = np.inf
    drawn = np.array([inner.shape(*z)[1:] for z in np.random.default_rng(0).normal(size=(4000, 4))])
    assert np.corrcoef(drawn.T) == pytest.approx(np.corrcoef(table.T), abs=0.1)


@pytest.mark.parametrize(("rho", "sigma"), [(0, 0), (0.8, 0.5)])
def test_a_jackknifed_correlation_earns_its_level(rho, sigma):
    assert SCRIPT["correlation_coverage"](rho, sigma, 10, 200, seed=3) > 0.93


@pytest.mark.parametrize("kind", ["pearson", "spearman", "kendall"])
def test_a_correlation_from_pairs(kind):
    x, y = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 400).T
    measured = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}[kind](x, y)[0]
    link = [{"between": ["x", "y"], "value": "data", "kind": kind}]
    low, high = Space({"x": {"data": x.tolist()}, "y": {"data": y.tolist()}}, link).box["x~y"]
    assert np.tanh(np.arctanh([low, high]).mean()) == pytest.approx(measured, abs=1e-5)
    assert 0.09 < high - low < 0.18
    single = Space({name: {"data": v.tolist(), "inference": "none"} for name, v in (("x", x), ("y", y))}, link)
    assert not single.parameters and single.correlations[0].value.low == pytest.approx(measured, abs=1e-5)
