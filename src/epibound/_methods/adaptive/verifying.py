"""The runs that verify what a surrogate found: how many, their running, and the bounds that they give."""

from collections.abc import Callable, Sequence

import numpy as np

from epibound._methods.adaptive.control import Plan
from epibound._methods.estimation.cautions import about_sample, about_size
from epibound._methods.estimation.estimators import NORMAL_95, with_failures
from epibound._methods.optimization.extremes import Extreme, Target
from epibound._methods.problem import Arrays, Runs, Sample, Statistic, prefixed, unprefixed

LEAST_CHECK = 5  # verifying runs at a point
CHEAP_CHECK = 100


def runs_for(errors: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Runs that bring a single run's standard error to the allowed half-width, with half as many again to spare."""
    return 1.5 * np.fmin(NORMAL_95 * errors / np.maximum(allowed, 1e-100), 1e5) ** 2


def packed(plans: Sequence[Plan]) -> Arrays:
    return {name: x for i, plan in enumerate(plans) for name, x in prefixed(f"{i}:", plan.arrays()).items()}


def plans_in(decision: Arrays, count: int) -> list[Plan]:
    return [Plan.read(unprefixed(f"{i}:", decision)) for i in range(count)]


def corrections(
    runs: Runs, name: str, make: Callable[[], list[Plan]], statistics: Sequence[Statistic]
) -> tuple[list[Plan], list[np.ndarray], list[Sample]]:
    """Decide on plans and carry them out. Returns them, the real values that correct each, and any fresh samples."""
    plans = plans_in(runs.remember(name, lambda: packed(make())), len(statistics))
    if plans[0].from_store:
        return plans, [plan.stored[0] for plan in plans], []
    samples = runs.evaluate([plan.inputs for plan in plans])
    return plans, [statistic.values(x.columns) for statistic, x in zip(statistics, samples, strict=True)], samples


def corrected_extreme(target: Target, point: np.ndarray, searched: float, plan: Plan, real: np.ndarray) -> Extreme:
    statistic, result, fresh = target.statistic, plan.estimate(target, real), not plan.from_store
    failing = plan.failing(real)
    warnings = [*about_sample(target.label, statistic, real, result, target.sense, drawn=False, failing=failing)]
    if statistic.kind == "probability" and result.value in (0, 1) and len(np.unique(target.counted(real) >= 0)) > 1:
        warnings.append(
            f"{target.label}: the runs corrected the surrogate past {result.value:g}, so only the interval says where "
            "this lies. Raise the budget."
        )
    warnings += [] if fresh else about_size(target.label, plan.size)
    if plan.far_share(statistic) > 0.2:
        warnings.append(
            f"{target.label}: much of this comes from values rarer than one in a million, where the surrogate "
            "extrapolates. The true value may be far larger, or infinite."
        )
    failures = with_failures(statistic, *plan.signed(real))
    return Extreme(target, point, result, searched, fresh, plan.size, failures, tuple(warnings))
