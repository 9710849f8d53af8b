"""Models chained output to input. Those that feed each other make a loop."""

import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from epibound._runs.errors import RunError
from epibound._runs.model import Model

NEXT = "next "  # before the name of a variable that is given, for the value that its model then makes


@dataclass(frozen=True)
class Step:
    """One model, or a loop of them in the order of a pass. A pass begins with a guess of each of `fed_back`."""

    models: tuple[Model, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    fed_back: tuple[str, ...]


class Graph:
    """Models in an order in which each comes after those that feed it, and otherwise as given.

    `coupling` holds the study's settings for loops. Outputs named in `given` are read from the points, as inputs are,
    which opens the loops that they lie on.
    """

    def __init__(
        self, models: Iterable[Model], coupling: Mapping[str, Any] | None = None, given: Iterable[str] = ()
    ) -> None:
        self.listed, self.coupling, self.given = list(models), dict(coupling or {}), tuple(given)
        makers: dict[str, Model] = {}
        for model in self.listed:
            for name in model.outputs:
                if name in makers:
                    raise RunError(f"`{name}` is an output of both `{makers[name].name}` and `{model.name}`.")
                makers[name] = model
        self._makers = {name: model.name for name, model in makers.items() if name not in self.given}
        self._feeders = {
            model.name: [self._makers[name] for name in model.inputs if name in self._makers] for model in self.listed
        }
        self.steps = tuple(map(self._step, self._groups()))
        self.loops = tuple(step for step in self.steps if step.fed_back)
        self.fed_back = tuple(name for loop in self.loops for name in loop.fed_back)
        self.models: tuple[Model, ...] = tuple(model for step in self.steps for model in step.models)
        self.outputs: tuple[str, ...] = tuple(name for step in self.steps for name in step.outputs)
        self.inputs: tuple[str, ...] = tuple(
            dict.fromkeys(name for model in self.models for name in model.inputs if name not in self._makers)
        )

    def needed(self, names: Iterable[str]) -> "Graph":
        """The models that these outputs depend on. Names that no model makes need none."""
        found = self._upstream(self._makers[name] for name in names if name in self._makers)
        return Graph((model for model in self.listed if model.name in found), self.coupling, self.given)

    def opened(self, names: Iterable[str]) -> "Graph":
        more = [name for name in names if name not in self.given]
        return Graph(self.listed, self.coupling, [*self.given, *more]) if more else self

    def column(self, output: str) -> str:
        return NEXT + output if output in self.given else output

    def _upstream(self, names: Iterable[str]) -> set[str]:
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self._feeders[name]
        return found

    def _groups(self) -> list[list[Model]]:
        try:
            graphlib.TopologicalSorter(self._feeders).prepare()
            upstream = {name: {name} for name in self._feeders}
        except graphlib.CycleError:
            upstream = {name: self._upstream([name]) for name in self._feeders}
        places = {model.name: i for i, model in enumerate(self.listed)}
        groups, placed, waiting = [], set[str](), list(places)[::-1]
        while waiting:
            name = waiting[-1]
            members = sorted((x for x in upstream[name] if name in upstream[x]), key=places.__getitem__)
            if before := [x for member in members for x in self._feeders[member] if x not in (*placed, *members)]:
                waiting.append(before[0])
            elif waiting.pop() not in placed:
                placed.update(members)
                groups.append([self.listed[places[member]] for member in members])
        return groups

    def _step(self, group: list[Model]) -> Step:
        """Each model in turn is the one that needs the fewest guesses which the study does not make."""
        inner = {name for model in group for name in model.outputs if name in self._makers}
        ordered, fed_back, unknown, starts = [], list[str](), set(inner), set(self.coupling.get("start", ()))
        while rest := [model for model in group if model not in ordered]:
            model = min(rest, key=lambda model: len(unknown.intersection(model.inputs) - starts))
            fed_back += [name for name in model.inputs if name in unknown]
            unknown -= {*model.inputs, *model.outputs}
            ordered.append(model)
        return Step(
            tuple(ordered),
            tuple(dict.fromkeys(name for model in ordered for name in model.inputs if name not in inner)),
            tuple(self.column(name) for model in ordered for name in model.outputs),
            tuple(fed_back),
        )
