"""A calibration's observations, from tables and arrays."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from epibound._study.document import Document, Key
from epibound._study.errors import StudyError
from epibound._study.schema import validate
from epibound._study.sources import TableFile
from epibound._study.tables.arrays import UNNAMED, holds_arrays, read_arrays
from epibound._uncertainty.errors import suggest
from epibound._uncertainty.observations import Observations

MOST_OBSERVATIONS = 100_000
MOST_SETS = 1000  # distinct conditions and patterns of empty cells

Arrays = dict[str, np.ndarray]


class ObservationFile(TableFile):
    columns: dict[str, str] = Field({}, description="For each observed name, the file's own name for it.")
    of: list[str] = Field([], description="What is observed, where the file's names do not say.")
    along: str | None = Field(None, description="For series, the output that holds their times.")
    span: list[float] | None = Field(None, min_length=2, max_length=2, description="The first and last of even times.")
    at: dict[str, float] = Field({}, description="Known inputs that had other values in these tests.")


class Reader:
    def __init__(self, document: Document, observable: Collection[str], known: Collection[str]) -> None:
        """`known` are the inputs with one value, which a test may have set differently."""
        self.document, self.known, self.warnings = document, list(known), list[str]()
        self.observable = [name for name in observable if name not in known]

    def read(self, given: Any, held_out: Any, key: Key) -> list[Observations]:
        fitted = self._files(given, (*key, "observations"))
        if held_out is None:
            found = fitted
        elif isinstance(held_out, int | float):
            found = self._split(fitted, held_out, (*key, "held_out"))
        else:
            found = fitted + [replace(each, held_out=True) for each in self._files(held_out, (*key, "held_out"))]
        if len(found) > MOST_SETS or sum(map(len, found)) > MOST_OBSERVATIONS:
            limits = f"{MOST_OBSERVATIONS:,} observations, under {MOST_SETS:,} distinct conditions"
            raise self.document.error((*key, "observations"), f"a calibration takes at most {limits}")
        return found

    def _split(self, sets: list[Observations], share: float, key: Key) -> list[Observations]:
        """Evenly spaced rows are held out, so that a sorted file does not lose one of its tails."""
        ends = np.cumsum([len(each) for each in sets])
        held = np.diff(np.floor(share * np.arange(ends[-1] + 1) + 0.5)) > 0
        if not 0 < share < 1 or held.all() or not held.any():
            raise self.document.error(key, "give a file, or a share that leaves observations on both sides, as in 0.3")
        pairs = list(zip(sets, np.split(held, ends[:-1]), strict=True))
        parts = [x.rows(~rows) for x, rows in pairs] + [replace(x.rows(rows), held_out=True) for x, rows in pairs]
        return [part for part in parts if len(part)]

    def _files(self, given: Any, key: Key) -> list[Observations]:
        entries = [((*key, i), x) for i, x in enumerate(given)] if isinstance(given, list) and given else [(key, given)]
        found: list[Observations] = []
        for place, entry in entries:
            entry = {"file": entry} if isinstance(entry, str) else entry
            if not isinstance(entry, Mapping):
                raise self.document.error(place, "name a file of observations, as in {file: tests.csv}")
            entry = {**entry, "of": [entry["of"]]} if isinstance(entry.get("of"), str) else entry
            options = validate(ObservationFile, entry, self.document, place)
            self._check_names(options, place)
            try:
                found += self._file(options, self.document.path.parent / options.file)
            except StudyError as error:
                raise self.document.error(place, str(error)) from None
        return found

    def _check_names(self, options: ObservationFile, key: Key) -> None:
        choices = {
            "of": (options.of, self.observable, "an output, a quantity or an uncertain input"),
            "along": ([options.along] if options.along else [], self.observable, "an output"),
            "columns": (options.columns, [*self.observable, *self.known], "an input, an output or a quantity"),
            "at": (options.at, self.known, "an input with one known value"),
        }
        for option, (names, allowed, kind) in choices.items():
            for name in (name for name in names if name not in allowed):
                cure = suggest(name, allowed)
                if option == "columns" and options.columns[name] in allowed:
                    cure = f"the study's name comes first, as in {{{options.columns[name]}: {name}}}"
                raise self.document.error((*key, option), f"'{name}' is not {kind}; {cure}")
        if options.span and not (options.along and options.span[0] < options.span[1]):
            raise self.document.error((*key, "span"), "span is [first, last] of the times that along names")

    def _file(self, options: ObservationFile, path: Path) -> Iterator[Observations]:
        names = [*(options.of or self.observable), *self.known, *options.columns]
        titles = {name: options.columns.get(name, name) for name in (*names, *filter(None, [options.along]))}
        source, values = (self._arrays if holds_arrays(path) else self._table)(options, path, titles)
        times = self._times(options, source, values)
        conditions = {name: values.pop(name) for name in self.known if name in values}
        for name in (name for name in options.of if name not in values):
            raise StudyError(f"{source}: it holds no values of {name}")
        if len({len(x) for x in (*values.values(), *conditions.values())}) > 1:
            counts = ", ".join(f"{len(x)} of {name}" for name, x in (values | conditions).items())
            raise StudyError(f"{source}: it has {counts}. Make them agree, or give each as a data set, with `of`")
        for name, column in conditions.items():
            if name in options.at or column.ndim > 1 or np.isnan(column).any():
                raise StudyError(f"{source}: give {name} once: a number for every observation, or under `at`")
        present = np.column_stack([~np.isnan(x.reshape(len(x), -1)).all(axis=1) for x in values.values()])
        if not present.any():
            raise StudyError(f"{source}: it holds no observation")
        for name, x in values.items():
            if x.ndim == 2 and len(gaps := np.flatnonzero(np.isnan(x).any(axis=1) & ~np.isnan(x).all(axis=1))):
                raise StudyError(
                    f"{source}: series {gaps[0] + 1} of {name} has gaps; fill them, or cut all to one span"
                )
        patterns, members = np.unique(np.column_stack([present, *conditions.values()]), axis=0, return_inverse=True)
        for i, pattern in enumerate(patterns[: MOST_SETS + 1]):
            if own := {name: values[name][members == i] for name, has in zip(values, pattern, strict=False) if has}:
                at = dict(zip(conditions, pattern[len(values) :].tolist(), strict=True))
                yield Observations(source, dict(sorted(own.items())), options.at | at, options.along, times)

    def _table(self, options: ObservationFile, path: Path, titles: Mapping[str, str]) -> tuple[str, Arrays]:
        table = options.read(self.document.path.parent, list(titles.values()))
        titles = {name: title for name, title in titles.items() if table.has(title) or name in options.columns}
        observed = [name for name in titles if name not in self.known and name != options.along]
        if options.along and not observed:
            if len(options.of) != 1 or (options.along not in titles and not options.span):
                raise StudyError(
                    f"{table.source}: a table of series has a column '{options.along}', and either a column for each "
                    "observation, with `of` naming the series, or one named for it, with the observations end to end"
                )
            times = {options.along: table.numbers(titles[options.along])} if options.along in titles else {}
            others = table.others(titles.values())
            if not others:
                raise StudyError(f"{table.source}: it holds no values of {options.of[0]}")
            return table.source, times | {options.of[0]: np.array([table.numbers(title) for title in others])}
        if not observed and len(options.of) == len(table.names) == 1:
            observed, titles = options.of, {options.of[0]: table.names[0]}
        if not observed:
            raise StudyError(
                f"{table.source}: none of its columns ({', '.join(map(repr, table.names[:12]))}) is named for an "
                f"output. Rename them, or say which is which, as in columns: {{OUTPUT: TITLE}}"
            )
        if (ignored := table.others(titles.values())) and not options.of:
            listed = ", ".join(map(repr, ignored[:12]))
            self.warnings.append(
                f"These columns of {path.name} match no name in the study, and are not used: {listed}."
            )
        if options.along:
            values = {name: table.numbers(title) for name, title in titles.items()}
            return table.source, self._end_to_end(table.source, values, options.along)
        values = {name: np.full(len(table), np.nan) for name in titles}
        for name, title in titles.items():
            values[name][np.isin(table.rows(), table.rows(title))] = table.numbers(title, empty="skip")
        return table.source, values

    def _end_to_end(self, source: str, values: Arrays, along: str) -> Arrays:
        """A new observation begins where the time falls back."""
        if along not in values:
            raise StudyError(f"{source}: it has no column '{along}' of times")
        parts = np.split(values[along], np.flatnonzero(np.diff(values[along]) < 0) + 1)
        for i, part in enumerate(parts):
            if part.shape != parts[0].shape or np.abs(part - parts[0]).max() > 1e-6 * np.ptp(parts[0]):
                raise StudyError(f"{source}: series {i + 1} has other times than the first; give it a file of its own")
        rows = {name: x.reshape(len(parts), -1) for name, x in values.items()}
        settings = {name: x[:, 0] for name, x in rows.items() if name in self.known and not np.ptp(x, axis=1).any()}
        return rows | settings | {along: parts[0]}

    def _arrays(self, options: ObservationFile, path: Path, titles: Mapping[str, str]) -> tuple[str, Arrays]:
        arrays, listed = read_arrays(path, list(titles.values()))
        folded = {title.casefold(): title for title in arrays if title not in titles.values()}
        found = {name: title if title in arrays else folded.get(title.casefold()) for name, title in titles.items()}
        values = {name: arrays[title] for name, title in found.items() if title is not None}
        for name in (name for name in options.columns if name not in values):
            raise StudyError(f"{path}: it has no array {titles[name]!r}; {suggest(titles[name], listed)}")
        if not set(values) - {*self.known, options.along}:
            if len(listed) != 1 or not options.of:
                held = "one array with no name" if listed == [UNNAMED] else ", ".join(map(repr, listed[:12]))
                cure = "of: NAME" if len(listed) == 1 else "columns: {NAME: ARRAY}"
                raise StudyError(f"{path}: it holds {held or 'nothing'}; say what was observed, as in {cure}")
            (array,) = arrays.values()
            if len(options.of) > 1 and array.shape[1:] != (len(options.of),):
                raise StudyError(f"{path}: the array's shape is {array.shape}; it needs a column for each name of `of`")
            values = dict(zip(options.of, array.T if len(options.of) > 1 else [array], strict=True))
        count = values[options.along].size if options.along in values else None
        for name, x in values.items():
            if name == options.along or name in self.known or (not options.along and 1 in x.shape):
                values[name] = x.ravel()
            elif count is not None:
                values[name] = _by_observation(path, name, np.atleast_2d(x), count)
            elif options.span:
                values[name] = x.reshape(1, -1) if x.size == max(x.shape) else x
        return str(path), values

    def _times(self, options: ObservationFile, source: str, values: Arrays) -> np.ndarray | None:
        """Takes the times out of `values`."""
        times = values.pop(options.along, None) if options.along else None
        if not (lengths := {x.shape[1] for x in values.values() if x.ndim == 2}):
            return None
        if len(lengths) > 1 or min(lengths) < 2:
            raise StudyError(f"{source}: its series need two or more times, and the same ones")
        if not options.along:
            return np.arange(1.0, lengths.pop() + 1)
        if (times is None) == (options.span is None):
            cure = "leave out span" if options.span else "give span: [first, last], with a row for each observation"
            raise StudyError(f"{source}: it holds {'the' if options.span else 'no'} times {options.along}; {cure}")
        if times is None:
            assert options.span
            return np.linspace(options.span[0], options.span[1], lengths.pop())
        if not (np.diff(times) > 0).all():
            raise StudyError(f"{source}: the times {options.along} must increase")
        return times


def _by_observation(path: Path, name: str, x: np.ndarray, times: int) -> np.ndarray:
    if times not in x.shape and 1 in x.shape:
        return x.ravel()  # a number for each observation
    if x.shape.count(times) != 1:
        cause = "either side could be the times; leave one observation out" if times in x.shape else "no side fits"
        raise StudyError(f"{path}: {name} has the shape {x.shape} and there are {times} times, so {cause}")
    return x if x.shape[1] == times else x.T
