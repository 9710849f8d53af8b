"""Each input's moments and p-box, beside the data that they were inferred from. No model is run."""

from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.inputs import envelopes
from epibound._methods.options.inputs import Inputs
from epibound._methods.problem import Problem, Runs
from epibound._methods.results import box_variables, finish, number
from epibound._uncertainty.distributions.marginals import Marginal, Number
from epibound._uncertainty.scarce_data import jackknife
from epibound._uncertainty.scarce_data.confidence import raw_moments
from epibound._uncertainty.scarce_data.data import MOMENTS, Data
from epibound._uncertainty.scarce_data.inferred import Inferred
from epibound._uncertainty.scarce_data.moment_bounds import is_exact

PBOXES = ("used", "empirical", "normal", "lognormal")


def run(problem: Problem, runs: Runs, options: Inputs) -> xr.Dataset:
    space, summaries, data = problem.space, {}, dict[str, Data]()
    moments = np.zeros((len(space.inputs), 4, 2))
    edges = np.full((len(space.inputs), len(PBOXES), 2, len(envelopes.LEVELS)), np.nan)
    for i, (name, x) in enumerate(space.inputs.items()):
        if isinstance(x, Number):
            moments[i, 0], edges[i, 0] = (x.low, x.high), [[x.low], [x.high]]
        else:
            narrowed = any(each.name in options.within for each in x.numbers)
            moments[i], edges[i, 0] = _moments(x, narrowed), envelopes.quantile_envelope(x)
        summaries[name] = {
            "moments": {key: [*map(number, ends)] for key, ends in zip(MOMENTS, moments[i], strict=True)}
        }
        summaries[name] |= _summary(x)
        if isinstance(x, Inferred):
            others = envelopes.normal_envelope(moments[i]), envelopes.lognormal_envelope(moments[i])
            edges[i, 1:] = envelopes.empirical_envelope(x.data), *others
        for part in [x] if isinstance(x, Inferred | Number) else x.numbers:
            if part.data:
                data[part.name] = part.data
    dataset = xr.Dataset(
        {
            **box_variables(space),
            "moments": (("input", "moment", "bound"), moments),
            "quantiles": (("input", "pbox", "bound", "level"), edges),
            "data_of": ("entry", np.repeat(np.array(list(data), str), [len(x.ends) for x in data.values()])),
            "data": (("entry", "bound"), np.vstack([np.empty((0, 2)), *(x.ends for x in data.values())])),
            "data_weight": ("entry", np.concatenate([np.empty(0), *(x.weights for x in data.values())])),
        },
        coords={
            "input": list(space.inputs),
            "moment": list(MOMENTS),
            "pbox": list(PBOXES),
            "bound": ["lower", "upper"],
            "level": envelopes.LEVELS,
        },
    )
    links = [
        {"between": list(link.between), "kind": link.kind, "value": [link.value.low, link.value.high]}
        for link in space.correlations
    ]
    warnings = [
        f"{name}: its tail is too heavy for the {MOMENTS[np.isnan(rows).any(axis=1).argmax()]} moment to be computed."
        for name, rows in zip(space.inputs, moments, strict=True)
        if np.isnan(rows).any()
    ]
    return finish(dataset, {"inputs": summaries, "correlations": links}, warnings)


def _moments(x: Marginal, narrowed: bool) -> np.ndarray:
    """The bounds that the data give; failing those, the range over the distributions that the input may have."""
    if isinstance(x, Inferred) and not narrowed and _has_moment_box(x):
        bounds = raw_moments(x.inference.bounds)
        return np.array([bounds[key] for key in MOMENTS])
    return envelopes.moment_envelope(x)


def _has_moment_box(x: Inferred) -> bool:
    return not x.data.points_only or (x.kind == "johnson" and x.inference.fit == "moments")


def _summary(x: Number | Marginal) -> dict[str, Any]:
    if isinstance(x, Number):
        return {"distribution": None}
    parameters = {name: list(ends) for name, ends in x.box.items()}
    if not isinstance(x, Inferred):
        return {"distribution": x.describe({})["distribution"], "parameters": parameters}
    inference, data = x.inference, x.data
    summary: dict[str, Any] = {"distribution": inference.family, "parameters": parameters, "data": data.words}
    summary["confidence"] = inference.level if inference.of_population else None
    if not data.points_only:
        return summary | {"exact": is_exact(data.ends)}
    summary["inference"] = inference.method
    if inference.family == "johnson":
        summary["fit"] = jackknife.fit(data.ends[:, 0], data.weights, inference.fit).named()
    if inference.method == "jackknife":
        summary["jackknife"] = _jackknife(data, inference.fit)
    return summary


def _jackknife(data: Data, fit: str) -> dict[str, Any]:
    family, table = jackknife.replicates(data, fit)
    names, count = jackknife.BY_MOMENTS if family == "moments" else jackknife.OWN, len(table)
    with np.errstate(all="ignore"):
        correlations = np.corrcoef(table.T)
    parameters = {
        name: {
            "mean": float(column.mean()),
            "range": [float(column.min()), float(column.max())],
            "standard_error": float(np.sqrt((count - 1) * column.var())),
            "distribution": jackknife.fit(column, np.ones(count)).named() if np.ptp(column) > 0 else None,
        }
        for name, column in zip(names, table.T, strict=True)
    }
    return {"family": family, "parameters": parameters, "correlations": [[*map(number, row)] for row in correlations]}
