"""The folder in which every finished run is kept."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from epibound._runs import disk
from epibound._runs.errors import RunError
from epibound._runs.files import replacing
from epibound._runs.model import Model
from epibound._runs.records import Failure, Runs, finite, first_rows, key_at, keys_of, point_at, series_column
from epibound._runs.storage import journal
from epibound._runs.storage.folder import ModelFolder
from epibound._runs.storage.index import Index
from epibound._runs.storage.shards import FORMAT
from epibound._runs.storage.writer import Writer

_MARKER = "format.json"
_IMPORT_ROWS = 10_000


class Store:
    """Making one, and reading from it, create nothing on the disk."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path).absolute()
        self.damage: list[str] = []
        """A message for each damaged file that this object has met."""
        self._indexes: dict[tuple[str, str, float | None], Index] = {}
        self._check_format()

    def _check_format(self) -> bool:
        marker = self.path / _MARKER
        try:
            version = int(json.loads(marker.read_bytes())["format"])
        except FileNotFoundError:
            return False
        except NotADirectoryError:
            raise RunError(f"{self.path} is not a folder, so it cannot be the store.") from None
        except OSError as error:
            raise RunError(f"Cannot read {marker}: {error.strerror}.") from None
        except (ValueError, KeyError, TypeError):
            raise RunError(
                f'{marker} is damaged. In a store of this version it holds {{"format": {FORMAT}}}.'
            ) from None
        if version > FORMAT:
            raise RunError(
                f"The store {self.path} has format {version}, and this Epibound reads up to {FORMAT}. Upgrade Epibound."
            )
        return True

    def ensure(self) -> None:
        """Create the store if it is not there."""
        if not self._check_format():
            with disk.writing(self.path), replacing(self.path / _MARKER) as temporary:
                temporary.write_text(json.dumps({"format": FORMAT}) + "\n")

    def folder(self, model: Model) -> ModelFolder:
        return ModelFolder(self.path / "models" / model.identity)

    def index(self, model: Model, refresh: bool = True) -> Index:
        """The model's runs. Asking again reads only what is new."""
        if not model.cache:
            return Index(model, None, self.report)
        key = (model.identity, model.reading, model.timeout)
        if key not in self._indexes:
            self._indexes[key] = Index(model, self.folder(model), self.report)
            refresh = True
        if refresh:
            self._indexes[key].refresh()
        return self._indexes[key]

    def writer(self, model: Model) -> Writer:
        """A writer that the caller must close."""
        self.ensure()
        folder = self.folder(model)
        if not (path := folder.path / "model.json").exists():
            with disk.writing(path), replacing(path) as temporary:
                description = {"name": model.name, "settings": model.settings, "files": model.sources}
                temporary.write_text(json.dumps(description, indent=2) + "\n")
        return Writer(self.index(model, refresh=False), folder)

    def report(self, path: Path, cause: str) -> None:
        message = f"{path} is damaged: {cause}. The runs lost with it count as missing, and are made again when needed."
        if message not in self.damage:
            self.damage.append(message)

    def epoch(self, model: Model) -> int:
        """Rises whenever failed runs are set to be tried again."""
        return max(self.folder(model).epochs().values(), default=0)

    def retry_failed(self, model: Model) -> int:
        """Make the model's failed runs count as missing, and return how many there were."""
        count = len(self.index(model).failures())
        if count:
            self.forgive(model, "")
        return count

    def forgive(self, model: Model, reading: str) -> None:
        """Start an epoch in which earlier failures do not count: those under one reading, or all for ""."""
        with disk.writing(self.path):
            self.folder(model).next_epoch(reading)
        self.index(model)

    def typical_seconds(self, model: Model) -> float | None:
        """The median time of the model's successful runs."""
        seconds = self.index(model).seconds()
        seconds = seconds[np.isfinite(seconds)]
        return float(np.median(seconds)) if len(seconds) else None

    def add(self, model: Model, inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> int:
        """Store runs made elsewhere, and return how many were new. One with a non-finite output counts as failed."""
        if not model.cache:
            raise RunError(f"Model `{model.name}` has `cache: false`, so imported runs would never be used.")
        given = checked_inputs(inputs, model.inputs)
        results = as_columns(outputs, model.outputs)
        keys = keys_of(given)
        if len(keys) != len(results[model.outputs[0]]):
            raise RunError("The runs to import have different numbers of inputs and outputs.")
        good = np.logical_and.reduce([finite(column) for column in results.values()])
        index = self.index(model)
        known = index.find(keys, values=False)[0]
        known[[row for row in index.failed(keys, known) if not good[row]]] = True
        rows = np.concatenate([np.flatnonzero(good & ~known), np.flatnonzero(~good & ~known)])
        rows = np.sort(rows[first_rows(keys[rows])])
        if not len(rows):
            return 0
        columns = {f"inputs/{name}": column for name, column in given.items()}
        columns |= {model.columns[name]: column for name, column in results.items()}
        runs = Runs(keys, columns | {"seconds": np.full(len(keys), np.nan)})
        message = "it was imported with an output that is not finite"
        writer = self.writer(model)
        try:
            for start in range(0, len(rows), _IMPORT_ROWS):
                part = rows[start : start + _IMPORT_ROWS]
                writer.append(journal.encode(runs.take(part[good[part]])))
                failures = [
                    Failure(
                        *(model.name, key_at(keys, row).hex(), "nan", message, point_at(given, row), ""),
                        epoch=index.epoch,
                        reading=model.reading,
                    )
                    for row in part[~good[part]].tolist()
                ]
                writer.append(journal.encode_failures(failures))
        finally:
            writer.close()
        return len(rows)


def as_columns(given: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Arrays of one length: numbers, or series from an object array or the rows of a matrix."""
    columns = {}
    for name in names:
        if name not in given:
            raise RunError(f"The points have no column `{name}`.")
        column = given[name]
        try:
            if len(column) and (column[0] is None or np.ndim(column[0])):
                column = series_column(
                    None if row is None or not len(row) else np.asarray(row, float) for row in column
                )
            else:
                column = np.asarray(column, float)
        except (TypeError, ValueError):
            raise RunError(f"`{name}` must hold a number, or a series of numbers, for each point.") from None
        columns[name] = column
    if len({len(column) for column in columns.values()}) > 1:
        raise RunError(f"The columns {', '.join(names)} differ in length.")
    return columns


def checked_inputs(given: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, np.ndarray]:
    columns = as_columns(given, names)
    for name, column in columns.items():
        if not (good := finite(column)).all():
            raise RunError(
                f"Input `{name}` is not finite at point {int(np.argmin(good)) + 1}, so no model can run there."
            )
    return columns
