"""A deck's responses, and the statistics that its method asks of them."""

import itertools
import re
from collections.abc import Iterator
from math import erfc, sqrt
from typing import Any

from epibound._methods.options.levels import MOST_INDEX
from epibound._study.dakota.deck import Block, Deck, Keyword
from epibound._study.dakota.variables import NAME
from epibound._study.schema import MOST_ENTRIES

_GROUPS = {
    "response_functions": "response_fn",
    "objective_functions": "obj_fn",
    "calibration_terms": "least_sq_term",
    "nonlinear_inequality_constraints": "nln_ineq_con",
    "nonlinear_equality_constraints": "nln_eq_con",
}
LEVELS = ("response_levels", "probability_levels", "reliability_levels", "gen_reliability_levels")

Statistic = dict[str, Any]


def responses_of(deck: Deck, block: Block) -> list[str]:
    names: list[str] = []
    for group, label in _GROUPS.items():
        count = keyword.count(MOST_ENTRIES) if (keyword := block.take(group)) else 0
        names += [label] if (label, count) == ("obj_fn", 1) else [f"{label}_{i + 1}" for i in range(count)]
    if not names:
        raise block.head.error("it needs response_functions, with their number")
    block.take("no_gradients")
    block.take("no_hessians")
    if descriptors := block.take("descriptors"):
        names = list(descriptors.listed(len(names), ", one for each response"))
        for i, name in enumerate(names):
            if not NAME.fullmatch(name):
                names[i] = re.sub(r"\W", "_", name)[:90]
                names[i] = names[i] if NAME.fullmatch(names[i]) else f"r_{names[i]}"
                deck.note(descriptors, f"{name!r} cannot be a name here, and becomes {names[i]}")
        if len(set(names)) < len(names):
            raise descriptors.error("two responses have the same name")
    return names


class Requests:
    """The moments and levels that a method block asks of each response."""

    def __init__(self, deck: Deck, block: Block, responses: list[str], *, own_index: bool) -> None:
        """With `own_index` a reliability index stands for a probability. Otherwise Dakota's is (mean - z) / std."""
        self.deck, self.block, self.responses, self.own_index = deck, block, responses, own_index
        for name in ("distribution", "compute", "final_moments"):
            block.take(name)
        self.complementary = block.choice("cumulative", "complementary") == "complementary"
        self.computed = block.take("probabilities", "reliabilities", "gen_reliabilities")
        self.moments = block.take("none", "standard", "central")
        self.levels = {name: self._shared(keyword) for name in LEVELS if (keyword := block.take(name))}
        if not own_index and self.computed and self.computed.name == "reliabilities":
            deck.note(self.computed, "the index given is that of the probability, and not (mean - z) / std")
        if self.moments and self.moments.name == "central":
            deck.note(self.moments, "the standard deviation is given, and not the variance")

    @property
    def count(self) -> int:
        return sum(len(own) for lists in self.levels.values() for own in lists)

    def moment_statistics(self) -> dict[str, Statistic]:
        if self.moments and self.moments.name == "none":
            return {}
        return {f"{name}_{kind}": {kind: name} for name in self.responses for kind in ("mean", "std")}

    def tables(self) -> dict[str, dict[str, Any]]:
        """As the `levels` of an analysis."""
        tables: dict[str, dict[str, Any]] = {}
        for i, response in enumerate(self.responses):
            for kind, lists in self.levels.items():
                key = {"response_levels": "responses", "probability_levels": "probabilities"}.get(kind, "indices")
                for level in (x for x in lists[i] if self._carried(kind, x)):
                    tables.setdefault(response, {}).setdefault(key, []).append(level)
        return {name: table | ({"complementary": True} if self.complementary else {}) for name, table in tables.items()}

    def level_statistics(self) -> dict[str, Statistic]:
        """The levels as named statistics, for a method that has no tables."""
        return {
            f"{response} at {kind.removesuffix('_levels')} {level:.12g}": self._statistic(response, kind, level)
            for response, kind, level in self._each()
            if self._carried(kind, level)
        }

    def finals(self) -> list[Statistic | str]:
        """What a nested model can pick from, in Dakota's order. One that cannot be a statistic is the reason why."""
        moments, finals = self.moments.name if self.moments else "standard", list[Statistic | str]()
        as_index = self.computed and self.computed.name == "reliabilities" and not self.own_index
        for name in self.responses:
            if moments != "none":
                finals += [{"mean": name}, "a variance" if moments == "central" else {"std": name}]
            for _, kind, level in (x for x in self._each() if x[0] == name):
                if self._obstacle(kind, level) or (as_index and kind == "response_levels"):
                    finals.append("an index of the moments, or a level of probability 0 or 1")
                else:
                    finals.append(self._statistic(name, kind, level))
        return finals

    def _each(self) -> Iterator[tuple[str, str, float]]:
        for i, response in enumerate(self.responses):
            yield from ((response, kind, level) for kind, lists in self.levels.items() for level in lists[i])

    def _statistic(self, response: str, kind: str, level: float) -> Statistic:
        if kind == "response_levels":
            return {"probability": f"{response} {'>' if self.complementary else '<='} {level!r}"}
        probability = level if kind == "probability_levels" else erfc(level / sqrt(2)) / 2
        return {"quantile": response, "level": 1 - probability if self.complementary else probability}

    def _carried(self, kind: str, level: float) -> bool:
        if obstacle := self._obstacle(kind, level):
            self.deck.note(self.block.find(kind), obstacle)
        return not obstacle

    def _obstacle(self, kind: str, level: float) -> str:
        if kind == "reliability_levels" and not self.own_index:
            return "with this method Dakota's index does not stand for a probability; gen_reliability_levels does"
        if (kind == "probability_levels" and level in (0, 1)) or ("reliability" in kind and abs(level) > MOST_INDEX):
            return f"a probability of 0 or 1, or an index beyond {MOST_INDEX:g}, is left out"
        return ""

    def _shared(self, keyword: Keyword) -> list[list[float]]:
        count = len(self.responses)
        if keyword.name == "probability_levels" and not all(0 <= x <= 1 for x in keyword.values):
            raise keyword.error("a probability lies between 0 and 1")
        if counts := self.block.take(f"num_{keyword.name}"):
            counts.listed(count, ", one for each response")
            sizes = counts.whole()
        elif len(keyword.values) % count:
            raise keyword.error(f"they cannot be shared evenly among {count} responses; give num_{keyword.name}")
        else:
            sizes = [len(keyword.values) // count] * count
        values = iter(keyword.listed(sum(sizes), f", as num_{keyword.name} says"))
        return [list(itertools.islice(values, size)) for size in sizes]
