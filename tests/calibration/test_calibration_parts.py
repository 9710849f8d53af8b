"""The numerical pieces of calibration, against closed forms and independent constructions."""

import numpy as np
import pytest
from dense_program import dense_distance, dense_greatest
from scipy import special, stats

from epibound._methods.adaptive.cloud import inputs_at
from epibound._methods.calibration import samplers
from epibound._methods.calibration.features import extract
from epibound._methods.calibration.posterior import cut
from epibound._methods.calibration.programs import Bands, Program
from epibound._methods.calibration.scores import bhattacharyya, place
from epibound._methods.calibration.sublevel import explore
from epibound._methods.options.calibration import Feature
from epibound._uncertainty.sampling.draws import box_points
from epibound._uncertainty.space import Space


def midpoints(count):
    return (np.arange(count) + 0.5) / count


@pytest.mark.parametrize("law", [stats.norm(3, 2), stats.lognorm(0.8), stats.uniform(1, 2), stats.gumbel_r()])
def test_scores_and_densities_follow_the_distribution(law):
    observed = law.ppf(np.linspace(0.03, 0.97, 30))
    found = place(law.ppf(midpoints(1024))[None], observed[None], [None])
    np.testing.assert_allclose(special.ndtr(found.scores[0]), law.cdf(observed), atol=0.004)
    np.testing.assert_allclose(found.log_densities[0] - np.log(2 * np.pi) / 2, law.logpdf(observed), atol=0.25)


def test_a_value_with_a_probability_of_its_own():
    draws = np.maximum(special.ndtri(midpoints(1000)), 0)
    found = place(draws[None], np.array([[0.0, 0.0, 1.0]]), [np.zeros(1)])
    np.testing.assert_allclose(np.exp(found.log_densities[0, :2]), 0.5, atol=1e-3)
    np.testing.assert_allclose(special.ndtr(found.scores[0]), [0.125, 0.375, 0.841], atol=0.005)


@pytest.mark.parametrize("conditions, each", [(8, 100), (800, 1)])
def test_passes_and_failures_under_several_conditions_have_uniform_scores(conditions, each):
    loads = np.linspace(-1, 1, conditions)[:, None, None]
    observed = 1.0 * (np.random.default_rng(0).normal(size=(conditions, 1, each)) < loads)
    found = place(1.0 * (special.ndtri(midpoints(256)) < loads), observed, [np.array([0.0, 1.0])])
    assert stats.kstest(found.scores.ravel(), "norm").pvalue > 0.05


def test_times_that_differ_only_in_late_digits_are_all_compared():
    times = 1.7e9 + np.arange(5.0)
    assert len(extract([Feature(times=times.tolist())], times, np.ones((2, 5)), {})) == 5


@pytest.mark.parametrize("mean, std", [(0, 1), (1, 1), (0, 2), (-2, 0.7)])
def test_bhattacharyya_between_normals(mean, std):
    exact = mean**2 / (4 * (1 + std**2)) + np.log((1 + std**2) / (2 * std)) / 2
    assert bhattacharyya(mean + std * special.ndtri(midpoints(400))) == pytest.approx(exact, abs=0.004, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sampler", ["mcmc", "tmcmc"])
def test_samplers_on_a_narrow_ridge(sampler, seed):
    law = stats.multivariate_normal([0.3, 0.6], 1e-4 * np.array([[1, 0.98], [0.98, 1]]))

    def likelihood(unit):
        return np.atleast_1d(law.logpdf(unit[:, :2]))

    draws = (
        samplers.mcmc(likelihood, 3, 16, 1000, seed)
        if sampler == "mcmc"
        else samplers.tmcmc(likelihood, 3, 1500, seed)[0]
    )
    points = draws.points.reshape(-1, 3)
    assert points[:, 2].mean() == pytest.approx(0.5, abs=0.04)
    np.testing.assert_allclose(points[:, :2].mean(axis=0), law.mean, atol=0.0015)
    np.testing.assert_allclose(points.std(axis=0), [0.01, 0.01, 12**-0.5], rtol=0.1)
    assert np.corrcoef(points.T)[0, 1] == pytest.approx(0.98, abs=0.006)


def test_diagnostics_against_an_autoregression_and_a_stuck_chain():
    from scipy.signal import lfilter

    chains = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4100, 8, 1)), axis=0)[100:]
    r_hat, size = samplers.diagnostics(chains)
    assert r_hat < 1.01 and size == pytest.approx(chains.size * 0.2 / 1.8, rel=0.15)
    chains[:, 0] += 3
    assert samplers.diagnostics(chains)[0] > samplers.CONVERGED


def test_a_cut_is_a_normal_interval_and_leaves_a_flat_posterior_whole():
    flat = midpoints(2000)
    normal = cut(0.4 + 0.02 * special.ndtri(flat), flat, 0.95)
    assert (normal.low, normal.high, normal.modes) == pytest.approx((0.4 - 0.0392, 0.4 + 0.0392, 1), abs=0.0015)
    assert cut(flat, flat, 0.95)[:3] == (0, 1, 1)
    assert cut(flat**0.5, flat**0.5, 0.95).low < 0.06, "a prior that is not flat is no evidence"


