"""Verified bounds for expensive simulators whose inputs are partly random and partly unknown.

The names in `__all__` are the whole of the public Python interface.
"""

from typing import TYPE_CHECKING

__all__ = ["EpiboundError", "Result", "Study", "load_study", "open_result"]

if TYPE_CHECKING:
    from epibound._api import EpiboundError, Result, Study, load_study, open_result
else:

    def __getattr__(name: str) -> object:
        """Every job and worker imports this package, and none of them needs the interface."""
        if name == "__version__":
            from importlib import metadata

            return metadata.version("epibound")
        if name not in __all__:
            raise AttributeError(f"module 'epibound' has no attribute '{name}'")
        from epibound import _api

        return getattr(_api, name)

    def __dir__() -> list[str]:
        return __all__
