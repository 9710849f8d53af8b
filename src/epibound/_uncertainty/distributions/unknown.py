"""A random input of which only the support is known.

Where a method needs a family, it is a mixture of two betas (Bi et al. 2021, section 2.1.1). The parameters are the
mixture's mean and deviation and two of shape, since intervals on each beta's own would not narrow: the two can swap.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from epibound._uncertainty.distributions.families import Condition, Parameters
from epibound._uncertainty.distributions.laws import SCORE_LIMIT, Mixed, Standard, Values
from epibound._uncertainty.distributions.marginals import Box, Marginal, Number, refuse_unknown
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.space import Space

_LEAST_SHAPE = 0.4  # of the beta with the same moments; below it, much of the probability is a spike at an end


class BetaPair(Mixed):
    costly = True

    def __init__(self, weight: Values, shapes: list[tuple[Values, Values]], lower: float, upper: float) -> None:
        super().__init__([weight, 1 - weight], [Standard("beta", *x, loc=lower, scale=upper - lower) for x in shapes])
        self.shapes, self.lower, self.upper = shapes, lower, upper

    def from_score(self, z: Values) -> np.ndarray:
        """Newton's method in the logarithms of the nearer tail and of the distance from its end, within a bracket."""
        from scipy import special

        z = np.clip(z, -SCORE_LIMIT, SCORE_LIMIT)
        tail, shapes = (
            special.ndtr(-np.abs(z)),
            [(np.where(z > 0, b, a), np.where(z > 0, a, b)) for a, b in self.shapes],
        )
        ends = np.log(np.clip([special.betaincinv(a, b, tail) for a, b in shapes], 1e-300, 1 - 1e-16))
        low, high = ends.min(axis=0), ends.max(axis=0)
        t, moving = (low + high) / 2, np.ones(low.shape, bool)
        terms: list[Values] = [
            (weight, a, b, special.betaln(a, b)) for weight, (a, b) in zip(self.weights, shapes, strict=True)
        ]
        with np.errstate(all="ignore"):
            for _ in range(60):
                mass = sum(weight * special.betainc(a, b, np.exp(t)) for weight, a, b, _ in terms)
                slope = sum(weight * np.exp(a * t + (b - 1) * np.log(-np.expm1(t)) - c) for weight, a, b, c in terms)
                low, high = np.where(mass < tail, t, low), np.where(mass < tail, high, t)
                step = t - np.log(mass / tail) * mass / slope
                step = np.where((step >= low) & (step <= high), step, (low + high) / 2)
                t, moving = np.where(moving, step, t), moving & (np.abs(step - t) > 1e-9)
                if not moving.any():
                    break
        share = np.clip(np.where(z > 0, -np.expm1(t), np.exp(t)), 1e-12, 1 - 1e-12)
        return self.lower + (self.upper - self.lower) * share


class Unknown(Marginal):
    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        refuse_unknown(given, ["lower", "upper", "mean", "std", "split", "weight"], "an unknown distribution")
        if "lower" not in given or "upper" not in given:
            raise InputError("an unknown distribution takes lower and upper, the ends of its support")
        ends = {key: Number(f"{name}.{key}", given[key], key) for key in ("lower", "upper")}
        for key in (key for key, end in ends.items() if end.box):
            raise InputError("give the widest support that is possible, as a single number", key)
        self.name, self.lower, self.upper = name, ends["lower"].low, ends["upper"].low
        if not (width := self.upper - self.lower) > 0:
            raise InputError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})", "lower")
        usual = {
            "mean": [self.lower + 0.05 * width, self.upper - 0.05 * width],
            "std": [0.02 * width, 0.35 * width],
            "split": [0, 0.9],  # the share of the variance that lies between the two betas
            "weight": [0.15, 0.85],  # of the lower one
        }
        tidy = {key: [float(f"{end:.14g}") for end in pair] for key, pair in usual.items()}
        self.given = {key: Number(f"{name}.{key}", given.get(key, pair), key) for key, pair in tidy.items()}
        self.numbers = list(self.given.values())

    def _unit(self, values: Parameters) -> tuple[Values, Values, Values, Values]:
        mean, std, split, weight = (number.at(values) for number in self.numbers)
        width = self.upper - self.lower
        return (mean - self.lower) / width, (std / width) ** 2, split, weight

    def law(self, values: Parameters) -> BetaPair:
        mean, variance, split, weight = self._unit(values)
        room = np.minimum(mean / (1 - weight), (1 - mean) / weight)
        gap = np.minimum(np.sqrt(split * variance / (weight * (1 - weight))), 0.8 * room)
        between = weight * (1 - weight) * gap**2
        total = (mean * (1 - mean) - between) / (variance - between) - 1
        shapes = [(m * total, (1 - m) * total) for m in (mean - (1 - weight) * gap, mean + weight * gap)]
        return BetaPair(weight, shapes, self.lower, self.upper)

    def conditions(self, values: Parameters) -> Iterator[Condition]:
        mean, variance, split, weight = self._unit(values)
        yield Condition((mean > 0) & (mean < 1), "mean", lambda: "the mean must lie between lower and upper")
        yield Condition(self.given["std"].low > 0, "std", lambda: "std must be above zero")
        yield Condition((split >= 0) & (split < 1), "split", lambda: "split must be 0 or more, and below 1")
        yield Condition((weight > 0) & (weight < 1), "weight", lambda: "weight must lie between 0 and 1")
        holds = np.minimum(mean, 1 - mean) * (mean * (1 - mean) - variance) >= _LEAST_SHAPE * variance
        yield Condition(holds, "distribution", lambda: "std is too large for this mean and support", cuts=True)

    def describe(self, box: Box) -> dict[str, Any]:
        numbers = {key: number.describe(box) for key, number in self.given.items()}
        return {"distribution": "unknown", "lower": self.lower, "upper": self.upper, **numbers}


def on_supports(space: Space, names: Collection[str] | None = None) -> tuple[Space, list[str]]:
    """The space with its unknown inputs, or those named, uniform and independent: the base that weights then shape."""
    whole, unknown = space.describe(), [x for x in space.marginals.values() if isinstance(x, Unknown)]
    free = {x.name: {"distribution": "uniform", "lower": x.lower, "upper": x.upper} for x in unknown}
    free = {name: given for name, given in free.items() if names is None or name in names}
    links = [link for link in whole["correlations"] if not set(link["between"]) & set(free)]
    return Space(whole["inputs"] | free, links), list(free)
