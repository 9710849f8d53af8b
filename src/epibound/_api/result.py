"""The answer of one analysis."""

import json
import os
from pathlib import Path
from typing import Any

import xarray as xr

from epibound._api.errors import EpiboundError


class Result:
    """One analysis's result, held in memory. Get one from `open_result`, `Study.result` or `Study.run`."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset
        self._summary, self._provenance = (json.loads(dataset.attrs[key]) for key in ("summary", "provenance"))

    @property
    def summary(self) -> dict[str, Any]:
        """What `<analysis>.json` holds."""
        return self._summary

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust the numbers. Read them first."""
        return self._summary["warnings"]

    @property
    def dataset(self) -> xr.Dataset:
        """What `<analysis>.nc` holds."""
        return self._dataset

    @property
    def provenance(self) -> dict[str, Any]:
        """The question, the models and the versions behind the answer."""
        return self._provenance

    def __repr__(self) -> str:
        from epibound._report.terminal import as_text

        return as_text(self._summary)


def open_result(path: str | os.PathLike[str]) -> Result:
    """Read an `<analysis>.nc` file. It needs neither the study nor the store."""
    path = Path(path)
    if not path.is_file():
        raise EpiboundError(f"{path}: there is no such file; a result is results/STUDY/ANALYSIS.nc")
    try:
        return Result(xr.load_dataset(path, engine="h5netcdf"))
    except (OSError, ValueError, KeyError):
        raise EpiboundError(f"{path}: this is not a result of Epibound; one is results/STUDY/ANALYSIS.nc") from None
