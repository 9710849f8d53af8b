"""Immutable HDF5 files of runs, each named by the digest of its bytes."""

import io
import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epibound._runs.files import replacing
from epibound._runs.identity.sources import content_digest, signature
from epibound._runs.records import KEY, Failure, Runs, join_series, series_column, split_series

FORMAT = 1
SUFFIX = ".h5"
TARGET_BYTES = 32 * 2**20


class Damaged(Exception):
    """The file is not what was written."""


class Span(NamedTuple):
    """A series that stays on the disk until somebody asks for it."""

    path: Path
    mark: tuple[int, ...]
    column: str
    start: int
    stop: int


def write(folder: Path, runs: Runs, failures: list[Failure], unique: bool = False) -> Path:
    """Equal contents give the same file, unless it is to be `unique`."""
    import h5py

    # Built in memory, since HDF5 does not recover from a disk that fills under it.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs["format"] = FORMAT
        if unique:
            file.attrs["mark"] = os.urandom(8).hex()
        file["keys"] = np.ascontiguousarray(runs.keys).view(np.uint8).reshape(-1, KEY.itemsize)
        for name, column in runs.columns.items():
            if column.dtype == object:
                file[f"{name}/lengths"], file[f"{name}/values"] = join_series(column)
            else:
                file[name] = column
        if failures:
            texts = [json.dumps(vars(failure)) for failure in failures]
            file.create_dataset("failures", data=texts, dtype=h5py.string_dtype())
    data = image.getvalue()
    path = folder / (content_digest(data) + SUFFIX)
    with replacing(path) as temporary:
        temporary.write_bytes(data)
    return path


def read(path: Path, wanted: Collection[str] | None = None) -> tuple[Runs, list[Failure]]:
    """All of a shard, or the `wanted` columns with each series as a `Span`."""
    import h5py

    mark = signature(path)
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise
    except OSError as error:
        raise Damaged(f"it cannot be read: {error.strerror}") from error
    # HDF5 can crash on a corrupt file, so it never sees one.
    if content_digest(data) != path.stem:
        raise Damaged("it is cut short or corrupt")
    columns = {}
    with h5py.File(io.BytesIO(data), "r") as file:
        keys = file["keys"][()].reshape(-1).view(KEY)
        names = wanted or ["seconds", *(f"{group}/{n}" for group in ("inputs", "outputs") for n in file.get(group, ()))]
        for name in names:
            if (item := file.get(name)) is None:
                continue
            if isinstance(item, h5py.Dataset):
                columns[name] = item[()]
            elif wanted is None:
                columns[name] = split_series(item["lengths"][()], item["values"][()])
            else:
                ends = np.cumsum(item["lengths"][()]).tolist()
                spans = (Span(path, mark, name, start, stop) for start, stop in zip([0, *ends], ends, strict=False))
                columns[name] = series_column(span if span.stop > span.start else None for span in spans)
        failures = [Failure(**json.loads(text)) for text in file["failures"][()]] if "failures" in file else []
    return Runs(keys, columns), failures


def fetch(column: np.ndarray) -> None:
    """Replace each `Span` by its values, and each series in memory by a copy. OSError if a shard has changed."""
    groups: dict[tuple[Path, tuple[int, ...], str], list[int]] = {}
    for row, item in enumerate(column):
        if isinstance(item, Span):
            groups.setdefault(item[:3], []).append(row)
        elif item is not None:
            column[row] = item.copy()
    for (path, mark, name), rows in groups.items():
        import h5py

        if signature(path) != mark:
            raise FileNotFoundError(path)
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            values = file[f"{name}/values"]
            values = values[()] if len(rows) > 50 else values
            for row in rows:
                column[row] = np.array(values[column[row].start : column[row].stop])
