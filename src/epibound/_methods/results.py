"""The pieces that every method's Dataset and summary share."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.estimation.estimators import Estimate
from epibound._methods.problem import Statistic
from epibound._uncertainty.space import Space


def statistic_variables(statistics: Sequence[Statistic]) -> dict[str, Any]:
    return {
        "statistic": [statistic.name for statistic in statistics],
        "kind": ("statistic", [statistic.kind for statistic in statistics]),
        "expression": ("statistic", [statistic.text for statistic in statistics]),
        "definition": ("statistic", [statistic.definition() for statistic in statistics]),
    }


def estimate_variables(dims: tuple[str, ...], estimates: Any) -> dict[str, Any]:
    """`estimates` is nested as `dims` are."""
    table = np.array(estimates, dtype=object)
    fields = {"value": "value", "ci_low": "low", "ci_high": "high"}
    return {
        name: (dims, np.array([getattr(x, field) for x in table.flat], float).reshape(table.shape))
        for name, field in fields.items()
    }


def estimate_in(cell: xr.Dataset) -> Estimate:
    return Estimate(float(cell["value"]), float(cell["ci_low"]), float(cell["ci_high"]))


def box_variables(space: Space) -> dict[str, Any]:
    return {
        "parameter": np.array(space.parameters, dtype=str),
        "box_low": ("parameter", space.lower),
        "box_high": ("parameter", space.upper),
    }


def number(value: Any) -> float | None:
    """Strict JSON has no NaN."""
    return float(value) if np.isfinite(value) else None


def interval(result: Estimate) -> list[float] | None:
    return [float(result.low), float(result.high)] if np.isfinite([result.low, result.high]).all() else None


def reported(result: Estimate) -> dict[str, Any]:
    """An estimate as every summary gives it."""
    return {"value": number(result.value), "ci": interval(result)}


def summary_of(cell: xr.Dataset) -> dict[str, Any]:
    """One estimate of a Dataset, as the summary gives it."""
    summary = reported(estimate_in(cell))
    if np.isfinite(cell["range_with_failures"]).all():
        summary["range_with_failures"] = cell["range_with_failures"].values.tolist()
    return summary


def summary_in(dataset: xr.Dataset) -> dict[str, Any]:
    """A copy of a finished Dataset's summary."""
    return json.loads(dataset.attrs["summary"])


def amended(dataset: xr.Dataset, entries: dict[str, Any]) -> xr.Dataset:
    """A finished Dataset, with these entries of its summary added or replaced."""
    summary = summary_in(dataset) | entries
    return finish(dataset, summary, summary["warnings"])


def with_digest(dataset: xr.Dataset, content: Any) -> xr.Dataset:
    """`content` is all that an analysis within this one takes from it, and may hold arrays."""
    text = json.dumps(content, default=lambda array: hashlib.blake2b(array.tobytes()).hexdigest())
    return dataset.assign_attrs(digest=hashlib.blake2b(text.encode(), digest_size=12).hexdigest())


def finish(dataset: xr.Dataset, summary: dict[str, Any], warnings: Iterable[str]) -> xr.Dataset:
    """The Dataset carries its own summary, so that the result file holds everything."""
    summary = {**summary, "warnings": list(dict.fromkeys(warnings))}
    return dataset.assign_attrs(summary=json.dumps(summary, allow_nan=False))
