"""The distribution that imported runs are said to come from, and whether they can have.

Runs are reweighted by that distribution's density, so a wrong one gives wrong answers with no sign of it. The tests
are lenient: a difference counts only if it is both large, and beyond what chance gives once in a million times.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy import special, stats

from epibound._study.document import Document
from epibound._study.schema import MOST_ENTRIES, StudyFile, validate
from epibound._study.sources import with_data
from epibound._uncertainty.distributions.laws import Law
from epibound._uncertainty.distributions.marginals import Number
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.space import Space
from epibound._uncertainty.validity import examine

_CHANCE = 1e-6
_SIGMAS = float(-special.ndtri(_CHANCE / 2))
_LARGE = 0.1  # in a mean or a spread, as a share of the standard deviation; in a correlation; half that in a CDF
PRINTED = 1e-9  # the relative error of a number written with ten digits, as Dakota does

Columns = Mapping[str, np.ndarray]


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    inputs: dict[str, Any] = Field(min_length=1, max_length=MOST_ENTRIES)
    correlations: list[Any] = []


@dataclass(frozen=True)
class Origin:
    space: Space
    document: Document

    @classmethod
    def read(cls, path: Path) -> "Origin":
        """A study's other sections are passed over, so that an earlier study can serve."""
        document = Document(path)
        if not isinstance(document.content, dict):
            raise document.error((), "expected a mapping with inputs and, if there are any, correlations")
        others = StudyFile.model_fields.keys() - _File.model_fields.keys()
        given = {key: x for key, x in document.content.items() if key not in others and x is not None}
        file = validate(_File, given, document)
        try:
            inputs = {name: with_data(x, document, ("inputs", name)) for name, x in file.inputs.items()}
            space = Space(inputs, with_data(file.correlations, document, ("correlations",)))
            examine(space)
        except InputError as error:
            raise document.error(error.key, str(error)) from None
        return cls(space, document)

    def require_precise(self, space: Space) -> None:
        """`space` is the part that the runs use. A constant may have an interval: the table says what it was."""
        if loose := [name for block in space.blocks for name in block.box]:
            owners = [name for name, marginal in space.marginals.items() if marginal.box]
            raise self.document.error(
                ("inputs", owners[0]) if owners else ("correlations",),
                f"runs are drawn from one distribution, but these are intervals: {', '.join(loose)}. "
                "Give the values that were used, in a file for --drawn-from",
            )


def misfits(space: Space, points: Columns, rows: np.ndarray) -> Iterator[str]:
    """Each way in which the points belie the space, in words. `rows` are their rows in the table."""
    scores = {}
    for name, constant in space.constants.items():
        yield from _constant(name, constant, points[name], rows)
        if constant.box and np.ptp(points[name]):
            scores[name] = special.ndtri(stats.rankdata(points[name]) / (len(rows) + 1))
    for name, marginal in space.marginals.items():
        law, x = marginal.law({}), points[name]
        if (outside := _outside(law, x)).any():
            first = int(np.argmax(outside))
            yield f"{name} is {x[first]:.10g} in row {rows[first]}, which its distribution cannot give"
            continue
        z = np.clip(law.to_score(x), -_SIGMAS, _SIGMAS)
        if _ill_fitting(z):
            expected = law.from_score(special.ndtri(np.array([0.1, 0.5, 0.9])))
            found, stated = (
                ", ".join(f"{v:.4g}" for v in each) for each in (np.quantile(x, [0.1, 0.5, 0.9]), expected)
            )
            yield f"the 10%, 50% and 90% quantiles of {name} are {found}, where its distribution has {stated}"
        elif np.ptp(z):
            scores[name] = z
    if len(rows) > 3:
        yield from _dependence(space, scores, len(rows))


def _constant(name: str, constant: Number, x: np.ndarray, rows: np.ndarray) -> Iterator[str]:
    low, high = constant.low, constant.high
    stated = f"[{low:.10g}, {high:.10g}]" if constant.box else f"{low:.10g}"
    if (outside := (x < low - PRINTED * abs(low)) | (x > high + PRINTED * abs(high))).any():
        first = int(np.argmax(outside))
        yield f"{name} is {x[first]:.10g} in row {rows[first]}, but is given as {stated}"
    elif constant.box:
        # The interval is taken as covered, so the runs must reach over it.
        gap = np.diff(np.concatenate([[low], np.sort(x), [high]])) / (high - low)
        allowed = max(_LARGE / 2, 1 - _CHANCE ** (1 / len(x)))
        if max(gap[0], gap[-1]) > allowed:
            yield f"{name} runs only from {x.min():.6g} to {x.max():.6g}, but is given as {stated}"


def _outside(law: Law, x: np.ndarray) -> np.ndarray:
    """Rounding may put a value on the edge of the support, or just past it."""
    slack = PRINTED * np.abs(x) + 1e-300
    with np.errstate(all="ignore"):
        return ~np.any([law.log_density(near) > -np.inf for near in (x - slack, x, x + slack)], axis=0)


def _ill_fitting(z: np.ndarray) -> bool:
    """Whether normal scores are far from standard normal. The moments see much that Kolmogorov's test misses."""
    count, square = len(z), float(np.mean(z**2))
    shifted = abs(z.mean()) > max(_LARGE, _SIGMAS / np.sqrt(count))
    tail = min(stats.chi2.cdf(count * square, count), stats.chi2.sf(count * square, count))
    scaled = count > 3 and abs(np.sqrt(square) - 1) > _LARGE and tail < _CHANCE / 2
    test = stats.kstest(z, special.ndtr)
    return bool(shifted or scaled or (test.statistic > _LARGE / 2 and test.pvalue < _CHANCE))


def _dependence(space: Space, scores: Columns, count: int) -> Iterator[str]:
    stated: dict[frozenset[str], float] = {}
    for block in space.blocks:
        matrix = block.copula({})[0]
        stated |= {frozenset((a, b)): matrix[i, j] for (i, a), (j, b) in combinations(enumerate(block.names), 2)}
    found = np.atleast_2d(np.corrcoef(list(scores.values()))) if scores else np.empty((0, 0))
    for (i, a), (j, b) in combinations(enumerate(scores), 2):
        pair = np.array([found[i, j], stated.get(frozenset((a, b)), 0.0)])
        fisher = np.arctanh(np.clip(pair, -0.999, 0.999))
        if np.ptp(fisher) > max(_LARGE, _SIGMAS / np.sqrt(count - 3)):
            yield f"the normal scores of {a} and {b} have a correlation of {pair[0]:.2f}, where {pair[1]:.2f} is given"
