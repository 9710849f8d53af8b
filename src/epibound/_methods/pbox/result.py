"""The result of a p-box analysis: its two edges as quantile functions, with confidence bands, and its area."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from epibound._methods.estimation.cautions import UNVERIFIED
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.optimization.extremes import Target, misled
from epibound._methods.problem import Problem, Refusal, Statistic
from epibound._methods.results import box_variables, estimate_variables, finish, interval

# Midpoints of 100 equal slices of probability, so that the area is a plain mean over them.
LEVELS = (np.arange(100) + 0.5) / 100
SEARCHED_LEVELS = (0.04, 0.12, 0.3, 0.5, 0.7, 0.88, 0.96)
SENSES = (-1, 1)


@dataclass(frozen=True)
class Curve:
    """The quantile function at one epistemic point, which gives the edge on side `sense` at the levels it `serves`."""

    sense: int
    point: np.ndarray | None
    serves: np.ndarray
    quantiles: Sequence[Estimate]
    runs: np.ndarray  # the real values behind it
    searched: np.ndarray | None = None  # the quantiles that a surrogate expected


def percentile_targets(quantity: Statistic) -> list[Target]:
    return [Target(quantity.quantile(level), sense) for level in SEARCHED_LEVELS for sense in SENSES]


def all_quantiles(quantity: Statistic) -> list[Statistic]:
    return [quantity.quantile(level) for level in LEVELS]


def envelope(curves: np.ndarray, loss: float, most: int) -> list[tuple[int, int, np.ndarray]]:
    """The few rows of `curves` that come within a share `loss` of the area of them all: side, row and levels served.

    The choice is made from the search's curves. Taking the outermost verified curve would bias the edge by its noise.
    """
    usable = np.flatnonzero(np.isfinite(curves).all(axis=1))
    if not len(usable):
        raise Refusal("no run gave a finite value of the quantity")
    area, chosen = np.ptp(curves[usable], axis=0).mean(), []
    for sense in SENSES:
        heights, rows = sense * curves[usable], list[int]()
        edge = np.full(len(LEVELS), -np.inf)
        while len(rows) < most and (heights.max(axis=0) - edge).mean() > loss * area:
            rows.append(int(np.maximum(heights, edge).mean(axis=1).argmax()))
            edge = np.maximum(edge, heights[rows[-1]])
        best = heights[rows].argmax(axis=0)
        chosen += [(sense, int(usable[row]), best == i) for i, row in enumerate(rows) if (best == i).any()]
    return chosen


def pbox_dataset(problem: Problem, curves: Sequence[Curve], verified: bool, warnings: Iterable[str] = ()) -> xr.Dataset:
    quantity, space = problem.statistics[0], problem.space
    edges = [
        [next(x for x in curves if x.sense == sense and x.serves[i]) for i in range(len(LEVELS))] for sense in SENSES
    ]
    unknown = [np.nan] * len(space.parameters)
    places = {id(x): unknown if x.point is None else list(space.label(x.point).values()) for x in curves}
    dataset = xr.Dataset(
        {
            **box_variables(space),
            **estimate_variables(("bound", "level"), [[x.quantiles[i] for i, x in enumerate(edge)] for edge in edges]),
            "at": (("bound", "level", "parameter"), np.array([[places[id(x)] for x in edge] for edge in edges])),
        },
        coords={"bound": ["lower", "upper"], "level": LEVELS},
        attrs={"expression": quantity.text},
    )
    if np.isnan(dataset["value"]).any():
        raise Refusal(f"every run failed at a point that the p-box of {quantity.text} rests on")
    # An edge pieced from several noisy curves may step back where they meet.
    for name in ("value", "ci_low", "ci_high"):
        for row in dataset[name].values:
            row[np.isfinite(row)] = np.sort(row[np.isfinite(row)])
    lower, upper = dataset["value"].values
    area = max(float((upper - lower).mean()), 0.0)
    # Errors along one edge move together, and those of the two edges are independent.
    widths = ((dataset["ci_high"] - dataset["ci_low"]) / 2).values
    half = float(np.hypot(*(np.nan_to_num(row, nan=np.fmax.reduce(row)).mean() for row in widths)))
    notes = [*([] if verified else [UNVERIFIED]), *warnings]
    runs = np.concatenate([curve.runs for curve in curves] if verified else [curves[0].runs])
    if failed := int(np.isnan(runs).sum()):
        notes.append(
            f"{failed} of {len(runs)} runs failed or gave no finite value; the p-box is conditional on success."
        )
    if space.parameters and not half <= 0.1 * area:
        notes.append("The confidence bands are wide beside the p-box itself; raise the budget.")
    if space.parameters and verified:
        notes += _about_search(edges, area)
    result = Estimate(area, max(area - half, 0.0), area + half)
    dataset["area"] = area
    summary = {"of": quantity.text, "area": area, "area_ci": interval(result), "verified": verified}
    return finish(dataset, summary, notes)


def _about_search(edges: Sequence[Sequence[Curve]], area: float) -> Iterator[str]:
    for side, edge in zip(("lower", "upper"), edges, strict=True):
        found = [curve.quantiles[i] for i, curve in enumerate(edge)]
        values = np.array([x.value for x in found])
        searched = [np.nan if curve.searched is None else curve.searched[i] for i, curve in enumerate(edge)]
        miss, half = float(np.abs(searched - values).mean()), np.array([x.half_width for x in found])
        half = np.nan_to_num(half, nan=np.fmax.reduce(half))
        if misled(miss, max(area, 1e-9 * np.abs(values).max()), half.mean()):
            yield (
                f"Fresh runs put the {side} edge {miss:.4g} on average from where the search expected it, so it may "
                "have missed the true extreme. Raise the budget."
            )
