"""From the runs of an expansion to its Dataset."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.estimation.estimators import Estimate
from epibound._methods.expansion import doubts
from epibound._methods.expansion.cloud import Cloud
from epibound._methods.expansion.designs import Design
from epibound._methods.expansion.fits import Fit, Fitter, best, best_direct
from epibound._methods.expansion.intervals import Judged
from epibound._methods.problem import Problem, Statistic
from epibound._methods.results import estimate_variables, finish, number, reported, statistic_variables, summary_of

NO_INDICES = 0.5  # the error from which the coefficients say nothing of the inputs' shares
_SMALL_CLOUD, _LARGE_CLOUD = 1 << 12, 1 << 16
_SHOWN = 400  # held-out runs kept for the report
_LEVELS = (np.arange(201) + 0.5) / 201


def largest_error(problem: Problem, designs: Sequence[Design]) -> float:
    """Of the fits that the statistics would use. Only more runs show where the model fails, so that counts too."""
    fitters, cloud = [Fitter(design) for design in designs], Cloud(designs[0].basis, problem.seed, 256)
    found = [Judged(best(fitters, statistic, cloud), cloud) for statistic in _distinct(problem)]
    return float(np.max([(judged.fit.error, judged.failed) for judged in found]))


def dataset_of(problem: Problem, designs: Sequence[Design], tolerance: float | None = None) -> xr.Dataset:
    """`tolerance` is given if the user asked for it."""
    basis, fitters = designs[0].basis, [Fitter(design) for design in designs]
    small = Cloud(basis, problem.seed, _SMALL_CLOUD)
    fits = {statistic.text: best(fitters, statistic, small) for statistic in _distinct(problem)}
    sampled = any(x.kind not in ("mean", "std") or not fits[x.text].polynomial for x in problem.statistics)
    cloud = Cloud(basis, problem.seed, _LARGE_CLOUD) if sampled else small
    warnings = list(doubts.about_inputs(basis))
    found: dict[str, tuple[Estimate, tuple[float, float], float]] = {}
    quantities: dict[str, tuple[dict[str, Any], dict[str, np.ndarray]]] = {}
    polynomials = {}
    for statistic in _distinct(problem):
        judged = Judged(fits[statistic.text], cloud)
        if not judged.fit.polynomial and np.isnan(judged.values).any():
            judged = Judged(best_direct(fitters, statistic), cloud)
        for own in (x for x in problem.statistics if x.text == statistic.text):
            result = judged.estimate(own)
            found[own.name] = result, _with_failures(own, result, judged.failed), judged.fit.error
            warnings += doubts.about_statistic(own, judged, result)
        for subject in _subjects(problem, statistic, designs[0]):
            if subject.text not in quantities:
                direct = Judged(best_direct(fitters, subject), cloud)
                used = judged if subject is statistic else direct
                quantities[subject.text] = _summary(used, direct), _curves(used)
                polynomials[subject.text] = direct.fit.polynomial
    results, ranges, errors = zip(*(found[x.name] for x in problem.statistics), strict=True)
    if tolerance and not np.max(errors) <= tolerance:
        warnings.append(f"The tolerance of {tolerance:g} was not reached.")
    terms = [(text, x.terms, x.coefficients) for text, x in polynomials.items() if x]
    along = {"quantiles": "level", "actual": "check", "predicted": "check"}
    dataset = xr.Dataset(
        {
            **statistic_variables(problem.statistics),
            **estimate_variables(("statistic",), list(results)),
            "range_with_failures": (("statistic", "end"), list(ranges)),
            "error": ("statistic", list(errors)),
            **{key: (("quantity", dim), [x[key] for _, x in quantities.values()]) for key, dim in along.items()},
            "term_of": ("term", [text for text, _, own in terms for _ in own]),
            "degrees": (("term", "variable"), np.vstack([own for _, own, _ in terms])),
            "coefficient": ("term", np.concatenate([own for _, _, own in terms])),
            "family": ("variable", [axis.family for axis in basis.axes]),
        },
        coords={
            "end": ["low", "high"],
            "quantity": list(quantities),
            "level": _LEVELS,
            "variable": [axis.name for axis in basis.axes],
        },
    )
    summary = {
        "statistics": {x.name: summary_of(dataset.sel(statistic=x.name)) for x in problem.statistics},
        "expansions": {text: own for text, (own, _) in quantities.items()},
    }
    return finish(dataset, summary, warnings)


def indices_of(judged: Judged) -> dict[str, list[Estimate]]:
    """First-order and total, for each input or group of correlated inputs; none where they would mean nothing."""
    fit = judged.fit
    assert fit.polynomial
    constant = np.sqrt(fit.polynomial.variance) <= 1e-11 * abs(fit.polynomial.mean)
    if constant or judged.failed or fit.error > NO_INDICES:
        return {}
    return {name: judged.indices(rows) for name, rows in fit.design.basis.factors.items()}


def _distinct(problem: Problem) -> list[Statistic]:
    return list({statistic.text: statistic for statistic in problem.statistics}.values())


def _subjects(problem: Problem, statistic: Statistic, design: Design) -> Iterator[Statistic]:
    """What the result describes for a statistic: its quantity, or for a comparison of one output, that output."""
    if statistic.kind == "probability":
        margin = statistic.values(design.columns)
        for name in (name for stage in problem.stages for name in stage.outputs if name in design.columns):
            y = design.columns[name]
            offsets = [x[~np.isnan(x)] for x in (margin - y, margin + y)]
            if name in statistic.text and any(len(x) and np.ptp(x) <= 1e-12 * np.nanmax(np.abs(y)) for x in offsets):
                yield replace(statistic, kind="mean", text=name, values=lambda x, name=name: x[name])  # type: ignore[misc]
                return
    yield statistic


def _with_failures(statistic: Statistic, result: Estimate, failed: float) -> tuple[float, float]:
    if statistic.kind != "probability" or not failed:
        return np.nan, np.nan
    return result.value * (1 - failed), result.value * (1 - failed) + failed


def _summary(used: Judged, direct: Judged) -> dict[str, Any]:
    polynomial, weights = direct.fit.polynomial, used.cloud.weights
    assert polynomial
    centred = used.values - weights @ used.values
    std = np.sqrt(weights @ centred**2)
    # Higher moments lie in the tails, and need a far closer fit than the variance does.
    shaped = std > 1e-11 * np.abs(used.values).max() and used.fit.error <= 0.01 and not used.failed
    return {
        "fitted_by": used.fit.design.name,
        "from_outputs": used.fit.polynomial is None,
        "terms": len(polynomial.terms),
        "degree": polynomial.degree,
        "error": number(used.fit.error),
        "checks": int((used.fit.weights > 0).sum()),
        "skewness": float(weights @ (centred / std) ** 3) if shaped else None,
        "excess_kurtosis": float(weights @ (centred / std) ** 4 - 3) if shaped else None,
        "indices": {
            name: {key: reported(x) for key, x in zip(("first", "total"), pair, strict=True)}
            for name, pair in indices_of(direct).items()
        },
    }


def _curves(judged: Judged) -> dict[str, np.ndarray]:
    fit: Fit = judged.fit
    rows = np.flatnonzero(fit.weights)[:_SHOWN]
    actual, predicted = (
        np.pad(y[rows], (0, _SHOWN - len(rows)), constant_values=np.nan) for y in (fit.y, fit.held_out)
    )
    quantiles = np.array([judged.distribution.quantile(level) for level in _LEVELS])
    return {"quantiles": quantiles, "actual": actual, "predicted": predicted}
