"""Check a model's entry against the disk, and work out what decides its results."""

import ast
import os
import re
import shlex
import shutil
import unicodedata
from pathlib import Path
from typing import Any

from epibound._runs.drivers import templates
from epibound._runs.errors import ModelError
from epibound._runs.identity.imports import defines, syntax_tree
from epibound._runs.identity.sources import Sources, digest

Key = tuple[str | int, ...]

_SHELL_WORD = re.compile(r"""(?:[^\s;|&<>()`'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+""")
_INTERPRETER = re.compile(r"python[\d.]*|(ba)?sh|perl|ruby|julia|Rscript|node")
_SCRIPT = re.compile(r"(\./)?\w[\w.-]*\.(py|sh|pl|rb|jl|R|js)")
_EXCHANGED = {"json": ("inputs.json", "outputs.json"), "dakota": ("params.in", "results.out")}


def exchanged_files(settings: dict[str, Any]) -> tuple[str, ...]:
    """The names of the file of inputs and the file of outputs; none under `protocol: none`."""
    usual = _EXCHANGED.get(settings["protocol"])
    return (settings.get("parameters_file", usual[0]), settings.get("results_file", usual[1])) if usual else ()


def placeholder_names(settings: dict[str, Any]) -> list[str]:
    return [*settings["inputs"], "CORES", *(["PARAMETERS", "RESULTS"] if exchanged_files(settings) else [])]


