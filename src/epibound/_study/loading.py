"""A study file, read and checked as a whole."""

import graphlib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from epibound._methods.options.inputs import Inputs
from epibound._study.analyses import Analysis, Measure, read_analysis
from epibound._study.designs import design_ranges, examine_ranges
from epibound._study.document import Document, Key
from epibound._study.expressions import Expression, ExpressionError, mentioned
from epibound._study.schema import StatisticOptions, StudyFile, validate
from epibound._study.sources import with_data
from epibound._uncertainty.errors import InputError, suggest
from epibound._uncertainty.space import Space
from epibound._uncertainty.validity import examine

_VARIABLE = re.compile(r"(?!(and|or|not)$)[^\W\d]\w{0,99}")
_LABEL = re.compile(r"\w([\w .+-]{0,98}[\w+])?")  # safe as the name of a file


class Study:
    def __init__(self, path: Path) -> None:
        self.path, self.document = path, Document(path)
        if not isinstance(self.document.content, dict):
            raise self.document.error((), "a study is a mapping with inputs, models, statistics and analyses")
        # A section with nothing under it is an empty one.
        given = {
            key: x for key, x in self.document.content.items() if x is not None or key not in StudyFile.model_fields
        }
        file = validate(StudyFile, given, self.document)
        self.name = unicodedata.normalize("NFC", path.stem if file.name is None else file.name)
        self.description, self.seed, self.store, self.models = (
            file.description,
            file.seed,
            Path(file.store),
            file.models,
        )
        self._check_label(self.name, ("name",))
        with self.at():
            inputs = {name: with_data(x, self.document, ("inputs", name)) for name, x in file.inputs.items()}
            inputs, self.design = design_ranges(inputs)
            self.space = Space(inputs, with_data(file.correlations, self.document, ("correlations",)))
            examine(self.space)
            examine_ranges(self.space, self.design)
        self.makers, self.coupling = self._check_names(file), file.coupling
        self._check_coupling(file)
        self.quantities = self._read_quantities(file.quantities)
        self.statistics = {name: self._read_statistic(name, given) for name, given in file.statistics.items()}
        self.analyses: dict[str, Analysis] = {}
        for name, given in file.analyses.items():
            self._check_label(name, ("analyses", name))
            self.analyses[name] = read_analysis(self, name, given, list(file.analyses))
        if len({name.casefold() for name in self.analyses}) < len(self.analyses):
            raise self.document.error(("analyses",), "two names differ only in case, so their files could collide")

    def unused_inputs(self) -> list[str]:
        used = {name for model in self.models.values() for name in model.inputs}
        used.update(*(analysis.columns for analysis in self.analyses.values()))
        used.update(*(x.space.inputs for x in self.analyses.values() if isinstance(x.options, Inputs)))
        return [name for name in self.space.inputs if name not in used]

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.document.error((*key, *error.key), str(error)) from None
        except ExpressionError as error:
            raise self.document.error(key, str(error)) from None

    def _check_label(self, name: str, key: Key) -> None:
        if not _LABEL.fullmatch(name):
            raise self.document.error(key, "use a name of up to 100 letters, digits, spaces and the signs _ . + -")

    def _check_names(self, file: StudyFile) -> dict[str, str]:
        """Returns the model that makes each output."""
        owners: dict[str, str] = {}
        places: list[tuple[str, Key, str]] = [(name, ("inputs", name), "an input") for name in file.inputs]
        for model, options in file.models.items():
            self._check_label(model, ("models", model))
            places += [(name, ("models", model, "outputs"), f"an output of {model}") for name in options.outputs]
        places += [(name, ("quantities", name), "a quantity") for name in file.quantities]
        for name, key, owner in places:
            if not _VARIABLE.fullmatch(name):
                raise self.document.error(key, f"'{name}' cannot be a name: use letters, digits and _, from a letter")
            if name in owners:
                raise self.document.error(key, f"'{name}' is already {owners[name]}")
            owners[name] = owner
        makers = {name: model for model, options in file.models.items() for name in options.outputs}
        for model, options in file.models.items():
            for i, name in enumerate(options.inputs):
                if name not in file.inputs and name not in makers:
                    cure = (
                        "a model cannot take a quantity" if name in owners else suggest(name, [*file.inputs, *makers])
                    )
                    message = f"'{name}' is neither an input nor a model's output; {cure}"
                    raise self.document.error(("models", model, "inputs", i), message)
        return makers

    def _check_coupling(self, file: StudyFile) -> None:
        if not file.coupling.model_fields_set:
            return
        if not (names := self.coupling_variables()):
            raise self.document.error(("coupling",), "no models feed each other in a cycle, so this has no effect")
        for name, start in file.coupling.start.items():
            if name not in names:
                message = f"'{name}' is not passed between coupled models; {suggest(name, names)}"
                raise self.document.error(("coupling", "start", name), message)
            if start == []:
                raise self.document.error(("coupling", "start", name), "this cannot be empty")

    def _expression(self, text: str, quantities: Mapping[str, Expression]) -> Expression:
        try:
            return Expression(text, {**self.space.inputs, **self.makers}, quantities)
        except ExpressionError as error:
            if self.models or "unknown name" not in str(error):
                raise
            raise ExpressionError(f"{error}. If it is an output, the study needs a models section") from None

    def _read_quantities(self, texts: Mapping[str, str]) -> dict[str, Expression]:
        needs = {name: [other for other in mentioned(text) if other in texts] for name, text in texts.items()}
        quantities: dict[str, Expression] = {}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1]
            raise self.document.error(("quantities", cycle[0]), f"defined in a circle: {' -> '.join(cycle)}") from None
        for name in order:
            with self.at("quantities", name):
                quantities[name] = self._expression(texts[name], quantities)
        return quantities

    def _read_statistic(self, name: str, given: StatisticOptions) -> Measure:
        self._check_label(name, ("statistics", name))
        with self.at("statistics", name, given.kind):
            return self.measure(name, given.kind, getattr(given, given.kind), given.level or 0.5)

    def measure(self, name: str, kind: str, text: str, level: float = 0.5) -> Measure:
        expression = self._expression(text, self.quantities)
        if kind == "probability" and not expression.is_condition:
            raise ExpressionError(f"a probability is of a condition, such as {expression.text} >= 0")
        if kind != "probability" and expression.is_condition:
            raise ExpressionError("this takes a number; a condition goes with probability")
        if not expression.columns:
            raise ExpressionError("this depends on no input or output")
        return Measure(name, kind, expression, level)

    def roots(self, columns: set[str], decoupled: Collection[str] = ()) -> set[str]:
        """The study's inputs that these columns depend on. Outputs that are `decoupled` count as inputs."""
        return {name for name in self._upstream(columns, decoupled) if name not in self.makers or name in decoupled}

    def coupling_variables(self) -> list[str]:
        """The outputs that depend on themselves."""
        return [name for name, model in self.makers.items() if name in self._upstream(self.models[model].inputs, ())]

    def _upstream(self, columns: Collection[str], ends: Collection[str]) -> set[str]:
        seen, waiting = set(), list(columns)
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                waiting += self.models[self.makers[name]].inputs if name in self.makers and name not in ends else []
        return seen
