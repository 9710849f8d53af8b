"""An imported study as text, checked before it is written."""

import json
import math
import re
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from epibound._study.dakota.deck import Deck
from epibound._study.dakota.translation import Translation
from epibound._study.errors import StudyError
from epibound._study.loading import Study

_WIDTH = 120
_PLAIN = re.compile(r"(?!(?i:true|false|null)$)(\.{0,2}/|[A-Za-z_])([\w./ <=>+-]*[\w./])?")
_PLACE = re.compile(r"(?:, line \d+)?: ((\w+)(?:\.([^.:\[]+))?.*)", re.DOTALL)


def import_deck(path: Path, target: Path, driver: str | None = None) -> list[str]:
    """Writes the study to `target`, which must not exist, and returns what was not carried over."""
    deck = Deck(path)
    translation = Translation(deck, target.parent, driver)
    notes = deck.account()
    name = re.sub(r"[^\w.+-]+", "_", target.stem)[:80].strip(".+-") or "imported"
    study = {"name": name, "description": f"Imported from the Dakota deck {path.name}.", **translation.study}
    text = "\n".join([*_comments(notes), *_sections(study), ""])
    _validate(text, translation)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise StudyError(f"{target} already exists, and nothing was written; name another file with --output") from None
    return notes


def _validate(text: str, translation: Translation) -> None:
    """A fault in the study is told at the line of the deck that it came from."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.yaml")
        path.write_text(text, encoding="utf-8")
        try:
            Study(path)
        except StudyError as error:
            cause = str(error).removeprefix(str(path))
            place = _PLACE.match(cause)
            cause, section, name = place.groups() if place else (cause, "", "")
            raise translation.origin(section, name).error(f"the study would not be valid: {cause}") from None


def _comments(notes: list[str]) -> Iterator[str]:
    if notes:
        yield "# Not carried over from the deck, or not as it stands:"
        for note in notes:
            printable = "".join(letter if letter.isprintable() else "?" for letter in note)
            yield from textwrap.wrap(printable, _WIDTH, initial_indent="# - ", subsequent_indent="#   ")
        yield ""


def _sections(study: dict[str, Any]) -> Iterator[str]:
    for key, section in study.items():
        if not isinstance(section, dict | list):
            yield f"{key}: {_flow(section)}"
        elif section:
            yield from ("", f"{key}:")
            yield from _entries(section, "  ")


def _entries(section: dict[str, Any] | list[Any], indent: str) -> Iterator[str]:
    """An entry takes one line if it fits."""
    if isinstance(section, list):
        yield from (f"{indent}- {_flow(item)}" for item in section)
        return
    for key, value in section.items():
        line = f"{indent}{_flow(key)}: {_flow(value)}"
        if len(line) <= _WIDTH or not isinstance(value, dict):
            yield line
        else:
            yield f"{indent}{_flow(key)}:"
            yield from _entries(value, indent + "  ")


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return value if _PLAIN.fullmatch(value) else json.dumps(value, ensure_ascii=not value.isprintable())
    if isinstance(value, float):
        return repr(value).removesuffix(".0") if math.isfinite(value) else repr(value).replace("inf", ".inf")
    return json.dumps(value)
