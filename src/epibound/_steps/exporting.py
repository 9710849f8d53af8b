"""A model's stored runs as a CSV or netCDF file. Failed runs are there too: without them a sample would mislead."""

import codecs
import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epibound._runs import disk
from epibound._runs.errors import RunError
from epibound._runs.files import replacing
from epibound._runs.model import Model
from epibound._runs.records import Failure, blank, series_column
from epibound._runs.storage import maintenance
from epibound._runs.storage.store import Store

if TYPE_CHECKING:
    import xarray as xr

_BLOCK_ROWS = 10_000


class Exported(NamedTuple):
    runs: int
    failed: int
    left_out: list[str]


def _table(store: Store, model: Model) -> tuple[dict[str, np.ndarray], list[str] | None]:
    """The columns; and if any run failed, each run's cause of failure."""
    columns, failures = maintenance.export(store, model), maintenance.failures(store, model)
    runs = len(columns[model.outputs[0]])
    if not runs + len(failures):
        raise RunError(f"{store.path} holds no run of `{model.name}` as it is now defined.")
    failures.sort(key=lambda failure: failure.key)
    columns = {name: _with_failed(name, column, failures) for name, column in columns.items()}
    # The kind comes first, so a spreadsheet never takes what a model said for a formula, a number or a date.
    causes = [""] * runs + [f"{failure.kind}: {' '.join(failure.message.split())}" for failure in failures]
    return columns, causes if failures else None


def export_runs(store: Store, model: Model, path: Path) -> Exported:
    if (suffix := path.suffix.lower()) not in (".csv", ".nc"):
        raise RunError(f"{path}: the name must end in .csv, or in .nc for netCDF.")
    if path.is_dir():
        raise RunError(f"{path} is a folder.")
    columns, causes = _table(store, model)
    series = [name for name, column in columns.items() if column.dtype == object]
    with disk.writing(path), replacing(path) as temporary:
        if suffix == ".nc":
            # HDF5 does not fail cleanly on a full disk.
            temporary.write_bytes(_dataset(model, columns, causes).to_netcdf(engine="h5netcdf"))
        else:
            scalars = {name: column for name, column in columns.items() if name not in series}
            _write_csv(temporary, scalars, causes)
    failed = sum(map(bool, causes or ()))
    return Exported(len(columns[model.outputs[0]]) - failed, failed, series if suffix == ".csv" else [])


def runs_dataset(store: Store, model: Model) -> "xr.Dataset":
    return _dataset(model, *_table(store, model))


def _with_failed(name: str, column: np.ndarray, failures: Sequence[Failure]) -> np.ndarray:
    if not failures:
        return column
    if name not in failures[0].inputs:
        return np.concatenate([column, blank(len(failures), column.dtype == object)])
    values = [np.array(failure.inputs[name], float) for failure in failures]
    return np.concatenate([column, series_column(values) if values[0].ndim else np.array(values)])


def _unused(name: str, columns: Mapping[str, Any]) -> str:
    return _unused(f"{name}_", columns) if name in columns else name


def _write_csv(path: Path, columns: Mapping[str, np.ndarray], causes: list[str] | None) -> None:
    names = [*columns, *([_unused("failure", columns)] if causes else [])]
    # Without a byte-order mark, Excel garbles other scripts, and takes a file that starts with ID for another format.
    text = "".join([*names, *(causes or [])])
    marked = not text.isascii() or text.startswith("ID")
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(codecs.BOM_UTF8.decode() if marked else "")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        for start in range(0, max(map(len, columns.values()), default=0), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            cells = [["" if math.isnan(x) else repr(x) for x in column[rows].tolist()] for column in columns.values()]
            writer.writerows(zip(*cells, *([causes[rows]] if causes else []), strict=True))


def _dataset(model: Model, columns: Mapping[str, np.ndarray], causes: list[str] | None) -> "xr.Dataset":
    import xarray as xr

    run = _unused("run", columns)
    variables: dict[str, Any] = {}
    for name, column in columns.items():
        role = {"role": "input" if name in model.inputs else "output"}
        if column.dtype == object:
            variables[name] = ((run, _unused(f"{name}_index", columns)), _padded(column), role, {"zlib": True})
        else:
            variables[name] = (run, column, role)
    if causes:
        variables[_unused("failure", columns)] = (run, np.array(causes, object))
    return xr.Dataset(variables, attrs={"model": model.name, "identity": model.identity})


def _padded(column: np.ndarray) -> np.ndarray:
    """A stored series is finite throughout, so NaN can mark the end of a shorter one."""
    rows = [() if series is None else series for series in column]
    table = np.full((len(rows), max(1, *map(len, rows))), np.nan)
    for row, series in zip(table, rows, strict=True):
        row[: len(series)] = series
    return table
