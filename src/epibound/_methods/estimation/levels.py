"""Level tables, in Dakota's conventions.

A cumulative table gives P[g <= z] and a complementary one P[g > z]. In both, probability = Phi(-index).
"""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from epibound._methods.options.levels import Level, WithLevels
from epibound._methods.results import finish, number, summary_in

COLUMNS = ("response", "probability", "index")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


def with_tables(dataset: xr.Dataset, options: WithLevels) -> xr.Dataset:
    """Moves the levels of a finished result from the summary's `statistics` to its `levels`.

    They stay along the Dataset's `statistic`, where `table` names their response and is empty for the others.
    """
    if not options.levels:
        return dataset
    summary = summary_in(dataset)
    tables: dict[str, Any] = {}
    cells: dict[str, dict[str, Any]] = {}
    for response, levels in options.levels.items():
        rows = [_row(level, summary["statistics"].pop(level.name)) for level in levels.rows(response)]
        rows.sort(key=lambda row: np.inf if row["response"] is None else row["response"])
        tables[response] = {"complementary": levels.complementary, "rows": rows}
        cells |= {row["name"]: {"table": response, **row} for row in rows}
    along = [cells.get(name, {}) for name in dataset["statistic"].values.tolist()]
    columns = {f"table_{key}": ("statistic", np.array([cell.get(key) for cell in along], float)) for key in COLUMNS}
    dataset = dataset.assign({"table": ("statistic", [cell.get("table", "") for cell in along]), **columns})
    return finish(dataset, {**summary, "levels": tables}, _merged(summary["warnings"], cells))


def _row(level: Level, estimate: dict[str, Any]) -> dict[str, Any]:
    """`ci` is that of the column which was estimated: the probability if the response is `given`, else the response."""
    value = estimate.pop("value")
    own = estimate.pop("index", None)  # a method's own index keeps its digits where the probability rounds to 1
    response, probability = (level.value, value) if level.given == "response" else (value, level.probability)
    index: float | None
    if level.given == "index":
        index = level.value
    elif level.given == "response" and own is not None:
        index = own
    else:
        index = None if probability is None else number(0.0 - special.ndtri(probability))
    columns = dict(zip(COLUMNS, (response, probability, index), strict=True))
    return {"name": level.name, "given": level.given, **columns, **estimate}


def _merged(warnings: Sequence[str], names: Collection[str]) -> Iterator[str]:
    """What is said of several levels, if with other numbers, is said once."""
    shared: dict[str, dict[str, str]] = {}
    for warning in warnings:
        label, _, text = warning.partition(": ")
        if label in names:
            shared.setdefault(_NUMBER.sub("#", text), {})[label] = text
        else:
            yield warning
    for texts in shared.values():
        labels = list(texts)
        text = texts[labels[0]] + (" (The numbers are the first level's.)" if len(set(texts.values())) > 1 else "")
        listed = labels if len(labels) <= 6 else [*labels[:4], f"and {len(labels) - 4} more levels"]
        yield f"{', '.join(listed)}: {text}"
