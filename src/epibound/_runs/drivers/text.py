"""Text and numbers as solvers write them."""

import codecs
import json
import os
import re
from pathlib import Path
from typing import Any

from epibound._runs import limits
from epibound._runs.errors import Unreadable

# Fortran drops the letter to fit a three-digit exponent: 0.57-104.
FINITE = r"[+-]?(?:(?:\d+\.\d*|\.\d+)[+-]\d{3}(?![\d.])|(?:\d+\.?\d*|\.\d+)(?:[eEdDqQ][+-]?\d+)?)"
NOT_FINITE = r"[+-]?(?:(?i:nan(?:\(\w*\))?|inf(?:inity)?)(?!\w)|1\.#(?:INF|IND|QNAN|SNAN)\w*)"
OVERFLOW = r"\*{2,}"
NUMBER = re.compile(f"{NOT_FINITE}|{FINITE}", re.ASCII)

_SMALL_BYTES = 2**16
_LETTERS = str.maketrans("dDqQ", "eeee")
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")
_JSON_TOKEN = re.compile(rf'("(?:[^"\\]|\\.)*")|({NOT_FINITE}|{FINITE}|{OVERFLOW})', re.ASCII)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def number(word: str) -> float:
    """Read a number in C's or Fortran's spelling."""
    word = word.strip()
    if not NUMBER.fullmatch(word):
        if word and not word.strip("*"):
            raise Unreadable(f"`{word}` is a number that overflowed its Fortran format")
        hint = " (the decimal mark must be a point)" if re.fullmatch(r"[+-]?[\d.]+,\d\S*", word) else ""
        raise Unreadable(f"`{word[:60]}` is not a number{hint}")
    try:
        return float(word)
    except ValueError:
        if "n" in word.lower():
            return float("nan")
        return float(_BARE_EXPONENT.sub("e", word.translate(_LETTERS)))


def decode(data: bytes) -> str:
    """Decode by the byte-order mark or the pattern of zero bytes, and end every line with a line feed."""
    if data.isascii() and b"\0" not in data and b"\r" not in data:
        return data.decode()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in (head := data[:400]):
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.05 * len(head):
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # Digits are the same in every code page.
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\u2212", "-").replace("\xa0", " ")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a") if "\r" in text else text


def read(path: str | Path, label: str) -> str:
    """The text of a file that a run wrote; `label` names it in messages."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            data = os.read(descriptor, _SMALL_BYTES)
            if len(data) == _SMALL_BYTES and os.fstat(descriptor).st_size > limits.OUTPUT_FILE_BYTES:
                raise Unreadable(f"{label} is larger than the limit of {limits.OUTPUT_FILE_BYTES >> 20} MB")
            parts = [data]
            while len(parts) <= limits.OUTPUT_FILE_BYTES // _SMALL_BYTES and (
                data := os.read(descriptor, _SMALL_BYTES)
            ):
                parts.append(data)
        finally:
            os.close(descriptor)
        return decode(b"".join(parts))
    except FileNotFoundError:
        raise Unreadable(f"the program did not write {label}") from None
    except OSError as error:
        raise Unreadable(f"{label} cannot be read: {error.strerror}") from None


def parse_json(text: str) -> Any:
    """Parse JSON, also where a program printed its numbers in Fortran's or C's way."""
    try:
        try:
            return json.loads(text, parse_int=float)
        except ValueError:
            return json.loads(_JSON_TOKEN.sub(lambda found: found[1] or f'"{found[2]}"', text))
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno} is not valid JSON ({error.msg})" if text.strip() else "it is empty"
        raise Unreadable(cause) from None
    except RecursionError:
        raise Unreadable("the JSON is nested too deeply") from None


def json_value(value: Any) -> float | list[float]:
    """A parsed JSON value as a number or a series. `null` is how many writers spell NaN."""
    return [_json_number(item) for item in value] if isinstance(value, list) else _json_number(value)


def _json_number(value: Any) -> float:
    if isinstance(value, str):
        return number(value)
    if isinstance(value, list | dict):
        raise Unreadable("it is neither a number nor a flat list of numbers")
    return float("nan") if value is None else float(value)


def tail(path: Path) -> str:
    """The end of a log."""
    characters = limits.LOG_CHARACTERS
    try:
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, 2) - 4 * characters) // 4 * 4)
            return decode(file.read(4 * characters + 4))[-characters:].strip()
    except OSError:
        return ""
