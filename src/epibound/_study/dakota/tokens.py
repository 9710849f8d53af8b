"""The words and values of a deck, each with its line."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from epibound._study.errors import StudyError

MOST_VALUES = 200_000  # with every repeat and range written out

_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|(?i:inf(?:inity)?|nan))"
_END = r"""(?![^\s,=\\\#'"])"""
_TOKEN = re.compile(
    rf"""[\s,=\\]+ | \#[^\n]*
    | (?:(?P<times>[0-9]{{1,9}})[ \t]*\*[ \t]*)?
      (?: (?P<text>'[^']*'|"[^"]*") | (?P<number>{_NUMBER}(?:[ \t]*:[ \t]*{_NUMBER}){{0,2}}){_END} )
    | (?P<word>[A-Za-z][A-Za-z0-9_]*){_END}""",
    re.VERBOSE,
)


class Word(str):
    """A keyword, as opposed to text in quotes."""


class Token(NamedTuple):
    value: Word | str | float
    line: int


def error_at(path: Path, line: int, message: str) -> StudyError:
    return StudyError(f"{path}, line {line}: {message}")


def tokens(text: str, path: Path) -> Iterator[Token]:
    position, line, count = 0, 1, 0
    while position < len(text):
        if not (match := _TOKEN.match(text, position)):
            raise error_at(path, line, _unreadable(text[position : position + 60].split()[0]))
        values: list[Word | str | float] = []
        if match["word"]:
            values = [Word(match["word"].lower())]
        elif match["text"]:
            # Only a command is ever continued over lines, and then by a backslash.
            if "\n" in (quoted := re.sub(r"\\[ \t]*\n", " ", match["text"][1:-1])):
                raise error_at(path, line, "a quote is not closed on this line")
            values = [quoted]
        elif match["number"]:
            values = [*_numbers(match["number"], path, line)]
        times = int(match["times"] or 1)
        if (count := count + times * len(values)) > MOST_VALUES:
            raise error_at(path, line, f"a deck may have at most {MOST_VALUES:,} words and values")
        yield from (Token(value, line) for value in values * times)
        position, line = match.end(), line + match[0].count("\n")


def _numbers(text: str, path: Path, line: int) -> list[float]:
    """One number, or a range: first:last, or first:step:last."""
    first, *rest = (float(re.sub("[dD]", "e", part)) for part in text.split(":"))
    if not rest:
        return [first]
    step, last = rest if len(rest) == 2 else (1.0, rest[0])
    if not (step and math.isfinite(step) and 0 <= (steps := (last - first) / step) < MOST_VALUES):
        raise error_at(path, line, f"the range {text} is empty, or has over {MOST_VALUES:,} values")
    decimals = 13 - math.floor(math.log10(max(abs(first), abs(last), abs(step))))
    return [round(first + i * step, decimals) + 0.0 for i in range(int(steps + 1e-9) + 1)]


def _unreadable(text: str) -> str:
    if text[0] in "'\"":
        return "a quote is not closed on this line"
    if text[0] in "{%":
        return f"{text!r} looks like a template; run the deck through pyprepro first"
    if text[0] in "\u2018\u2019\u201c\u201d":
        return f"{text!r} has typographic quotes; use ' or \""
    return f"{text!r} is not a keyword, a number or text in quotes"
