import numpy as np
import pytest
from scipy import integrate, special, stats

from epibound._uncertainty.errors import InputError
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.space import Space
from epibound._uncertainty.validity import examine

G = special.gamma
HALF_NORMAL = np.sqrt(2 / np.pi)
CLOSED_FORMS = [  # description, mean, variance
    ({"distribution": "normal", "mean": 3, "variance": 4}, 3, 4),
    ({"distribution": "truncated_normal", "mean": 0, "std": 1, "lower": 0}, HALF_NORMAL, 1 - HALF_NORMAL**2),
    ({"distribution": "lognormal", "mean": 3, "std": 1}, 3, 1),
    ({"distribution": "lognormal", "mu": 0, "sigma": 0.5}, np.exp(0.125), np.exp(0.5) - np.exp(0.25)),
    ({"distribution": "uniform", "lower": 1, "upper": 4}, 2.5, 0.75),
    ({"distribution": "loguniform", "lower": 1, "upper": np.e}, np.e - 1, (np.e**2 - 1) / 2 - (np.e - 1) ** 2),
    ({"distribution": "triangular", "lower": 0, "mode": 1, "upper": 3}, 4 / 3, 7 / 18),
    ({"distribution": "beta", "mean": 12, "std": 1, "lower": 10, "upper": 15}, 12, 1),
    ({"distribution": "beta", "a": 2, "b": 3}, 0.4, 0.04),
    ({"distribution": "gamma", "mean": 6, "variance": 12}, 6, 12),
    ({"distribution": "gamma", "shape": 3, "scale": 2}, 6, 12),
    ({"distribution": "exponential", "rate": 4}, 0.25, 1 / 16),
    ({"distribution": "weibull", "shape": 2, "scale": 3}, 3 * G(1.5), 9 * (1 - G(1.5) ** 2)),
    ({"distribution": "gumbel", "mean": 5, "std": 2}, 5, 4),
    ({"distribution": "gumbel", "location": 0, "scale": 1}, np.euler_gamma, np.pi**2 / 6),
    ({"distribution": "frechet", "shape": 10, "scale": 1}, G(0.9), G(0.8) - G(0.9) ** 2),
    ({"distribution": "histogram", "edges": [0, 1, 2, 4], "counts": [1, 0, 1]}, 1.75, 29 / 6 - 1.75**2),
    (
        {
            "distribution": "mixture",
            "components": [
                {"weight": 3, "distribution": "normal", "mean": 0, "std": 1},
                {"weight": 1, "distribution": "normal", "mean": 4, "std": 1},
            ],
        },
        1,
        4,
    ),
]


@pytest.mark.parametrize(("given", "mean", "variance"), CLOSED_FORMS)
def test_samples_and_density_have_the_closed_form_moments(given, mean, variance):
    space = Space({"x": given})
    for seed in range(2):
        x = Draw(space, 1 << 14, seed).points()["x"]
        assert x.mean() == pytest.approx(mean, abs=2e-3 * np.sqrt(variance))
        assert x.var() == pytest.approx(variance, rel=0.02)
    law = space.marginals["x"].law({})
    grid = np.linspace(*law.from_score(np.array([-6.0, 6.0])), 100_001)
    assert integrate.trapezoid(grid * np.exp(law.log_density(grid)), grid) == pytest.approx(mean, abs=2e-3)
    scores = np.array([-5.0, -1.0, 0.3, 5.0])
    assert law.to_score(law.from_score(scores)) == pytest.approx(scores, abs=1e-5)
    assert Space(**space.describe()).describe() == space.describe()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"distribution": "beta", "mean": 0.7, "variance": 0.3}, "must be below .* 0.21"),
        ({"distribution": "beta", "mean": [0.6, 0.8], "variance": [0.02, 0.2]}, "mean 0.8 has variance 0.2"),
        ({"distribution": "beta", "mean": 7, "variance": 0.01}, "cannot have mean 7"),
        ({"distribution": "beta", "a": 0.5, "b": [1, 2], "unimodal": True}, "unimodal"),
        ({"distribution": "normal", "mean": 0, "std": [0, 1]}, "above zero"),
        ({"distribution": "normal", "mean": 0, "std": 1, "variance": 1}, "takes mean and std, or"),
        ({"distribution": "normal", "mean": 0, "stdev": 1}, "did you mean 'std'"),
        ({"distribution": "uniform", "lower": 2, "upper": 1}, "must be below upper"),
        ({"distribution": "weibul", "shape": 1, "scale": 1}, "did you mean 'weibull'"),
        ({"distribution": "histogram", "edges": [0, 1], "counts": [1, 2]}, "need 3 edges"),
        ({"value": [2, 1]}, "reversed"),
        ({"value": float("nan")}, "finite"),
        ({"value": True}, "expected a number"),
        ({"mean": 1, "std": 1}, "needs a distribution"),
        ({"lower": 0, "upper": 1}, r"write \{value: \[low, high"),
    ],
)
def test_impossible_inputs_are_explained(given, words):
    with pytest.raises(InputError, match=words) as caught:
        examine(Space({"x": given}))
    assert caught.value.key[:2] == ("inputs", "x")