class Recipe:
    """A model's identity, its files, and its command with the user's files made absolute."""

    def __init__(self, settings: dict[str, Any], folder: Path) -> None:
        self.settings, self.folder = settings, folder
        self.sources = Sources()
        self.words: list[str] = []
        self.placed: dict[str, str] = {}
        self._used: set[str] = set()
        facts = {
            "inputs": sorted(settings["inputs"]),
            "integers": sorted(settings["integers"]),
            "version": settings.get("version"),
            "env": settings["env"],
            "files": sorted((path.name, self._hash(path, key)) for path, key in self._listed("files")),
            **(self._python() if "python" in settings else self._command()),
        }
        # Leaving out what is unset lets a later option be added without changing any identity.
        self.identity = digest({name: fact for name, fact in facts.items() if fact})

    def _hash(self, path: Path, key: Key, imports: bool = True) -> str:
        try:
            return self.sources.code(path) if imports else self.sources.content(path)
        except OSError as error:
            raise ModelError(f"{error.filename or path} cannot be read: {error.strerror}", key) from None

    def _path(self, name: str) -> Path:
        return Path(os.path.normpath(self.folder / os.path.expanduser(name)))  # noqa: PTH111 (Path raises on `~x`)

    def _file(self, name: str, key: Key) -> Path:
        path = self._path(name)
        if not _is_file(path):
            raise ModelError(f"there is no file `{name}` (looked for {path})", key)
        return path

    def _template(self, target: str, source: str) -> Path:
        if not _is_file(self._path(source)) and _is_file(self._path(target)):
            cure = f"the file to write comes first, as in {{{source}: {target}}}"
            raise ModelError(f"there is no template `{source}`; {cure}", ("templates",))
        return self._file(source, ("templates",))

    def _listed(self, option: str) -> list[tuple[Path, Key]]:
        found: list[tuple[Path, Key]] = []
        for place, name in enumerate(self.settings[option]):
            path, key = self._path(name), (option, place)
            matches = [path]
            if not path.exists() and re.search(r"[*?\[]", name):
                base = Path(path.anchor) if not path.is_relative_to(self.folder) else self.folder
                matches = sorted(base.glob(str(path.relative_to(base))))
            if not matches or not all(match.is_file() or match.is_dir() for match in matches):
                raise ModelError(f"there is no file or folder `{name}` (looked for {path})", key)
            if any(self.folder.is_relative_to(match) for match in matches):
                raise ModelError(f"`{name}` holds the study itself; name only the model's own files", key)
            found += [(match, key) for match in matches]
        return found

    def _python(self) -> dict[str, Any]:
        name, _, function = self.settings["python"].rpartition(":")
        path = self._file(name, ("python",))
        code = self._hash(path, ("python",))
        try:
            tree = syntax_tree(path)
        except (SyntaxError, ValueError) as error:
            line, cause = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
            raise ModelError(f"{name}, line {line}: {cause}", ("python",)) from None
        functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
        if not defines(tree, function):
            known = f"; it defines {', '.join(functions)}" if functions else ""
            raise ModelError(f"{name} has no function `{function}`{known}", ("python",))
        if fault := _signature_fault(tree, function, self.settings["inputs"]):
            raise ModelError(f"{fault}. A model's inputs are passed by name, so the two must agree", ("inputs",))
        for variable, text in self.settings["env"].items():
            if any(f"{{{input_}}}" in text for input_ in self.settings["inputs"]):
                raise ModelError("a Python model gets its inputs as arguments, not in `env`", ("env", variable))
        self.words = [str(path), function]
        return {"python": code, "function": function}

    def _command(self) -> dict[str, Any]:
        settings = self.settings
        exchanged = exchanged_files(settings)
        if len(set(exchanged)) < len(exchanged):
            raise ModelError("the files of inputs and of outputs need different names", ("results_file",))
        taken = set(exchanged)
        contents: dict[str, str] = {}
        wanted: list[tuple[str, Path, Key]] = [
            (target, self._template(target, source), ("templates",)) for target, source in settings["templates"].items()
        ]
        wanted += [(path.name, path, key) for option in ("copy", "link") for path, key in self._listed(option)]
        for target, path, key in wanted:
            if target in taken:
                raise ModelError(f"two files in the run's folder would be named `{target}`", key)
            taken.add(target)
            contents[target] = self._hash(path, key, imports=key[0] != "templates")
            self.placed[str(key[0]) + "/" + target] = str(path)
            if key[0] == "templates":
                self._check_template(path, settings["templates"][target])
        linked = {target for target, _, key in wanted if key[0] == "link"}
        for target in settings["templates"]:
            if Path(target).parts[0] in linked:
                raise ModelError(f"`{target}` would be written through a link; `copy` that folder", ("templates",))
        for name, rule in settings["outputs"].items():
            if rule and "file" in rule:
                if Path(rule["file"]).parts[0] in linked:
                    raise ModelError(f"`{rule['file']}` is linked, so all runs would share it", ("outputs", name))
                taken.add(rule["file"])
        for variable, text in settings["env"].items():
            self._check_word(text, ("env", variable))
        words = self._shell_line(taken) if settings["shell"] else self._arguments(taken)
        unused = [name for name in settings["inputs"] if name not in self._used]
        if unused and not exchanged:
            raise ModelError(
                f"`{unused[0]}` never reaches the program: no template, command word or `env` value holds it",
                ("inputs", settings["inputs"].index(unused[0])),
            )
        facts = {
            "command": words,
            "placed": contents,
            "batch": "batch" in settings,
            **{name: settings.get(name) for name in ("protocol", "shell", "verbatim", "delimiters")},
            **{name: settings.get(name) for name in ("parameters_file", "results_file")},
        }
        if settings["protocol"] == "dakota":  # Such a driver is told both lists, and may go by position.
            functions = [name for name, rule in settings["outputs"].items() if not rule]
            facts["dakota"] = [settings.get("parameters_format", "standard"), settings["inputs"], functions]
        return facts

    def _check_template(self, path: Path, name: str) -> None:
        try:
            text, _ = templates.load(path)
            self._used |= templates.parse(text, placeholder_names(self.settings), self.settings.get("delimiters")).names
        except templates.TemplateError as error:
            raise ModelError(f"{name}, line {error.line}: {error}", ("templates",)) from None
        except ValueError as error:
            raise ModelError(f"{name} cannot be a template: {error}", ("templates",)) from None

    def _check_word(self, word: str, key: Key) -> None:
        try:
            names = templates.parse(word, placeholder_names(self.settings), word=True).names
        except templates.TemplateError as error:
            raise ModelError(str(error), key) from None
        if "batch" in self.settings and names.intersection(self.settings["inputs"]):
            raise ModelError("a `batch` call has many points, so no input can be a placeholder", key)
        self._used |= names

    def _named_file(self, word: str, taken: set[str]) -> Path | None:
        """The user's file that a word names, unless the run's folder will have its own."""
        parts = Path(os.path.normpath(word)).parts
        if not parts or parts[0] in taken or "/".join(parts) in taken:
            return None
        return path if _is_file(path := self._path(word)) else None

    def _arguments(self, taken: set[str]) -> list[Any]:
        facts: list[Any] = []
        for place, word in enumerate(self.settings["command"]):
            key = ("command", place)
            self._check_word(word, key)
            flag = found[0] if place and (found := re.match(r"-[\w-]+=", word)) else ""
            path = self._named_file(word[len(flag) :], taken)
            if place == 0 and path and not os.access(path, os.X_OK):
                raise ModelError(f"`{word}` is not executable: run `chmod +x` on it, or name its interpreter", key)
            if place == 0 and not path and "/" in word and "{" not in word:
                parts = Path(os.path.normpath(word)).parts
                if not parts or (parts[0] not in taken and "/".join(parts) not in taken):
                    raise ModelError(f"there is no program `{word}` (looked for {self._path(word)})", key)
            script = place == 1 and _INTERPRETER.fullmatch(Path(self.words[0]).name) and _SCRIPT.fullmatch(word)
            if script and not path and word.removeprefix("./") not in taken and not shutil.which(word):
                raise ModelError(f"there is no script `{word}` (looked for {self._path(word)})", key)
            self.words.append(flag + _literal(str(path)) if path else word)
            facts.append([flag, self._hash(path, key)] if path else word)
        return facts

    def _shell_line(self, taken: set[str]) -> list[Any]:
        line = self.settings["command"][0].strip()
        self._check_word(line, ("command",))
        facts: list[Any] = []
        text, done = "", 0
        for found in _SHELL_WORD.finditer(line):
            word = "".join(shlex.split(found[0]))
            if line[: found.start()].rstrip().endswith(">"):
                taken = taken | {os.path.normpath(word)}
            elif path := self._named_file(word, taken):
                facts += [line[done : found.start()], [self._hash(path, ("command",))]]
                text += line[done : found.start()] + _literal(shlex.quote(str(path)))
                done = found.end()
        self.words = [text + line[done:]]
        return [*facts, line[done:]]


