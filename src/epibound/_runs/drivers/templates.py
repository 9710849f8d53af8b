"""Placeholders in input files, command words and environment values."""

import codecs
import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epibound._runs import limits
from epibound._runs.drivers.text import FINITE
from epibound._runs.errors import RunError

_FIELD = re.compile(rf"""\s*([^\W\d]\w*)\s*(?::([^=]+?)\s*)?(?:=\s*({FINITE}|"[^"]*"|'[^']*')\s*)?""")
_STATEMENT = re.compile(r"^[ \t]*%[ \t]*(?:(?:if|for|while) .*:)[ \t\r]*$", re.MULTILINE)


class TemplateError(ValueError):
    """A placeholder that cannot be filled."""

    def __init__(self, message: str, text: str, position: int) -> None:
        super().__init__(message)
        self.line = text.count("\n", 0, position) + 1


@dataclass(frozen=True)
class Template:
    """Literal text, and (name, format) pairs."""

    parts: tuple[str | tuple[str, str], ...]

    @property
    def names(self) -> set[str]:
        return {part[0] for part in self.parts if not isinstance(part, str)}

    def render(self, values: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else _format(*part, values[part[0]]) for part in self.parts)


def parse(text: str, names: Collection[str], delimiters: Sequence[str] | None = None, word: bool = False) -> Template:
    """Split text at its placeholders. In a command `word`, `${HOME}` and braces that hold no name stay as they are."""
    opening, closing = delimiters or ("{", "}")
    left, right = re.escape(opening), re.escape(closing)
    if not word and (statement := _STATEMENT.search(text)):
        raise TemplateError("dprepro's `%` statements are not supported", text, statement.start())
    escape = f"write `\\{opening}` for a literal `{opening}`" + ("" if word else ", or choose other `delimiters`")
    token = re.compile(rf"\\({left}|{right})|{left}(?:((?:(?!{left}).)*?){right})?")
    parts: list[str | tuple[str, str]] = []
    defaults: dict[str, str] = {}
    done = 0
    for found in token.finditer(text):
        parts.append(text[done : found.start()])
        done = found.end()
        field = _FIELD.fullmatch(found[2] or "")
        if found[1]:
            parts.append(found[1])
        elif word and (field is None or text[: found.start()].endswith("$")):
            parts.append(found[0].replace("\\" + closing, closing))
        elif field is None:
            raise TemplateError(
                f"`{text[found.start() : found.start() + 60].splitlines()[0]}` is not a placeholder: only a name, "
                f"with a format or a default, may stand there; {escape}",
                text,
                found.start(),
            )
        else:
            try:
                parts.append(_field(field, names, defaults, escape))
            except ValueError as error:
                raise TemplateError(f"`{found[0]}`: {error}", text, found.start()) from None
    return Template(tuple(part for part in [*parts, text[done:]] if part))


def _field(field: re.Match[str], names: Collection[str], defaults: dict[str, str], escape: str) -> Any:
    name, form, default = field[1], field[2] or "", field[3]
    if form and not re.fullmatch(r"[<>^]?[-+ ]?#?\d{0,3}(?:d|(?:\.\d{1,3})?[eEfFgG]?)", form):
        raise ValueError(f"`{form}` is not a format for a number, such as `.6e`, `12.4f` or `d`")
    if name in names:
        return name, form
    if default is not None:
        defaults[name] = default.strip("\"'")
    if name not in defaults:
        close = difflib.get_close_matches(name, list(names), 1)
        raise ValueError(
            f"`{name}` is not among the model's inputs; " + (f"did you mean `{close[0]}`?" if close else escape)
        )
    try:
        return _format(name, form, float(defaults[name])) if form else defaults[name]
    except RunError as error:
        raise ValueError(str(error)) from None


def _format(name: str, form: str, value: Any) -> str:
    if isinstance(value, list):
        return " ".join(_format(name, form, item) for item in value)
    if isinstance(value, str):
        return value
    if form.endswith("d"):
        return format(whole(name, value), form)
    return format(float(value), form) if "." in form else format(value, form)


def whole(name: str, value: Any) -> Any:
    """The value as an integer. Rounding would store a run under inputs that it never saw."""
    if isinstance(value, list):
        return [whole(name, item) for item in value]
    if value != int(value):
        raise RunError(f"`{name}` must be a whole number, but it is {value!r}")
    return int(value)


def load(path: Path) -> tuple[str, str]:
    """A template's text and encoding. With `surrogateescape`, every other byte is written back as it was."""
    if path.stat().st_size > limits.TEMPLATE_BYTES:
        raise ValueError(f"it is larger than the limit of {limits.TEMPLATE_BYTES >> 20} MB")
    data = path.read_bytes()
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(data[:2], "utf-8")
    return data.decode(encoding, "surrogateescape"), encoding
