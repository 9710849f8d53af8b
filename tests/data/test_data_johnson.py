"""Johnson fits give back what they were given, judged by SciPy's own johnsonsb and johnsonsu where it has them."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from epibound._uncertainty.distributions.johnson import NAMES, Johnson, Shape
from epibound._uncertainty.distributions.johnson_fit import fit_moments, fit_percentiles, lognormal_kurtosis
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.scarce_data.data import central_moments, standardised
from epibound._uncertainty.space import Space
from epibound._uncertainty.validity import examine

Z = np.linspace(-14, 14, 56001)


def moments_of(x):
    moments = central_moments(x, np.exp(-(Z**2) / 2))
    return np.array([moments[0], moments[1], *standardised(moments)])


def johnson(skewness, kurtosis, **more):
    return {"distribution": "johnson", "mean": 3, "std": 2, "skewness": skewness, "kurtosis": kurtosis, **more}


@pytest.mark.parametrize(
    ("skewness", "kurtosis", "family"),
    [
        (0, 3, "SN"),
        (4.0, 41.0, "SL"),  # a lognormal whose coefficient of variation is 1
        (-4.0, 41.0, "SL"),
        (0, 6, "SU"),
        (-1.5, 12, "SU"),
        (0.01, 3.001, "SU"),
        (0, 1.8, "SB"),
        (2, 9, "SB"),
        (-0.7, 1.55, "SB"),
    ],
)
def test_each_family_returns_its_moments(skewness, kurtosis, family):
    law = Space({"x": johnson(skewness, kurtosis)}).marginals["x"].law({})
    assert NAMES[law.shape.family] == family
    assert moments_of(law.from_score(Z)) == pytest.approx([3, 4, skewness, kurtosis], rel=1e-6, abs=1e-6)
    x = law.from_score(np.linspace(-1, 1, 9) * (0.3 if kurtosis < 1.6 else 3))
    if family in ("SU", "SB"):
        theirs = (stats.johnsonsu if family == "SU" else stats.johnsonsb)(*law.shape[1:])
        assert law.tails(x)[0] == pytest.approx(theirs.cdf(x))
        assert law.log_density(x) == pytest.approx(theirs.logpdf(x))
    mass = integrate.quad(lambda v: np.exp(law.log_density(v)), x[2], x[6])[0]
    assert mass == pytest.approx(np.diff(law.tails(x[[2, 6]])[0])[0], rel=1e-5)


def test_the_whole_plane_right_up_to_its_edges():
    generator = np.random.default_rng(0)
    for _ in range(150):
        skewness = generator.choice([0, 0.01, 1, 8]) * generator.uniform(-1, 1)
        near = 10 ** generator.uniform(-7, 0)
        height = generator.choice([max(near, 2e-3), 1 - 0.99 * near, 1 + near, 1 + 5 * near])
        kurtosis = 1 + skewness**2 + height * (lognormal_kurtosis(skewness) - 1 - skewness**2)
        found = moments_of(fit_moments(skewness, kurtosis).at(Z))
        assert found == pytest.approx([0, 1, skewness, kurtosis], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("skewness", "kurtosis"), [(0, 0.99), (0, -1.2), (2, 4.9), (-3, 3), ([2, 3], [1, 4])])
def test_moments_that_no_distribution_has_are_refused(skewness, kurtosis):
    with pytest.raises(InputError, match=r"no distribution has skewness .* at least 1 \+ skewness"):
        examine(Space({"x": johnson(skewness, kurtosis)}))


@pytest.mark.parametrize(
    "shape",
    [
        Shape(0, 0.0, 1.0, 2.0, 3.0),
        Shape(1, 0.0, 2.0, 1.0, 3.0),
        Shape(1, 0.0, 2.0, 1.0, -3.0),
        Shape(2, -0.7, 1.3, 2.0, 0.5),
        Shape(3, 0.9, 0.6, -1.0, 4.0),
        Shape(3, -0.4, 2.0, -1.0, 4.0),
    ],
)
def test_percentiles_give_the_distribution_back(shape):
    fitted = fit_percentiles(0.6, shape.at(0.6 * np.array([-3, -1, 1, 3])).tolist())
    assert fitted == pytest.approx(shape, abs=1e-8)


@pytest.mark.parametrize("limits", [{"lower": 0}, {"lower": -1, "upper": 9}])
def test_limits_keep_the_mean_and_variance_and_a_density(limits):
    law = Space({"x": johnson(0.3, 4, **limits)}).marginals["x"].law({})
    x = law.from_score(Z)
    assert limits["lower"] <= x.min() and x.max() <= limits.get("upper", np.inf)
    assert moments_of(x)[:2] == pytest.approx([3, 4], rel=1e-5)
    z = np.linspace(-3, 3, 25)
    assert law.to_score(law.from_score(z)) == pytest.approx(z, abs=1e-3)
    assert np.isfinite(law.log_density(law.from_score(z))).all()


def test_a_law_takes_arrays_of_parameters_across_families():
    marginal = Space({"x": johnson([-1, 1], [2.5, 9])}).marginals["x"]
    values = {"x.skewness": np.array([[0.0], [1], [-1]]), "x.kurtosis": np.array([[3.0], [9], [2.5]])}
    x = np.linspace(-2, 8, 11)
    singly = [marginal.law({name: v[i, 0] for name, v in values.items()}).log_density(x) for i in range(3)]
    assert marginal.law(values).log_density(x) == pytest.approx(np.array(singly))


def test_own_parameters():
    given = {"distribution": "johnson", "family": "SB", "gamma": 0.5, "delta": 0.8, "xi": 1, "lambda": 2}
    law = Space({"x": given}).marginals["x"].law({})
    assert isinstance(law, Johnson)
    assert law.from_score(special.ndtri(0.9)) == pytest.approx(stats.johnsonsb(0.5, 0.8, 1, 2).ppf(0.9))


@pytest.mark.parametrize("wanted", [-0.5, 0.3, 0.8])
def test_sampled_pearson_correlation_on_skewed_marginals(wanted):
    points = [0.2, 0.3, 0.5, 0.6, 0.9, 1.1, 1.6, 2.2, 3.1, 5.5]
    inputs = {"a": johnson(1.5, 9), "b": {"data": points, "inference": "none"}}
    for seed in range(3):
        x = Draw(Space(inputs, [{"between": ["a", "b"], "value": wanted}]), 1 << 16, seed).points()
        assert np.corrcoef(x["a"], x["b"])[0, 1] == pytest.approx(wanted, abs=0.003)
