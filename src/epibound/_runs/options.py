"""The schema of one entry under `models:` in a study file."""

import re
import shlex
from pathlib import PurePosixPath
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from epibound._runs import limits
from epibound._runs.drivers.rules import compile_regex, json_steps

_SHELL_OPERATORS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&"}
_PROTOCOL_ONLY = ("parameters_file", "results_file", "verbatim")
_COMMAND_ONLY = (
    *("shell", "protocol", "parameters_format", "templates", "delimiters", "copy_", "link", "keep"),
    *_PROTOCOL_ONLY,
)


class _Options(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Resources(_Options):
    """What one run of the model needs."""

    cores: int = Field(default=1, ge=1, description="Cores that one run uses.")
    memory_mb: int | None = Field(default=None, ge=1, description="Memory that one run needs, in MB.")
    seconds: float | None = Field(default=None, gt=0, description="How long one run is expected to take.")


class Coupling(_Options):
    """How models that feed each other are iterated to agreement."""

    start: dict[str, float | list[float]] = Field(
        default={}, description="First guesses of coupling variables; 1 if absent. A series needs a list."
    )
    tolerance: float | None = Field(
        default=None, gt=0, lt=0.1, description="The relative change in the coupling variables at which to stop."
    )
    iterations: int = Field(default=50, ge=2, le=10_000, description="The most passes through the models at a point.")


class Rule(_Options):
    """Where one output is found in what a program wrote."""

    file: str | None = Field(
        default=None, description="The file to read, in the run's folder. Standard output if absent."
    )
    json_: str | None = Field(default=None, alias="json", description="A path into a JSON document, such as `a.b[0]`.")
    column: Any = Field(default=None, description="A table's column: its name in the header, or its number from 1.")
    row: Any = Field(
        default=None, description="One row of `column`: `first`, `last`, or a number (from 1; -1 is the last)."
    )
    regex: str | None = Field(
        default=None, description="A regular expression with one group; `{number}` is such a group."
    )
    match: Literal["first", "last", "all"] | None = Field(
        default=None, description="Which match of `regex` to take; `last` if absent. `all` gives a series."
    )

    @model_validator(mode="before")
    @classmethod
    def _mapping(cls, value: Any) -> Any:
        if not isinstance(value, dict | Rule):
            raise ValueError("a rule is a mapping, such as {file: out.txt, regex: 'stress = {number}'}")
        return value

    @field_validator("file")
    @classmethod
    def _file(cls, value: str | None) -> str | None:
        return None if value is None else _inside(value)

    @field_validator("json_")
    @classmethod
    def _json(cls, value: str | None) -> str | None:
        if value is not None:
            json_steps(value)
        return value

    @field_validator("regex")
    @classmethod
    def _regex(cls, value: str | None) -> str | None:
        if value is not None:
            compile_regex(value)
        return value

    @field_validator("column")
    @classmethod
    def _column(cls, value: Any) -> Any:
        if value is None or (isinstance(value, str) and value.strip()) or (type(value) is int and value >= 1):
            return value
        raise ValueError("give the column's name, or its number counted from 1")

    @field_validator("row")
    @classmethod
    def _row(cls, value: Any) -> int | None:
        if value in ("first", "last"):
            return 1 if value == "first" else -1
        if value is None or (type(value) is int and value != 0):
            return value
        raise ValueError("give `first`, `last`, or a row's number counted from 1 (-1 is the last)")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.json_, self.column, self.regex)) != 1:
            raise ValueError("a rule needs exactly one of `json`, `column` and `regex`")
        if self.row is not None and self.column is None:
            raise ValueError("`row` applies only to `column`")
        if self.match is not None and self.regex is None:
            raise ValueError("`match` applies only to `regex`")
        if self.regex is not None and self.match is None:
            self.match = "last"
        return self


