"""Whole calibrations, on synthetic observations whose truth or posterior is known."""

import json

import numpy as np
import pytest
from scipy import stats
from support import TOY_INPUTS, TOY_OUTPUTS, dataset_of, normal, observed, page_of, toy_observations, write_study

from epibound._study.errors import StudyError

UNKNOWN = {"distribution": "unknown", "lower": 0, "upper": 2}


def ask(folder, inputs, outputs, columns, name="fit", statistics=None, more=None, seed=1, **options):
    fit = {"method": "calibration", "observations": observed(folder, columns)} | options
    path = write_study(folder, inputs, outputs, statistics or {}, None, seed, analyses={"fit": fit, **(more or {})})
    return json.loads(dataset_of(path, name).attrs["summary"])


def holds(summary, **truth):
    return all(summary["intervals"][name][0] <= x <= summary["intervals"][name][1] for name, x in truth.items())


@pytest.mark.parametrize("algorithm, seed", [("mcmc", 0), ("mcmc", 1), ("tmcmc", 2), ("tmcmc", 3)])
def test_the_posterior_of_a_normal_mean(tmp_path, algorithm, seed):
    y = np.random.default_rng(seed).normal(1, 2, 60)
    inputs = {"x": normal([-5, 5], 1), "idle": {"value": [3, 4]}}
    found = ask(tmp_path, inputs, {"y": "2 * x + 0 * idle"}, {"y": y}, algorithm=algorithm, seed=seed, draws=2000)
    exact = stats.norm(y.mean() / 2, 60**-0.5)
    assert found["posterior"]["x.mean"]["mean"] == pytest.approx(exact.mean(), abs=0.2 * exact.std())
    assert found["posterior"]["x.mean"]["std"] == pytest.approx(exact.std(), rel=0.12)
    assert found["intervals"]["x.mean"] == pytest.approx(exact.interval(0.95), abs=0.4 * exact.std())
    assert found["intervals"]["idle"] == [3, 4] and found["converged"] and not found["warnings"]


def test_the_posterior_of_a_skewed_scale(tmp_path):
    y = np.random.default_rng(4).exponential(2, 40)
    found = ask(tmp_path, {"x": {"distribution": "exponential", "mean": [0.5, 8]}}, {"y": "x"}, {"y": y})
    exact = stats.invgamma(39, scale=y.sum())
    assert found["posterior"]["x.mean"]["mean"] == pytest.approx(exact.mean(), abs=0.2 * exact.std())
    assert found["posterior"]["x.mean"]["std"] == pytest.approx(exact.std(), rel=0.12)


def test_correlated_outputs_count_as_much_as_they_tell(tmp_path):
    a, b = np.random.default_rng(5).normal(size=(2, 40))
    inputs = {"c": {"value": [-3, 3]}, "a": normal(), "b": normal()}
    columns = {"u": 1 + a, "v": 1 + a + 0.5 * b, "w": 2 + 2 * a}
    found = ask(tmp_path, inputs, {"u": "c + a", "v": "c + a + 0.5 * b", "w": "2 * (c + a)"}, columns)["posterior"]["c"]
    assert found["mean"] == pytest.approx(1 + a.mean(), abs=0.05) and found["std"] == pytest.approx(40**-0.5, rel=0.2)


@pytest.mark.parametrize("seed", range(2))
def test_tmcmc_finds_both_modes(tmp_path, seed):
    y = np.random.default_rng(seed).normal(1, 0.3, 30)
    fit = {"method": "calibration", "algorithm": "tmcmc", "observations": observed(tmp_path, {"y": y})}
    result = dataset_of(
        write_study(tmp_path, {"c": {"value": [-2, 3]}, "x": normal(0, 0.3)}, {"y": "c**2 + x"}, {}, fit, seed)
    )
    draws, summary = result["posterior"].values[:, 0], json.loads(result.attrs["summary"])
    assert np.mean(draws > 0) == pytest.approx(0.5, abs=0.12)
    assert np.abs(draws).mean() == pytest.approx(np.sqrt(y.mean()), abs=0.01)
    assert holds(summary, c=-1) and holds(summary, c=1) and "2 separate modes" in summary["warnings"][0]


