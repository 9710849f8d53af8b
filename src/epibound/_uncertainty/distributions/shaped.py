"""Random inputs in Johnson's system: by moments, by the system's own parameters, or by a configuration of data."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from epibound._uncertainty.distributions.families import Condition, Parameters
from epibound._uncertainty.distributions.johnson import NAMES, Johnson, Shape
from epibound._uncertainty.distributions.johnson_fit import MOST_SKEWNESS, impossible_moments
from epibound._uncertainty.distributions.laws import Law, Values
from epibound._uncertainty.distributions.marginals import Box, Marginal, Number, refuse_unknown
from epibound._uncertainty.errors import InputError, suggest
from epibound._uncertainty.scarce_data.data import central_moments
from epibound._uncertainty.scarce_data.moment_laws import Region, attained, each, shape_at

LIMITS = ("lower", "upper")
_OWN = ("gamma", "delta", "xi", "lambda")
_FORMS = [
    ("mean", spread, *shape)
    for shape in (("skewness", "kurtosis"), ("third", "fourth"))
    for spread in ("std", "variance")
]


def read_johnson(name: str, given: Mapping[str, Any]) -> Marginal:
    keys = [*dict.fromkeys(key for form in _FORMS for key in form), "family", *_OWN, *LIMITS]
    refuse_unknown(given, keys, "a johnson distribution")
    found = given.keys() - LIMITS
    if found == {"family", *_OWN}:
        return ByParameters(name, given)
    if form := next((form for form in _FORMS if found == set(form)), None):
        return ByMoments(name, form, given)
    raise InputError(
        "a johnson distribution takes mean, std, skewness and kurtosis, or family, gamma, delta, xi and lambda, or "
        f"data; found {', '.join(given) or 'none'}"
    )


def read_limits(given: Mapping[str, Any]) -> dict[str, float]:
    limits = {}
    for key in (key for key in LIMITS if key in given):
        number = Number(key, given[key], key)
        if number.box:
            raise InputError("this limit must be a single number", key)
        limits[key] = number.low
    if limits.get("lower", -math.inf) >= limits.get("upper", math.inf):
        raise InputError("lower must be below upper", "lower")
    return limits


class ByMoments(Marginal):
    def __init__(self, name: str, form: tuple[str, ...], given: Mapping[str, Any]) -> None:
        self.name, self.form, self.limits = name, form, read_limits(given)
        self.numbers = [Number(f"{name}.{key}", given[key], key) for key in form]
        _, spread, third, fourth = self.numbers
        self.power, between = 2 if "std" in form else 1, len(self.limits) == 2
        if spread.low < 0 or (spread.low == 0 and not between):
            raise InputError(f"{form[1]} must be above zero, not {spread.low:g}", form[1])
        if "skewness" in form and max(-third.low, third.high) > MOST_SKEWNESS:
            raise InputError(f"a Johnson distribution is fitted only up to a skewness of {MOST_SKEWNESS:g}", "skewness")
        self.region = Region(
            (spread.low**self.power, spread.high**self.power),
            (third.low, third.high),
            (fourth.low, fourth.high),
            "skewness" in form,
            self.limits.get("lower", -math.inf),
            self.limits.get("upper", math.inf),
            given.get("clearance", 0.0),
        )

    def _moments(self, values: Parameters) -> list[Values]:
        mean, spread, third, fourth = (number.at(values) for number in self.numbers)
        return [mean, spread**self.power, third, fourth]

    def law(self, values: Parameters) -> Law:
        shape = Shape(*each(partial(shape_at, self.region), *self._moments(values)))
        return Johnson(shape, self.region.lower, self.region.upper)

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        moments = self._moments(values)
        holds = each(partial(attained, self.region), *moments)[0]
        yield Condition(np.asarray(holds, bool), self.form[3], lambda: self._explain(*moments), cuts=True)

    def _explain(self, mean: float, variance: float, third: float, fourth: float) -> str:
        if not self.region.standardised and variance > 0:
            third, fourth = third / variance**1.5, fourth / variance**2
        if not self.limits or (variance > 0 and fourth < 1 + third**2):
            return impossible_moments(third, fourth)
        return (
            f"no distribution on [{self.region.lower:g}, {self.region.upper:g}] has mean {mean:g}, variance "
            f"{variance:g}, skewness {third:g} and kurtosis {fourth:g}"
        )

    def attained(self, values: Parameters) -> dict[str, float]:
        given = [float(moment) for moment in self._moments(values)]
        _, *found = attained(self.region, *given)
        moved = zip(self.numbers[1:], given[1:], found, (1 / self.power, 1, 1), strict=True)
        return {number.name: new**power for number, old, new, power in moved if number.box and new != old}

    def describe(self, box: Box) -> dict[str, Any]:
        numbers = {key: number.describe(box) for key, number in zip(self.form, self.numbers, strict=True)}
        clearance = {"clearance": self.region.clearance} if self.region.clearance else {}
        return {"distribution": "johnson", **numbers, **self.limits, **clearance}


class ByParameters(Marginal):
    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        if given["family"] not in NAMES:
            raise InputError(f"unknown family '{given['family']}'; {suggest('', NAMES)}", "family")
        self.name, self.family, self.limits = name, given["family"], read_limits(given)
        self.numbers = [Number(f"{name}.{key}", given[key], key) for key in _OWN]
        _, delta, _, scale = self.numbers
        if delta.low <= 0:
            raise InputError(f"delta must be above zero, not {delta.low:g}", "delta")
        if scale.low <= 0 and (self.family != "SL" or scale.high >= 0):
            raise InputError("lambda must be above zero; only in SL may it be below, for a tail to the left", "lambda")

    def law(self, values: Parameters) -> Johnson:
        return Johnson(Shape(NAMES.index(self.family), *(number.at(values) for number in self.numbers)), **self.limits)

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        low, high = self.law(values).support()
        yield Condition(low < high, "family", lambda: "the whole distribution lies beyond its limits")

    def describe(self, box: Box) -> dict[str, Any]:
        numbers = {key: number.describe(box) for key, number in zip(_OWN, self.numbers, strict=True)}
        return {"distribution": "johnson", "family": self.family, **numbers, **self.limits}


class ByConfiguration(Marginal):
    """The moments are those of one value from each interval, so they vary together (Zaman 2010, chapter IX)."""

    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        self.name, self.entries, self.limits = name, list(given["entries"]), read_limits(given)
        self.weights = np.array(given["weights"])
        self.numbers = [Number(f"{name}.{i}", x) for i, x in zip(self.entries, given["values"], strict=True)]
        anything = (-math.inf, math.inf)
        self.region = Region((0, math.inf), anything, (0, math.inf), False, self.limits["lower"], self.limits["upper"])

    def law(self, values: Parameters) -> Law:
        x = np.stack(np.broadcast_arrays(*(number.at(values) for number in self.numbers)), axis=-1)
        return Johnson(Shape(*each(partial(shape_at, self.region), *central_moments(x, self.weights))), **self.limits)

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        yield from ()

    def describe(self, box: Box) -> dict[str, Any]:
        values = [number.describe(box) for number in self.numbers]
        return {"entries": self.entries, "values": values, "weights": self.weights.tolist(), **self.limits}
