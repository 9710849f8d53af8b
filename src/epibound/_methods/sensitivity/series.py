"""A quantity that is a series in each run, brought to common times."""

from dataclasses import dataclass

import numpy as np

from epibound._methods.problem import Columns, Refusal, Statistic, evenly
from epibound._methods.surrogates.derived import series_of

MOST_TIMES = 1000
_MOST_VALUES = 10_000_000  # runs by times


@dataclass(frozen=True, eq=False)
class Table:
    values: np.ndarray  # a row for each run, all NaN if it failed
    times: np.ndarray | None  # None for a number
    warnings: tuple[str, ...] = ()

    @property
    def weights(self) -> np.ndarray:
        """The share of the whole span that each time stands for."""
        if self.times is None or len(self.times) == 1:
            return np.ones(1)
        gaps = np.diff(self.times)
        return (np.append(gaps, 0) + np.append(0, gaps)) / (2 * gaps.sum())


def table_of(statistic: Statistic, columns: Columns, along: str | None) -> Table:
    name = statistic.text
    if all(column.dtype != object for column in columns.values()):
        if along:
            raise Refusal(f"{name} is a number in each run, and along is for a series")
        return Table(statistic.values(columns)[:, None], None)
    if along and (along not in columns or columns[along].dtype != object):
        series = ", ".join(key for key, column in columns.items() if column.dtype == object)
        raise Refusal(f"along must name a series that the models of {name} give: {series}")
    count = len(next(iter(columns.values())))
    runs = {row: y for row in range(count) if (y := series_of(statistic, columns, row)) is not None}
    if not runs:
        raise Refusal(f"no run gave finite values of {name}")
    most = min(MOST_TIMES, max(_MOST_VALUES // count, 2))
    own = {row: _abscissa(name, y, columns[along][row] if along else None) for row, y in runs.items()}
    if not along and len(lengths := {len(y) for y in runs.values()}) > 1:
        raise Refusal(
            f"{name} has from {min(lengths)} to {max(lengths)} values in a run, so its positions cannot be compared. "
            f"Name the output that holds its times, as in along: t, or reduce it, as in of: max({name})"
        )
    times, warnings = _common(name, list(own.values()), most)
    values = np.full((count, len(times)), np.nan)
    for row, y in runs.items():
        values[row] = np.interp(times, own[row], y)
    return Table(values, times, tuple(warnings))


def _abscissa(name: str, y: np.ndarray, times: np.ndarray | None) -> np.ndarray:
    if times is None:
        return np.arange(1.0, len(y) + 1)
    if len(times) != len(y):
        raise Refusal(f"in one run {name} has {len(y)} values but {len(times)} times")
    if (np.diff(times) < 0).any():
        raise Refusal(f"the times of {name} must not decrease")
    return times


def _common(name: str, abscissas: list[np.ndarray], most: int) -> tuple[np.ndarray, list[str]]:
    """The finest run's times within the span that every run covers. No run is extrapolated."""
    start, end = max(x[0] for x in abscissas), min(x[-1] for x in abscissas)
    if start > end:
        raise Refusal(f"the runs of {name} have no time in common: one ends at {end:g} and one starts at {start:g}")
    finest = max((x[(x > start) & (x < end)] for x in abscissas), key=len)
    times, warnings = np.unique([start, *finest, end]), []
    first, last = min(x[0] for x in abscissas), max(x[-1] for x in abscissas)
    if end - start < 0.99 * (last - first):
        warnings.append(
            f"The runs of {name} span {first:g} to {last:g}, but the result covers only {start:g} to {end:g}, "
            "which every run reached."
        )
    if len(times) > most:
        warnings.append(f"The indices of {name} are taken at {most:,} of its {len(times):,} times.")
        times = times[evenly(len(times), most)]
    return times, warnings
