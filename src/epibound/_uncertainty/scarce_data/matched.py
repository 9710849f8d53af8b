"""A named family, matched to a mean and a variance that data have bounded."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from epibound._uncertainty.distributions.families import FAMILIES, Condition, Parameters
from epibound._uncertainty.distributions.laws import Law, Values
from epibound._uncertainty.distributions.marginals import Box, Marginal, Number
from epibound._uncertainty.scarce_data.moment_laws import each

MATCHED = ("normal", "lognormal", "gumbel", "gamma", "beta", "uniform", "triangular", "exponential", "weibull")
POSITIVE = ("lognormal", "gamma", "exponential", "weibull")
_FULLEST = 0.99  # of the variance that a beta's support allows; beyond it the quantiles round to the ends


class Matched(Marginal):
    """A triangular also has `peak`: where its mode lies, as a share of its width."""

    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        self.name, self.family = name, given["family"]
        self.limits = {key: given[key] for key in ("lower", "upper") if key in given}
        self.given = {key: Number(f"{name}.{key}", given[key]) for key in ("mean", "variance", "peak") if key in given}
        self.numbers = list(self.given.values())

    def _room(self, mean: Values) -> Values:
        return _FULLEST * (mean - self.limits["lower"]) * (self.limits["upper"] - mean)

    def _parameters(self, values: Parameters) -> dict[str, Values]:
        p = {key: number.at(values) for key, number in self.given.items()}
        if self.family == "beta":
            p["variance"] = np.minimum(p["variance"], self._room(p["mean"]))
        return p

    def law(self, values: Parameters) -> Law:
        p = self._parameters(values)
        if self.family == "uniform":
            half = np.sqrt(3 * p["variance"])
            p = {"lower": p["mean"] - half, "upper": p["mean"] + half}
        elif self.family == "triangular":
            width = np.sqrt(18 * p["variance"] / (1 - p["peak"] + p["peak"] ** 2))
            lower = p["mean"] - width * (1 + p["peak"]) / 3
            p = {"lower": lower, "mode": lower + width * p["peak"], "upper": lower + width}
        elif self.family == "weibull":
            shape, mean = each(_weibull, p["variance"] / p["mean"] ** 2)
            p = {"shape": shape, "scale": p["mean"] / mean}
        return FAMILIES[self.family].law(p | self.limits)

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        if self.family == "beta":
            holds = self.given["variance"].low <= self._room(self.given["mean"].at(values)) * (1 + 1e-9)
            yield Condition(holds, "variance", lambda: "no beta between these limits has so much variance", cuts=True)

    def attained(self, values: Parameters) -> dict[str, float]:
        found = self._parameters(values)
        return {number.name: float(found[key]) for key, number in self.given.items() if number.box}

    def describe(self, box: Box) -> dict[str, Any]:
        return {"family": self.family, **{key: x.describe(box) for key, x in self.given.items()}, **self.limits}


@functools.lru_cache(maxsize=1024)
def _weibull(ratio: float) -> tuple[float, float]:
    """The shape at which variance over squared mean is `ratio`, and the mean at scale 1."""
    low, high = 1e-7, 100.0  # of one over the shape
    for _ in range(56):
        middle = math.sqrt(low * high)
        short = math.lgamma(1 + 2 * middle) - 2 * math.lgamma(1 + middle) < math.log1p(ratio)
        low, high = (middle, high) if short else (low, middle)
    return 1 / high, math.gamma(1 + high)
