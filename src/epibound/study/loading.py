"""A study file, read and checked as a whole."""

import graphlib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epibound.methods.options import ALGORITHMS
from epibound.methods.options.base import OfQuantity, OfStatistics, Options
from epibound.methods.options.evidence import AdaptiveEvidence
from epibound.methods.options.inputs import Inputs
from epibound.methods.options.levels import WithLevels
from epibound.study.document import Document, Key
from epibound.study.expressions import Expression, ExpressionError, mentioned
from epibound.study.levels import lowered
from epibound.study.schema import StatisticOptions, StudyFile, refuse_flags_as_numbers, validate
from epibound.study.sources import with_data
from epibound.uncertainty.errors import InputError, suggest
from epibound.uncertainty.space import Space
from epibound.uncertainty.validity import examine

_VARIABLE = re.compile(r"(?!(and|or|not)$)[^\W\d]\w{0,99}")
_LABEL = re.compile(r"\w([\w .+-]{0,98}[\w+])?")  # safe as the name of a file


@dataclass(frozen=True)
class Measure:
    """A statistic as the study defines it."""

    name: str
    kind: str
    expression: Expression
    level: float = 0.5


@dataclass(frozen=True)
class Analysis:
    name: str
    options: Options
    measures: tuple[Measure, ...]
    space: Space  # of the inputs that its statistics depend on, narrowed by `within`
    warnings: tuple[str, ...]

    @property
    def columns(self) -> set[str]:
        return {name for measure in self.measures for name in measure.expression.columns}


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
        with self._at():
            inputs = {name: with_data(x, self.document, ("inputs", name)) for name, x in file.inputs.items()}
            self.space = Space(inputs, with_data(file.correlations, self.document, ("correlations",)))
            examine(self.space)
        self._makers = self._check_names(file)
        self.quantities = self._read_quantities(file.quantities)
        self.statistics = {name: self._read_statistic(name, given) for name, given in file.statistics.items()}
        self.analyses = {name: self._read_analysis(name, given) for name, given in file.analyses.items()}
        if len({name.casefold() for name in self.analyses}) < len(self.analyses):
            raise self.document.error(("analyses",), "two names differ only in case, so their files could collide")

    def unused_inputs(self) -> list[str]:
        used = {name for model in self.models.values() for name in model.inputs}
        used.update(*(analysis.columns for analysis in self.analyses.values()))
        used.update(*(x.space.inputs for x in self.analyses.values() if isinstance(x.options, Inputs)))
        return [name for name in self.space.inputs if name not in used]

    @contextmanager
    def _at(self, *key: str | int) -> Iterator[None]:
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

    def _expression(self, text: str, quantities: Mapping[str, Expression]) -> Expression:
        return Expression(text, {**self.space.inputs, **self._makers}, quantities)

    def _read_quantities(self, texts: Mapping[str, str]) -> dict[str, Expression]:
        needs = {name: [other for other in mentioned(text) if other in texts] for name, text in texts.items()}
        quantities: dict[str, Expression] = {}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1]
            raise self.document.error(("quantities", cycle[0]), f"defined in a circle: {' -> '.join(cycle)}") from None
        for name in order:
            with self._at("quantities", name):
                quantities[name] = self._expression(texts[name], quantities)
        return quantities

    def _read_statistic(self, name: str, given: StatisticOptions) -> Measure:
        self._check_label(name, ("statistics", name))
        with self._at("statistics", name, given.kind):
            return self._measure(name, given.kind, getattr(given, given.kind), given.level or 0.5)

    def _measure(self, name: str, kind: str, text: str, level: float = 0.5) -> Measure:
        expression = self._expression(text, self.quantities)
        if kind == "probability" and not expression.is_condition:
            raise ExpressionError(f"a probability is of a condition, such as {expression.text} >= 0")
        if kind != "probability" and expression.is_condition:
            raise ExpressionError("this takes a number; a condition goes with probability")
        if not expression.columns:
            raise ExpressionError("this depends on no input or output")
        return Measure(name, kind, expression, level)

    def _read_analysis(self, name: str, given: dict[str, Any]) -> Analysis:
        key = ("analyses", name)
        self._check_label(name, key)
        options = self._read_options(given, key)
        measures: tuple[Measure, ...] = ()
        if isinstance(options, OfQuantity):
            with self._at(*key, "of"):
                measures = (self._measure(options.of, "mean", options.of),)
        elif isinstance(options, OfStatistics):
            for i, wanted in enumerate(options.statistics):
                if wanted not in self.statistics:
                    message = f"'{wanted}' is not defined under statistics; {suggest(wanted, self.statistics)}"
                    raise self.document.error((*key, "statistics", i), message)
            tables = options.levels if isinstance(options, WithLevels) else {}
            named = options.statistics if options.statistics or tables else list(self.statistics)
            measures = tuple(self.statistics[each] for each in dict.fromkeys(named))
            for response, levels in tables.items():
                with self._at(*key, "levels", response):
                    measures += tuple(self._measure(*row) for row in lowered(response, levels))
            if not measures:
                raise self.document.error(key, "there is nothing to estimate; define one under statistics")
        needed = self._roots({column for measure in measures for column in measure.expression.columns})
        if isinstance(options, Inputs):
            needed = self._chosen_inputs(options.inputs, key)
        with self._at(*key, "within"):
            space = self.space.narrowed(options.within).restricted(needed)
        used, cautions = self._as_used(space, options, key)
        with self._at(*key, "within"):
            try:
                warnings = [*examine(used), *cautions]
            except InputError as error:
                raise InputError(f"within these intervals, {error}") from None
        if objection := options.objection(space, {measure.name: measure.kind for measure in measures}):
            fitted = [x.name for x in space.marginals.values() if x.costly and x.box and options.needs_precise_inputs]
            cure = f". If the data of {fitted[0]} are points, inference: none fits one distribution" if fitted else ""
            raise self.document.error(key, objection + cure)
        return Analysis(name, options, measures, space, tuple(warnings))

    def _chosen_inputs(self, names: list[str], key: Key) -> set[str]:
        for i, name in enumerate(names):
            if name not in self.space.inputs:
                message = f"'{name}' is not an input; {suggest(name, self.space.inputs)}"
                raise self.document.error((*key, "inputs", i), message)
        return set(names or self.space.inputs)

    def _as_used(self, space: Space, options: Options, key: Key) -> tuple[Space, list[str]]:
        """Evidence takes data as focal elements. Every other use needs enough of them for a distribution."""
        cautions: list[str] = []
        if isinstance(options, AdaptiveEvidence):
            from epibound.uncertainty.focal import Evidence

            with self._at(*key):
                evidence = Evidence(space)
            space, cautions = evidence.space, list(evidence.cautions())
        for name, marginal in space.marginals.items():
            if marginal.fault:
                raise self.document.error(("inputs", name, "data"), marginal.fault)
        return space, cautions

    def _read_options(self, given: dict[str, Any], key: Key) -> Options:
        method = given.get("method")
        if not isinstance(method, str) or method not in ALGORITHMS:
            cause = "the key 'method' is missing" if method is None else f"unknown method '{method}'"
            raise self.document.error((*key, "method"), f"{cause}; {suggest(method or '', ALGORITHMS)}")
        algorithms = ALGORITHMS[method]
        algorithm = given.get("algorithm", "ego" if method == "bounds" and "inner" in given else next(iter(algorithms)))
        if not isinstance(algorithm, str) or algorithm not in algorithms:
            message = f"unknown algorithm '{algorithm}' for {method}; {suggest(algorithm, algorithms)}"
            raise self.document.error((*key, "algorithm"), message)
        schema = algorithms[algorithm]
        for option in (option for option in given if option not in schema.model_fields):
            if others := [name for name, other in algorithms.items() if option in other.model_fields]:
                message = f"'{option}' is an option of algorithm {' or '.join(others)}, not of {algorithm}"
                raise self.document.error((*key, option), message)
        refuse_flags_as_numbers(given, schema, self.document, key)
        if isinstance(given.get("statistics"), str):
            given = {**given, "statistics": [given["statistics"]]}
        return validate(schema, {**given, "algorithm": algorithm}, self.document, key)

    def _roots(self, columns: set[str]) -> set[str]:
        """The study's inputs that these columns depend on."""
        seen, waiting = set(), list(columns)
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                waiting += self.models[self._makers[name]].inputs if name in self._makers else []
        return seen - set(self._makers)