@pytest.mark.parametrize("seed", range(4))
def test_the_sparse_programs_give_the_dense_optima(seed):
    generator = np.random.default_rng(seed)
    mixing = generator.normal(size=(3, 4))
    observed = np.sin(generator.beta(3, 4, (25, 3)) @ mixing)
    simulated = np.sin(generator.random((150, 3)) @ mixing + 0.1 * seed)
    observed[:, 0], simulated[:, 0] = (np.maximum(x[:, 0], np.median(observed[:, 0])) for x in (observed, simulated))
    bands = Bands.around(list(observed.T), [0] * 4, [False] * 4)
    program, values = Program(bands, bands.rows_of(simulated), 150), generator.random(150)
    least = program.least_distance()[0]
    assert program.floor() - 1e-9 <= least == pytest.approx(dense_distance(observed, simulated), abs=1e-6)
    expected = dense_greatest(observed, simulated, values, least + 0.3)
    assert program.greatest(values, least + 0.3) @ values == pytest.approx(expected, abs=1e-6)
    assert program.greatest(values, least - 0.05) is None


def test_the_threshold_and_the_statistic_are_kolmogorov_and_smirnov_s():
    observed, simulated = np.random.default_rng(1).normal(size=(2, 50))
    assert Bands.around([observed] * 12, [0] * 12, [False] * 12).threshold(0.95) == pytest.approx(1.757, abs=5e-4)
    bands = Bands.around([observed], [0], [False])
    least = Program(bands, bands.rows_of(simulated[:, None]), 1).least_distance()[0]
    assert least == pytest.approx(np.sqrt(50) * stats.ks_2samp(observed, simulated).statistic)


def test_a_flag_that_fits_is_not_rejected_for_its_ties():
    flags = 1.0 * (np.arange(100) < 30)
    bands = Bands.around([flags], [0], [True])
    assert Program(bands, bands.rows_of(flags[:, None]), 1).least_distance()[0] == pytest.approx(0, abs=1e-9)
    assert Program(bands, bands.rows_of(1 - flags[:, None]), 1).least_distance()[0] == pytest.approx(4)


@pytest.mark.parametrize("seed", range(5))
def test_the_extent_of_a_small_slanted_ellipsoid(seed):
    covariance = 0.1**2 * np.array([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 4]])

    def degrees(unit):
        return np.sqrt(np.einsum("ij,jk,ik->i", unit - 0.4, np.linalg.inv(covariance), unit - 0.4))

    found, reach = explore(degrees, 1.0, np.empty((0, 3)), 300, seed), np.sqrt(np.diag(covariance))
    np.testing.assert_allclose((0.4 - found.low) / reach, 1.1, atol=0.17)
    np.testing.assert_allclose((found.high - 0.4) / reach, 1.1, atol=0.17)


def test_fourier_peaks_and_empirical_modes_of_two_waves():
    t = np.linspace(0, 20, 801)
    slow, fast = 2 * np.cos(2 * np.pi * 0.33 * t), 0.5 * np.sin(2 * np.pi * 2.71 * t)
    features = [
        Feature(fourier=[[0.1, 1], [1, 5]], peaks=["amplitude", "imag_min"]),
        Feature(modes=[1, 2, 9], times=[7.1, 11.3]),
    ]
    found = {name: x.item() for name, x in extract(features, t, 1e-6 * (slow + fast)[None], {}).items()}
    assert found["amplitude in [0.1, 1]"] == pytest.approx(1e-6, rel=0.03)
    assert found["frequency of amplitude in [0.1, 1]"] == pytest.approx(0.33, abs=0.002)
    assert found["imag_min in [1, 5]"] == pytest.approx(-0.25e-6, rel=0.05)
    assert found["frequency of imag_min in [1, 5]"] == pytest.approx(2.71, abs=0.002)
    for time in (7.1, 11.3):
        modes = [1e6 * found[f"mode {order} at {time}"] for order in (1, 2, 9)]
        assert modes == pytest.approx([np.interp(time, t, fast), np.interp(time, t, slow), 0], abs=0.06)


def test_an_unknown_distribution_has_the_moments_that_its_parameters_say():
    space, z = Space({"a": {"distribution": "unknown", "lower": 1, "upper": 3}}), special.ndtri(midpoints(4000))
    points = box_points(space, 24, 0)
    for point, quick in zip(points, inputs_at(space, z[None], points)["a"], strict=True):
        law = space.marginals["a"].law(space.values(point))
        x = law.from_score(z)
        inside = (x > 1 + 1e-9) & (x < 3 - 1e-9)
        np.testing.assert_allclose(law.tails(x)[0][inside], midpoints(4000)[inside], atol=1e-6)
        for sample in (x, quick):
            assert (sample.mean(), sample.std()) == pytest.approx(point[:2], abs=0.004)
