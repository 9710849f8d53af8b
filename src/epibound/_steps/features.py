"""A user's own features of a series: the functions, and digests of their code."""

import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from epibound._methods.options.calibration import Calibration
from epibound._runs.identity.sources import Sources
from epibound._study.analyses import Analysis
from epibound._study.document import Key
from epibound._study.loading import Study


def digests(study: Study, analysis: Analysis) -> dict[str, str]:
    return {text: Sources().code(path) for text, (path, _, _) in _places(study, analysis).items()}


def functions(study: Study, analysis: Analysis) -> dict[str, Callable[..., Any]]:
    found = {}
    for text, (path, name, key) in _places(study, analysis).items():
        sys.path.insert(0, str(path.parent))
        cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            found[text] = runpy.run_path(str(path)).get(name)
        except (Exception, SystemExit) as error:
            raise study.document.error(key, f"{path.name} cannot be loaded: {error!r}") from None
        finally:
            sys.path.remove(str(path.parent))
            sys.dont_write_bytecode = cached
        if not callable(found[text]):
            raise study.document.error(key, f"{path.name} has no function '{name}'")
    return {text: function for text, function in found.items() if function}


def _places(study: Study, analysis: Analysis) -> dict[str, tuple[Path, str, Key]]:
    places: dict[str, tuple[Path, str, Key]] = {}
    for i, feature in enumerate(analysis.options.features if isinstance(analysis.options, Calibration) else ()):
        if feature.python:
            key, (file, _, name) = ("analyses", analysis.name, "features", i, "python"), feature.python.rpartition(":")
            if not file.endswith(".py"):
                raise study.document.error(key, "write the file and the function, as in features.py:summarise")
            if not (path := (study.path.parent / file).absolute()).is_file():
                raise study.document.error(key, f"there is no file {path}")
            places[feature.python] = path, name, key
    return places
