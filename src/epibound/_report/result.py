"""One analysis's result file, read into memory."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from epibound._report.answers import Summary
from epibound._report.levels import row_names

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Result:
    data: "xr.Dataset"
    summary: Summary
    provenance: Summary

    @classmethod
    def read(cls, path: Path) -> "Result":
        import xarray as xr

        # The raw sample may run to gigabytes, and no figure needs it.
        data = xr.load_dataset(path, engine="h5netcdf", drop_variables=["samples", "weight", "rows", "scores"])
        return cls(data, json.loads(data.attrs["summary"]), json.loads(data.attrs["provenance"]))

    @property
    def name(self) -> str:
        return self.summary["analysis"]

    @property
    def box(self) -> dict[str, tuple[float, float]]:
        """The interval of each epistemic parameter."""
        if "box_low" not in self.data:
            return {}
        columns = (self.data[name].values.tolist() for name in ("parameter", "box_low", "box_high"))
        return {name: (low, high) for name, low, high in zip(*columns, strict=True)}

    def by_statistic(self, variable: str) -> dict[str, str]:
        """Each statistic's `kind`, `expression` or `definition`. The rows of level tables are left out."""
        if variable not in self.data:
            return {}
        levels = row_names(self.summary)
        pairs = zip(self.data["statistic"].values.tolist(), self.data[variable].values.tolist(), strict=True)
        return {name: value for name, value in pairs if name not in levels}
