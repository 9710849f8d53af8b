"""The result of a bounds analysis, whichever algorithm found the extremes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import UNVERIFIED, about_sample
from epibound._methods.optimization.extremes import Extreme, Target, about_tolerance, misled, scales
from epibound._methods.optimization.verification import fresh_samples, verified
from epibound._methods.options.base import DoubleLoop, Options, Reweight
from epibound._methods.problem import Problem, Refusal, Runs
from epibound._methods.results import box_variables, estimate_variables, finish, number, statistic_variables, summary_of
from epibound._methods.reweighting.coverage import allow_for_unseen


def verify(
    problem: Problem,
    runs: Runs,
    options: Reweight | DoubleLoop,
    targets: Sequence[Target],
    points: np.ndarray,
    searched: Sequence[float] | np.ndarray,
) -> list[Extreme]:
    """Spend the rest of the budget on fresh runs at the points found."""
    samples = fresh_samples(problem, runs, targets, points, options.budget - runs.requested, options.tolerance)
    extremes = []
    for target, point, value, sample in zip(targets, points, searched, samples, strict=True):
        result, y = verified(target, sample), target.statistic.values(sample.columns)
        warnings = tuple(about_sample(target.label, target.statistic, y, result, target.sense))
        failures = estimators.with_failures(target.statistic, y)
        extremes.append(Extreme(target, point, result, value, True, len(sample), failures, warnings))
    return extremes


def allowing_for(unseen: float, extremes: Sequence[Extreme]) -> list[Extreme]:
    """Stored runs say nothing of the share `unseen` of the inputs' probability, which none of them reaches."""
    allowed = [allow_for_unseen(unseen, x.target.label, x.target.statistic, x.estimate) for x in extremes]
    return [
        replace(x, estimate=result, warnings=(*x.warnings, *notes))
        for x, (result, notes) in zip(extremes, allowed, strict=True)
    ]


def _salvaged(extreme: Extreme) -> Extreme:
    if not np.isnan(extreme.estimate.value):
        return extreme
    if np.isnan(extreme.searched):
        raise Refusal(f"every run failed at the point found for {extreme.target.label}, so it has no value there")
    warning = f"{extreme.target.label}: every fresh run failed at the point found, so this is only the search's value."
    return replace(extreme, estimate=estimators.Estimate(extreme.searched), verified=False, warnings=(warning,))


def _in_order(extremes: Sequence[Extreme], warnings: Sequence[str]) -> tuple[list[Extreme], list[str]]:
    """Bounds that noise has crossed change places, and each warning follows the number that it is about."""
    ordered, renamed = list[Extreme](), dict[str, str]()
    for lower, upper in zip(extremes[::2], extremes[1::2], strict=True):
        if lower.estimate.value > upper.estimate.value:
            renamed |= {lower.target.label: upper.target.label, upper.target.label: lower.target.label}
            lower, upper = replace(upper, target=lower.target), replace(lower, target=upper.target)
        ordered += [lower, upper]
    parts = (warning.partition(": ") for warning in warnings)
    return ordered, [renamed.get(label, label) + colon + text for label, colon, text in parts]


def bounds_dataset(
    problem: Problem,
    options: Options,
    extremes: Sequence[Extreme],
    warnings: Sequence[str] = (),
    history: Sequence[tuple[int, np.ndarray]] = (),
    unverified: str = UNVERIFIED,
) -> xr.Dataset:
    """`extremes` holds each statistic's lower and upper end; `history` the runs spent and the search's values then."""
    attempted, extremes = all(extreme.verified for extreme in extremes), [_salvaged(extreme) for extreme in extremes]
    extremes, notes = _in_order(extremes, [*warnings, *(x for extreme in extremes for x in extreme.warnings)])
    notes += _about_search(extremes)
    notes += about_tolerance(extremes, getattr(options, "tolerance", None), "tolerance" not in options.model_fields_set)
    if not attempted:
        notes.insert(0, unverified)
    pairs = list(zip(extremes[::2], extremes[1::2], strict=True))
    for lower, upper in pairs:
        if problem.space.parameters and lower.estimate.high > upper.estimate.low:
            notes.append(f"{lower.target.statistic.name}: the two bounds lie within each other's 95% intervals.")

    def table(field: Any, *inner: str) -> tuple[tuple[str, ...], np.ndarray]:
        return ("statistic", "bound", *inner), np.array([[field(extreme) for extreme in pair] for pair in pairs])

    dataset = xr.Dataset(
        {
            **statistic_variables(problem.statistics),
            **box_variables(problem.space),
            **estimate_variables(("statistic", "bound"), [[x.estimate for x in pair] for pair in pairs]),
            "at": table(lambda x: list(problem.space.label(x.point).values()), "parameter"),
            "verified": table(lambda x: x.verified),
            "search_value": table(lambda x: float(x.searched)),
            "effective_samples": table(lambda x: float(x.size)),
            "range_with_failures": table(lambda x: x.with_failures, "end"),
        },
        coords={"bound": ["lower", "upper"], "end": ["low", "high"]},
    )
    if history:
        dataset["history_runs"] = ("round", [spent for spent, _ in history])
        dataset["history"] = (("round", "statistic", "bound"), [values.reshape(-1, 2) for _, values in history])
    return finish(dataset, {"statistics": _summaries(dataset)}, notes)


def _about_search(extremes: Sequence[Extreme]) -> Iterator[str]:
    widths = scales([x.target for x in extremes], [x.estimate.value for x in extremes])
    for extreme, width in zip(extremes, widths, strict=True):
        miss = abs(extreme.searched - extreme.estimate.value)
        if extreme.verified and misled(miss, width, extreme.estimate.half_width):
            yield (
                f"{extreme.target.label}: the search expected {extreme.searched:.4g} where fresh runs give "
                f"{extreme.estimate.value:.4g}, so it may have missed the true extreme. Raise the budget."
            )


def _summaries(dataset: xr.Dataset) -> dict[str, Any]:
    summaries: dict[str, Any] = {}
    for name in dataset.statistic.values:
        summary = summaries[name] = {}
        for bound in ("lower", "upper"):
            cell = dataset.sel(statistic=name, bound=bound)
            summary[bound] = {
                **summary_of(cell),
                "at": dict(zip(cell.parameter.values.tolist(), cell["at"].values.tolist(), strict=True)),
                "verified": bool(cell["verified"]),
                "search_value": number(cell["search_value"]),
                "effective_samples": number(cell["effective_samples"]),
            }
        if any("range_with_failures" in end for end in summary.values()):
            summary["range_with_failures"] = [summary["lower"]["value"], summary["upper"]["value"]]
    return summaries
