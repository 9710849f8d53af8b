"""Models chained output to input."""

from collections.abc import Iterable

from epibound.runs.errors import RunError
from epibound.runs.model import Model


class Graph:
    """Models in an order in which each comes after those that feed it, and otherwise as given."""

    def __init__(self, models: Iterable[Model]) -> None:
        given = list(models)
        self._makers: dict[str, Model] = {}
        for model in given:
            for name in model.outputs:
                if name in self._makers:
                    raise RunError(f"`{name}` is an output of both `{self._makers[name].name}` and `{model.name}`.")
                self._makers[name] = model
        ordered: dict[str, Model] = {}
        for model in given:
            self._visit(model, ordered, [])
        self.models: tuple[Model, ...] = tuple(ordered.values())
        self.outputs: tuple[str, ...] = tuple(name for model in self.models for name in model.outputs)
        self.inputs: tuple[str, ...] = tuple(
            dict.fromkeys(name for model in self.models for name in model.inputs if name not in self._makers)
        )

    def needed(self, names: Iterable[str]) -> "Graph":
        """The models that these outputs depend on. Names that no model makes need none."""
        found: dict[str, Model] = {}
        for name in names:
            if name in self._makers:
                self._visit(self._makers[name], found, [])
        return Graph(model for model in self.models if model.name in found)

    def _visit(self, model: Model, ordered: dict[str, Model], path: list[str]) -> None:
        if model.name in path:
            cycle = [*path[path.index(model.name) :], model.name]
            raise RunError(f"The models feed each other in a cycle: {' -> '.join(reversed(cycle))}.")
        if model.name not in ordered:
            for name in model.inputs:
                if name in self._makers:
                    self._visit(self._makers[name], ordered, [*path, model.name])
            ordered[model.name] = model
