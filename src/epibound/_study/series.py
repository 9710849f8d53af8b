"""Reductions of one run's series to a number. `t` is the series' own abscissa, such as time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


class SeriesError(Exception):
    """A reduction does not fit the series that a run gave."""


@dataclass(frozen=True)
class Window:
    """Part of a series, with interpolated ends. It brings its own abscissa to a reduction."""

    values: np.ndarray
    times: np.ndarray

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        raise SeriesError("do arithmetic inside a window, as in max(window(abs(v), t, 0, 1))")


def window(values: Any, times: Any, start: Any, end: Any) -> Window:
    values, times = _timed(values, times)
    if not start < end:
        raise SeriesError(f"the window's start ({start:g}) must be before its end ({end:g})")
    inside = (times > start) & (times < end)
    first, last = (_at(values, times, time) for time in (start, end))
    return Window(np.concatenate([[first], values[inside], [last]]), np.concatenate([[start], times[inside], [end]]))


def _values(series: Any) -> np.ndarray:
    values = series.values if isinstance(series, Window) else series
    if np.ndim(values) == 0:
        raise SeriesError("it reduces a series, and was given a single number")
    return values


def _timed(series: Any, times: Any = None) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(series, Window):
        return series.values, series.times
    if times is None:
        raise SeriesError("it needs the series' abscissa as its second argument")
    values, times = _values(series), _values(times)
    if len(values) != len(times):
        raise SeriesError(f"the series has {len(values)} values but {len(times)} times")
    if (np.diff(times) < 0).any():
        raise SeriesError("the times must not decrease")
    return values, times


def _at(series: Any, times: Any, time: Any) -> float:
    """NaN beyond the series' ends: a run that stopped early is not extrapolated."""
    values, times = _timed(series, times)
    slack = 1e-9 * (times[-1] - times[0])
    return float(np.interp(time, times, values)) if times[0] - slack <= time <= times[-1] + slack else np.nan


def _mean(series: Any, times: Any = None) -> float:
    if times is None and not isinstance(series, Window):
        return float(_values(series).mean())
    values, times = _timed(series, times)
    return float(np.trapezoid(values, times) / (times[-1] - times[0]))


def _item(series: Any, position: Any) -> float:
    values = _values(series)
    if np.ndim(position) or position != round(position) or position == 0:
        raise SeriesError("positions are whole numbers that count from 1, or from -1 at the end")
    return float(values[int(position) - (position > 0)]) if abs(position) <= len(values) else np.nan


# Each with the numbers of arguments that it takes.
REDUCTIONS: dict[str, tuple[Callable[..., Any], tuple[int, ...]]] = {
    "max": (lambda series: _values(series).max(), (1,)),
    "min": (lambda series: _values(series).min(), (1,)),
    "sum": (lambda series: _values(series).sum(), (1,)),
    "mean": (_mean, (1, 2)),
    "integral": (lambda *given: np.trapezoid(*_timed(*given)), (1, 2)),
    "at": (_at, (3,)),
    "item": (_item, (2,)),
}
