"""What a user must be told about an expansion."""

from collections.abc import Iterator

import numpy as np

from epibound._methods.estimation.cautions import about_sample
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.expansion.axes import lacks_variance
from epibound._methods.expansion.basis import Basis
from epibound._methods.expansion.intervals import Judged
from epibound._methods.problem import Statistic

POOR = 0.05  # of the standard deviation


def about_inputs(basis: Basis) -> Iterator[str]:
    if heavy := [name for name, law in basis.laws.items() if lacks_variance(law)]:
        yield (
            f"The variance of {', '.join(heavy)} is infinite, or lies too far out to sample. A polynomial always has "
            "a mean and a variance, but the response may have none."
        )


def about_statistic(statistic: Statistic, judged: Judged, result: Estimate) -> Iterator[str]:
    fit, label = judged.fit, statistic.name
    good = fit.y[~np.isnan(fit.y)]
    if judged.useless:
        yield f"{label}: the expansion fits poorly, no better than a constant, so this comes from the sample alone."
        yield from about_sample(label, statistic, judged.y, result)
        return
    if judged.failed:
        yield (
            f"{label}: {len(fit.y) - len(good)} of {len(fit.y)} runs failed or gave no finite value; the estimate is "
            "conditional on the runs that succeeded."
        )
    if np.isnan(fit.error):
        yield f"{label}: too few runs were left to check the {fit.design.name}, so it has no interval; spend more."
    elif not fit.design.drawn:
        yield (
            f"{label}: the stored runs were not drawn from the inputs' distribution, so the error at them "
            f"({fit.error:.2g} of their standard deviation) gives no interval. Give the analysis a budget."
        )
    if fit.error > POOR:
        yield (
            f"{label}: the expansion fits poorly: it misses held-out runs by {fit.error:.0%} of the standard "
            "deviation. The response may have a kink, a jump, a heavy tail or noise; spend more, or use sampling."
        )
    if np.ptp(good) == 0 and np.ptp(judged.values) == 0:
        yield f"{label}: all {len(good)} runs gave the same value, which does not rule out other values that are rare."
    elif _beyond(statistic, good, result):
        yield (
            f"{label}: none of the {len(good)} runs reached this far into the tail, so the number rests on "
            "extrapolating a polynomial. Check it with method: reliability."
        )
    if judged.checked and np.isnan(result.low):
        yield f"{label}: this lies too far into the tail to be given an interval."


def _beyond(statistic: Statistic, y: np.ndarray, result: Estimate) -> bool:
    if statistic.kind == "severity":
        return bool(y.max() <= 0)
    if statistic.kind == "probability":
        return bool(y.max() < 0 or y.min() >= 0)
    return statistic.kind == "quantile" and not y.min() <= result.value <= y.max()
