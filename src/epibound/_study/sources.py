"""Tables that a study names, read with the options given beside the file's name."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from epibound._study.document import Document, Key
from epibound._study.errors import StudyError
from epibound._study.schema import validate
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.scarce_data.data import Data, read_weights

if TYPE_CHECKING:
    from epibound._study.tables.reader import Table


class TableFile(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    file: str = Field(min_length=1, description="Relative to the study file.")
    sheet: str | None = Field(None, description="The workbook's sheet.")
    decimal: str | None = Field(None, description="The decimal mark: . or ,")
    encoding: str | None = Field(None, description="A code page, such as cp1251.")
    header: list[str] | None = Field(None, min_length=1, description="The columns' names, if the file has none.")

    def read(self, folder: Path, columns: Sequence[str]) -> "Table":
        from epibound._study.tables.reader import read_table

        options = self.model_dump(include={"sheet", "decimal", "encoding", "header"})
        return read_table(folder / self.file, columns=columns, **options)


class DataFile(TableFile):
    column: list[str] = Field([], max_length=2, description="One column, or those of the lower and the upper ends.")
    weights: str | None = Field(None, description="The column of weights.")


def with_data(given: Any, document: Document, key: Key) -> Any:
    """Part of a study, with the contents of each data file in place of its name."""
    if isinstance(given, list):
        return [with_data(item, document, (*key, i)) for i, item in enumerate(given)]
    if not isinstance(given, Mapping):
        return given
    if "data" not in given:
        return {name: with_data(item, document, (*key, name)) for name, item in given.items()}
    if "inferred" in given:
        raise document.error((*key, "inferred"), "unknown key 'inferred'; it is worked out from the data")
    if not isinstance(given["data"], Mapping):
        return given
    source, weights = dict(given["data"]), given.get("weights")
    if not isinstance(source.get("column", []), list):
        source["column"] = [source["column"]]
    if weights is not None and "weights" in source:
        raise document.error((*key, "weights"), "the weights are given twice")
    if isinstance(weights, str):
        source["weights"], weights = weights, None
    options = validate(DataFile, source, document, (*key, "data"))
    try:
        data = _read(options, document.path.parent, weights)
    except StudyError as error:
        raise document.error((*key, "data"), str(error)) from None
    except InputError as error:
        raise document.error((*key, *error.key), str(error)) from None
    return {name: item for name, item in given.items() if name != "weights"} | {"data": data}


def _read(options: DataFile, folder: Path, listed: object) -> Data:
    table = options.read(folder, [*options.column, *([options.weights] if options.weights else [])])
    columns = options.column or list(table.names)
    if not options.column and len(columns) != 1:
        raise StudyError(f"{table.source}: say which column holds the data: {', '.join(map(repr, columns[:30]))}")
    ends, rows = table.intervals(*columns), table.rows(*columns)
    if not len(rows):
        raise StudyError(f"{table.source}: column {columns[0]!r} is empty")
    weights = read_weights(listed, len(rows))
    if options.weights:
        weights = table.numbers(options.weights, empty="nan")[np.isin(table.rows(), rows)]
        if len(bad := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))):
            place = f"{table.source}, row {rows[bad[0]]}, column {options.weights!r}"
            raise StudyError(f"{place}: each entry needs a weight that is zero or more")
    return Data.of(ends, weights, rows, table.source, columns[0])
