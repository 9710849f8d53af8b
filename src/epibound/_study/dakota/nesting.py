"""A nested model: its outer variables become intervals in the inner ones, and its responses name inner statistics."""

from epibound._study.dakota.deck import Block, Deck
from epibound._study.dakota.inputs import Number
from epibound._study.dakota.responses import Requests, Statistic
from epibound._study.dakota.variables import Variable


def insert(model: Block, outer: dict[str, Number], inner: list[Variable]) -> None:
    """`outer` holds each outer variable's value or interval, in Dakota's order."""
    primary, secondary = (model.take(f"{which}_variable_mapping") for which in ("primary", "secondary"))
    what, blank = ", one for each active outer variable", [""] * len(outer)
    targets, parameters = (keyword.listed(len(outer), what) if keyword else blank for keyword in (primary, secondary))
    by_name, taken, place = {x.name: x for x in inner}, set(), primary or model.head
    for (name, value), target, parameter in zip(outer.items(), targets, parameters, strict=True):
        if not (variable := by_name.get(target or name)):
            raise place.error(f"the inner model has no variable {target or name!r} for {name} to go to")
        key = f"{parameter}s" if parameter else "value"
        if variable.role == "aleatory" and key not in variable.given.keys() - {"counts", "edges"}:
            known = ", ".join(x.removesuffix("s") for x in variable.given if x != "initial_point")
            raise (secondary or place).error(
                f"{name} must go to a parameter that {variable.name} is given by ({known}), not {parameter or 'none'}"
            )
        if variable.role != "aleatory" and (parameter or (variable.whole and not isinstance(value, float))):
            raise (secondary or place).error(f"{name} can only be the value of {variable.name}, which must be real")
        if (variable.name, key) in taken:
            raise place.error(f"two outer variables go to the same place in {variable.name}")
        taken.add((variable.name, key))
        variable.given[key] = value


def picked(deck: Deck, model: Block, requests: Requests, names: list[str]) -> dict[str, Statistic]:
    """The inner statistic that each outer response is."""
    finals = requests.finals()
    if not (mapping := model.take("primary_response_mapping", "identity_response_mapping")):
        raise model.head.error("a nested model needs primary_response_mapping")
    if mapping.values:
        what = f" for {len(names)} outer responses and {len(finals)} inner statistics"
        values = mapping.listed(len(names) * len(finals), what)
        rows = [values[i * len(finals) : (i + 1) * len(finals)] for i in range(len(names))]
    elif len(names) == len(finals):
        rows = [[float(i == j) for j in range(len(finals))] for i in range(len(names))]
    else:
        raise mapping.error(f"there are {len(finals)} inner statistics, but {len(names)} outer responses")
    statistics = {}
    for name, row in zip(names, rows, strict=True):
        if [x for x in row if x] != [1]:
            raise mapping.error(
                f"{name} must be one inner statistic as it stands; a sum or a multiple cannot be bounded"
            )
        if isinstance(final := finals[row.index(1)], str):
            raise mapping.error(f"{name} is {final}, which cannot be bounded")
        statistics[name] = final
        if "probability" in final and requests.computed and requests.computed.name != "probabilities":
            # An index under the name of one would be read as one.
            statistics[f"{name}_probability"] = statistics.pop(name)
            deck.note(requests.computed, f"the probability is bounded, as {name}_probability; {name} is -Phi^-1 of it")
    return statistics
