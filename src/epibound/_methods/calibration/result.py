"""The result of a calibration."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from epibound._methods.calibration.algorithm import UNEXPLAINED, Algorithm
from epibound._methods.calibration.comparison import Comparison, View
from epibound._methods.problem import Arrays, evenly
from epibound._methods.results import box_variables, finish, number, with_digest

_SHOWN_SERIES, _SHOWN_TIMES = 100, 400
_OUTLYING = 4.5
_HANDED_ON = ("low", "high", "best", "points", "threshold", "bands", "rows", "scores")  # to analyses within this one


class SeriesBand(NamedTuple):
    view: View
    observed: np.ndarray
    predicted: np.ndarray | None  # fresh runs at the calibrated points


def calibration_dataset(
    algorithm: Algorithm, comparison: Comparison, found: Arrays, series: Sequence[SeriesBand]
) -> xr.Dataset:
    space, explained, own = algorithm.space, bool(found["misfit"] <= 1), algorithm.account(found)
    counts = [sum(len(x) for x in comparison.observations if x.held_out == held) for held in (False, True)]
    low, high = (found[end] if explained else np.full(len(space.parameters), np.nan) for end in ("low", "high"))
    narrowing = dict(zip(space.parameters, (1 - (high - low) / (space.upper - space.lower)).tolist(), strict=True))
    summary: dict[str, Any] = {"explained": explained, "intervals": {}}
    if explained:
        summary |= {
            "intervals": _by_name(space.parameters, np.column_stack([low, high])),
            "narrowing": narrowing,
            "ranking": sorted(narrowing, key=lambda name: -narrowing[name]),
            "best": _by_name(space.parameters, found["best"]),
            "validation": _validation(algorithm, found, counts),
            **own.summary,
        }
    summary |= {
        "given": _by_name(space.parameters, np.column_stack([space.lower, space.upper])),
        "confidence": algorithm.options.confidence,
        "observations": {"fitted": counts[0], "held_out": counts[1], "compared": comparison.names},
    }
    if found["reweighted"]:
        summary["effective_samples"] = number(found["error"] ** -2)
    else:
        summary["surrogate"] = {"error": number(found["error"]), "checks": int(found["checked"])}
    fields = ("level", "observed", "given_low", "given_high", "calibrated_low", "calibrated_high")
    entries = found["panels"][:, :, np.isfinite(found["panels"][:, 0]).any(axis=0)]
    dataset = xr.Dataset(
        {
            **box_variables(space),
            "low": ("parameter", low),
            "high": ("parameter", high),
            "best": ("parameter", found["best"]),
            "compared": ("panel", [comparison.names[i] for i in found["panel labels"][:, 0]]),
            "by_rank": ("panel", found["panel labels"][:, 1].astype(bool)),
            **{name: (("panel", "entry"), entries[:, i]) for i, name in enumerate(fields)},
            **{name: x for i, band in enumerate(series) for name, x in _series_variables(i, band).items()},
            **own.variables,
        }
    )
    dataset = with_digest(dataset, [found.get(name) for name in _HANDED_ON])
    warnings = [*_about_fit(comparison, found), *_about_emulator(found)]
    if explained:
        warnings += [*own.warnings, *_about_ends(algorithm, found)]
    return finish(dataset, summary, warnings)


def _by_name(names: Sequence[str], values: np.ndarray) -> dict[str, Any]:
    return dict(zip(names, values.tolist(), strict=True))


def _validation(algorithm: Algorithm, found: Arrays, counts: Sequence[int]) -> dict[str, Any]:
    def shares(name: str) -> dict[str, float | None]:
        return dict(zip(("before", "after"), map(number, found[name]), strict=True))

    checks: dict[str, Any] = {"rejected": shares("rejected")}
    if counts[1]:
        checks["held_out"] = {"explained": bool(found["held out misfit"] <= 1), "rejected": shares("held out rejected")}
    if sizes := sorted(set(algorithm.options.subsets)):
        checks["subsets"] = [
            {
                "observations": size,
                "intervals": _by_name(algorithm.space.parameters, ends.T)
                if ends.size and np.isfinite(ends).all()
                else {},
            }
            for size, ends in zip([*sizes, counts[0]], found["subsets"], strict=True)
        ]
    return checks


def _series_variables(number: int, band: SeriesBand) -> dict[str, Any]:
    view, prefix = band.view, f"series{number + 1}"
    shown = evenly(len(view.times), _SHOWN_TIMES)
    time, labels = f"{prefix}_time", {"name": view.name, "along": view.along or "position"}
    variables = {
        time: (time, view.times[shown]),
        f"{prefix}_observed": ((f"{prefix}_observation", time), band.observed[:_SHOWN_SERIES, shown], labels),
    }
    if band.predicted is not None and len(good := band.predicted[~np.isnan(band.predicted).any(axis=1)]):
        low, high = np.quantile(good[:, shown], [0.025, 0.975], axis=0)
        variables |= {f"{prefix}_low": (time, low, {"runs": len(good)}), f"{prefix}_high": (time, high)}
    return variables


def _about_fit(comparison: Comparison, found: Arrays) -> Iterator[str]:
    if found["misfit"] > 1:
        yield (
            f"No parameter value explains the observations: tests at the {UNEXPLAINED:.0%} level reject every point "
            "that was tried, so no interval is given. The truth may lie outside the intervals under inputs, the model "
            "or the units may be wrong, or the measurements may have an error that noise should state."
        )
    elif found["misfit there"] > 1:
        yield "The calibrated points fit the observations poorly, though another point passes; distrust the intervals."
    if found.get("held out misfit", 0) > 1:
        yield "No calibrated point explains the held-out observations; distrust the intervals."
    far = [(name, x) for name, (score, x) in zip(comparison.names, found["outliers"], strict=True) if score > _OUTLYING]
    for name, value in far[:3]:
        yield f"An observation of {name}, {value:.6g}, is far beyond what even the best fits predict. Check it."


def _about_emulator(found: Arrays) -> Iterator[str]:
    if not found["reweighted"] and not found["checked"]:
        yield "Unverified: no fresh run checked the surrogate at the calibrated points. Give the analysis a budget."
    if found["doubt"] > 1:
        cause = "The stored runs' sampling error" if found["reweighted"] else "The surrogate's error"
        yield (
            f"{cause} is larger than that of the observations' average, so it, and not they, sets the width of the "
            "intervals. A larger budget would narrow them."
        )


def _about_ends(algorithm: Algorithm, found: Arrays) -> Iterator[str]:
    space = algorithm.space
    for name, low, high, best in zip(
        space.parameters, *(space.to_unit(found[key]) for key in ("low", "high", "best")), strict=True
    ):
        if high - low < 0.25 and (low == 0 or high == 1) and min(best, 1 - best) < 0.2 * (high - low):
            side = "lower" if low == 0 else "upper"
            yield f"{name}: the fit presses against the {side} end of the interval given; the truth may lie beyond it."
