"""One input, read from its description: a constant or a distribution, any number of which may be an interval."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

from epibound._uncertainty.distributions.families import FAMILIES, Condition, Parameters
from epibound._uncertainty.distributions.laws import Histogram, Law, Mixed, Values
from epibound._uncertainty.errors import InputError, suggest
from epibound._uncertainty.scarce_data.data import Data, read_data

Interval = tuple[float, float]
Box = Mapping[str, Interval]

MOST_PARTS = 1000  # bins of a histogram, or components of a mixture
_ENDS = {"lower", "upper", "min", "max", "low", "high", "range", "bounds", "interval"}
DISTRIBUTIONS = (*FAMILIES, "johnson", "histogram", "mixture", "unknown")


class Number:
    """A number that is known, or an epistemic parameter known only to lie in an interval.

    Given as `data`, it lies anywhere in their range, and `method: evidence` weighs the entries one by one.
    """

    def __init__(self, name: str, given: object, *key: str | int) -> None:
        self.data: Data | None = None
        if isinstance(given, Mapping) and "inferred" in given:
            self.data, given = given["data"], given["inferred"]
        elif isinstance(given, Mapping) and "data" in given:
            try:
                refuse_unknown(given, ["data", "weights"], "a number given by data")
                self.data = read_data(given)
            except InputError as error:
                raise error.under(*key) from None
            given = self.data.hull
        ends: list[Any] = list(given) if isinstance(given, list | tuple) else [given, given]
        if len(ends) != 2 or not all(isinstance(end, int | float) and not isinstance(end, bool) for end in ends):
            shown = "nothing" if given is None else repr(given)[:80]
            cure = "; give it in the input's own units, with no % sign" if "%" in shown else ""
            raise InputError(f"expected a number or an interval [low, high], not {shown}{cure}", *key)
        if not all(abs(end) < 1e300 for end in ends):
            raise InputError("numbers must be finite", *key)
        self.name, self.low, self.high = name, float(ends[0]), float(ends[1])
        if self.low > self.high:
            raise InputError(f"the interval is reversed; write [{self.high:g}, {self.low:g}]", *key)

    @property
    def box(self) -> dict[str, Interval]:
        return {self.name: (self.low, self.high)} if self.low < self.high else {}

    def at(self, values: Parameters) -> Values:
        return values[self.name] if self.low < self.high else self.low

    def describe(self, box: Box) -> Any:
        low, high = map(float, box.get(self.name, (self.low, self.high)))
        if low == high:
            return low
        return {"data": self.data, "inferred": [low, high]} if self.data else [low, high]


class Marginal(ABC):
    """A random input. `values` maps the names of epistemic parameters to numbers or arrays."""

    name: str
    numbers: list[Number]
    costly = False  # whether each epistemic point needs a fit
    fault = ""  # why it has no distribution after all

    @property
    def box(self) -> dict[str, Interval]:
        return {name: ends for number in self.numbers for name, ends in number.box.items()}

    @abstractmethod
    def law(self, values: Parameters) -> Law: ...

    @abstractmethod
    def conditions(self, values: Parameters) -> Iterator[Condition]: ...

    @abstractmethod
    def describe(self, box: Box) -> dict[str, Any]:
        """The description that reads back as this input, with its intervals replaced by those in `box`."""

    def attained(self, values: Parameters) -> dict[str, float]:
        """Where one epistemic point only stands for another, the parameters of that other."""
        return {}

    def cautions(self) -> Iterator[str]:
        yield from ()


class Parametric(Marginal):
    def __init__(self, name: str, distribution: str, given: Mapping[str, Any]) -> None:
        self.name, self.distribution, self.family = name, distribution, FAMILIES[distribution]
        forms, flags = self.family.forms, ["unimodal"] if distribution == "beta" else []
        known = list(dict.fromkeys([*(key for form in forms for key in form), *self.family.optional, *flags]))
        if distribution == "normal" and (bound := next((key for key in ("lower", "upper") if key in given), None)):
            raise InputError("a normal has no bounds; use distribution: truncated_normal", bound)
        refuse_unknown(given, known, f"a {distribution} distribution")
        if not any(set(form) == set(given) - {*self.family.optional, *flags} for form in forms):
            ways = ", or ".join(" and ".join(form) for form in forms)
            raise InputError(f"a {distribution} distribution takes {ways}; found {', '.join(given) or 'none'}")
        self.unimodal = given.get("unimodal", False)
        if not isinstance(self.unimodal, bool):
            raise InputError("expected true or false", "unimodal")
        self.given = {key: Number(f"{name}.{key}", given[key], key) for key in known if key in given.keys() - flags}
        self.numbers = list(self.given.values())

    def _parameters(self, values: Parameters) -> Parameters:
        given = {key: number.at(values) for key, number in self.given.items()}
        return {**self.family.optional, **given, "unimodal": self.unimodal}

    def law(self, values: Parameters) -> Law:
        return self.family.law(self._parameters(values))

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        return self.family.check(self._parameters(values))

    def describe(self, box: Box) -> dict[str, Any]:
        numbers = {key: number.describe(box) for key, number in self.given.items()}
        return {"distribution": self.distribution, **numbers, **({"unimodal": True} if self.unimodal else {})}


class Binned(Marginal):
    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        refuse_unknown(given, ["edges", "counts"], "a histogram")
        self.name = name
        self.edges, self.counts = (
            [Number(f"{name}.{key}.{i + 1}", item, key, i) for i, item in enumerate(_listed(given, key))]
            for key in ("edges", "counts")
        )
        if len(self.edges) != len(self.counts) + 1:
            raise InputError(f"{len(self.counts)} counts need {len(self.counts) + 1} edges", "edges")
        self.numbers = self.edges + self.counts

    def law(self, values: Parameters) -> Law:
        return Histogram([edge.at(values) for edge in self.edges], [count.at(values) for count in self.counts])

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        for left, right in zip(self.edges, self.edges[1:], strict=False):
            yield Condition(left.at(values) < right.at(values), "edges", lambda: "edges must increase", cuts=True)
        yield from _shares(self.counts, values, "counts")

    def describe(self, box: Box) -> dict[str, Any]:
        edges, counts = ([number.describe(box) for number in numbers] for numbers in (self.edges, self.counts))
        return {"distribution": "histogram", "edges": edges, "counts": counts}


class Composite(Marginal):
    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        refuse_unknown(given, ["components"], "a mixture")
        self.name = name
        self.weights: list[Number] = []
        self.parts: list[Marginal] = []
        for i, item in enumerate(_listed(given, "components")):
            try:
                if not isinstance(item, Mapping) or "distribution" not in item:
                    raise InputError("each component is a distribution, with an optional weight")
                self.weights.append(Number(f"{name}.{i + 1}.weight", item.get("weight", 1), "weight"))
                self.parts.append(_distribution(f"{name}.{i + 1}", {k: v for k, v in item.items() if k != "weight"}))
            except InputError as error:
                raise error.under("components", i) from None
        self.numbers = self.weights + [number for part in self.parts for number in part.numbers]

    def law(self, values: Parameters) -> Law:
        return Mixed([weight.at(values) for weight in self.weights], [part.law(values) for part in self.parts])

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        yield from _shares(self.weights, values, "components")
        for part in self.parts:
            for condition in part.conditions(values):
                yield condition._replace(key="components")

    def describe(self, box: Box) -> dict[str, Any]:
        pairs = zip(self.weights, self.parts, strict=True)
        components = [{"weight": weight.describe(box), **part.describe(box)} for weight, part in pairs]
        return {"distribution": "mixture", "components": components}


def read_input(name: str, given: object) -> Number | Marginal:
    """A constant or a random input, from what the study file says about it."""
    if not isinstance(given, Mapping):
        raise InputError("write {value: 1.5}, {value: [low, high]} or {distribution: normal, mean: ..., std: ...}")
    if "shifted_to" in given:
        from epibound._uncertainty.moving import Shifted

        return Shifted(name, given)
    if "data" in given:
        from epibound._uncertainty.scarce_data.inferred import Inferred

        return Inferred(name, given)
    if "distribution" in given:
        return _distribution(name, given)
    if (ends := given.keys() & _ENDS) and given.keys() <= {*_ENDS, "value"}:
        raise InputError(
            "for a constant that is known only to lie in a range, write {value: [low, high]}. If it varies at random "
            "between those ends, add a distribution, with lower and upper",
            min(ends),
        )
    for key in given:
        if key != "value" and any(key in form for family in FAMILIES.values() for form in family.forms):
            raise InputError(f"'{key}' needs a distribution; {suggest('', DISTRIBUTIONS)}", key)
    refuse_unknown(given, ["value", "distribution", "data", "design"], "an input")
    if not given:
        raise InputError("an input needs a value, a distribution or data")
    return Number(name, given["value"], "value")


def _distribution(name: str, given: Mapping[str, Any]) -> Marginal:
    distribution, rest = given["distribution"], {key: item for key, item in given.items() if key != "distribution"}
    if distribution not in DISTRIBUTIONS:
        cure = "did you mean 'normal'?" if distribution == "gaussian" else suggest(distribution, DISTRIBUTIONS)
        raise InputError(f"unknown distribution '{distribution}'; {cure}", "distribution")
    if distribution == "johnson":
        from epibound._uncertainty.distributions.shaped import read_johnson

        return read_johnson(name, rest)
    if distribution == "unknown":
        from epibound._uncertainty.distributions.unknown import Unknown

        return Unknown(name, rest)
    if distribution == "histogram":
        return Binned(name, rest)
    return Composite(name, rest) if distribution == "mixture" else Parametric(name, distribution, rest)


def refuse_unknown(given: Mapping[str, Any], known: list[str], what: str) -> None:
    for key in given:
        if key not in known:
            raise InputError(f"unknown key '{key}' for {what}; {suggest(key, known)}", key)


def _listed(given: Mapping[str, Any], key: str) -> list[Any]:
    items = given.get(key)
    if not isinstance(items, list) or not 0 < len(items) <= MOST_PARTS:
        raise InputError(f"{key} must be a list of 1 to {MOST_PARTS} entries", key)
    return items


def _shares(shares: list[Number], values: Parameters, key: str) -> Iterator[Condition]:
    yield Condition(min(share.low for share in shares) >= 0, key, lambda: "weights and counts cannot be negative")
    total = sum(share.at(values) for share in shares)
    yield Condition((total > 0) & (total < math.inf), key, lambda: "weights or counts cannot all be zero", cuts=True)
