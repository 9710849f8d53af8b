"""Dakota's variables as a study's inputs. Under a nested model, any parameter may have become an interval."""

import math
from collections.abc import Callable
from typing import Any

from epibound._study.dakota.deck import Block, Deck
from epibound._study.dakota.variables import Variable

Number = Any  # a float, an interval, or focal elements as {data, weights}

_ENDS = {"lower_bounds": "lower", "upper_bounds": "upper"}
_SHAPED = {"alphas": "shape", "betas": "scale"}
_MOMENTS = {"means": "mean", "std_deviations": "std"}
_KEYS = {
    "normal": _MOMENTS,
    "lognormal": {**_MOMENTS, "lambdas": "mu", "zetas": "sigma"},
    "triangular": {"modes": "mode"},
    "exponential": {"betas": "mean"},
    "beta": {"alphas": "a", "betas": "b"},
    "gumbel": {"betas": "location"},
    "histogram": {"edges": "edges", "counts": "counts"},
    **dict.fromkeys(("gamma", "frechet", "weibull"), _SHAPED),
}
_ERROR_FACTOR = 1.645  # Dakota's rounding of the normal's 95% quantile


def random_input(variable: Variable) -> dict[str, Any]:
    family, given = variable.kind.split("_")[0], dict(variable.given)
    if variable.role != "aleatory":  # an active design or state variable, which a sample takes as uniform
        if not variable.kind.startswith("continuous") or not set(_ENDS) <= set(given):
            raise variable.head.error(f"{variable.name} is active, so it must be continuous and have both bounds")
        family = "uniform"
    if family == "lognormal":
        _settle_lognormal(variable, given)
    described = {new: given[old] for old, new in (_KEYS.get(family, {}) | _ENDS).items() if old in given}
    if family == "gumbel":
        described["scale"] = _through(variable, "alphas", lambda alpha: 1 / alpha)
    if family in ("normal", "lognormal") and described.keys() & _ENDS.values():
        family = f"truncated_{family}"
    return {"distribution": family, **described}


def unknown(variable: Variable, *, focal: bool) -> Number:
    """An interval variable: its focal elements, or the one interval that holds them all."""
    intervals = variable.given["intervals"]
    if focal and len(intervals) > 1:
        return {"data": intervals, "weights": variable.given["masses"]}
    return [min(low for low, _ in intervals), max(high for _, high in intervals)]


def held(deck: Deck, variable: Variable) -> Number:
    """The value at which Dakota holds a variable that its method does not vary."""
    given = variable.given
    if "value" in given:
        return given["value"]
    if variable.role in ("aleatory", "epistemic"):
        value = given["initial_point"] if "initial_point" in given else _centre(variable)
        deck.note(variable.head, "the method does not vary this type, so it is held at one value, as Dakota holds it")
        return value
    if "elements" in given:
        return given.get("initial_point", sorted(given["elements"])[(len(given["elements"]) - 1) // 2])
    low, high = given.get("lower_bounds", -math.inf), given.get("upper_bounds", math.inf)
    if not low <= given.get("initial_point", low) <= high:
        raise variable.head.error(f"{variable.name} starts outside its bounds, so its value is unclear")
    if "initial_point" in given:
        return given["initial_point"]
    deck.note(variable.head, "with no initial_point it is held where Dakota 6.24 holds it; see `value` in the study")
    if math.isfinite(high - low):
        return (low + high) // 2 if variable.whole else (low + high) / 2
    return next((end for end in (low, high) if math.isfinite(end)), 0.0)


def correlations(block: Block, variables: list[Variable], random: list[str], kind: str) -> list[dict[str, Any]]:
    """The matrix is over the aleatory variables, in the order of their types and not that of the deck."""
    if not (keyword := block.take("uncertain_correlation_matrix")):
        return []
    names = [x.name for x in variables if x.role == "aleatory"]
    size, links = len(names), []
    matrix = keyword.listed(size**2, f" for {size} aleatory variables")
    for i, first in enumerate(names):
        if matrix[i * size + i] != 1:
            raise keyword.error(f"the diagonal must be 1, but that of {first} is {matrix[i * size + i]:g}")
        for j, second in enumerate(names[:i]):
            if (value := matrix[i * size + j]) != matrix[j * size + i]:
                raise keyword.error(f"the matrix is not symmetric in {second} and {first}")
            if value and first in random and second in random:
                links.append({"between": [second, first], "value": value, "kind": kind})
    return links


def _centre(variable: Variable) -> Number:
    given = variable.given
    if variable.kind == "uniform_uncertain":
        ends = [given[key] for key in _ENDS]
    elif len(given.get("intervals", ())) == 1:
        ends = given["intervals"][0]
    elif "means" in given and not given.keys() & _ENDS:
        ends = [given["means"]]
    else:
        ends = []
    if not ends or not all(isinstance(x, float) for x in ends):
        raise variable.head.error(f"the method does not vary {variable.name}; give it an initial_point to be held at")
    return sum(ends) / len(ends)


def _settle_lognormal(variable: Variable, given: dict[str, Any]) -> None:
    forms = ({"means", "std_deviations"}, {"means", "error_factors"}, {"lambdas", "zetas"})
    if given.keys() & set().union(*forms) not in forms:
        raise variable.head.error("it needs means with std_deviations or error_factors, or lambdas with zetas")
    if isinstance(low := given.get("lower_bounds"), float) and low <= 0:
        del given["lower_bounds"]
    if "error_factors" in given:
        if not isinstance(factor := given["error_factors"], float) or not factor > 1:
            raise variable.head.error(f"the error factor of {variable.name} must be a single number above 1")
        zeta = given["zetas"] = math.log(factor) / _ERROR_FACTOR
        given["lambdas"] = _through(variable, "means", lambda mean: math.log(mean) - zeta**2 / 2)
        del given["means"]


def _through(variable: Variable, key: str, function: Callable[[float], float]) -> Number:
    """A monotone function of a positive parameter."""

    def of(number: Number) -> Number:
        if isinstance(number, dict):
            return {**number, "data": [of(entry) for entry in number["data"]]}
        if isinstance(number, list):
            return sorted(map(of, number))
        if not number > 0:
            raise variable.head.error(f"the {key} of {variable.name} must be above zero, not {number:g}")
        return function(number)

    return of(variable.given[key])
