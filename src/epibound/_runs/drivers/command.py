"""Runs an external program in a folder of its own, inside a worker."""

import json
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from epibound._runs import disk
from epibound._runs.drivers import dakota, rules, templates, text
from epibound._runs.drivers.launcher import Launcher
from epibound._runs.drivers.messages import Call, Reply, Result, ending, judge, write_all
from epibound._runs.errors import RunError, Unreadable
from epibound._runs.identity.recipe import exchanged_files, placeholder_names
from epibound._runs.model import Model
from epibound._runs.storage import kept

_QUOTED = 200  # characters


class CommandDriver:
    """`keeping` is the store's folder of kept files. Unless `tidy`, the run's folder is left for inspection."""

    def __init__(self, model: Model, scratch: Path, keeping: Path | None, tidy: bool) -> None:
        self._model, self._scratch, self._keeping, self._tidy = model, scratch, keeping, tidy
        self._settings = settings = model.settings
        self._exchanged = exchanged_files(settings)
        self._functions = [name for name in model.outputs if name not in model.rules]
        self._read_files = {rule["file"] for rule in model.rules.values() if "file" in rule}
        self._read_files.update(self._exchanged[1:] if self._functions else ())
        self._has_kept = keeping is not None and (bool(settings["keep"]) or keeping.is_dir())
        self._stdout = scratch / "stdout"
        self._folder = str(scratch / "run")
        self._fresh = False
        self._launcher = Launcher(model, self._folder)
        self._constants = {"CORES": model.cores, **dict(zip(("PARAMETERS", "RESULTS"), self._exchanged, strict=False))}
        names = placeholder_names(settings)
        self._templates = []
        for target in settings["templates"]:
            source = Path(model.placed[f"templates/{target}"])
            try:
                content, encoding = templates.load(source)
                template = templates.parse(content, names, settings.get("delimiters"))
                self._templates.append((target, template, encoding, source.stat().st_mode & 0o777 | 0o600))
            except (OSError, ValueError) as error:
                raise RunError(f"{source} changed after the study was read: {error}") from None

    def __call__(self, call: Call) -> Reply:
        if self._has_kept and (reply := self._read_kept(call)):
            return reply
        folder = self._folder
        for point in call.points:
            for name in self._settings["integers"]:
                point[name] = templates.whole(name, point[name])
        values = {**self._constants, **call.points[0]}
        try:
            try:
                self._prepare(folder, call, values)
            except OSError as error:
                raise disk.unwritable(folder, error) from None
            start = time.perf_counter()
            status = self._launcher.run(values)
            seconds = time.perf_counter() - start
            reply = self._conclude(folder, status, len(call.points))
            good = not reply.kind and not any(result.kind for result in reply.results)
            # Before the folder goes and frees its space. On a full disk even a readable table may be cut short.
            disk.require_space(self._scratch, reserve=not good)
            if self._keeping and self._settings["keep"] and reply.kind in ("", "unreadable"):
                with disk.writing(self._keeping):
                    note = {"good": good, "seconds": seconds, "patterns": self._settings["keep"]}
                    kept.save(Path(folder), self._keeping / call.key, self._read_files, self._stdout, note)
            return reply
        finally:
            if self._tidy:
                self._empty(folder)

    def _prepare(self, folder: str, call: Call, values: dict[str, Any]) -> None:
        if not self._fresh:
            Path(folder).mkdir()
            os.chdir(folder)
        self._fresh = False
        for place, source in self._model.placed.items():
            option, _, name = place.partition("/")
            if option == "link":
                Path(folder, name).symlink_to(source)
            elif option == "copy" and Path(source).is_dir():
                shutil.copytree(source, Path(folder, name), ignore_dangling_symlinks=True)
            elif option == "copy":
                shutil.copy(source, Path(folder, name))
        for target, template, encoding, mode in self._templates:
            if "/" in target:
                Path(folder, target).parent.mkdir(parents=True, exist_ok=True)
            _write(f"{folder}/{target}", template.render(values).encode(encoding, "surrogateescape"), mode)
        batch = "batch" in self._settings
        if self._settings["protocol"] == "dakota":
            form = self._settings.get("parameters_format", "standard")
            content = dakota.parameters(call.points, self._functions, form, call.number, batch)
            _write(self._exchanged[0], content.encode())
        elif self._exchanged:
            points = [dict(sorted(point.items())) for point in call.points]
            _write(self._exchanged[0], json.dumps(points if batch else points[0]).encode() + b"\n")

    def _conclude(self, folder: str, status: int, count: int) -> Reply:
        if status:
            kind, how = ending(status)
            # Dakota goes by the results file alone, and its drivers end on any status.
            ignored = self._settings["protocol"] == "dakota" and status > 0 and kind == "crash"
            if not (ignored and Path(folder, self._exchanged[1]).exists()):
                return Reply(kind=kind, message=f"the program {how}")
        return self._read(folder, self._stdout, count)

    def _read(self, folder: str, stdout: Path, count: int) -> Reply:
        parts: list[Any] = [{}]
        if self._functions:
            name, batch = self._exchanged[1], "batch" in self._settings
            try:
                content = text.read(f"{folder}/{name}", name)
            except Unreadable as error:
                return Reply(kind="unreadable", message=str(error))
            try:
                if self._settings["protocol"] == "dakota":
                    parts = dakota.split_results(content, batch)
                else:
                    parts = text.parse_json(content) if batch else [text.parse_json(content)]
                if not isinstance(parts, list) or len(parts) != count:
                    raise Unreadable(f"it should hold a list of {count} results, one for each point")
            except Unreadable as error:
                return Reply(kind="unreadable", message=f"{name}: {error}")
        return Reply([self._result(part, folder, stdout) for part in parts])

    def _result(self, part: Any, folder: str, stdout: Path) -> Result:
        values: dict[str, Any] = {}
        errors: dict[str, str] = {}
        if self._functions and self._settings["protocol"] == "dakota":
            try:
                part = dakota.results(part, self._functions)
            except Unreadable as error:
                return Result({}, "unreadable", f"{self._exchanged[1]}: {error}")
        if part is None:
            return Result({}, "crash", f"the program reported failure in {self._exchanged[1]}")
        if not isinstance(part, dict):
            return Result({}, "unreadable", f"{self._exchanged[1]}: the outputs should be a JSON object")
        for name, value in part.items():
            try:
                if name not in self._model.rules:
                    values[name] = text.json_value(value)
            except Unreadable as error:
                errors[name] = str(error)
        contents: dict[str, str] = {}
        for name, rule in self._model.rules.items():
            label = rule.get("file", "standard output")
            try:
                if label not in contents:
                    contents[label] = text.read(f"{folder}/{label}" if "file" in rule else stdout, label)
                values[name] = rules.extract(rule, contents[label])
            except Unreadable as error:
                errors[name] = str(error)
                if label in contents:
                    errors[name] = f"in {label}, {error}{self._what_it_holds(contents[label], rule, folder)}"
        return judge(values, errors, self._model.outputs)

    def _what_it_holds(self, content: str, rule: dict[str, Any], folder: str) -> str:
        """A solver's own complaint is usually its last line."""
        if last := " ".join(content.rstrip()[-2000:].rpartition("\n")[2].split()):
            return f"; its last line is `{last[:_QUOTED]}`"
        given = {*self._exchanged, *(place.partition("/")[2] for place in self._model.placed)}
        written = [] if "file" in rule else sorted({path.name for path in Path(folder).glob("*")} - given)
        return "; it is empty" + (f". To read {', '.join(written[:5])}, add `file` to the rule" if written else "")

    def _read_kept(self, call: Call) -> Reply | None:
        assert self._keeping is not None
        place = self._keeping / call.key
        note = kept.note(place, self._read_files)
        # Files that never gave a result may be a solver's complaint, so trying again must call the solver.
        if note is None or (call.again and not note["good"]):
            return None
        return self._read(str(place / "files"), place / "stdout", 1)._replace(seconds=note["seconds"])

    def _empty(self, folder: str) -> None:
        """Emptying the folder costs the file system far less than making a new one for each run."""
        try:
            for name in os.listdir(folder):  # noqa: PTH208 (Paths are a good part of a quick run's cost)
                os.unlink(f"{folder}/{name}")  # noqa: PTH108
            self._fresh = True
        except OSError:
            # What cannot be removed, such as a read-only folder, must at least be out of the next run's way.
            with suppress(OSError):
                shutil.rmtree(Path(folder).rename(f"{folder}-{os.urandom(4).hex()}"), ignore_errors=True)


def _write(path: str, data: bytes, mode: int = 0o666) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode)
    try:
        write_all(descriptor, data)
    finally:
        os.close(descriptor)