def test_a_line_measured_with_noise_at_many_loads(tmp_path):
    load = np.linspace(1, 4, 15)
    y = 0.7 + 1.5 * load + np.random.default_rng(0).normal(0, 0.1, 15)
    inputs = {"a": {"value": [-2, 2]}, "b": {"value": [0, 3]}, "load": {"value": 9}}
    found = ask(tmp_path, inputs, {"y": "a + b * load"}, {"load": load, "y": y}, noise={"y": 0.1}, budget=200)
    design = np.column_stack([np.ones(15), load])
    errors = 0.1 * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    for name, mean, error in zip("ab", np.linalg.lstsq(design, y)[0], errors, strict=True):
        assert found["posterior"][name]["mean"] == pytest.approx(mean, abs=0.15 * error)
        assert found["posterior"][name]["std"] == pytest.approx(error, rel=0.1)
    assert found["runs"]["new"] <= 100
    with pytest.raises(StudyError, match="as in noise"):
        ask(tmp_path, inputs, {"y": "a + b * load"}, {"y": y})


def test_a_response_that_no_surrogate_learns_is_reweighted(tmp_path):
    formula, x = "np.floor(2 * x) + 10 * (np.sin(3000 * x) > 0)", np.random.default_rng(2).normal(0.4, 1, 40)
    y = np.floor(2 * x) + 10 * (np.sin(3000 * x) > 0)
    found = ask(tmp_path, {"x": normal([-1, 1])}, {"y": formula}, {"y": y}, budget=1200)
    assert found["effective_samples"] > 50 and found["runs"]["new"] <= 1200
    assert found["intervals"]["x.mean"] == pytest.approx(x.mean() + np.array([-0.32, 0.32]), abs=0.12)


@pytest.mark.parametrize("algorithm", ["mcmc", "cdf_matching", "eligibility"])
def test_the_toy_with_its_checks(tmp_path, algorithm):
    quick = {"cdf_matching": {"bands": 3, "repetitions": 2}, "eligibility": {"points": 60}}.get(algorithm, {})
    y = toy_observations(40, seed=0)
    found = ask(tmp_path, TOY_INPUTS, TOY_OUTPUTS, {"g1": y}, algorithm=algorithm, held_out=0.5, subsets=[5], **quick)
    assert holds(found, **{"p1": 0.5, "p2.mean": 0, "p3.mean": 0.7}) and found["ranking"][0] == "p2.mean"
    assert (
        found["narrowing"]["p2.mean"] > (0.5 if algorithm == "mcmc" else 0.35)
        and found["narrowing"]["p3.variance"] < 0.1
    )
    checks = found["validation"]
    for shares in (checks["rejected"], checks["held_out"]["rejected"]):
        assert shares["before"] > 0.45 and shares["after"] < shares["before"] - 0.15
    few, whole = (np.ptp(x["intervals"]["p2.mean"]) for x in checks["subsets"])
    assert few > 1.3 * whole and checks["held_out"]["explained"] and found["observations"]["fitted"] == 20
    page = page_of(tmp_path)
    assert "The effect of the number of observations" in page and ("draws of pairs" in page) == (algorithm == "mcmc")


def test_weights_draw_the_match_towards_the_riskier_observations(tmp_path):
    y = 1.25 * stats.norm.ppf((np.arange(30) + 0.5) / 30)  # wider than the model, so the two tails pull apart
    options = {"algorithm": "cdf_matching", "bands": 1, "repetitions": 1}
    low, high = (
        ask(tmp_path, {"x": normal([-2, 2])}, {"y": "x"}, {"y": y}, riskier={"y": side}, **options)["best"]["x.mean"]
        for side in ("low", "high")
    )
    assert low < -0.015 and high > 0.015


