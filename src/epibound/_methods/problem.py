"""What every method is given: the problem, and the one way to ask for runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from epibound._methods.options.design import Goals
from epibound._uncertainty.observations import Observations
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.space import Space

if TYPE_CHECKING:
    import xarray as xr

Columns = Mapping[str, np.ndarray]
Arrays = dict[str, np.ndarray]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

GUESS = "guess "  # before a fed-back variable's name: points with such columns go through their loop only once
_INPUT = "input "


class Refusal(Exception):
    """The question cannot be answered as it is asked; the message says why, and what to change."""


class OverBudget(Refusal):
    """A request holds more points that are not stored than the budget has left."""


def require_budget(budget: int, least: int) -> None:
    if budget < least:
        raise Refusal(f"a budget of {budget} is too small for this algorithm on this problem; give it at least {least}")


@dataclass(frozen=True)
class Statistic:
    """`values` gives the quantity for each run, and NaN where the run failed.

    For a probability the quantity is a margin, and the event is that it is zero or more.
    """

    name: str
    kind: str  # mean, std, probability, quantile or severity
    values: Callable[[Columns], np.ndarray]
    text: str = ""
    level: float = 0.5
    columns: tuple[str, ...] = ()  # the inputs and outputs that it reads

    def quantile(self, level: float) -> "Statistic":
        return replace(self, kind="quantile", level=level)

    def definition(self) -> str:
        kind = f"{100 * self.level:g}% quantile" if self.kind == "quantile" else self.kind
        return f"{kind.replace('std', 'standard deviation')} {'that' if kind == 'probability' else 'of'} {self.text}"


@dataclass(frozen=True)
class Stage:
    """What one model reads and writes, so that a surrogate can follow the chain of models."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


@dataclass(frozen=True)
class Problem:
    space: Space
    statistics: tuple[Statistic, ...]  # for a p-box, the mean of its quantity
    stages: tuple[Stage, ...]
    seed: int
    cores: int = 1
    observations: tuple[Observations, ...] = ()  # for a calibration, whose statistics are the observed names' means
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)  # the user's, by their text in the study
    earlier: Mapping[str, "xr.Dataset"] = field(default_factory=dict)  # the results that this analysis is within
    goals: Goals | None = None  # for a design
    fed_back: tuple[str, ...] = ()  # the variables that close the loops among coupled models

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """Independent pieces of our own computing, spread over the cores."""
        from joblib import Parallel, delayed

        return Parallel(self.cores, prefer="threads")(delayed(function)(item) for item in items)


@dataclass(frozen=True, eq=False)
class Sample:
    """Evaluated points: the inputs and every scalar output. `draw` is None if the points were picked one by one."""

    columns: Columns
    draw: Draw | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


def stack(parts: Sequence[Columns]) -> Arrays:
    """The columns that all parts have, end to end."""
    names = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def take(columns: Columns, rows: np.ndarray | slice) -> Arrays:
    return {name: column[rows] for name, column in columns.items()}


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` of `count` rows, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def prefixed(prefix: str, arrays: Columns) -> Arrays:
    return {prefix + name: x for name, x in arrays.items()}


def unprefixed(prefix: str, arrays: Columns) -> Arrays:
    return {name.removeprefix(prefix): x for name, x in arrays.items() if name.startswith(prefix)}


def as_decision(inputs: Columns) -> Arrays:
    """Points to run, under names that cannot clash with the rest of a remembered decision."""
    return prefixed(_INPUT, inputs)


def inputs_in(decision: Arrays) -> Arrays:
    return unprefixed(_INPUT, decision)


class Runs(ABC):
    """A method is replayed from its start each time it resumes, so it must ask the same things in the same order."""

    def __init__(self) -> None:
        self.requested = 0

    @property
    @abstractmethod
    def stored(self) -> list[Sample]:
        """The earlier runs that this question builds on; the same on every replay."""

    def evaluate(self, requests: Sequence[Draw | Columns]) -> list[Sample]:
        """Run one round. Its points may all run at the same time."""
        samples = self._evaluate(requests) if requests else []
        self.requested += sum(map(len, samples))
        return samples

    def discipline_runs(self) -> dict[str, int]:
        """In a coupled system, each model's distinct runs behind the points so far."""
        return {}

    @abstractmethod
    def _evaluate(self, requests: Sequence[Draw | Columns]) -> list[Sample]: ...

    @abstractmethod
    def remember(self, name: str, decide: Callable[[], Arrays]) -> Arrays:
        """Make a decision once. A replay reads it back, so it is quick, and follows the same path on any machine."""
