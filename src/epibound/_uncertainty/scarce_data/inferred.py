"""A random input whose distribution is known only through data."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

from epibound._uncertainty.distributions.families import Condition, Parameters
from epibound._uncertainty.distributions.laws import Law
from epibound._uncertainty.distributions.marginals import Box, Interval, Marginal, Parametric
from epibound._uncertainty.distributions.shaped import ByConfiguration, ByMoments, read_johnson
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.scarce_data.data import Data, read_data
from epibound._uncertainty.scarce_data.inference import SETTINGS, Inference
from epibound._uncertainty.scarce_data.jackknife import Jackknifed, correlation_interval
from epibound._uncertainty.scarce_data.matched import Matched

_SHAPE = ("mean", "variance", "skewness", "kurtosis")
_READERS: dict[str, Callable[[str, Mapping[str, Any]], Marginal]] = {
    "johnson": lambda name, given: (
        ByMoments(name, _SHAPE, given) if "clearance" in given else read_johnson(name, given)
    ),
    "configurations": ByConfiguration,
    "jackknife": Jackknifed,
    "matched": Matched,
    "lognormal": lambda name, given: Parametric(name, "lognormal", given),
    "unknown": Matched,  # stands in where the data are too few, which only evidence accepts
}


class Inferred(Marginal):
    """Its description carries what was `inferred`, so that narrowing it, or reading it back, infers nothing anew."""

    costly = True

    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        self.name, self.settings = name, {key: given[key] for key in SETTINGS if key in given}
        if "inferred" in given:
            self.data, inferred = given["data"], given["inferred"]
        else:
            self.data = read_data(given)
            self.inference = Inference(self.data, given)
            inferred = self.inference.describe()
        ((self.kind, described),) = inferred.items()
        self.inner = _READERS[self.kind](name, described)
        self.numbers = self.inner.numbers
        if self.kind == "unknown":
            self.fault = self.inference.fault

    @cached_property
    def inference(self) -> Inference:
        return Inference(self.data, self.settings)

    @property
    def is_evidence(self) -> bool:
        """Whether `method: evidence` takes the entries as focal elements. Asking for a distribution rules that out."""
        return not self.settings

    def law(self, values: Parameters) -> Law:
        return self.inner.law(values)

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        # That some moments do not go together is the nature of the box, and not something to warn of.
        return (condition._replace(key="data") for condition in self.inner.conditions(values))

    def attained(self, values: Parameters) -> dict[str, float]:
        return self.inner.attained(values)

    def cautions(self) -> Iterator[str]:
        if isinstance(self.data, Data) and not self.fault:
            yield from self.inference.cautions(self.name)

    def describe(self, box: Box) -> dict[str, Any]:
        inferred = {key: x for key, x in self.inner.describe(box).items() if key != "distribution"}
        return {"data": self.data, **self.settings, "inferred": {self.kind: inferred}}


def paired_correlation(first: Marginal, second: Marginal, kind: str) -> Interval:
    """At the higher of the two inputs' confidences; a single number if both are single fits."""
    if not (isinstance(first, Inferred) and isinstance(second, Inferred)):
        raise InputError("a correlation is taken from data only between two inputs that have data", "value")
    levels = [x.inference.level for x in (first, second) if x.inference.method != "none"]
    return correlation_interval(first.data, second.data, kind, max(levels, default=0.0))