@pytest.mark.parametrize(
    "algorithm, y",
    [
        ("mcmc", np.linspace(8, 10, 12)),
        ("tmcmc", np.linspace(-6, 6, 20)),
        ("eligibility", np.linspace(8, 10, 12)),
        ("mcmc", np.array([40.0])),
    ],
)
def test_no_interval_where_nothing_explains_the_data(tmp_path, algorithm, y):
    arguments = tmp_path, {"x": normal([-1, 1])}, {"y": "x"}, {"y": y}
    options = {
        "algorithm": algorithm,
        "statistics": {"m": {"mean": "y"}},
        "more": {"range": {"method": "bounds", "within": "fit"}},
    }
    found = ask(*arguments, **options)
    assert found["intervals"] == {} and not found["explained"] and "No parameter value" in found["warnings"][0]
    assert algorithm == "tmcmc" or "so there is no interval" in page_of(tmp_path)
    with pytest.raises(StudyError, match="fit gave no intervals"):
        ask(*arguments, name="range", **options)


def test_held_out_data_that_disagree_and_a_truth_beyond_the_box_are_warned_of(tmp_path):
    y = 1.15 + stats.norm.ppf((np.arange(40) + 0.5) / 40)
    later = observed(tmp_path, {"y": y - 2}, "later.csv")
    warnings = " ".join(ask(tmp_path, {"x": normal([-3, 1])}, {"y": "x"}, {"y": y}, held_out=later)["warnings"])
    assert "explains the held-out" in warnings and "presses against the upper end" in warnings


def test_other_analyses_within_a_calibration(tmp_path):
    more = {
        "range": {"method": "bounds", "within": "fit", "budget": 100},
        "point": {"method": "sampling", "within": ["fit", {"extra": 2}], "samples": 256},
    }
    inputs, y = {"x": normal([-5, 5]), "extra": {"value": [0, 3]}}, np.random.default_rng(0).normal(1, 1, 30)
    statistics = {"m": {"mean": "y + extra"}}
    fit, bounds, point = (
        ask(tmp_path, inputs, {"y": "x"}, {"y": y}, name, statistics, more) for name in ("fit", *more)
    )
    ends = [bounds["statistics"]["m"][end]["value"] for end in ("lower", "upper")]
    assert ends == pytest.approx(np.add(fit["intervals"]["x.mean"], [0, 3]), abs=0.01) and bounds["within"] == ["fit"]
    assert point["statistics"]["m"]["value"] == pytest.approx(fit["best"]["x.mean"] + 2, abs=0.02)
    assert "at the best fit" in point["warnings"][0]


def test_stored_runs_alone_calibrate_but_unverified(tmp_path):
    y = {"g1": toy_observations(20, seed=1)}
    first = ask(tmp_path, TOY_INPUTS, TOY_OUTPUTS, y, draws=400)
    again = ask(tmp_path, TOY_INPUTS, TOY_OUTPUTS, y, draws=400, budget=0)
    assert again["runs"]["new"] == 0 and again["warnings"][0].startswith("Unverified")
    assert again["intervals"]["p2.mean"] == pytest.approx(first["intervals"]["p2.mean"], abs=0.12)


def test_failed_runs_could_not_have_been_observed(tmp_path):
    x = stats.truncnorm(-np.inf, 0.5, loc=0.5).ppf((np.arange(80) + 0.5) / 80)
    found = ask(tmp_path, {"x": normal([-1, 2])}, {"y": "np.where(x < 1, x, np.nan)"}, {"y": x}, budget=500)
    assert found["posterior"]["x.mean"]["mean"] == pytest.approx(0.5, abs=0.1) and found["runs"]["failed"] > 0


def test_eligibility_and_bounds_for_an_input_of_unknown_distribution(tmp_path):
    """y tells the distribution of a, up to the band; the gap between y and z tells c, and nothing else could."""
    a = 2 * stats.beta(4, 4).ppf((np.arange(100) + 0.5) / 100)
    inputs, outputs = {"a": UNKNOWN, "c": {"value": [0, 2]}}, {"y": "a", "z": "a + c"}
    statistics, more = {"p": {"probability": "y > 1"}}, {"range": {"method": "bounds", "within": "fit"}}
    options = {"algorithm": "eligibility", "samples": 256, "points": 40}
    fit, bounds = (
        ask(tmp_path, inputs, outputs, {"y": a, "z": a + 0.8}, name, statistics, more, **options)
        for name in ("fit", "range")
    )
    band = stats.kstwobign.isf(0.025) / 10
    shift = 2 * (2 * stats.beta(4, 4).ppf(0.5 + band) - 1)
    assert fit["intervals"]["c"] == pytest.approx([0.8 - shift, 0.8 + shift], abs=0.06)
    ends = [bounds["statistics"]["p"][end] for end in ("lower", "upper")]
    assert [end["value"] for end in ends] == pytest.approx([0.5 - band, 0.5 + band], abs=0.015)
    assert bounds["algorithm"] == "eligibility" and all(end["verified"] for end in ends)
    assert "Eligibility against c" in page_of(tmp_path)


