"""What is inferred from an input's data: bounds on its moments, and the set of distributions that it may have."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from epibound._uncertainty.distributions.marginals import Number, refuse_unknown
from epibound._uncertainty.distributions.shaped import LIMITS, read_limits
from epibound._uncertainty.errors import InputError, suggest
from epibound._uncertainty.scarce_data import confidence, jackknife
from epibound._uncertainty.scarce_data.confidence import Bounds
from epibound._uncertainty.scarce_data.data import MOMENTS, Data, central_moments, standardised
from epibound._uncertainty.scarce_data.matched import MATCHED, POSITIVE
from epibound._uncertainty.scarce_data.moment_bounds import MOST_EXACT, is_exact, moment_bounds

CHOICES = {
    "distribution": ("johnson", *MATCHED),
    "inference": ("robust", "classical", "bootstrap", "jackknife", "none"),
    "fit": ("moments", "percentiles"),
    "over": ("moments", "configurations"),
}
SETTINGS = (*CHOICES, "confidence", *LIMITS)
LEAST_POINTS = 4  # for four moments
MOST_INTERVALS = 10_000
MOST_CONFIGURED = 40  # entries
_POWERS = {"mean": 1, "variance": 2, "third": 3, "fourth": 4}


class Inference:
    def __init__(self, data: Data, given: Mapping[str, Any]) -> None:
        refuse_unknown(given, ["data", "weights", *SETTINGS], "an input with data")
        for key, choices in CHOICES.items():
            if key in given and given[key] not in choices:
                cause = f"'{given[key]}' cannot be fitted to data" if key == "distribution" else "this is not a choice"
                raise InputError(f"{cause}; {suggest(given[key], choices)}", key)
        self.family, self.method, self.fit, self.over = (given.get(key, x[0]) for key, x in CHOICES.items())
        self.data, self.given, self.limits = data, given, read_limits(given)
        level = Number("confidence", given.get("confidence", 0.95), "confidence")
        if level.box or not 0.5 <= level.low <= 0.9999:
            raise InputError("a confidence is a number from 0.5 to 0.9999, such as 0.95", "confidence")
        self.level = level.low
        # Whether the bounds are on a population that the data were drawn from, and not on the data themselves.
        self.of_population = self.method != "none" if data.points_only else "confidence" in given
        if self.family == "beta":
            hull = data.hull if not self.of_population and not data.points_only else (0.0, 1.0)
            self.limits = dict(zip(LIMITS, hull, strict=True)) | self.limits
        for key, cause in self._conflicts():
            raise InputError(cause, key)

    def _conflicts(self) -> Iterator[tuple[str, str]]:
        data, given, johnson = self.data, self.given, self.family == "johnson"
        points, (low, high) = data.points_only, data.hull
        if not points:
            yield from ((key, "this is for data that are all points") for key in ("inference", "fit") if key in given)
            if len(data.ends) > MOST_INTERVALS:
                yield "data", f"{data.place}data with intervals may have at most {MOST_INTERVALS:,} entries"
        if self.fit == "percentiles" and not (johnson and self.method in ("none", "jackknife")):
            yield "fit", "percentiles fit one Johnson distribution, so they go with inference: none or jackknife"
        if self.method == "jackknife" and not (johnson and len(data.ends) <= jackknife.MOST_POINTS):
            yield "inference", f"the jackknife is for the Johnson family and up to {jackknife.MOST_POINTS} points"
        if self.method == "none" and "confidence" in given:
            yield "confidence", "with inference: none there are no bounds to be confident of"
        if self.over == "configurations" and (points or not 2 <= len(data.ends) <= MOST_CONFIGURED):
            yield "over", f"configurations are for 2 to {MOST_CONFIGURED} entries, some of them intervals"
        if self.over == "configurations" and (self.of_population or not johnson):
            yield "over", "configurations take neither a confidence nor a named distribution"
        for key in (key for key in LIMITS if key in given):
            if self.family not in ("johnson", "beta"):
                yield key, f"a {self.family} distribution takes no limits; leave distribution out to set them"
            if johnson and not points and not self.of_population:
                yield key, "the ends of the intervals are already the limits of this input"
        lower, upper = self.limits.get("lower", -math.inf), self.limits.get("upper", math.inf)
        if low < lower or high > upper:
            row = data.rows[data.ends[:, 0].argmin() if low < lower else data.ends[:, 1].argmax()]
            where = f"{data.source}, row {row}" if data.source else f"entry {row}"
            yield "data", f"{where} lies outside [{lower:g}, {upper:g}]; set lower and upper to the input's limits"
        if self.family in POSITIVE and (low < 0 or (low == 0 and points)):
            yield "distribution", f"{data.place}a {self.family} is above zero, but the data reach {low:g}"

    @cached_property
    def fault(self) -> str:
        """Why the data say too little for a distribution. They can still serve as evidence."""
        data = self.data
        least = jackknife.LEAST_POINTS if self.method == "jackknife" else LEAST_POINTS
        if (data.points_only or self.of_population) and data.size < least:
            worth = f", worth {data.size:.2g} with these weights," if data.size < len(data.ends) else ""
            cure = "; a single interval is written [[low, high]]" if len(data.ends) == 2 and not data.source else ""
            return f"{data.place}too few points: {data.words}{worth} where at least {least} are needed{cure}"
        if np.ptp(data.ends) == 0:
            return f"{data.place}all the points are equal, which says nothing of their spread; write {{value: ...}}"
        return ""

    @cached_property
    def own_moments(self) -> np.ndarray:
        """Rows of [low, high] for the data themselves."""
        return moment_bounds(self.data.ends, self.data.weights)

    @cached_property
    def bounds(self) -> Bounds:
        data, x = self.data, self.data.ends[:, 0]
        bounds: Bounds
        if self.method == "none":
            mean, std, skewness, kurtosis = jackknife.sample_moments(x, data.weights)
            single = {"mean": mean, "variance": std**2, "skewness": skewness, "kurtosis": kurtosis}
            bounds = {key: (value, value) for key, value in single.items()}
        elif not self.of_population:
            bounds = dict(zip(MOMENTS, map(tuple, self.own_moments), strict=True))
        elif not data.points_only:
            bounds = confidence.robust_for_intervals(data, self.own_moments, self.level)
        elif self.method != "robust":
            bounds = (confidence.classical if self.method == "classical" else confidence.bootstrap)(data, self.level)
        elif self.family == "normal":
            bounds = confidence.normal_bounds(x, data.weights, data.size, self.level)
        else:
            bounds = confidence.robust(x, data.weights, data.size, self.level)
        for key, (low, high) in bounds.items():
            scale = float(np.ptp(data.ends)) ** _POWERS.get(key, 0)
            bounds[key] = _rounded(low, scale), _rounded(high, scale)
        limits = (self.limits.get("lower", -math.inf), self.limits.get("upper", math.inf))
        lower, upper = limits if self.of_population else data.hull
        for key, low, high in (("mean", lower, upper), ("variance", 0.0, (upper - lower) ** 2 / 4)):
            bounds[key] = min(max(bounds[key][0], low), high), min(max(bounds[key][1], low), high)
        return bounds

    def describe(self) -> dict[str, Any]:
        """One key, which names the kind of marginal that reads what is under it."""
        data = self.data
        if self.fault:
            return {"unknown": {"family": "normal", "mean": data.hull[0], "variance": 1.0}}
        if self.family != "johnson":
            return self._named()
        if self.method == "jackknife":
            return {"jackknife": jackknife.jackknifed(data, self.fit, self.level) | self.limits}
        if self.fit == "percentiles":
            return {"johnson": jackknife.fit(data.ends[:, 0], data.weights, self.fit).named() | self.limits}
        limits = self.limits if data.points_only or self.of_population else dict(zip(LIMITS, data.hull, strict=True))
        if self.over == "configurations":
            entries = {"entries": data.rows.tolist(), "values": data.ends.tolist(), "weights": data.weights.tolist()}
            return {"configurations": entries | limits}
        if data.points_only and self.method == "robust":
            limits = limits | {"clearance": confidence.clearance(data)}
        return {"johnson": self._listed() | limits}

    def _listed(self) -> dict[str, list[float]]:
        bounds = {key: list(ends) for key, ends in self.bounds.items()}
        # Only a Johnson distribution between two limits can do without any spread.
        if self.family != "johnson" or self.of_population:
            bounds["variance"][0] = max(bounds["variance"][0], 1e-8 * bounds["variance"][1])
        return bounds

    def _named(self) -> dict[str, Any]:
        data, bounds = self.data, self._listed()
        if self.family == "lognormal" and data.points_only and self.method == "robust":
            logs = confidence.normal_bounds(np.log(data.ends[:, 0]), data.weights, data.size, self.level)
            pairs = {"mu": list(logs["mean"]), "sigma": [math.sqrt(end) for end in logs["variance"]]}
            return {"lognormal": {key: [_rounded(x, 1e-3) for x in ends] for key, ends in pairs.items()}}
        mean, own = bounds["mean"], dict[str, Any]()
        if self.family in POSITIVE:
            mean[0] = max(mean[0], _rounded(self.own_moments[0, 0] / 10, mean[1]) or 1e-3 * mean[1])
        if self.family == "beta":
            margin = 1e-3 * (self.limits["upper"] - self.limits["lower"])
            mean = np.clip(mean, self.limits["lower"] + margin, self.limits["upper"] - margin).tolist()
        if self.family != "exponential":
            own["variance"] = bounds["variance"]
        if self.family == "triangular":
            own["peak"] = 0.5 if self.method == "none" else [0.0, 1.0]
        return {"matched": {"family": self.family, "mean": mean, **own, **self.limits}}

    def cautions(self, name: str) -> Iterator[str]:
        data, (low, high) = self.data, self.data.hull
        if not data.points_only:
            if not self.of_population and len(data.ends) > 1:
                yield (
                    f"{name}: its bounds describe its {data.words}, with no allowance for sampling. If they are a "
                    "sample from a larger population, add confidence: 0.95."
                )
            inside = self.family == "beta" and tuple(self.limits[key] for key in LIMITS) == data.hull
            if self.of_population or not (self.family == "johnson" or inside):
                cause = "With a confidence" if self.of_population else f"As a {self.family}"
                yield f"{cause}, {name} can take values outside [{low:g}, {high:g}], the range of its data."
            if not is_exact(data.ends):
                yield (
                    f"{name} has more than {MOST_EXACT} intervals, so the bounds on its higher moments come from a "
                    "search, and the true ones may be slightly wider."
                )
        elif self.method == "none":
            yield f"{name} is one distribution fitted to {data.words}; no interval here covers the error of that fit."
        elif self.method != "robust":
            yield (
                f"With inference: {self.method}, the {100 * self.level:g}% bounds of {name} hold the truth much less "
                "often than that if the points are few or skewed. The default, robust, is wider and more reliable."
            )
        elif self.family == "johnson":
            skewness = float(standardised(central_moments(data.ends[:, 0], data.weights))[0])
            if abs(skewness) > 1.5:
                yield (
                    f"The points of {name} are strongly skewed ({skewness:.2g}). If its tail is longer than an "
                    "exponential's, its bounds may be too narrow; name the distribution if it is known."
                )


def _rounded(x: float, scale: float) -> float:
    """Machines differ in the last digits, and a question must be the same on all of them for its runs to be reused."""
    return round(float(x), 11 - math.floor(math.log10(scale))) + 0.0
