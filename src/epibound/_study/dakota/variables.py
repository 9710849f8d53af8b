"""The variables of a deck, in the order in which a driver gets them, with their parameters under Dakota's names."""

import itertools
import math
import re
from dataclasses import dataclass
from typing import Any

from epibound._study.dakota.deck import Block, Keyword
from epibound._study.dakota.vocabulary import TYPES
from epibound._study.schema import MOST_ENTRIES

NAME = re.compile(r"(?!(and|or|not)$)[^\W\d]\w{0,99}")

_BOUNDS = ("lower_bounds", "upper_bounds")
_SHAPED = ("alphas", "betas")
# The parameters that each type needs, and those that it may have.
_PARAMETERS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "normal_uncertain": (("means", "std_deviations"), _BOUNDS),
    "lognormal_uncertain": ((), ("means", "std_deviations", "error_factors", "lambdas", "zetas", *_BOUNDS)),
    "uniform_uncertain": (_BOUNDS, ()),
    "loguniform_uncertain": (_BOUNDS, ()),
    "triangular_uncertain": (("modes", *_BOUNDS), ()),
    "exponential_uncertain": (("betas",), ()),
    "beta_uncertain": ((*_SHAPED, *_BOUNDS), ()),
    **{f"{name}_uncertain": (_SHAPED, ()) for name in ("gamma", "gumbel", "frechet", "weibull")},
    **{f"continuous_{role}": ((), _BOUNDS) for role in ("design", "state")},
    **{f"discrete_{role}_range": ((), _BOUNDS) for role in ("design", "state")},
}


@dataclass(eq=False)
class Variable:
    name: str
    head: Keyword  # its type
    given: dict[str, Any]

    @property
    def kind(self) -> str:
        return self.head.name

    @property
    def role(self) -> str:
        if self.kind == "continuous_interval_uncertain":
            return "epistemic"
        return "aleatory" if self.kind.endswith("uncertain") else self.kind.split("_")[1]

    @property
    def whole(self) -> bool:
        return self.kind.endswith(("range", "integer"))


def variables_of(block: Block) -> list[Variable]:
    found: list[Variable] = []
    for kind, label in TYPES.items():
        if (head := block.take(kind)) and (count := head.count(MOST_ENTRIES)):
            names = block.take("descriptors", of=kind)
            listed = names.listed(count, _each(head)) if names else [f"{label}_{i + 1}" for i in range(count)]
            for name, given in zip(listed, _parameters(block, head, count), strict=True):
                if any(name == other.name for other in found):
                    raise (names or head).error(f"two variables are named {name!r}")
                found.append(Variable(name, head, given))
    if not found:
        raise block.head.error("this block has no variable")
    return found


def _each(head: Keyword) -> str:
    return f", one for each {head.name} variable"


def _needed(block: Block, head: Keyword, *names: str) -> Keyword:
    if not (keyword := block.take(*names, of=head.name)):
        raise head.error(f"it needs {' or '.join(names)}")
    return keyword


def _parameters(block: Block, head: Keyword, count: int) -> list[dict[str, Any]]:
    needed, optional = _PARAMETERS.get(head.name, ((), ()))
    keywords = [*(_needed(block, head, name) for name in needed)]
    keywords += filter(None, (block.take(name, of=head.name) for name in (*optional, "initial_point")))
    columns: dict[str, list[Any]] = {x.name: x.listed(count, _each(head)) for x in keywords}
    if head.name == "histogram_bin_uncertain":
        columns |= _bins(block, head, count)
    elif head.name == "continuous_interval_uncertain":
        columns |= _intervals(block, head, count)
    elif "_set_" in head.name:
        elements = _needed(block, head, "elements")
        columns["elements"] = _split(elements, _sizes(block, head, "elements_per_variable", elements, count))
    # Dakota writes a missing bound as infinity, or as the largest float.
    return [
        {key: x[i] for key, x in columns.items() if key not in set(optional) & set(_BOUNDS) or abs(x[i]) < 1e300}
        for i in range(count)
    ]


def _sizes(block: Block, head: Keyword, name: str, values: Keyword, count: int, each: int = 1) -> list[int]:
    """How many of the values each variable has; they are shared out evenly unless the deck says."""
    if keyword := block.take(name, of=head.name):
        keyword.listed(count, _each(head))
        if not all(keyword.whole()):
            raise keyword.error("each must be at least 1")
        return keyword.whole()
    if len(values.values) % (count * each):
        raise values.error(f"{len(values.values)} values cannot be shared among {count} variables; give {name}")
    return [len(values.values) // (count * each)] * count


def _split(keyword: Keyword, sizes: list[int]) -> list[list[float]]:
    values = iter(keyword.listed(sum(sizes), " in all"))
    return [list(itertools.islice(values, size)) for size in sizes]


def _bins(block: Block, head: Keyword, count: int) -> dict[str, list[Any]]:
    abscissas, heights = _needed(block, head, "abscissas"), _needed(block, head, "counts", "ordinates")
    sizes = _sizes(block, head, "pairs_per_variable", abscissas, count)
    edges, masses = _split(abscissas, sizes), []
    for own, values in zip(edges, _split(heights, sizes), strict=True):
        if values[-1] != 0:
            raise heights.error("the last of each variable belongs to no bin, and must be 0")
        widths = [b - a if heights.name == "ordinates" else 1.0 for a, b in itertools.pairwise(own)]
        masses.append([x * width for x, width in zip(values, widths, strict=False)])
    return {"edges": edges, "counts": masses}


def _intervals(block: Block, head: Keyword, count: int) -> dict[str, list[Any]]:
    if both := block.take("interval_bounds", of=head.name):  # the older form: each interval's two ends in turn
        sizes = _sizes(block, head, "num_intervals", both, count, 2)
        paired = _split(both, [2 * size for size in sizes])
        lower, upper = [x[::2] for x in paired], [x[1::2] for x in paired]
    else:
        low, high = (_needed(block, head, name) for name in _BOUNDS)
        sizes = _sizes(block, head, "num_intervals", low, count)
        lower, upper = _split(low, sizes), _split(high, sizes)
    intervals = [[list(pair) for pair in zip(a, b, strict=True)] for a, b in zip(lower, upper, strict=True)]
    if not all(-math.inf < low <= high < math.inf for own in intervals for low, high in own):
        raise head.error("each interval must be finite, with its lower bound no greater than its upper")
    masses = block.take("interval_probabilities", of=head.name)
    return {"intervals": intervals, "masses": _split(masses, sizes) if masses else [[1.0] * size for size in sizes]}