def test_tmcmc_recovers_the_moments_of_an_unknown_distribution(tmp_path):
    generator = np.random.default_rng(3)
    a = 2 * np.where(generator.random(150) < 0.5, generator.beta(20, 8, 150), generator.beta(8, 20, 150))
    found = ask(
        tmp_path, {"a": UNKNOWN}, {"y": "np.exp(a)"}, {"y": np.exp(a)}, algorithm="tmcmc", draws=300, budget=300
    )
    assert holds(found, **{"a.mean": 1, "a.std": 0.46, "a.split": 0.86}) and found["intervals"]["a.split"][0] > 0.5
    assert found["narrowing"]["a.mean"] > 0.85


@pytest.mark.parametrize("features", [[], [{"fourier": [[0.2, 2]]}], [{"python": "own.py:decay"}]])
def test_series(tmp_path, features):
    t, generator = np.linspace(0, 4, 41), np.random.default_rng(0)
    series = generator.normal(1, 0.1, (30, 1)) * np.exp(-0.4 * t) * np.cos(5 * t) + generator.normal(0, 0.02, (30, 41))
    np.save(tmp_path / "tests.npy", series)
    (tmp_path / "own.py").write_text("import numpy\ndef decay(t, y):\n    return {'energy': numpy.log((y**2).sum())}\n")
    outputs = {
        "t": "np.tile(np.linspace(0, 5, 201), (len(x), 1))",
        "y": "x[:, None] * np.exp(-c[:, None] * (t := np.linspace(0, 5, 201))) * np.cos(5 * t)",
    }
    fit = {"method": "calibration", "features": features, "noise": {"y": 0.02}, "budget": 300, "draws": 300}
    fit["observations"] = {"file": "tests.npy", "of": "y", "along": "t", "span": [0, 4]}
    result = dataset_of(write_study(tmp_path, {"c": {"value": [0.1, 1]}, "x": normal(1, 0.1)}, outputs, {}, fit))
    summary = json.loads(result.attrs["summary"])
    assert holds(summary, c=0.4) and summary["narrowing"]["c"] > 0.8 and summary["runs"]["new"] <= 300
    inside = (series >= result["series1_low"].values - 0.04) & (series <= result["series1_high"].values + 0.04)
    assert inside.mean() > 0.9 and (result["series1_high"] - result["series1_low"]).max() < 0.6


def test_bounds_follow_new_observations_where_there_is_no_parameter_to_show_them(tmp_path):
    statistics, more = {"m": {"mean": "y"}}, {"range": {"method": "bounds", "within": "fit", "budget": 200}}
    options = {"algorithm": "eligibility", "samples": 64, "budget": 60}
    for start in (0, 1):
        columns = {"y": start + np.linspace(0.1, 0.9, 40)}
        found = ask(tmp_path, {"a": UNKNOWN}, {"y": "a"}, columns, "range", statistics, more, **options)
        lower, upper = (found["statistics"]["m"][end] for end in ("lower", "upper"))
        assert lower["search_value"] < start + 0.5 < upper["search_value"] and lower["verified"] and upper["verified"]


def test_a_series_whose_times_go_back_is_refused(tmp_path):
    np.save(tmp_path / "tests.npy", np.random.default_rng(0).normal(size=(5, 4)))
    outputs = {"t": "np.tile([0.0, 2, 1, 3], (len(x), 1))", "y": "x[:, None] * np.arange(4)"}
    observations = {"file": "tests.npy", "of": "y", "along": "t", "span": [0, 3]}
    path = write_study(
        tmp_path, {"x": normal([0, 1])}, outputs, {}, {"method": "calibration", "observations": observations}
    )
    with pytest.raises(StudyError, match="must not decrease"):
        dataset_of(path)
