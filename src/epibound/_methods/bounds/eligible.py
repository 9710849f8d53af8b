"""Bounds over an eligible set, and which parameter would narrow them most (Bai et al. 2020, section 5)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from epibound._methods.adaptive.wide import wide_fit
from epibound._methods.bounds.eligible_set import EligibleSet, search_set, verify_set
from epibound._methods.bounds.result import bounds_dataset
from epibound._methods.optimization.extremes import both_ends
from epibound._methods.options.bounds import EligibilityBounds
from epibound._methods.problem import Problem, Runs
from epibound._methods.results import amended

_UNVERIFIED = "Unverified: some of these bounds rest on the surrogate. A larger budget would run their weighted points."


def run(problem: Problem, runs: Runs, options: EligibilityBounds) -> xr.Dataset:
    eligible, targets = EligibleSet(problem), both_ends(problem.statistics)
    problem = replace(problem, space=eligible.space)
    fitted = wide_fit(problem, runs, options.budget // 2)
    found = runs.remember("search", lambda: search_set(eligible, fitted, targets))
    extremes = verify_set(eligible, runs, targets, found, options.budget - runs.requested)
    dataset = bounds_dataset(problem, options, extremes, unverified=_UNVERIFIED)
    narrowing = dict(_ranking(eligible, found["table"]))
    dataset["eligible"] = (("member", "parameter"), eligible.points)
    dataset["member_value"] = (("member", "statistic", "bound"), found["table"].reshape(len(eligible.points), -1, 2))
    return amended(
        dataset, {"eligible_points": len(eligible.points), "narrowing": narrowing, "ranking": list(narrowing)}
    )


def _ranking(eligible: EligibleSet, table: np.ndarray) -> Iterator[tuple[str, float]]:
    """What the ranges lose, on average, once a parameter is known to be in one third of its eligible values."""
    lower, upper, losses = table[:, ::2], table[:, 1::2], {}
    whole = np.nanmax(upper, axis=0) - np.nanmin(lower, axis=0)
    for name, column, shared in zip(eligible.space.parameters, eligible.points.T, eligible.shared, strict=True):
        if shared and len(column) >= 6 and whole.any():
            thirds = [
                np.nanmax(upper[x], axis=0) - np.nanmin(lower[x], axis=0) for x in np.array_split(np.argsort(column), 3)
            ]
            losses[name] = float(np.mean(1 - np.mean(thirds, axis=0)[whole > 0] / whole[whole > 0]))
    yield from sorted(losses.items(), key=lambda pair: -pair[1])
