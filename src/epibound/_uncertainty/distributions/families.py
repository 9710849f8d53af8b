"""The families of distributions: the parameters each takes, the conditions on them, and the law they give."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epibound._uncertainty.distributions.laws import Exponentiated, Law, Standard, Values

Parameters = Mapping[str, Values]


class Condition(NamedTuple):
    """Something that parameters must satisfy.

    One that `cuts` the box only excludes the part where it fails. Any other must hold throughout the box.
    """

    holds: Values
    key: str
    explain: Callable[[], str]
    cuts: bool = False


def _unconditional(_: Parameters) -> Iterator[Condition]:
    yield from ()


@dataclass(frozen=True)
class Family:
    forms: tuple[tuple[str, ...], ...]  # each set of parameters that defines the distribution
    law: Callable[[Parameters], Law]
    positive: tuple[str, ...] = ()
    optional: Mapping[str, float] = field(default_factory=dict)
    conditions: Callable[[Parameters], Iterator[Condition]] = _unconditional

    def check(self, p: Parameters) -> Iterator[Condition]:
        for key in ("std", "variance", *self.positive):
            if key in p:
                yield _positive(key, p[key])
        yield from self.conditions(p)


def _positive(key: str, value: Values) -> Condition:
    hint = "; a fixed input is written {value: ...}" if key in ("std", "variance") else ""
    return Condition(value > 0, key, lambda: f"{key} must be above zero, not {value:g}{hint}")


def _ordered(p: Parameters, first: str = "lower", second: str = "upper", *, strict: bool = True) -> Condition:
    holds = p[first] < p[second] if strict else p[first] <= p[second]
    relation = "be below" if strict else "not exceed"
    return Condition(holds, first, lambda: f"{first} ({p[first]:g}) must {relation} {second} ({p[second]:g})", True)


def _bounded(p: Parameters) -> Iterator[Condition]:
    yield _ordered(p)


def _std(p: Parameters) -> Values:
    return p["std"] if "std" in p else np.sqrt(p["variance"])


def _truncated_normal(p: Parameters) -> Law:
    mean, std = p["mean"], _std(p)
    return Standard("truncnorm", (p["lower"] - mean) / std, (p["upper"] - mean) / std, loc=mean, scale=std)


def _lognormal(p: Parameters) -> Standard:
    if "mu" in p:
        return Standard("lognorm", p["sigma"], scale=np.exp(p["mu"]))
    ratio = (_std(p) / p["mean"]) ** 2
    return Standard("lognorm", np.sqrt(np.log1p(ratio)), scale=p["mean"] / np.sqrt(1 + ratio))


def _truncated_lognormal(p: Parameters) -> Law:
    parent = _lognormal(p)
    with np.errstate(divide="ignore"):
        ends = {key: np.log(np.maximum(p[key], 0.0)) for key in _ENDS}
    return Exponentiated(_truncated_normal({"mean": np.log(parent.scale), "std": parent.shapes[0], **ends}))


def _triangular(p: Parameters) -> Law:
    width = p["upper"] - p["lower"]
    return Standard("triang", (p["mode"] - p["lower"]) / width, loc=p["lower"], scale=width)


def _triangular_conditions(p: Parameters) -> Iterator[Condition]:
    yield _ordered(p)
    yield _ordered(p, "lower", "mode", strict=False)
    yield _ordered(p, "mode", "upper", strict=False)


def _beta_shapes(p: Parameters) -> tuple[Values, Values]:
    if "a" in p:
        return p["a"], p["b"]
    width = p["upper"] - p["lower"]
    mean, variance = (p["mean"] - p["lower"]) / width, (_std(p) / width) ** 2
    total = mean * (1 - mean) / variance - 1
    return mean * total, (1 - mean) * total


def _beta_conditions(p: Parameters) -> Iterator[Condition]:
    lower, upper, unimodal = p["lower"], p["upper"], bool(p.get("unimodal"))
    yield _ordered(p)
    if "mean" in p:
        mean, most = p["mean"], (p["mean"] - lower) * (upper - p["mean"])
        yield Condition(
            (lower < mean) & (mean < upper),
            "mean",
            lambda: f"a beta on [{lower:g}, {upper:g}] cannot have mean {mean:g}; set lower and upper to its support",
        )
        yield Condition(
            _std(p) ** 2 < most,
            "std" if "std" in p else "variance",
            lambda: (
                f"no beta on [{lower:g}, {upper:g}] with mean {mean:g} has variance {_std(p) ** 2:g}: "
                f"the variance must be below (mean - lower)(upper - mean) = {most:g} (std {np.sqrt(most):g})"
            ),
            cuts=unimodal,
        )
    if unimodal:
        a, b = _beta_shapes(p)
        yield Condition(
            (a >= 1) & (b >= 1),
            "unimodal",
            lambda: f"a unimodal beta needs both shapes to be at least 1, but these give a = {a:g} and b = {b:g}",
            cuts=True,
        )


def _gamma(p: Parameters) -> Law:
    if "shape" in p:
        return Standard("gamma", p["shape"], scale=p["scale"])
    return Standard("gamma", (p["mean"] / _std(p)) ** 2, scale=_std(p) ** 2 / p["mean"])


def _gumbel(p: Parameters) -> Law:
    if "location" in p:
        return Standard("gumbel_r", loc=p["location"], scale=p["scale"])
    scale = _std(p) * np.sqrt(6) / np.pi
    return Standard("gumbel_r", loc=p["mean"] - np.euler_gamma * scale, scale=scale)


_MOMENTS = (("mean", "std"), ("mean", "variance"))
_SHAPED = ("shape", "scale")
_ENDS = ("lower", "upper")

FAMILIES: dict[str, Family] = {
    "normal": Family(_MOMENTS, lambda p: Standard("norm", loc=p["mean"], scale=_std(p))),
    "truncated_normal": Family(
        _MOMENTS, _truncated_normal, optional={"lower": -np.inf, "upper": np.inf}, conditions=_bounded
    ),
    "lognormal": Family((*_MOMENTS, ("mu", "sigma")), _lognormal, positive=("mean", "sigma")),
    "truncated_lognormal": Family(
        (*_MOMENTS, ("mu", "sigma")),
        _truncated_lognormal,
        positive=("mean", "sigma", "upper"),
        optional={"lower": 0.0, "upper": np.inf},
        conditions=_bounded,
    ),
    "uniform": Family(
        (_ENDS,), lambda p: Standard("uniform", loc=p["lower"], scale=p["upper"] - p["lower"]), conditions=_bounded
    ),
    "loguniform": Family(
        (_ENDS,), lambda p: Standard("loguniform", p["lower"], p["upper"]), positive=_ENDS, conditions=_bounded
    ),
    "triangular": Family((("lower", "mode", "upper"),), _triangular, conditions=_triangular_conditions),
    "beta": Family(
        (*_MOMENTS, ("a", "b")),
        lambda p: Standard("beta", *_beta_shapes(p), loc=p["lower"], scale=p["upper"] - p["lower"]),
        positive=("a", "b"),
        optional={"lower": 0.0, "upper": 1.0},
        conditions=_beta_conditions,
    ),
    "gamma": Family((*_MOMENTS, _SHAPED), _gamma, positive=("mean", *_SHAPED)),
    "exponential": Family(
        (("mean",), ("rate",)),
        lambda p: Standard("expon", scale=p["mean"] if "mean" in p else 1 / p["rate"]),
        positive=("mean", "rate"),
    ),
    "weibull": Family((_SHAPED,), lambda p: Standard("weibull_min", p["shape"], scale=p["scale"]), positive=_SHAPED),
    "gumbel": Family((*_MOMENTS, ("location", "scale")), _gumbel, positive=("scale",)),
    "frechet": Family((_SHAPED,), lambda p: Standard("invweibull", p["shape"], scale=p["scale"]), positive=_SHAPED),
}