def test_overlapping_ends_cut_the_box_with_a_warning():
    space = Space({"x": {"distribution": "uniform", "lower": [0, 2], "upper": [1, 3]}})
    assert "left out" in examine(space)[0]
    assert space.possible(np.array([[0.0, 1.0], [2.0, 1.0]])).tolist() == [True, False]


SKEWED = {
    "a": {"distribution": "lognormal", "mu": 0, "sigma": 0.7},
    "b": {"distribution": "gamma", "shape": 0.8, "scale": 2},
    "c": {"distribution": "beta", "a": 0.5, "b": 3},
}


@pytest.mark.parametrize("seed", range(3))
def test_sampled_pearson_correlations_match_on_skewed_marginals(seed):
    asked = {("a", "b"): 0.7, ("a", "c"): -0.4, ("b", "c"): -0.2}
    space = Space(SKEWED, [{"between": list(pair), "value": value} for pair, value in asked.items()])
    x = Draw(space, 1 << 15, seed).points()
    for (first, second), value in asked.items():
        assert np.corrcoef(x[first], x[second])[0, 1] == pytest.approx(value, abs=0.01)


def test_nataf_matches_the_closed_form_for_lognormals():
    inputs = {name: {"distribution": "lognormal", "mu": 0, "sigma": s} for name, s in (("a", 1.0), ("b", 0.5))}
    block = Space(inputs, [{"between": ["a", "b"], "value": 0.6}]).blocks[0]
    exact = np.log1p(0.6 * np.sqrt(np.expm1(1) * np.expm1(0.25))) / 0.5
    assert block.copula({})[0][0, 1] == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize(("kind", "measure"), [("spearman", stats.spearmanr), ("kendall", stats.kendalltau)])
def test_rank_correlations(kind, measure):
    x = Draw(Space(SKEWED, [{"between": ["a", "c"], "value": -0.6, "kind": kind}]), 8192, 1).points()
    assert measure(x["a"], x["c"])[0] == pytest.approx(-0.6, abs=0.005)


@pytest.mark.parametrize("value", [-1, 1])
@pytest.mark.parametrize("given", [CLOSED_FORMS[0][0], CLOSED_FORMS[4][0]])
def test_perfect_correlation(given, value):
    space = Space({"a": given, "b": given}, [{"between": ["a", "b"], "value": value}])
    assert examine(space) == []
    x = Draw(space, 100, 1).points()
    assert np.corrcoef(x["a"], x["b"])[0, 1] == pytest.approx(value, abs=1e-12)


def test_correlations_that_cannot_hold_are_named():
    with pytest.raises(InputError, match="between a and b cannot be attained"):
        examine(Space(SKEWED, [{"between": ["a", "b"], "value": -0.95}]))
    pairs = [(["a", "b"], 0.9), (["b", "c"], 0.9), (["a", "c"], -0.5)]
    with pytest.raises(InputError, match="not positive definite"):
        examine(Space(SKEWED, [{"between": pair, "value": value, "kind": "spearman"} for pair, value in pairs]))
    heavy = {**SKEWED, "b": {"distribution": "frechet", "shape": 1.5, "scale": 1}}
    with pytest.raises(InputError, match="too heavy"):
        examine(Space(heavy, [{"between": ["a", "b"], "value": 0.3}]))


def test_an_interval_of_correlation_reaches_what_can_be_attained():
    inputs = dict.fromkeys("ab", {"distribution": "lognormal", "mu": 0, "sigma": 1})  # noqa: RUF024
    space = Space(inputs, [{"between": ["a", "b"], "value": [-1, 1]}])
    assert "only in [-0.3679, 1]" in examine(space)[0]
    assert space.label(np.array([-1.0]))["a~b"] == pytest.approx(-1 / np.e, abs=1e-6)
