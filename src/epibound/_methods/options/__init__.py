"""The register of algorithms: a module for each method, whose `ALGORITHMS` begins with the default one.

These modules stay free of heavy imports, because every parse of the workflow loads them.
"""

import importlib
import pkgutil

from epibound._methods.options.base import Options

ALGORITHMS: dict[str, dict[str, type[Options]]] = {
    module.name: importlib.import_module(f"{__name__}.{module.name}").ALGORITHMS
    for module in pkgutil.iter_modules(__path__)
    if module.name not in ("base", "levels")
}
