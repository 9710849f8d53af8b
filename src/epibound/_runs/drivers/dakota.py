"""Dakota's parameters and results files, as its fork interface writes and reads them."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from epibound._runs.drivers.text import NUMBER, number, parse_json
from epibound._runs.errors import RunError, Unreadable

_NOT_A_LABEL = re.compile(rf"{NUMBER.pattern}|\*+|[+-]?\.?\d[\d.,eEdD+-]*")
_APREPRO = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}


def parameters(rows: Sequence[Mapping[str, Any]], functions: Sequence[str], form: str, call: int, batch: bool) -> str:
    """The parameters file for one point or, with `batch`, for several."""
    for name, value in rows[0].items():
        if isinstance(value, list):
            raise RunError(f"`{name}` is a series, which Dakota's parameters file cannot hold; use `protocol: json`")
    labels = [f"{call}:{place}" if batch else str(call) for place in range(1, len(rows) + 1)]
    if form != "json":
        return "".join(_block(row, functions, label, form) for row, label in zip(rows, labels, strict=True))
    documents = [_document(row, functions, label) for row, label in zip(rows, labels, strict=True)]
    return json.dumps(documents if batch else documents[0], indent=4) + "\n"


def _document(row: Mapping[str, Any], functions: Sequence[str], label: str) -> dict[str, Any]:
    return {
        "analysis_components": [],
        "derivative_variables": [place for place, value in enumerate(row.values(), 1) if isinstance(value, float)],
        "eval_id": label,
        "metadata": [],
        "responses": [{"active_set": 1, "label": name} for name in functions],
        "variables": [{"label": name, "value": value} for name, value in row.items()],
    }


def _block(row: Mapping[str, Any], functions: Sequence[str], label: str, form: str) -> str:
    reals = tuple([isinstance(value, float) for value in row.values()])
    values = [_real(value) if real else value for value, real in zip(row.values(), reals, strict=True)]
    return _blank_block(tuple(row), reals, tuple(functions), form) % (*values, label)


@cache
def _blank_block(variables: tuple[str, ...], reals: tuple[bool, ...], functions: tuple[str, ...], form: str) -> str:
    """One point's parameters, with a `%s` for each variable and for the evaluation's number."""
    continuous = [(place, name) for place, name in enumerate(variables, 1) if reals[place - 1]]

    def line(name: str, value: int | None = None) -> str:
        width = 22 if form == "aprepro" else 43
        text = f"%{width}s" if value is None else str(value).rjust(width)
        return f"{'':20}{{ {name:<15} = {text} }}\n" if form == "aprepro" else f"{text} {name}\n"

    def heading(name: str, value: int | None = None) -> str:
        return line(_APREPRO[name] if form == "aprepro" else name, value)

    lines = [
        heading("variables", len(variables)),
        *map(line, variables),
        heading("functions", len(functions)),
        *(line(f"ASV_{place}:{name}", 1) for place, name in enumerate(functions, 1)),
        heading("derivative_variables", len(continuous)),
        *(line(f"DVV_{count}:{name}", place) for count, (place, name) in enumerate(continuous, 1)),
        heading("analysis_components", 0),
        heading("eval_id"),
        heading("metadata", 0),
    ]
    return "".join(lines)


def _real(value: float) -> str:
    """Dakota's 16 digits, and a 17th only where the number needs it."""
    text = f"{value:.15e}"
    return text if float(text) == value else f"{value:.16e}"


def split_results(text: str, batch: bool) -> list[Any]:
    """The part of a results file that belongs to each point: text, or parsed JSON."""
    if text.lstrip()[:1] in ("{", "["):
        document = parse_json(text)
        return document if batch and isinstance(document, list) else [document]
    if not batch:
        return [text]
    parts = re.split(r"^[ \t]*#.*$", text, flags=re.MULTILINE)
    return parts[(not parts[0].strip()) : len(parts) - (not parts[-1].strip())]


def results(part: Any, functions: Sequence[str]) -> dict[str, Any] | None:
    """One point's values by name, or None where the driver reports failure."""
    if not isinstance(part, str):
        if isinstance(part, dict) and part.get("fail"):
            return None
        if not isinstance(part, dict) or not isinstance(part.get("functions"), dict):
            raise Unreadable('Dakota\'s JSON results look like {"functions": {"name": 1.5}}')
        return part["functions"]
    if part.lstrip()[:4].lower() == "fail":
        return None
    values: list[float] = []
    may_be_label = False
    for word in part.split():
        if not may_be_label or _NOT_A_LABEL.fullmatch(word):
            values.append(number(word))
            may_be_label = True
            continue
        if word.startswith("["):
            raise Unreadable("it holds gradients, which were not asked for")
        if word in functions and functions.index(word) != len(values) - 1:
            raise Unreadable(
                f"value {len(values)} is labelled `{word}`, but the outputs are in the order {', '.join(functions)}"
            )
        may_be_label = False
    if len(values) != len(functions):
        raise Unreadable(f"it holds {len(values)} values for the {len(functions)} outputs {', '.join(functions)}")
    return dict(zip(functions, values, strict=True))
