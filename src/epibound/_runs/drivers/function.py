"""Calls a Python model, inside a worker."""

import os
import sys
import traceback
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from epibound._runs import limits
from epibound._runs.drivers.loader import Loader
from epibound._runs.drivers.messages import Call, Reply, absent, judge
from epibound._runs.drivers.templates import whole
from epibound._runs.errors import RunError, Unreadable
from epibound._runs.model import Model


class PythonDriver:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._loader = Loader(model)
        os.chdir(model.folder)
        try:
            self._function = getattr(self._loader.load(), model.words[1])
        except BaseException as error:
            self._loader.check()
            raise RunError(f"it cannot be loaded: {_report(error)}") from None
        self._loader.check()
        if not callable(self._function):
            raise RunError(f"`{model.words[1]}` is not a function")

    def __call__(self, call: Call) -> Reply:
        vectorized = self._model.settings["vectorized"]
        arguments = self._arrays(call.points) if vectorized else self._numbers(call.points[0])
        count = len(next(iter(arguments.values()))) if vectorized else 1
        os.chdir(self._model.folder)
        try:
            returned = self._function(**arguments)
        except BaseException as error:
            return Reply(kind="crash", message=_report(error))
        finally:
            self._loader.check()
        if not isinstance(returned, Mapping) and not hasattr(returned, "items"):
            example = f"{{'{self._model.outputs[0]}': ...}}"
            return Reply(kind="unreadable", message=f"it returned {type(returned).__name__}, not a mapping {example}")
        return self._columns(returned, count) if vectorized else self._row(returned)

    def _numbers(self, point: dict[str, Any]) -> dict[str, Any]:
        for name in self._model.settings["integers"]:
            point[name] = whole(name, point[name])
        if any(isinstance(value, list) for value in point.values()):
            import numpy as np

            return {name: np.array(value) if isinstance(value, list) else value for name, value in point.items()}
        return point

    def _arrays(self, points: dict[str, Any]) -> dict[str, Any]:
        import numpy as np

        for name in self._model.settings["integers"]:
            if points[name].dtype == object:
                points[name][:] = [np.array(whole(name, series.tolist())) for series in points[name]]
            else:
                points[name] = np.array(whole(name, points[name].tolist()))
        return points

    def _row(self, returned: Any) -> Reply:
        values: dict[str, Any] = {}
        errors: dict[str, str] = {}
        for name, value in returned.items():
            try:
                if isinstance(value, float):
                    values[str(name)] = float(value)
                elif (array := _floats(value)).ndim > 1:
                    raise Unreadable(f"it has shape {array.shape}, but an output is a number or a 1-D series")
                else:
                    values[str(name)] = array.tolist()
            except Unreadable as error:
                errors[str(name)] = str(error)
        return Reply([judge(values, errors, self._model.outputs)])

    def _columns(self, returned: Any, count: int) -> Reply:
        declared = self._model.outputs
        given = dict(returned.items())
        if lacking := [name for name in declared if name not in given]:
            return Reply(kind="unreadable", message=absent(lacking[0], list(given)))
        columns = {}
        others = [name for name in given if isinstance(name, str) and name.isidentifier() and name not in declared]
        for name in others[: limits.UNDECLARED_OUTPUTS]:
            with suppress(Unreadable, RunError):
                columns[name] = _column(name, given[name], count)
        for name in declared:
            try:
                columns[name] = _column(name, given[name], count)
            except Unreadable as error:
                return Reply(kind="unreadable", message=f"`{name}`: {error}")
        return Reply(columns)


def _floats(value: Any) -> Any:
    import numpy as np

    try:
        array = np.asanyarray(value)
        if array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat):
            array = np.array([float(item) for item in array.flat]).reshape(array.shape)
    except Exception:
        raise Unreadable(f"a {type(value).__name__} like this is not a number or a series of numbers") from None
    if array.dtype.kind not in "biuf":
        raise Unreadable(f"{str(value)[:60]!r} is not a real number or a series of them")
    return np.asarray(np.ma.filled(array.astype(float), np.nan) if hasattr(array, "mask") else array, dtype=float)


def _column(name: str, value: Any, count: int) -> Any:
    """A number for each point, or an object array with a series for each."""
    import numpy as np

    listed = isinstance(value, list | tuple) or (getattr(value, "dtype", None) == np.dtype(object) and np.ndim(value))
    if listed and len(value) and all(hasattr(item, "__len__") for item in value):
        rows = [_floats(item) for item in value]
    else:
        rows = _floats(value)
        if rows.ndim == 0 and count > 1:
            # Broadcasting would hide a reduction over all the points, such as np.max in place of np.maximum.
            raise RunError(
                f"it returned one number as `{name}` for {count} points. A vectorised model returns a value for "
                "each point; for a constant, use np.full."
            )
        if rows.ndim <= 1 and rows.size == count:
            return rows.reshape(count)
    if len(rows) != count:
        raise Unreadable(f"it has {len(rows)} rows for {count} points")
    column = np.empty(count, dtype=object)
    for place, row in enumerate(rows):
        if row.ndim != 1 or not 0 < len(row) <= limits.SERIES_VALUES:
            raise Unreadable(f"a series is 1-D with 1 to {limits.SERIES_VALUES:,} values, not of shape {row.shape}")
        column[place] = row
    return column


def _report(error: BaseException) -> str:
    """Log the user's part of the traceback, and give its last line."""
    summary = traceback.TracebackException.from_exception(error)
    ours = (__file__, Loader.load.__code__.co_filename, "<frozen importlib")
    summary.stack[:] = [frame for frame in summary.stack if not frame.filename.startswith(ours)]
    with suppress(OSError, ValueError):
        sys.stderr.write("".join(summary.format()))
        sys.stderr.flush()
    return f"{type(error).__name__}: {error}".removesuffix(": ")[:1000]
