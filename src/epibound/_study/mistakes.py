"""The cures for mistakes that people often make in a study, where the bare cause would not lead to them."""

from typing import Any

from epibound._methods.options import ALGORITHMS
from epibound._study.document import Key

KINDS = ("mean", "std", "probability", "quantile", "severity")
_DEFINE = "define it in the study's own statistics section, and give its name here, as in statistics: [failure]"
_ENTRIES = {
    "inputs": "load: {value: [0, 1]}",
    "models": "solver: {command: [./solver], inputs: [load], outputs: [stress]}",
    "quantities": "margin: stress - 900",
    "statistics": "failure: {probability: stress > 900}",
    "analyses": "range: {method: bounds}",
}
_RESOURCES = {"cores": "cores: 4", "threads": "cores: 4", "cpus": "cores: 4", "seconds": "seconds: 600"}
_RESOURCES |= dict.fromkeys(("memory", "memory_mb", "mem_mb"), "memory_mb: 8000")


def for_unknown_key(place: Key) -> str | None:
    match place:
        case ("analyses", _, key) if key in KINDS:
            return f"that is a statistic: {_DEFINE}"
        case ("models", _, str() as key) if key in _RESOURCES:
            return f"write resources: {{{_RESOURCES[key]}}}"
    return None


def for_wrong_type(place: Key, given: Any) -> str | None:
    match place:
        case ("correlations",) if isinstance(given, dict):
            return "begin each correlation with a dash, as in - {between: [a, b], value: 0.5}"
        case (str() as section,) if section in _ENTRIES:
            return f"give each entry a name and no dash, as in {_ENTRIES[section]}"
        case (str() as section, _) if section in _ENTRIES:
            return f"an entry is a name and its settings, as in {_ENTRIES[section]}"
        case ("analyses", _, "statistics", *_) if isinstance(given, dict):
            return _DEFINE
        case ("models", _, "timeout") | ("models", _, "resources", "seconds"):
            return "give it in seconds"
        case ("models", _, "resources", "memory_mb"):
            return "give it in megabytes"
    return None


def for_unknown_method(word: object) -> str | None:
    methods = [name for name, own in ALGORITHMS.items() if isinstance(word, str) and word in own]
    return f"that is an algorithm: write algorithm: {word}, with method: {' or '.join(methods)}" if methods else None
