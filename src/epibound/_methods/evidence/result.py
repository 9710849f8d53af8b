"""The result of an evidence analysis: that of a bounds analysis, with the focal elements and the cumulative curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from epibound._methods.bounds.result import bounds_dataset
from epibound._methods.evidence.elements import Elements
from epibound._methods.optimization.extremes import Extreme, Target
from epibound._methods.options.base import Adaptive
from epibound._methods.problem import Problem, evenly
from epibound._methods.results import amended

MOST_STEPS = 2000  # of a curve


@dataclass(frozen=True)
class Bound:
    """`within` is each element's extreme: of the statistic if inputs are random, and otherwise of its quantity."""

    extreme: Extreme
    points: np.ndarray
    within: np.ndarray
    run: bool  # whether `within` comes from model runs, and not from the surrogate

    @staticmethod
    def outermost(target: Target, points: np.ndarray, within: np.ndarray) -> np.ndarray:
        return points[np.nan_to_num(target.sense * within, nan=-np.inf).argmax()]


def evidence_dataset(
    problem: Problem, options: Adaptive, elements: Elements, bounds: Sequence[Bound], edges: np.ndarray | None = None
) -> xr.Dataset:
    """`edges` holds each element's outermost quantiles, if inputs are random."""
    dataset = bounds_dataset(problem, options, [bound.extreme for bound in bounds])
    shape = (len(problem.statistics), 2, len(elements))
    within = np.reshape([bound.within for bound in bounds], shape)
    points = np.reshape([bound.points for bound in bounds], (*shape, len(problem.space.parameters)))
    edges = within[..., None] if edges is None else edges
    curves = np.array([[_curve(edge, elements.masses) for edge in pair] for pair in edges])
    dataset = dataset.assign(
        mass=("element", elements.masses),
        element_low=(("element", "parameter"), elements.lower),
        element_high=(("element", "parameter"), elements.upper),
        element_value=(("statistic", "bound", "element"), within),
        element_at=(("statistic", "bound", "element", "parameter"), points),
        curve_value=(("statistic", "bound", "step"), curves[:, :, 0]),
        curve_level=(("statistic", "bound", "step"), curves[:, :, 1]),
    )
    own = {"elements": len(elements), "random": problem.space.random, "curves_verified": all(x.run for x in bounds)}
    return amended(dataset, own)


def _curve(edge: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """The steps of a cumulative distribution: values, and the probability up to each. Failed elements are left out."""
    values, weights = edge.ravel(), np.repeat(masses, edge.shape[1])
    weights, order = np.where(np.isnan(values), 0.0, weights), np.argsort(values, kind="stable")
    levels = np.cumsum(weights[order]) / (weights.sum() or 1.0)
    kept = evenly(len(order), MOST_STEPS)
    return np.array([values[order][kept], levels[kept]])
