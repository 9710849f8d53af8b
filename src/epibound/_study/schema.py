"""The keys of a study file, and pydantic's complaints about them put into a user's words."""

from collections.abc import Mapping
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from epibound._runs.options import Coupling, ModelOptions
from epibound._study import mistakes
from epibound._study.document import Document, Key
from epibound._study.mistakes import KINDS
from epibound._uncertainty.errors import suggest

MOST_ENTRIES = 1000  # in each section

Schema = TypeVar("Schema", bound=BaseModel)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class StatisticOptions(_Section):
    mean: str | None = Field(None, description="The mean of this output, quantity or expression.")
    std: str | None = Field(None, description="Its standard deviation.")
    probability: str | None = Field(None, description="A condition, such as `w >= 0`.")
    quantile: str | None = Field(None, description="Its quantile, at `level`.")
    severity: str | None = Field(None, description="The mean of max(q, 0).")
    level: float | None = Field(None, gt=0, lt=1, description="The probability below a quantile.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            raise ValueError(f"a statistic has exactly one of {', '.join(KINDS)}, as in {{mean: w}}")
        if (self.quantile is None) != (self.level is None):
            raise ValueError("a quantile, and nothing else, takes a level, as in {quantile: w, level: 0.99}")
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind in KINDS if getattr(self, kind) is not None)


class StudyFile(_Section):
    name: str | None = Field(None, description="The folder under results/; the file's own name if left out.")
    description: str = Field("", description="Shown at the top of the report.")
    seed: int = Field(0, ge=0, strict=True, description="With the study, it decides every number from an empty store.")
    store: str = Field("evaluations", min_length=1, description="The store's folder, relative to the working folder.")
    inputs: dict[str, Any] = Field(
        min_length=1, max_length=MOST_ENTRIES, description="Where a number is not known, write [low, high]."
    )
    correlations: list[Any] = Field([], max_length=10 * MOST_ENTRIES, description="Between pairs of random inputs.")
    models: dict[str, ModelOptions] = Field(
        {}, max_length=MOST_ENTRIES, description="The simulators: Python functions or programs."
    )
    coupling: Coupling = Field(Coupling(), description="How models that feed each other are iterated.")
    quantities: dict[str, str] = Field(
        {}, max_length=MOST_ENTRIES, description="Expressions in inputs, outputs and each other."
    )
    statistics: dict[str, StatisticOptions] = Field(
        {}, max_length=MOST_ENTRIES, description="The numbers that analyses estimate."
    )
    analyses: dict[str, dict[str, Any]] = Field(
        min_length=1, max_length=MOST_ENTRIES, description="The questions, in the order in which they run."
    )


_EXPECTED = {
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "list_type": "a list, such as [a, b]",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "a whole number"),
    **dict.fromkeys(("float_type", "float_parsing", "finite_number"), "a number"),
}


def validate(schema: type[Schema], given: Any, document: Document, key: Key = ()) -> Schema:
    try:
        return schema.model_validate(given)
    except ValidationError as invalid:
        # A misspelt key also shows as a missing one, and the misspelling is the better thing to hear of.
        error = min(
            invalid.errors(), key=lambda error: (error["type"] != "extra_forbidden", error["type"] == "missing")
        )
    place, kind = error["loc"], error["type"]
    found = "nothing" if error["input"] is None else repr(error["input"])[:80]
    if kind == "extra_forbidden":
        cure = mistakes.for_unknown_key((*key, *place)) or suggest(place[-1], _keys_at(schema, place[:-1]))
        message = f"unknown key '{place[-1]}'; {cure}"
    elif kind == "missing":
        place, message = place[:-1], f"the key '{place[-1]}' is missing"
    elif kind == "literal_error":
        choices = error["ctx"]["expected"].replace("'", "").replace(" or ", ", ").split(", ")
        message = f"{found} is not a choice here; {suggest(error['input'], choices)}"
    elif kind in _EXPECTED:
        hint = mistakes.for_wrong_type((*key, *place), error["input"])
        message = f"expected {_EXPECTED[kind]}, not {found}{f'; {hint}' if hint else ''}"
    elif kind == "value_error":
        message = error["msg"].removeprefix("Value error, ")
    elif kind in ("too_short", "string_too_short"):
        message = "this cannot be empty"
    else:
        message = f"{error['msg'].replace('Input should', 'this must')}, not {found}"
    raise document.error((*key, *place), message)


def refuse_flags_as_numbers(given: Mapping[str, Any], schema: type[BaseModel], document: Document, key: Key) -> None:
    """Pydantic would take `budget: true` for 1."""
    for name, value in given.items():
        if isinstance(value, bool) and name in schema.model_fields and schema.model_fields[name].annotation is not bool:
            raise document.error((*key, name), f"{str(value).lower()} is not a value for this key")


def _keys_at(schema: type[BaseModel], place: Key) -> list[str]:
    fields = {field.alias or name: field.annotation for name, field in schema.model_fields.items()}
    for i, part in enumerate(place):
        if inner := _model_in(fields.get(str(part))):
            keyed = getattr(fields[str(part)], "__origin__", None) in (dict, list)
            return _keys_at(inner, place[i + 1 + keyed :])
    return list(fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next((model for argument in get_args(annotation) if (model := _model_in(argument))), None)
