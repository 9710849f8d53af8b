"""The study file as a JSON Schema, built from the types that read it.

It gives editors the keys, their meanings and the choices. What depends on several keys is left to `epibound check`.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel

from epibound._methods.options import ALGORITHMS
from epibound._methods.options.bounds import inner_methods
from epibound._runs.options import ModelOptions
from epibound._study.observations import ObservationFile
from epibound._study.schema import StatisticOptions, StudyFile
from epibound._study.sources import DataFile
from epibound._uncertainty.dependence import KINDS
from epibound._uncertainty.distributions.families import FAMILIES
from epibound._uncertainty.distributions.marginals import DISTRIBUTIONS
from epibound._uncertainty.scarce_data.inference import CHOICES

Schema = dict[str, Any]

_WIDTH = 200
_TEXT: Schema = {"type": "string"}
_WORD: Schema = {"type": ["string", "number"]}
_PAIR: Schema = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
_NUMBER: Schema = {"$ref": "#/definitions/number"}
_DATA: Schema = {"$ref": "#/definitions/data"}
_WEIGHTS: Schema = {"type": ["array", "string"], "description": "Each entry's credibility: a list, or a column's name."}
_BESIDE_ANY_FAMILY = ("distribution", "design", "weight", "unimodal")
_OTHER_PARAMETERS = {
    "johnson": ("skewness", "kurtosis", "third", "fourth", "gamma", "delta", "xi", "lambda"),
    "unknown": ("split", "weight"),
}


def schema_text() -> str:
    return _written(_study(), "") + "\n"


def _written(node: Any, indent: str) -> str:
    """JSON with whatever is short on one line."""
    if len(line := json.dumps(node)) <= _WIDTH or not isinstance(node, dict | list):
        return line
    inner = indent + " "
    if isinstance(node, list):
        return "[\n" + ",\n".join(inner + _written(x, inner) for x in node) + f"\n{indent}]"
    return (
        "{\n" + ",\n".join(f"{inner}{json.dumps(k)}: {_written(x, inner)}" for k, x in node.items()) + f"\n{indent}}}"
    )


def _study() -> Schema:
    study = _of(StudyFile)
    parts = study["properties"]
    parts["inputs"]["additionalProperties"] = {"$ref": "#/definitions/input"}
    parts["correlations"]["items"] = _correlation()
    parts["models"]["additionalProperties"] = _model()
    parts["statistics"]["additionalProperties"] = _of(StatisticOptions)
    parts["analyses"]["additionalProperties"] = _analysis()
    for key in parts.keys() - study["required"]:  # a section with nothing under it is an empty one
        parts[key]["type"] = [parts[key]["type"], "null", *(["number"] if parts[key]["type"] == "string" else [])]
    parts["quantities"]["additionalProperties"] = _WORD
    data_file = _of(DataFile)
    _loosen(data_file, column=_WORD, sheet=_WORD, header={"type": "array"})
    interval = _PAIR | {"description": "Not known, but between these two."}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Epibound study",
        **study,
        "definitions": {
            "input": _input(),
            "number": {"anyOf": [{"type": "number"}, interval, _keys({"data": _DATA, "weights": _WEIGHTS}, ["data"])]},
            "data": {
                "description": "Points and intervals, as in [5.0, [5.5, 6.1]], or a column of a file.",
                "anyOf": [{"type": "array", "items": {"anyOf": [{"type": "number"}, _PAIR]}}, data_file],
            },
            "observations": _observations(),
        },
    }


def _of(model: type[BaseModel]) -> Schema:
    """Pydantic's schema, with nested types written out, and without the names and docstrings of our classes."""
    whole = model.model_json_schema()
    types = whole.pop("$defs", {})

    def plain(node: Any, is_schema: bool = True) -> Any:
        if isinstance(node, list):
            return [plain(item) for item in node]
        if not isinstance(node, dict) or not is_schema:
            return {key: plain(x) for key, x in node.items()} if isinstance(node, dict) else node
        if "$ref" in node:
            node = _without(types[node["$ref"].rpartition("/")[2]], "description") | _without(node, "$ref", "default")
        if node.get("default", 0) is None:
            choices = [x for x in node.get("anyOf", [{}]) if x != {"type": "null"}]
            node = (choices[0] if len(choices) == 1 else {"anyOf": choices}) | _without(node, "anyOf", "default")
        return {
            key: x if key == "default" else plain(x, key != "properties") for key, x in node.items() if key != "title"
        }

    return plain(_without(whole, "description"))


def _without(schema: Schema, *keys: str) -> Schema:
    return {key: value for key, value in schema.items() if key not in keys}