class ModelOptions(_Options):
    """A black box: how to call it, what it takes and what it gives."""

    python: str | None = Field(default=None, description="A Python function, as `file.py:function`.")
    vectorized: bool = Field(
        default=False, description="The Python function takes and returns arrays, a row for each point."
    )
    shell: bool = Field(default=False, description="Hand `command`, one line of text, to /bin/sh.")
    command: list[str] | None = Field(default=None, description="A program and its arguments.")
    protocol: Literal["json", "dakota", "none"] | None = Field(
        default=None,
        description="The two files named to the program. `json` if absent, but `none` when there are templates "
        "and every output has a rule.",
    )
    parameters_format: Literal["standard", "aprepro", "json"] | None = Field(
        default=None, description="The form of Dakota's parameters file; `standard` if absent."
    )
    parameters_file: str | None = Field(
        default=None, description="The name of the file of inputs, if the program needs one."
    )
    results_file: str | None = Field(
        default=None, description="The name of the file of outputs, if the program needs one."
    )
    verbatim: bool = Field(default=False, description="Do not append the two file names to the command.")
    inputs: list[str] = Field(description="The inputs of the study, or outputs of other models, that it takes.")
    integers: list[str] = Field(default=[], description="Inputs handed over as whole numbers: 3, not 3.0.")
    outputs: dict[str, Rule | None] = Field(description="A list of names, or a mapping from names to extraction rules.")
    templates: dict[str, str] = Field(
        default={},
        description="Input files with `{name}` placeholders: a list, or a mapping from file to write to template.",
    )
    delimiters: list[str] | None = Field(
        default=None, description="What opens and closes a placeholder, instead of braces."
    )
    copy_: list[str] = Field(default=[], alias="copy", description="Files and folders copied into each run's folder.")
    link: list[str] = Field(default=[], description="Files and folders linked into each run's folder.")
    files: list[str] = Field(
        default=[], description="Other files and folders whose content decides the model's results."
    )
    env: dict[str, str] = Field(default={}, description="Environment variables for the model.")
    keep: list[str] = Field(
        default=[], description="Raw files to keep from each run: patterns, or `true` for all of them."
    )
    version: str | None = Field(
        default=None, description="Change this to set aside the stored runs, as after an upgrade."
    )
    cache: bool = Field(
        default=True, description="Store the runs. `false` suits a model that is cheaper than its storage."
    )
    timeout: float | None = Field(default=None, gt=0, description="Seconds after which one call is ended.")
    retries: int = Field(
        default=0, ge=0, description="Further tries of a run that crashed, timed out or was unreadable."
    )
    batch: int | None = Field(
        default=None,
        ge=1,
        le=limits.BATCH_POINTS,
        description="The most points in one call of a command or vectorised model.",
    )
    give_up_after: int = Field(
        default=10, ge=1, description="Stop when this many runs have failed and none has succeeded."
    )
    resources: Resources = Field(default_factory=Resources, description="What one run needs.")

    @field_validator("python")
    @classmethod
    def _python(cls, value: str | None) -> str | None:
        if value is not None:
            file, _, function = value.rpartition(":")
            if not file.endswith(".py") or not function.isidentifier():
                raise ValueError(f"write the file and the function as `model.py:evaluate`, not `{value}`")
        return value

    @field_validator("command", mode="before")
    @classmethod
    def _command(cls, value: Any, info: ValidationInfo) -> Any:
        shell = info.data.get("shell")
        if isinstance(value, str):
            try:
                words = [value] if shell else shlex.split(value)
            except ValueError as error:
                raise ValueError(f"the command cannot be split into words: {str(error).lower()}") from None
            if operators := _SHELL_OPERATORS.intersection(words):
                raise ValueError(f"`{min(operators)}` needs a shell: add `shell: true`")
            value = words
        if not isinstance(value, list):
            return value
        if shell and len(value) > 1:
            raise ValueError("with `shell: true`, write the command as one line of text, not as a list")
        words = [_word(word) for word in value]
        if not words or not words[0].strip():
            raise ValueError("the command is empty")
        return words

    @field_validator("inputs", "integers", mode="before")
    @classmethod
    def _inputs(cls, value: Any, info: ValidationInfo) -> list[str]:
        if value == [] and info.field_name == "inputs":
            raise ValueError("a model needs at least one input")
        return _names(value)

    @field_validator("outputs", mode="before")
    @classmethod
    def _outputs(cls, value: Any) -> dict[str, Any]:
        rules = dict(value) if isinstance(value, dict) else dict.fromkeys(_names(value))
        if not _names(list(rules)):
            raise ValueError("a model needs at least one output")
        return rules

    @field_validator("templates", mode="before")
    @classmethod
    def _templates(cls, value: Any) -> dict[str, Any]:
        if isinstance(value, dict):
            pairs = list(value.items())
        else:
            sources = [_word(source) for source in (value if isinstance(value, list) else [value])]
            pairs = [(re.sub(r"\.(template|tmpl|tpl)$", "", PurePosixPath(path).name), path) for path in sources]
        targets = {_inside(_word(target)): source for target, source in pairs}
        if len(targets) < len(pairs):
            raise ValueError("two templates would write the same file")
        return targets

    @field_validator("delimiters", mode="before")
    @classmethod
    def _delimiters(cls, value: Any) -> Any:
        pair = value.split() if isinstance(value, str) else value
        if pair is not None and not (isinstance(pair, list) and len(pair) == 2 and all(pair)):
            raise ValueError("give what opens and what closes a placeholder, such as ['<<', '>>']")
        return pair

    @field_validator("copy_", "link", "files", mode="before")
    @classmethod
    def _paths(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("keep", mode="before")
    @classmethod
    def _keep(cls, value: Any) -> list[str]:
        if isinstance(value, bool):
            return ["*"] if value else []
        return [_inside(_word(pattern)) for pattern in (value if isinstance(value, list) else [value])]

    @field_validator("parameters_file", "results_file")
    @classmethod
    def _exchanged(cls, value: str | None) -> str | None:
        if value is not None and "/" in (value := _inside(value)):
            raise ValueError("give a plain file name, with no folder")
        return value

    @field_validator("env", mode="before")
    @classmethod
    def _env(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        for name in value:
            if not isinstance(name, str) or not re.fullmatch(r"[^=\s\0]+", name):
                raise ValueError(f"`{name}` cannot be the name of an environment variable")
        return {name: _word(text) for name, text in value.items()}

    @field_validator("version", mode="before")
    @classmethod
    def _version(cls, value: Any) -> str | None:
        return None if value is None else str(value)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.python is None) == (self.command is None):
            raise ValueError("a model needs exactly one of `python` and `command`")
        if both := [name for name in self.inputs if name in self.outputs]:
            raise ValueError(f"`{both[0]}` is both an input and an output of this model")
        if strangers := [name for name in self.integers if name not in self.inputs]:
            raise ValueError(f"`integers` names `{strangers[0]}`, which is not among the model's inputs")
        if self.python is not None:
            self._check_python()
        else:
            self._check_command()
        return self

    def _check_python(self) -> None:
        self._refuse(_COMMAND_ONLY, "applies only to a `command`, not to a Python model")
        if any(self.outputs.values()):
            raise ValueError("a Python model returns its outputs, so list their names with no rules")
        if not self.vectorized:
            self._refuse(("batch",), "needs `vectorized: true` in a Python model")

    def _check_command(self) -> None:
        self._refuse(("vectorized",), "applies only to a Python model; a command takes many points with `batch`")
        plain = [name for name, rule in self.outputs.items() if rule is None]
        if self.protocol is None:
            self.protocol = "none" if self.templates and not plain else "json"
        if self.protocol == "none":
            self._refuse((*_PROTOCOL_ONLY, "batch"), "needs `protocol: json` or `protocol: dakota`")
            if plain:
                raise ValueError(f"with `protocol: none` every output needs a rule, and `{plain[0]}` has none")
        if self.protocol != "dakota":
            self._refuse(("parameters_format",), "needs `protocol: dakota`")
        if not self.templates:
            self._refuse(("delimiters",), "applies only to `templates`")
        if not self.cache:
            self._refuse(("keep",), "puts files in the store, so it cannot go with `cache: false`")
        if self.batch is not None:
            self._refuse(("templates", "keep"), "is for one run at a time, so it cannot go with `batch`")
            if len(plain) < len(self.outputs):
                raise ValueError("extraction rules read one run at a time, so they cannot go with `batch`")

    def _refuse(self, fields: tuple[str, ...], reason: str) -> None:
        for field in fields:
            if getattr(self, field):
                raise ValueError(f"`{field.rstrip('_')}` {reason}")


def _names(value: Any) -> list[str]:
    if not isinstance(value, list | tuple):
        raise ValueError("give a list of names, such as [a, b]")
    seen = set()
    for name in value:
        if not isinstance(name, str) or not name.isidentifier():
            raise ValueError(f"`{name}` is not a name: use letters, digits and underscores, and start with a letter")
        if name in seen:
            raise ValueError(f"`{name}` is listed twice")
        seen.add(name)
    return list(value)


def _word(value: Any) -> str:
    if isinstance(value, dict):
        raise ValueError("YAML reads bare braces as a mapping: put the placeholder in quotes, as in '{x}'")
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float) or "\0" in str(value):
        raise ValueError(f"expected text, not {value!r}")
    return str(value)


def _inside(name: str) -> str:
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise ValueError(f"`{name}` must be a path inside the run's own folder")
    return str(path)
