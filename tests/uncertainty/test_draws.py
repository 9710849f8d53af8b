import numpy as np
import pytest
from scipy import stats

from epibound._methods.options.sampling import ALGORITHMS
from epibound._uncertainty.sampling.densities import Densities
from epibound._uncertainty.sampling.designs import REPLICATES, unit_points
from epibound._uncertainty.sampling.draws import Draw, box_points
from epibound._uncertainty.space import Space

IMPRECISE = Space(
    {
        "n": {"distribution": "normal", "mean": [2.9e7, 2.90001e7], "std": [50, 100]},
        "m": {"distribution": "normal", "mean": [-1, 1], "variance": [0.5, 2]},
        "l": {"distribution": "lognormal", "mu": [0, 1], "sigma": [0.2, 0.5]},
        "b": {"distribution": "beta", "a": [0.5, 3], "b": [0.6, 2], "lower": 2, "upper": 5},
        "g": {"distribution": "gamma", "shape": [1, 3], "scale": [1, 2]},
        "e": {"distribution": "exponential", "mean": [1, 2]},
        "w": {"distribution": "weibull", "shape": [1, 3], "scale": 2},
        "u": {"distribution": "uniform", "lower": [0, 0.2], "upper": 1},
        "c": {"value": [0, 1]},
    },
    [{"between": ["n", "m"], "value": [-0.9, 0.9]}],
)


@pytest.mark.parametrize("design", ALGORITHMS)
def test_a_longer_design_begins_with_the_shorter_one(design):
    space = IMPRECISE.pinned(IMPRECISE.from_unit(np.full(len(IMPRECISE.parameters), 0.3)))
    short, long = (Draw(space, size, 0, design).points() for size in (37, 1001))
    for name in space.inputs:
        assert np.array_equal(short[name], long[name][:37])


@pytest.mark.parametrize("design", ALGORITHMS)
def test_each_point_is_uniform_over_seeds_and_coordinates_are_independent(design):
    points = np.array([unit_points(design, ["a", "b"], 20, seed)[:, [0, 19]].ravel() for seed in range(500)])
    assert min(stats.kstest(column, "uniform").pvalue for column in points.T) > 1e-3
    assert np.abs(np.corrcoef(points.T) - np.eye(4)).max() < 0.16


@pytest.mark.parametrize(("design", "stratified"), [("sobol", True), ("latin_hypercube", True), ("monte_carlo", False)])
def test_replicates_have_one_point_in_each_stratum(design, stratified):
    replicate = unit_points(design, list("abcde"), 64 * REPLICATES, 3)[:, 2::REPLICATES]
    assert all(len(set((row * 64).astype(int))) == 64 for row in replicate) == stratified
    assert np.abs(np.corrcoef(replicate) - np.eye(5)).max() < 0.5


def test_the_kernel_agrees_with_scipy():
    x = Draw.spread(IMPRECISE, 3000, 1).points()
    points = box_points(IMPRECISE, 50, 2)
    table = Densities(IMPRECISE.blocks, x).table(IMPRECISE.values(points), len(points))
    for point, row in zip(points, table, strict=True):
        p = IMPRECISE.values(point)
        n, m = (x["n"] - p["n.mean"]) / p["n.std"], (x["m"] - p["m.mean"]) / np.sqrt(p["m.variance"])
        expected = (
            stats.multivariate_normal(cov=[[1, p["n~m"]], [p["n~m"], 1]]).logpdf(np.column_stack([n, m]))
            - np.log(p["n.std"] * np.sqrt(p["m.variance"]))
            + stats.lognorm(p["l.sigma"], scale=np.exp(p["l.mu"])).logpdf(x["l"])
            + stats.beta(p["b.a"], p["b.b"], 2, 3).logpdf(x["b"])
            + stats.gamma(p["g.shape"], scale=p["g.scale"]).logpdf(x["g"])
            + stats.expon(scale=p["e.mean"]).logpdf(x["e"])
            + stats.weibull_min(p["w.shape"], scale=2).logpdf(x["w"])
            + stats.uniform(p["u.lower"], 1 - p["u.lower"]).logpdf(x["u"])
        )
        assert row == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("names", [["n", "m"], ["b", "u"], ["w", "l"], ["m"]])
def test_a_spread_draw_follows_its_recorded_density(names):
    draw = Draw.read(Draw.spread(IMPRECISE, 1 << 14, 5).recipe())
    x, space = draw.points(), IMPRECISE.restricted(names)
    centre = space.values(space.from_unit(np.full((1, len(space.parameters)), 0.4)))
    weights = np.exp(Densities(space.blocks, x).table(centre, 1)[0] - draw.log_density(x, names))
    assert weights.mean() == pytest.approx(1, abs=0.02)


def test_a_copula_density_weights_independent_points_to_the_asked_correlation():
    inputs = {
        "a": {"distribution": "gamma", "shape": 3, "scale": 1},
        "b": {"distribution": "uniform", "lower": 0, "upper": 1},
    }
    space, draw = Space(inputs, [{"between": ["a", "b"], "value": [0, 0.6]}]), Draw(Space(inputs), 1 << 15, 1)
    x = draw.points()
    weights = np.exp(Densities(space.blocks, x).table({"a~b": np.array([0.4])}, 1)[0] - draw.log_density(x, "ab"))
    covariance = np.cov(x["a"], x["b"], aweights=weights)
    assert covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]) == pytest.approx(0.4, abs=0.01)


def test_box_points_respect_unimodality():
    space = Space({"x": {"distribution": "beta", "mean": [0.6, 0.8], "variance": [0.02, 0.04], "unimodal": True}})
    mean, variance = box_points(space, 200, 1).T
    assert ((1 - mean) * (mean * (1 - mean) / variance - 1) >= 1).all()
    assert mean.max() == 0.8 and variance.max() == 0.04
