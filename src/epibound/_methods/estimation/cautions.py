"""Warnings that any sampled estimate may need. Each begins with the name of the number it concerns."""

from collections.abc import Iterator

import numpy as np

from epibound._methods.estimation.estimators import Estimate
from epibound._methods.problem import Statistic

UNVERIFIED = "Unverified: these numbers come from stored runs alone. Give the analysis a budget to verify them."


def about_size(label: str, size: float) -> Iterator[str]:
    if size < 20:
        yield f"{label}: the stored runs are worth only {size:.0f} effective runs here; do not rely on this number."


def about_sample(
    label: str,
    statistic: Statistic,
    y: np.ndarray,
    result: Estimate,
    sense: int = 0,
    *,
    drawn: bool = True,
    failing: float | None = None,
) -> Iterator[str]:
    """`y` holds the real runs behind `result`; `sense` says how a probability counted the failed ones.

    Runs that were picked, and not `drawn`, say nothing of the quantity's tails. Nor is the share of them that failed
    the probability of `failing`.
    """
    good, kind = y[~np.isnan(y)], statistic.kind
    if failed := len(y) - len(good):
        treatment = "the estimate is conditional on the runs that succeeded"
        if kind == "probability":
            counted = {1: "all count as events", -1: "all count as safe", 0: "are left out"}[sense]
            treatment = f"they {counted} here" + ("" if sense else ", and range_with_failures gives both extremes")
        share = ""
        if failing is not None:
            size = f"about {100 * failing:.2g}%" if 0 < failing < 0.99 else "nearly all" if failing > 0 else "few"
            share = f" (they were aimed; of random runs, {size} would)"
        yield f"{label}: {failed} of {len(y)} runs failed or gave no finite value{share}; {treatment}."
    if len(good) > 1 and kind in ("mean", "std", "quantile") and np.ptp(good) == 0:
        yield f"{label}: all {len(good)} runs gave {good[0]:.6g}, which does not rule out other values that are rare."
    if kind == "probability" and result.low == result.high == (sense < 0) and sense and len(good):
        closest, side = np.abs(good).min(), "had" if sense > 0 else "was free of"
        yield f"{label}: no run {side} {statistic.text}, by {closest:.3g} at the closest; searches miss small regions."
    if not len(good) or result.low == result.high:
        return
    events = int((good >= 0).sum()) if kind == "probability" else int((good > 0).sum())
    if kind == "probability" and events in (0, len(good)):
        seen, end = (
            ("no run", f"up to {result.high:.2g}") if not events else ("every run", f"as low as {result.low:.4g}")
        )
        yield f"{label}: {seen} of {len(good)} had {statistic.text}; the probability may be {end}."
    elif kind == "severity" and not events:
        yield f"{label}: no run of {len(good)} was above zero, which does not show that the severity is zero."
    elif np.isnan(result.low):
        yield f"{label}: {len(good)} runs are too few to give this {kind} an interval; spend more."
    elif drawn and kind in ("mean", "std") and len(good) >= 100 and np.ptp(good) > 0:
        squares = (good - good.mean()) ** 2
        if (share := squares.max() / squares.sum()) > 0.6:
            yield f"{label}: one run holds {share:.0%} of the variance; the tail is heavy, so distrust the interval."
