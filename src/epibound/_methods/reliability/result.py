"""The result of a reliability analysis, whichever algorithm made it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from epibound._methods.estimation import estimators
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.estimation.levels import with_tables
from epibound._methods.options.reliability import Reliability
from epibound._methods.problem import OverBudget, Problem, Refusal, Runs, Statistic
from epibound._methods.reliability.tails import inputs_at, is_tail
from epibound._methods.reliability.tasks import Model, Spent
from epibound._methods.results import estimate_variables, finish, number, reported, statistic_variables


@dataclass(frozen=True, eq=False)
class DesignPoint:
    index: float
    inputs: np.ndarray
    direction: np.ndarray
    curvatures: np.ndarray | None = None


@dataclass
class Finding:
    """An `index` is signed, so that Phi(-index) is the probability, or a quantile's level."""

    statistic: Statistic
    estimate: Estimate
    index: float | None = None  # worked out from the estimate if left out
    warnings: list[str] = field(default_factory=list)
    converged: bool = True
    direction: np.ndarray | None = None  # a unit vector along which the quantity grows; its squares are importances
    points: Sequence[DesignPoint] = ()
    with_failures: tuple[float, float] = (np.nan, np.nan)


def answer(
    problem: Problem,
    runs: Runs,
    options: Reliability,
    find: Callable[[Model], list[Finding]],
    notes: Sequence[str] = (),
) -> xr.Dataset:
    model = Model(runs, options.planned_runs())
    try:
        found = find(model) if problem.space.random else _exact(problem, model)
    except Spent:
        raise Refusal(f"{model.limit} runs are too few for this algorithm to begin. Raise the budget") from None
    except OverBudget:
        if options.budget:
            raise
        raise Refusal(
            "with budget: 0 every run that this algorithm asks for must be stored, and some are not"
        ) from None
    by_name = {x.statistic.name: x for x in found}
    found = [by_name[statistic.name] for statistic in problem.statistics]
    warnings = [*notes, *(f"{x.statistic.name}: {warning}" for x in found for warning in x.warnings)]
    summaries = {x.statistic.name: _summary(x, problem.space.random) for x in found}
    return with_tables(finish(_dataset(problem, found), {"statistics": summaries}, warnings), options)


def _exact(problem: Problem, model: Model) -> list[Finding]:
    columns = model.finish(model.ask(inputs_at(problem.space, np.empty((1, 0)))))
    for statistic in problem.statistics:
        if np.isnan(statistic.values(columns)[0]):
            raise Refusal(f"the one run gave no finite value of {statistic.text}")
    return [Finding(x, estimators.exact(x, x.values(columns))) for x in problem.statistics]


def _index(found: Finding) -> float:
    if found.index is not None or not is_tail(found.statistic):
        return np.nan if found.index is None else found.index + 0.0
    return 0.0 - special.ndtri(found.statistic.level if found.statistic.kind == "quantile" else found.estimate.value)


def _dataset(problem: Problem, found: Sequence[Finding]) -> xr.Dataset:
    names, most = problem.space.random, max(max(len(x.points) for x in found), 1)
    indices, places = np.full((len(found), most), np.nan), np.full((len(found), most, len(names)), np.nan)
    for i, each in enumerate(found):
        for j, point in enumerate(each.points):
            indices[i, j], places[i, j] = point.index, point.inputs
    directions = np.array([np.full(len(names), np.nan) if x.direction is None else x.direction for x in found])
    return xr.Dataset(
        {
            **statistic_variables(problem.statistics),
            **estimate_variables(("statistic",), [x.estimate for x in found]),
            "range_with_failures": (("statistic", "end"), [x.with_failures for x in found]),
            "index": ("statistic", [_index(x) for x in found]),
            "converged": ("statistic", [x.converged for x in found]),
            "direction": (("statistic", "input"), directions),
            "importance": (("statistic", "input"), directions**2),
            "design_point": (("statistic", "point", "input"), places),
            "design_point_index": (("statistic", "point"), indices),
        },
        coords={"input": np.array(names, dtype=str), "end": ["low", "high"]},
    )


def _summary(found: Finding, names: Sequence[str]) -> dict[str, Any]:
    def named(values: np.ndarray) -> dict[str, float | None]:
        return dict(zip(names, map(number, values), strict=True))

    summary = reported(found.estimate) | {"converged": found.converged}
    extras: dict[str, Any] = {"index": number(_index(found))} if is_tail(found.statistic) else {}
    if np.isfinite(found.with_failures).all():
        extras["range_with_failures"] = [float(end) for end in found.with_failures]
    if found.direction is not None:
        extras["importance"] = named(found.direction**2)
    if found.points:
        extras["design_points"] = [
            {"index": number(x.index), "at": named(x.inputs), "direction": named(x.direction)}
            | ({} if x.curvatures is None else {"curvatures": x.curvatures.tolist()})
            for x in found.points
        ]
    return summary | extras
