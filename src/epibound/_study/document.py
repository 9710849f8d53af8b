"""A YAML file as plain values that remember their lines, read by the rules of YAML 1.2's core schema."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from epibound._study.errors import StudyError
from epibound._study.text import read_text

MOST_BYTES = 1 << 20
MOST_DEPTH = 24
MOST_VALUES = 200_000  # with every alias written out

Key = tuple[str | int, ...]

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, Any] = {"true": True, "false": False, "null": None, "~": None, "": None}
_WORDS |= {".inf": float("inf"), "+.inf": float("inf"), "-.inf": float("-inf"), ".nan": float("nan")}


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[Key, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0
        text = read_text(path, limit=MOST_BYTES)
        try:
            self.content = self._read(iter(YAML(typ="safe", pure=True).parse(text)))
        except MarkedYAMLError as error:
            raise self._syntax(error, text) from None
        except (YAMLError, AssertionError) as error:
            raise StudyError(f"{path}: this is not valid YAML: {' '.join(str(error).split())}") from None

    def error(self, key: Sequence[str | int], message: str) -> StudyError:
        """An error at a key, or at the nearest key above it that the file has."""
        key = tuple(key)
        line = next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), None)
        place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")
        return StudyError(f"{self.path}{f', line {line}' if line else ''}: {f'{place}: ' if place else ''}{message}")

    def _syntax(self, error: MarkedYAMLError, text: str) -> StudyError:
        mark = error.problem_mark or error.context_mark
        cause = error.problem or error.context
        if "\t" in text[mark.index : mark.index + 1]:
            cause = "YAML is indented with spaces, and this line has a tab"
        elif (space := text.find(":\u00a0", 0, mark.index + 2)) >= 0:
            line = text.count("\n", 0, space) + 1
            return StudyError(f"{self.path}, line {line}: a no-break space follows the colon; type a plain space there")
        elif "block end" in str(cause) or "mapping values are not allowed" in str(cause):
            cause = (
                "look at the indentation of this line and the one above; entries of one section start in the same "
                "column, and a value that holds a colon needs quotes"
            )
        elif error.context and error.context_mark and error.context_mark.line != mark.line:
            cause = f"{cause} ({error.context} that begins on line {error.context_mark.line + 1})"
        return StudyError(f"{self.path}, line {mark.line + 1}: this is not valid YAML: {cause}")

    def _read(self, stream: Iterator[Any]) -> Any:
        next(stream)
        if isinstance(next(stream), events.StreamEndEvent):
            return None
        content = self._value(next(stream), stream, ())
        next(stream)
        if not isinstance(event := next(stream), events.StreamEndEvent):
            raise StudyError(
                f"{self.path}, line {event.start_mark.line + 1}: a study is one YAML document, not several"
            )
        return content

    def _value(self, event: Any, stream: Iterator[Any], key: Key) -> Any:
        self.lines.setdefault(key, event.start_mark.line + 1)
        before, alias = self._count, isinstance(event, events.AliasEvent)
        if alias and event.anchor not in self._anchors:
            raise self.error(key, f"no anchor &{event.anchor} is defined above; put text that begins with * in quotes")
        self._count += self._anchors[event.anchor][1] if alias else 1
        if self._count > MOST_VALUES:
            raise self.error(key[:3], f"a study may hold at most {MOST_VALUES:,} values, counting those behind aliases")
        if len(key) + (_depth(self._anchors[event.anchor][0]) if alias else 0) > MOST_DEPTH:
            raise self.error(key[:3], f"a study may be nested at most {MOST_DEPTH} levels deep")
        if alias:
            return self._anchors[event.anchor][0]
        if event.tag and not str(event.tag).endswith((":str", ":float", ":int")):
            raise self.error(key, f"YAML tags such as {event.tag} are not used in a study")
        value: Any
        if isinstance(event, events.ScalarEvent):
            # Words handed to a program, and versions, stay as they were typed: 1.10 is not 1.1.
            verbatim = key[:1] == ("models",) and key[2:3] in (("command",), ("env",), ("version",))
            value = event.value if event.style or verbatim or str(event.tag).endswith(":str") else _scalar(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(stream), events.SequenceEndEvent):
                value.append(self._value(item, stream, (*key, len(value))))
        else:
            value = self._mapping(stream, key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _mapping(self, stream: Iterator[Any], key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(stream), events.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, events.ScalarEvent):
                raise StudyError(f"{self.path}, line {line}: a key must be a plain name")
            name = event.value
            if name in own:
                first, self.lines[*key, name] = self.lines[*key, name], line
                raise self.error(
                    (*key, name), f"duplicate key '{name}', first given on line {first}; remove or rename one"
                )
            self.lines[*key, name] = line
            own[name] = self._value(next(stream), stream, (*key, name))
            if own[name] is None and not event.style and (cure := _about_lone_word(name)):
                raise self.error(key, cure)
        merged = own.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise self.error((*key, "<<"), "only mappings can be merged")
            own |= {name: value for name, value in base.items() if name not in own}
        return own


def _about_lone_word(name: str) -> str | None:
    """Inside braces, YAML takes whatever follows a comma for another key."""
    if name.count(")") > name.count("("):
        return f"inside braces, a comma ends the value before '{name}'; put the whole expression in quotes"
    if name[:1].isdigit():
        return f"'{name}' stands alone after a comma; write decimals with a point, and no comma between thousands"
    if ":" in name:
        return f"'{name}' needs a space after its colon"
    return None


def _scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(number := text.replace("\N{MINUS SIGN}", "-")):
        return float(number)
    return _WORDS.get(text.lower(), text)


def _depth(value: Any) -> int:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return max((1 + _depth(item) for item in items), default=0)
