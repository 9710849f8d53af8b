"""Design variables, and what a design is to achieve."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from epibound._methods.options.design import Design, Goal, Goals
from epibound._study.document import Key
from epibound._study.expressions import Expression, ExpressionError, mentioned
from epibound._uncertainty.distributions.marginals import Interval, Number
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.moving import is_settled, moved
from epibound._uncertainty.space import Space
from epibound._uncertainty.validity import examine

if TYPE_CHECKING:
    from epibound._study.loading import Study


def design_ranges(inputs: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Interval]]:
    """The inputs without their `design` keys, and the range that each of those gives."""
    plain, ranges = dict(inputs), {}
    for name, given in ((name, x) for name, x in inputs.items() if isinstance(x, Mapping)):
        if "shifted_to" in given:
            raise InputError("unknown key 'shifted_to'; did you mean 'design'?", "inputs", name, "shifted_to")
        if "design" not in given:
            continue
        ends, key = Number(name, given["design"], "inputs", name, "design"), ("inputs", name, "design")
        plain[name] = {option: x for option, x in given.items() if option != "design"}
        if not ends.box or ends.data:
            raise InputError("give the range that the design may choose from, as in design: [5, 9]", *key)
        if not plain[name]:
            raise InputError(f"a design variable also needs its present value, as in value: {ends.low:g}", *key)
        ranges[name] = ends.low, ends.high
    return plain, ranges


def examine_ranges(space: Space, ranges: Mapping[str, Interval]) -> None:
    for name, ends in ranges.items():
        given, key = space.inputs[name], ("inputs", name, "design")
        if "data" not in space.describe()["inputs"][name] and not is_settled(given):
            which = "value" if isinstance(given, Number) else "mean"
            raise InputError(
                f"the design sets the {which} of {name}, so that must be one number, whatever is not known of it. Give "
                "a tolerance on it as an input of its own",
                *key,
            )
        try:
            examine(moved(space.restricted([name]), {name: list(ends)}))
        except InputError as error:
            raise InputError(f"over this range, {error}", *key) from None


def about_data(space: Space, ranges: Mapping[str, Interval]) -> Iterator[str]:
    for name, given in space.describe()["inputs"].items():
        if name in ranges and "data" in given and space.inputs[name].box:
            yield (
                f"The design sets the mean of {name} exactly, at the baseline too, so its data give only its spread "
                "and shape. If the mean can miss its setting, add that error as an input of its own."
            )


def read_goals(study: "Study", options: Design, key: Key) -> Goals:
    with study.at(*key, "minimize"):
        objective = _goal(study, options.minimize)
    constraints: list[Goal] = []
    for i, text in enumerate(options.constraints):
        with study.at(*key, "constraints", i):
            constraints += _constraints(study, text)
    with study.at(*key, "trade_off"):
        rivals = tuple(_goal(study, text) for text in options.trade_off)
    goals = Goals(objective, tuple({goal.label: goal for goal in constraints}.values()), rivals, study.design)
    columns = set().union(*(study.statistics[name].expression.columns for name in goals.statistics))
    if not study.roots(columns) & study.design.keys():
        cause = "none of these statistics depends on a design variable" if study.design else "nothing can be changed"
        raise study.document.error(key, f"{cause}; give an input a range, as in {{value: 7, design: [5, 9]}}")
    return goals


def _expression(study: "Study", text: str) -> Expression:
    for name in mentioned(text):
        if name not in study.statistics and name in (*study.space.inputs, *study.makers, *study.quantities):
            raise ExpressionError(f"{name} is not a statistic; define one under statistics, as in {{mean: {name}}}")
    expression = Expression(text, study.statistics, {})
    if expression.reductions:
        raise ExpressionError(f"{next(iter(expression.reductions))} reduces a series; this takes names of statistics")
    return expression


def _goal(study: "Study", text: str, sense: int = 1, limit: float | None = None) -> Goal:
    if text in study.statistics:  # whose name need not be one that an expression can hold
        return Goal(text, (text,), lambda values: values[text], sense, limit)
    expression = _expression(study, text)
    if expression.is_condition or not expression.columns:
        raise ExpressionError("expected a statistic, or arithmetic on statistics, such as cost + 2 * spread")
    return Goal(expression.text, tuple(sorted(expression.columns)), lambda x: _number(expression, x), sense, limit)


def _constraints(study: "Study", text: str) -> Iterator[Goal]:
    if not (comparisons := _expression(study, text).comparisons()):
        raise ExpressionError("a constraint compares statistics with a limit by <= or >=, as in failure <= 0.01")
    for lesser, greater in comparisons:
        low, high = (_expression(study, side) for side in (lesser, greater))
        if low.columns and high.columns:
            yield _goal(study, f"{lesser} - ({greater})", 1, 0.0)
            continue
        side, sense, limit = (lesser, 1, _number(high, {})) if low.columns else (greater, -1, _number(low, {}))
        if np.isnan(limit):
            raise ExpressionError("the limit is not a finite number")
        yield _goal(study, side, sense, limit)


def _number(expression: Expression, values: Mapping[str, float]) -> float:
    return float(expression({"": np.zeros(1), **values})[0])
