"""Every study key and choice, command, flag, and Python name that users can rely on."""

import argparse
import inspect
import json

import epibound
from epibound._cli import _parser
from epibound._methods.options import ALGORITHMS
from epibound._study.json_schema import schema_text


def public_names():
    options = {
        f"option {method} {algorithm} {key}"
        for method, algorithms in ALGORITHMS.items()
        for algorithm, schema in algorithms.items()
        for key in schema.model_fields.keys() - {"method", "algorithm", "budget", "within"}
    }
    return {*_keys(json.loads(schema_text()), "study"), *options, *_flags(_parser(), "epibound"), *_python()}


def _keys(schema, place):
    if "method" in schema.get("if", {}).get("properties", {}):
        yield from _keys(schema["then"], f"{place} {schema['if']['properties']['method']['const']}")
    yield from (f"{place}: {choice}" for choice in schema.get("enum", ()))
    for key, inner in (schema.get("properties", {}) | schema.get("definitions", {})).items():
        yield f"{place} {key}"
        yield from _keys(inner, f"{place} {key}")
    for inner in (
        *schema.get("anyOf", ()),
        *schema.get("allOf", ()),
        *map(schema.get, ("items", "additionalProperties")),
    ):
        if isinstance(inner, dict):
            yield from _keys(inner, place)


def _flags(parser, command):
    for action in parser._actions:
        yield from (f"{command} {flag}" for flag in action.option_strings if flag != "-h")
        for name, inner in action.choices.items() if isinstance(action, argparse._SubParsersAction) else ():
            if name != "step":  # the workflow's own
                yield from _flags(inner, f"{command} {name}")


def _python():
    for name in epibound.__all__:
        thing = getattr(epibound, name)
        members = {f"{name}.{key}": x for key, x in vars(thing).items() if not key.startswith("_")}
        for label, member in ({name: thing} | members).items():
            yield f"python {label}"
            if inspect.isfunction(member):
                yield from (f"python {label}({key})" for key in inspect.signature(member).parameters if key != "self")
