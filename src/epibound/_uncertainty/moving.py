"""Inputs that a design sets: a constant's value, or a random input's mean."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from epibound._uncertainty.distributions.families import Condition, Parameters
from epibound._uncertainty.distributions.laws import Law, Values
from epibound._uncertainty.distributions.marginals import Box, Marginal, Number, read_input
from epibound._uncertainty.space import Space, probes

_SCORES = np.linspace(-7, 7, 1401)


class _Translated(Law):
    def __init__(self, law: Law, by: Values) -> None:
        self.law, self.by, self.costly = law, by, law.costly

    def log_density(self, x: Values) -> np.ndarray:
        return self.law.log_density(x - self.by)

    def tails(self, x: Values) -> tuple[np.ndarray, np.ndarray]:
        return self.law.tails(x - self.by)

    def from_score(self, z: Values) -> np.ndarray:
        return self.law.from_score(z) + self.by

    def support(self) -> tuple[Values, Values]:
        lower, upper = self.law.support()
        return lower + self.by, upper + self.by


class Shifted(Marginal):
    """Any random input, moved as a whole so that its mean is `shifted_to`."""

    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        inner = read_input(name, {key: x for key, x in given.items() if key != "shifted_to"})
        assert isinstance(inner, Marginal)
        self.name, self.inner, self.centre = name, inner, Number(f"{name}.shifted_to", given["shifted_to"])
        self.numbers, self.costly, self.fault = [self.centre, *inner.numbers], inner.costly, inner.fault

    @cached_property
    def _fixed_mean(self) -> Values:
        return _mean(self.inner, {})

    def law(self, values: Parameters) -> Law:
        mean = _mean(self.inner, values) if self.inner.box else self._fixed_mean
        return _Translated(self.inner.law(values), self.centre.at(values) - mean)

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        return self.inner.conditions(values)

    def attained(self, values: Parameters) -> dict[str, float]:
        return self.inner.attained(values)

    def cautions(self) -> Iterator[str]:
        return self.inner.cautions()

    def describe(self, box: Box) -> dict[str, Any]:
        return self.inner.describe(box) | {"shifted_to": self.centre.describe(box)}


def _mean(marginal: Marginal, values: Parameters) -> Values:
    for number in marginal.numbers:
        if number.name == f"{marginal.name}.mean" and not _is_truncated(marginal):
            return number.at(values)
    dimensions = max((np.ndim(values[name]) for name in marginal.box), default=0)
    weights = np.exp(-(_SCORES**2) / 2)
    quantiles = marginal.law(values).from_score(_SCORES.reshape(-1, *[1] * dimensions))
    return np.tensordot(weights / weights.sum(), quantiles, 1)


def _is_truncated(marginal: Marginal) -> bool:
    """Its `mean` is that before the cut."""
    return getattr(marginal, "distribution", "").startswith("truncated")


def is_settled(given: Number | Marginal) -> bool:
    """Whether its value or mean is the same at every epistemic point."""
    if isinstance(given, Number) or not given.box:
        return not given.box
    means = [_mean(given, x) for x in probes(given.box)[:9] if all(each.holds for each in given.conditions(x))]
    spread = np.ptp(given.law(probes(given.box)[0]).from_score(np.array([-1.0, 1.0])))
    return not np.ptp(means) > 1e-3 * spread


def setting_of(space: Space, name: str) -> float:
    """Where an input that a design may set now stands."""
    if isinstance(given := space.inputs[name], Number | Shifted):
        return given.low if isinstance(given, Number) else given.centre.low
    point = next(x for x in probes(given.box) if all(condition.holds for condition in given.conditions(x)))
    return float(f"{float(_mean(given, point)):.10g}")


def parameter_of(space: Space, name: str) -> str:
    """In a space that `moved` gave a range for this input, the parameter that spans it."""
    given = space.inputs[name]
    return name if isinstance(given, Number) else given.centre.name if isinstance(given, Shifted) else f"{name}.mean"


def moved(space: Space, settings: Mapping[str, Any]) -> Space:
    """The space with each of these inputs at a number, or over an interval. Names that it lacks are passed over."""
    whole = space.describe()
    for name in (name for name in settings if name in space.inputs):
        given = whole["inputs"][name]
        matched = given.get("inferred", {}).get("matched", {})
        if name in space.constants:
            given["value"] = settings[name]
        elif "mean" in given and "shifted_to" not in given and not {"lower", "upper"} & given.keys():
            given["mean"] = settings[name]
        elif matched and matched["family"] != "beta":
            matched["mean"] = settings[name]
        else:
            given["shifted_to"] = settings[name]
    return Space(**whole)
