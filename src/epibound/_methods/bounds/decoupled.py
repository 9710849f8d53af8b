"""FORM bounds without a nested loop (Zaman 2010, chapter III, Eq. 11).

FORM at one epistemic point alternates with a search of the box that calls no model. Zaman's search holds the design
point's inputs fixed. Ours holds its normal scores and moves the inputs along the response's gradient, which keeps the
index's sign, and serves unknown constants and several design points too. A step that does not pay is shortened.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from epibound._methods.bounds.forecast import Forecast, forecast_from
from epibound._methods.bounds.result import bounds_dataset
from epibound._methods.optimization import search
from epibound._methods.optimization.extremes import Extreme, Target, both_ends
from epibound._methods.options.bounds import DecoupledBounds
from epibound._methods.problem import Arrays, Problem, Refusal, Runs
from epibound._methods.reliability.approximation import Approximation
from epibound._methods.reliability.form import approximate, finding, require_continuous
from epibound._methods.reliability.tails import REACH
from epibound._methods.reliability.tasks import Model, Spent, Task, together
from epibound._methods.results import amended, number, summary_in
from epibound._uncertainty.sampling.draws import central_point
from epibound._uncertainty.space import Space, between

LEAST_GAIN = 0.001  # in the index, that a step must promise
MOST_ROUNDS = 20
_UNVERIFIED = (
    "Unverified: these are FORM's approximations. For verified bounds, use algorithm: ego with "
    "inner: {method: reliability, algorithm: importance}."
)


@dataclass(frozen=True)
class _End:
    extreme: Extreme
    index: float
    sensitivity: np.ndarray


def run(problem: Problem, runs: Runs, options: DecoupledBounds) -> xr.Dataset:
    space, model = problem.space, Model(runs, options.planned_runs())
    start = central_point(space, problem.seed)
    require_continuous(space.pinned(start))
    first = model.finish(approximate(model, space.pinned(start), problem.statistics, options.step))
    for found in map(finding, first):
        if np.isnan(found.estimate.value):
            raise Refusal(f"FORM gave no value of {found.statistic.name} to start from: {found.warnings[-1][:-1]}")
    targets = enumerate(both_ends(problem.statistics))
    ends = model.finish(together(_walk(space, options, i, target, start, first[i // 2]) for i, target in targets))
    return _with_sensitivities(
        bounds_dataset(problem, options, [x.extreme for x in ends], unverified=_UNVERIFIED), ends
    )


def _walk(
    space: Space, options: DecoupledBounds, place: int, target: Target, point: np.ndarray, found: Approximation
) -> Task[_End]:
    model, reach, forecast, blocked = found.surface.model, 1.0, None, False
    notes = ["the search over the epistemic box did not settle, so the true bound may lie further out."]
    try:
        forecast = yield from forecast_from(space, point, found)
        for turn in range(MOST_ROUNDS):
            sense = target.sense * found.tail.side
            choose = partial(_most_extreme, space, forecast, sense, point, reach)
            trial = model.runs.remember(f"decoupled {place} {turn}", choose)["point"]
            if not sense * (forecast(trial) - forecast(point)) > LEAST_GAIN:
                notes = []
                break
            (tried,) = yield from approximate(model, space.pinned(trial), [target.statistic], options.step)
            if not (tried.examined or tried.converged or (tried.surface.failed and not tried.points)):
                raise Spent
            if tried.points and _better(tried, found, target.sense):
                point, found, reach, forecast = trial, tried, min(2 * reach, 1.0), None
                forecast = yield from forecast_from(space, point, found)
                if target.sense * found.tail.side < 0 and found.target is None and found.index() > REACH:
                    notes = []
                    break
            else:
                reach = np.abs(space.to_unit(trial) - space.to_unit(point)).max() / 2
                blocked |= not tried.converged
    except Spent:
        notes = ["the budget ran out before the search over the box had settled; the true bound may lie further out."]
    if blocked:
        notes.append("FORM failed at a point of the box that promised more, so the true bound may lie further out.")
    result = finding(found)
    warnings = tuple(f"{target.label}: {x}" for x in (*result.warnings, *notes))
    extreme = Extreme(target, point, result.estimate, result.estimate.value, False, np.nan, warnings=warnings)
    slopes = _slopes(space, forecast, point) if forecast and found.converged else np.full(len(point), np.nan)
    scale = -1.0 if found.target is None else found.points[0].slope
    return _End(extreme, np.nan if result.index is None else result.index, found.tail.side * scale * slopes + 0.0)


def _better(tried: Approximation, found: Approximation, sense: int) -> bool:
    if found.converged and not tried.converged and (tried.target is not None or not tried.index() > REACH):
        return False
    new, old = (x.tail.side * (-x.index() if x.target is None else x.threshold) for x in (tried, found))
    return bool(new == old or sense * (new - old) > 0)


def _most_extreme(space: Space, forecast: Forecast, sense: int, point: np.ndarray, reach: float) -> Arrays:
    here = space.to_unit(point)
    low, high = np.maximum(here - reach, 0.0), np.minimum(here + reach, 1.0)

    def place(unit: np.ndarray) -> np.ndarray:
        return space.from_unit(between(low, high, unit))

    def objective(unit: np.ndarray) -> float:
        return sense * forecast(place(unit)) if space.possible(place(unit)[None])[0] else -np.inf

    if not len(point) or reach < 1e-3:
        return {"point": point}
    peaks = search.peaks(objective, [(here - low) / (high - low)], 1, 0)
    return {"point": place(peaks[0].point) if peaks else point}


def _slopes(space: Space, forecast: Forecast, point: np.ndarray) -> np.ndarray:
    """One-sided differences that stay within the possible part of the box."""
    slopes = np.full(len(point), np.nan)
    for j, move in enumerate(1e-5 * np.diag(space.upper - space.lower)):
        for sign in (1, -1):
            other = point + sign * move
            if space.lower[j] <= other[j] <= space.upper[j] and space.possible(other[None])[0]:
                slopes[j] = (forecast(other) - forecast(point)) / (sign * move[j])
                break
    return slopes


def _with_sensitivities(dataset: xr.Dataset, ends: Sequence[_End]) -> xr.Dataset:
    """A sensitivity is the derivative of a probability's index, or of a quantile. Importances weigh them by width."""
    statistics, names = summary_in(dataset)["statistics"], dataset["parameter"].values.tolist()
    slopes = np.array([x.sensitivity for x in ends]).reshape(len(ends) // 2, 2, len(names))
    squares = (slopes * (dataset["box_high"] - dataset["box_low"]).values) ** 2
    dims = ("statistic", "bound", "parameter")
    dataset = dataset.assign(
        index=(dims[:2], np.reshape([x.index for x in ends], (-1, 2))),
        sensitivity=(dims, slopes),
        importance=(dims, squares / np.maximum(squares.sum(axis=2, keepdims=True), 1e-300)),
    )
    for name, bounds in statistics.items():
        for bound in ("lower", "upper"):
            cell = dataset.sel(statistic=name, bound=bound)
            bounds[bound]["index"] = number(cell["index"])
            for key in ("sensitivity", "importance"):
                bounds[bound][key] = dict(zip(names, map(number, cell[key].values), strict=True))
    return amended(dataset, {"statistics": statistics})