def _signature_fault(tree: ast.Module, name: str, inputs: list[str]) -> str | None:
    """Only a plain function says what it takes: a decorator or a later assignment may change that."""
    found = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef) and node.name == name]
    rebound = any(
        (isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Store))
        or (isinstance(node, ast.alias) and (node.asname or node.name) in (name, "*"))
        for node in ast.walk(tree)
    )
    if len(found) != 1 or found[0] not in tree.body or found[0].decorator_list or rebound:
        return None
    taken = found[0].args
    # Python reads the micro sign in a name as the Greek letter, and so on.
    given, names = [unicodedata.normalize("NFKC", x) for x in inputs], [x.arg for x in (*taken.args, *taken.kwonlyargs)]
    needed = [x.arg for x in taken.args[: max(len(taken.args) - len(taken.defaults), 0)]]
    needed += [x.arg for x, default in zip(taken.kwonlyargs, taken.kw_defaults, strict=True) if default is None]
    if strangers := [x for x in given if x not in names and not taken.kwarg]:
        return f"{name}({', '.join(names)}) has no argument `{strangers[0]}`"
    return next(
        (f"{name}({', '.join(names)}) needs `{x}`, which is not listed" for x in needed if x not in given), None
    )


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path raises on a word too long to be a file name)


def _literal(text: str) -> str:
    return text.replace("{", "\\{").replace("}", "\\}")
