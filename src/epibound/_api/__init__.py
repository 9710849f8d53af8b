"""The Python interface, for notebooks and scripts. It runs the same workflow as the command line."""

from epibound._api.errors import EpiboundError
from epibound._api.result import Result, open_result
from epibound._api.study import Study, load_study

__all__ = ["EpiboundError", "Result", "Study", "load_study", "open_result"]