def _keys(properties: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
    needed = {"required": list(required)} if required else {}
    return {"type": "object", "properties": dict(properties), "additionalProperties": False, **needed}


def _only(keys: Iterable[str]) -> Schema:
    return {"propertyNames": {"enum": list(keys)}}


def _loosen(schema: Schema, **others: Schema) -> None:
    """Add the shorter ways of writing a key, which are rewritten before pydantic sees them."""
    for key in (key for key in others if key in schema["properties"]):
        own = schema["properties"][key]
        notes = {name: own[name] for name in ("description", "default") if name in own}
        schema["properties"][key] = notes | {"anyOf": [_without(own, *notes), others[key]]}


def _input() -> Schema:
    owners: dict[str, list[str]] = {}
    for name, family in FAMILIES.items():
        for key in dict.fromkeys([*(key for form in family.forms for key in form), *family.optional]):
            owners.setdefault(key, []).append(name)
    owners |= {key: [name] for name, keys in _OTHER_PARAMETERS.items() for key in keys}

    def number(description: str) -> Schema:
        return {"description": description, "allOf": [_NUMBER]}

    def listed(items: Schema, description: str) -> Schema:
        return {"type": "array", "items": items, "description": description}

    fitted = {"required": ["data"]}
    by_family = [
        {
            "if": {"properties": {"distribution": {"const": name}}, "required": ["distribution"], "not": fitted},
            "then": _only([*(key for key, names in owners.items() if name in names), *_BESIDE_ANY_FAMILY]),
        }
        for name in FAMILIES
    ]
    plain = {"if": {"anyOf": [fitted, {"required": ["distribution"]}]}, "else": _only(["value", "design"])}
    return {"allOf": [plain, *by_family]} | _keys(
        {
            "value": number("A constant, or [low, high] if it is not known."),
            "distribution": {"enum": list(DISTRIBUTIONS), "description": "The family of a random input."},
            "data": {"description": "Measurements or experts' intervals of a random input.", "allOf": [_DATA]},
            "design": _PAIR | {"description": "The range that a design may choose from."},
            **{key: number(f"A parameter of: {', '.join(names)}.") for key, names in owners.items()},
            "weight": number("The share of a mixture's component, or of an unknown distribution's lower beta."),
            "unimodal": {"type": "boolean", "description": "Keep both shapes of a beta at 1 or more."},
            "family": _TEXT | {"description": "Of a Johnson distribution: SB, SU, SL or SN."},
            "edges": listed(_NUMBER, "Of a histogram's bins."),
            "counts": listed(_NUMBER, "Each bin's share of the probability."),
            "components": listed({"$ref": "#/definitions/input"}, "A mixture's distributions, each with a weight."),
            "weights": _WEIGHTS,
            "confidence": {"type": "number", "default": 0.95, "description": "Of the bounds inferred from data."},
            "inference": {"enum": list(CHOICES["inference"]), "description": "How points bound a distribution."},
            "fit": {"enum": list(CHOICES["fit"]), "description": "What a Johnson distribution is matched to."},
            "over": {"enum": list(CHOICES["over"]), "description": "What is searched over, for data with intervals."},
        }
    )


def _correlation() -> Schema:
    keys: dict[str, Schema] = {
        "between": _PAIR | {"items": _TEXT, "description": "Two random inputs."},
        "value": {"anyOf": [_NUMBER, {"const": "data"}], "description": "A number, [low, high], or data."},
        "kind": {"enum": list(KINDS), "default": KINDS[0], "description": "Which measure of correlation."},
        "nearest": {"type": "boolean", "description": "Take the nearest correlation that the distributions can have."},
    }
    return _keys(keys, ["between", "value"])


def _model() -> Schema:
    model, words = _of(ModelOptions), {"type": ["array", "string"], "items": {"type": ["string", "number", "boolean"]}}
    _loosen(model, **dict.fromkeys(("command", "inputs", "integers", "outputs", "templates"), words))
    _loosen(model, **dict.fromkeys(("delimiters", "copy", "link", "files"), _TEXT))
    _loosen(model, keep={"type": ["string", "boolean"]}, version=_WORD, env={"type": "object"})
    return model


def _observations() -> Schema:
    file = _of(ObservationFile)
    _loosen(file, of=_TEXT, sheet=_WORD, header={"type": "array"}, columns={"type": "object"})
    return {"anyOf": [_TEXT, file, {"type": "array", "items": {"$ref": "#/definitions/observations"}}]}


def _analysis() -> Schema:
    method = {"enum": list(ALGORITHMS), "description": "The question to answer."}
    cases = [
        {"if": {"properties": {"method": {"const": name}}, "required": ["method"]}, "then": _method(name)}
        for name in ALGORITHMS
    ]
    return {"type": "object", "properties": {"method": method}, "required": ["method"], "allOf": cases}


def _method(name: str) -> Schema:
    """The keys of all its algorithms. A limit or a default that they do not share is left out."""
    owners: dict[str, dict[str, Schema]] = {}
    for algorithm, options in ALGORITHMS[name].items():
        for key, schema in _of(options)["properties"].items():
            owners.setdefault(key, {})[algorithm] = schema
    keys = {}
    for key, schemas in owners.items():
        first, *others = schemas.values()
        only = "" if len(schemas) == len(ALGORITHMS[name]) else f" For {', '.join(schemas)}."
        keys[key] = {word: x for word, x in first.items() if all(other.get(word) == x for other in others)}
        keys[key]["description"] = first["description"] + only
    keys["algorithm"]["enum"] = list(ALGORITHMS[name])
    within = {"anyOf": [_TEXT, {"type": "object", "additionalProperties": _NUMBER}]}
    keys["within"] = {"description": keys["within"]["description"]}
    keys["within"]["anyOf"] = [*within["anyOf"], {"type": "array", "items": within}]
    for key, more in (("observations", []), ("held_out", [{"type": "number"}])):
        if key in keys:
            keys[key]["anyOf"] = [{"$ref": "#/definitions/observations"}, *more]
    if "inner" in keys:
        keys["inner"]["properties"] = {"method": {"enum": list(inner_methods()), "description": "The estimator."}}
    method = _keys(keys)
    method["allOf"] = [
        {"if": {"properties": {"algorithm": {"const": algorithm}}, "required": ["algorithm"]}, "then": _only(own)}
        for algorithm, options in ALGORITHMS[name].items()
        if len(own := list(options.model_fields)) < len(keys)
    ] or [{}]
    _loosen(method, statistics=_TEXT, constraints=_TEXT)
    return method
