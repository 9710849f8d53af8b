"""What every algorithm does before and after choosing its runs."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from epibound._methods.estimation.levels import with_tables
from epibound._methods.expansion.basis import Basis
from epibound._methods.expansion.designs import Design
from epibound._methods.expansion.result import dataset_of, largest_error
from epibound._methods.options.expansion import Expansion
from epibound._methods.options.sampling import Sampling
from epibound._methods.problem import Problem, Refusal, Runs
from epibound._methods.sampling import moments

Own = TypeVar("Own", bound=Expansion)
Method = Callable[[Problem, Runs, Own], xr.Dataset]


def algorithm(plan: Callable[[Problem, Runs, Own], Sequence[Design]]) -> Method[Own]:
    def run(problem: Problem, runs: Runs, options: Own) -> xr.Dataset:
        if not problem.space.random:
            one_run = Sampling.model_validate({"method": "sampling", "algorithm": "sobol", "levels": options.levels})
            return moments.run(problem, runs, one_run)
        tolerance = getattr(options, "tolerance", None) if "tolerance" in options.model_fields_set else None
        return with_tables(dataset_of(problem, plan(problem, runs, options), tolerance), options)

    return run


def basis_of(problem: Problem, options: Expansion) -> Basis:
    return Basis(problem.space, lambda _: options.basis == "own")


def close_enough(problem: Problem, runs: Runs, name: str, designs: Sequence[Design], tolerance: float) -> bool:
    def decide() -> dict[str, np.ndarray]:
        try:
            return {"error": np.array([largest_error(problem, designs)])}
        except Refusal:  # too many runs failed, so far
            return {"error": np.array([np.inf])}

    return bool(runs.remember(name, decide)["error"][0] <= tolerance)
