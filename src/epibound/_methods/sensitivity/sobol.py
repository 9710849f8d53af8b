"""First-order and total Sobol indices of a number, or of a series at each time and as a whole."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.estimation.estimators import Estimate
from epibound._methods.options.sensitivity import Sobol
from epibound._methods.problem import Columns, Problem, Runs, stack, take
from epibound._methods.results import finish, reported
from epibound._methods.sensitivity import correlations, doubts, indices
from epibound._methods.sensitivity.control import controls
from epibound._methods.sensitivity.pairs import Pairs
from epibound._methods.sensitivity.series import Table, table_of
from epibound._methods.sensitivity.stored import from_expansion, stored_rows

_FIRST_ROUND = 128
_THIN, _TOO_THIN = 25, 6  # runs on which the variance rests


def run(problem: Problem, runs: Runs, options: Sobol) -> xr.Dataset:
    pairs, (statistic,) = Pairs(problem.space, problem.seed), problem.statistics
    most = options.rows(len(pairs)) if options.budget else stored_rows(pairs, runs.stored, options.samples)
    if not most:
        found, details, warnings = from_expansion(problem, runs)
        return _dataset(problem, found, {}, details, warnings)
    size = min(_FIRST_ROUND, most) if options.tolerance else most
    while True:
        columns = stack([sample.columns for sample in runs.evaluate(pairs.requests(size))])
        table = table_of(statistic, columns, options.along)
        warnings = [*table.warnings, *doubts.about_failures(statistic.text, table.values, "indices")]
        unit = _standardised(table)
        found = _indices(pairs, columns, unit)
        widest = np.nanmax(found[2, ..., -1] - found[1, ..., -1], initial=0.0) / 2
        carrying = indices.carrying(_succeeded(unit.values[: 2 * size]), unit.weights)
        precise = widest <= (options.tolerance or np.inf) and carrying >= _THIN
        if size == most or precise:
            break
        size = min(2 * size, most)
    if not np.nan_to_num(unit.values).any():
        warnings += doubts.about_constant(statistic.text, table.values[:, 0], "Sobol indices")
    else:
        warnings += _doubts(problem, found, carrying, options.tolerance if not precise else None)
        found = found if carrying >= _TOO_THIN else np.nan * found
    details = {"samples": size}
    if table.times is None:
        variables, extra = _beside(problem, take(columns, slice(2 * size)), table.values[: 2 * size, 0])
        return _dataset(problem, found[..., -1], variables, details | extra, warnings, _ranges(pairs, unit, found))
    ends = zip(("value", "ci_low", "ci_high"), found[..., :-1], strict=True)
    variables = {f"series_{key}": (("order", "input", "time"), x) for key, x in ends}
    variables |= {"time": table.times, "series_std": ("time", np.nanstd(table.values[: 2 * size], axis=0))}
    details["series"] = {"along": options.along, "times": len(table.times), "span": table.times[[0, -1]].tolist()}
    return _dataset(problem, found[..., -1], variables, details, warnings)


def _standardised(table: Table) -> Table:
    """Of order one, so that squares stay in range, and exactly zero where only rounding varies."""
    centred = np.where(doubts.is_constant(table.values), 0.0, 1.0) * (table.values - np.nanmean(table.values, axis=0))
    return replace(table, values=centred / (np.nanmax(np.abs(centred)) or 1.0))


def _succeeded(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values).any(axis=1)]


def _indices(pairs: Pairs, columns: Columns, table: Table) -> np.ndarray:
    """By value and interval's end, order, input and time."""
    y = np.split(table.values, len(pairs))
    helps = controls(pairs, columns, table.values[:, 0]) if table.times is None else {}
    found = np.empty((3, len(indices.KINDS), len(pairs.places), len(table.weights) + 1))
    for j, (name, places) in enumerate(pairs.places.items()):
        for i, kind in enumerate(indices.KINDS):
            plain = found[:, i, j] = indices.estimates(kind, y[0], y[1], y[places[i]], table.weights)
            if name in helps:
                helped = indices.estimates(kind, y[0], y[1], y[places[i]], table.weights, helps[name])
                found[:, i, j] = helped if _reach(helped) < _reach(plain) else plain
    return found


def _reach(estimate: np.ndarray) -> float:
    """The longer side of an interval, which being cut off at 0 or 1 does not shorten."""
    return float(np.diff(estimate[[1, 0, 2], -1]).max())


def _ranges(pairs: Pairs, table: Table, found: np.ndarray) -> np.ndarray | None:
    if not np.isnan(table.values).any():
        return None
    y, ends = np.split(table.values[:, 0], len(pairs)), (np.nanmin(table.values), np.nanmax(table.values))
    ranges = np.array(
        [
            [indices.with_failures(kind, y[0], y[1], y[places[i]], ends) for places in pairs.places.values()]
            for i, kind in enumerate(indices.KINDS)
        ]
    )
    return np.stack([np.minimum(ranges[..., 0], found[0, ..., -1]), np.maximum(ranges[..., 1], found[0, ..., -1])], -1)


def _beside(problem: Problem, columns: Columns, y: np.ndarray) -> tuple[dict[str, Any], dict[str, Any]]:
    """A and B are plain samples, so correlations come with no further run."""
    names = problem.space.random
    return (
        correlations.described(names, columns, y)
        if (~np.isnan(y)).sum() >= correlations.fewest(len(names))
        else ({}, {})
    )


def _doubts(problem: Problem, found: np.ndarray, carrying: float, missed: float | None) -> Iterator[str]:
    name = problem.statistics[0].text
    if dependent := doubts.correlated(problem.space):
        yield (
            f"{', '.join(dependent)} are correlated. The first-order index of each includes what it shares with the "
            "others, and its total index leaves that out, so the first can be the larger and they need not sum to 1."
        )
    if carrying < _THIN:
        yield (
            f"The variance of {name} rests on about {carrying:.0f} runs: the sample is small, or the tail is heavy. "
            f"{'Its indices would mean nothing' if carrying < _TOO_THIN else 'Distrust the intervals'}; spend more."
        )
    elif np.isnan(found[0, ..., -1]).any():
        yield f"Some indices of {name} are missing: too few rows of the design have no failed run; spend more."
    if missed:
        yield f"The tolerance of {missed:g} was not reached."


def _dataset(
    problem: Problem,
    found: np.ndarray,
    variables: dict[str, Any],
    details: dict[str, Any],
    warnings: list[str],
    ranges: np.ndarray | None = None,
) -> xr.Dataset:
    names, cells = problem.space.random, dict[str, Any]()
    for j, name in enumerate(names):
        cells[name] = {}
        for i, kind in enumerate(indices.KINDS):
            cells[name][kind] = reported(Estimate(*found[:, i, j]))
            if ranges is not None and np.isfinite(ranges[i, j]).all():
                cells[name][kind]["range_with_failures"] = ranges[i, j].tolist()
    own = {key: (("order", "input"), x) for key, x in zip(("value", "ci_low", "ci_high"), found, strict=True)}
    dataset = xr.Dataset(own | variables, coords={"order": list(indices.KINDS), "input": names})
    return finish(dataset, {"of": problem.statistics[0].text, "indices": cells, **details}, warnings)
