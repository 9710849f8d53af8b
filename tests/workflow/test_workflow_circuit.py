"""The `circuit` example on ngspice, against the step response of a series RLC circuit."""

import shutil

import numpy as np
import pytest
import xarray as xr
from scipy import special
from scipy.stats import qmc

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def rates(R, L, C):
    decay = R / (2 * L)
    return decay, np.sqrt(1 / (L * C) - decay**2)


def voltage(t, decay, frequency):
    return 1 - np.exp(-decay * t) * (np.cos(frequency * t) + decay / frequency * np.sin(frequency * t))


def statistics(mean_capacitance):
    r, inductance, capacitance = qmc.Sobol(3, rng=0).random(2**14).T
    decay, frequency = rates(
        95 + 10 * r, 0.01 + 0.0004 * special.ndtri(inductance), mean_capacitance + 3e-8 * special.ndtri(capacitance)
    )
    overshoot = np.exp(-np.pi * decay / frequency)
    late = voltage(np.linspace(0.6e-3, 2e-3, 281)[:, None], decay, frequency)
    return {
        "mean_overshoot": overshoot.mean(),
        "too_high": (overshoot > 0.19).mean(),
        "mean_ringing": np.abs(late - 1).max(axis=0).mean(),
        "early_voltage": voltage(0.2e-3, decay, frequency).mean(),
    }


def agrees(estimate, truth):
    """Within twice its 95% interval, and the solver's own error."""
    value, (low, high) = estimate["value"], estimate["ci"]
    return value - 2 * (value - low) - 1e-4 <= truth <= value + 2 * (high - value) + 1e-4


def test_the_example_matches_the_closed_form(workspaces, command):
    work = workspaces()
    command(work, "init", ".", "--example", "circuit")
    work.run()
    new, aged = statistics(1e-6), statistics(0.85e-6)
    for name, estimate in work.summary("new")["statistics"].items():
        assert agrees(estimate, new[name]), name
    for name, found in work.summary("aged")["statistics"].items():
        assert agrees(found["lower"], new[name]) and agrees(found["upper"], aged[name]), name

    assert "no place for series (t, v)" in command(work, "store", "export", "study.yaml", "runs.csv")
    command(work, "store", "export", "study.yaml", "runs.nc")
    runs = xr.load_dataset(work.folder / "runs.nc")
    assert runs.sizes["run"] == sum(summary["runs"]["new"] for summary in work.summaries().values())
    decay, frequency = rates(*(runs[name].values[:, None] for name in "RLC"))
    np.testing.assert_allclose(runs["peak"], 1 + np.exp(-np.pi * decay / frequency)[:, 0], atol=1e-4)
    np.testing.assert_allclose(runs["v"], voltage(runs["t"].values, decay, frequency), atol=2e-4)
    np.testing.assert_allclose(runs["t"].max("t_index"), 2e-3)
