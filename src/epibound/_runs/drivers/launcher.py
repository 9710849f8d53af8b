"""Starts a program in the current folder and waits for it.

Around a quick program, `subprocess` costs as much as the program does. So whatever does not depend on the point is
worked out once, and the program is spawned directly.
"""

import errno
import os
import shlex
import shutil
import signal
from collections.abc import Mapping
from typing import Any

from epibound._runs.drivers import templates
from epibound._runs.errors import RunError
from epibound._runs.identity.recipe import exchanged_files, placeholder_names
from epibound._runs.model import Model

_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)


class Launcher:
    def __init__(self, model: Model, folder: str) -> None:
        self._model, self._folder = model, folder
        names = placeholder_names(model.settings)
        self._words = [templates.parse(word, names, word=True) for word in model.words]
        self._env = {name: templates.parse(value, names, word=True) for name, value in model.settings["env"].items()}
        self._varies = any(part.names.intersection(model.inputs) for part in (*self._words, *self._env.values()))
        self._inherited = dict(os.environb)
        self._prepared: tuple[list[str], dict[bytes, bytes]] | None = None
        self._programs: dict[tuple[str, str], list[str]] = {}

    def run(self, values: Mapping[str, Any]) -> int:
        """The exit status, negative for a signal."""
        if self._varies or self._prepared is None:
            self._prepared = self._prepare(values)
        words, environment = self._prepared
        try:
            pid = os.posix_spawn(words[0], words, environment, setpgroup=0, setsigdef=_IGNORED_BY_PYTHON)
        except FileNotFoundError:
            cause = "its first line names an interpreter that is not there (or ends in a Windows line break)"
            there = shutil.which(words[0])
            raise RunError(f"`{words[0]}` cannot be started: {cause if there else 'it is not there'}") from None
        except OSError as error:
            if error.errno != errno.ENOEXEC or words[0] == "/bin/sh" or not _is_text(words[0]):
                raise RunError(f"`{words[0]}` cannot be started: {error.strerror}") from None
            # A script with no `#!` line, which Dakota and every shell hand to sh.
            for program in self._programs.values():
                if program == words[:1]:
                    program.insert(0, "/bin/sh")
            self._prepared = None
            return self.run(values)
        status = os.waitpid(pid, 0)[1]
        try:  # noqa: SIM105 (`suppress` shows in the cost of a run)
            os.killpg(pid, signal.SIGKILL)  # What it left running in the background.
        except OSError:
            pass
        return os.waitstatus_to_exitcode(status)

    def _prepare(self, values: Mapping[str, Any]) -> tuple[list[str], dict[bytes, bytes]]:
        settings = self._model.settings
        exchanged = exchanged_files(settings)
        words = [word.render(values) for word in self._words]
        extra = () if settings["verbatim"] else exchanged
        if settings["shell"]:
            words = ["/bin/sh", "-c", f"{words[0]} {shlex.join(extra)}".rstrip()]
        else:
            words += extra
        added = {"PWD": self._folder, **{name: template.render(values) for name, template in self._env.items()}}
        path = added.get("PATH") or os.environ.get("PATH", os.defpath)
        if settings["protocol"] == "dakota":
            added["DAKOTA_PARAMETERS_FILE"], added["DAKOTA_RESULTS_FILE"] = exchanged
            added["PATH"] = path = os.pathsep.join([self._folder, ".", self._model.folder, path])
        environment = self._inherited | {os.fsencode(name): os.fsencode(value) for name, value in added.items()}
        return [*self._program(words[0], path), *words[1:]], environment

    def _program(self, word: str, path: str) -> list[str]:
        if (word, path) not in self._programs:
            placed = any(place.partition("/")[2] == word for place in self._model.placed)
            found = word if "/" in word else f"./{word}" if placed else shutil.which(word, path=path)
            if found is None:
                raise RunError(f"`{word}` cannot be started: it is not on PATH")
            self._programs[word, path] = [found]
        return self._programs[word, path]


def _is_text(program: str) -> bool:
    with open(program, "rb") as file:  # noqa: PTH123
        return b"\0" not in file.read(200)
