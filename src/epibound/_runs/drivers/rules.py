"""Extraction rules: one output from the text that a program wrote."""

import re
from collections.abc import Mapping
from typing import Any

from epibound._runs.drivers import tables
from epibound._runs.drivers.text import FINITE, NOT_FINITE, NUMBER, OVERFLOW, json_value, number, parse_json
from epibound._runs.errors import Unreadable

_STEP = re.compile(r"""\[(-?\d+|\*)\]|\[["']([^"']*)["']\]|(?:^|\.)([^.\[\]]+)""")


def extract(rule: Mapping[str, Any], text: str) -> float | list[float]:
    """Apply a rule, given as the mapping in the study file."""
    if "json" in rule:
        return json_value(_follow(parse_json(text), json_steps(rule["json"])))
    if "regex" in rule:
        return _search(rule["regex"], rule["match"], text)
    cells = tables.column(text, rule["column"])
    row = rule.get("row")
    if row is not None and abs(row) > len(cells):
        raise Unreadable(f"the table has {len(cells)} rows, so there is no row {row}")
    values = []
    for line, cell in cells if row is None else [cells[row - (row > 0)]]:
        try:
            values.append(number(cell))
        except Unreadable as error:
            raise Unreadable(f"line {line}: {error if cell else 'the cell is empty'}") from None
    return values if row is None else values[0]


def gives_series(rule: Mapping[str, Any]) -> bool:
    """Whether the rule is known to give a series before anything has run."""
    return rule.get("match") == "all" or ("column" in rule and "row" not in rule) or "[*]" in rule.get("json", "")


def json_steps(path: str) -> list[str | int | None]:
    """The keys and indices of `a.b[0]`; None stands for `[*]`, every item."""
    rest = re.sub(r"^\$(?=$|[.\[])", "", path)
    if not path or _STEP.sub("", rest):
        raise ValueError(f"`{path}` is not a JSON path such as `results.stress[0]`")
    return [
        quoted or key if not index else None if index == "*" else int(index)
        for index, quoted, key in _STEP.findall(rest)
    ]


def _follow(value: Any, steps: list[str | int | None]) -> Any:
    for place, step in enumerate(steps):
        if isinstance(step, str):
            if not isinstance(value, dict) or step not in value:
                known = f" (it has {', '.join(list(value)[:20])})" if isinstance(value, dict) and value else ""
                raise Unreadable(f"the JSON has no `{step}` there{known}")
            value = value[step]
        elif not isinstance(value, list):
            raise Unreadable("the JSON has no list where the path has an index")
        elif step is None:
            return [_follow(item, steps[place + 1 :]) for item in value]
        elif -len(value) <= step < len(value):
            value = value[step]
        else:
            raise Unreadable(f"the JSON list has {len(value)} items, so there is no [{step}]")
    return value


def compile_regex(pattern: str) -> re.Pattern[str]:
    """Compile a rule's expression, in which `{number}` captures any number and the blanks before it."""
    try:
        compiled = re.compile(pattern.replace("{number}", rf"[ \t]*({NOT_FINITE}|{FINITE}|{OVERFLOW})"), re.MULTILINE)
    except re.error as error:
        raise ValueError(f"this is not a regular expression: {error.msg}") from None
    if compiled.groups != 1:
        raise ValueError(
            f"the expression needs exactly one group around the number, and has {compiled.groups}: "
            r"write `{number}` there, `\(` and `\)` for brackets in the text, and `(?:...)` for other groups"
        )
    return compiled


def _search(pattern: str, which: str, text: str) -> float | list[float]:
    matches = [found for found in compile_regex(pattern).finditer(text) if found[1] is not None]
    if not matches:
        raise Unreadable(f"nothing matches `{pattern}`")
    places = {found.start(1): found for found in matches}
    # A pattern for digits steps over `*****` or NaN, and an earlier iteration would pass for the last one.
    if label := text[matches[0].start() : matches[0].start(1)].strip():
        loose = r"\s*".join(r"\d+".join(map(re.escape, re.split(r"\d+", word))) for word in label.split())
        start = "^[ \t]*" if pattern.startswith("^") else r"\b" if pattern.startswith(r"\b") else ""
        for found in re.finditer(rf"{start}{loose}[ \t]*({NOT_FINITE}|{OVERFLOW})", text, re.MULTILINE):
            places.setdefault(found.start(1), found)
    ordered = [places[place] for place in sorted(places)]
    if which == "all":
        return [_captured(found, text) for found in ordered]
    return _captured(ordered[0 if which == "first" else -1], text)


def _captured(found: re.Match[str], text: str) -> float:
    """The captured number. A cut exponent is completed; any other cut is refused."""
    word = found[1].strip()
    start = found.start(1) + found[1].find(word)
    end = start + len(word)
    whole = NUMBER.match(text, start)
    if whole is None or whole.end() < end:
        return number(word[:-1] if re.fullmatch(rf"{FINITE}[.,;]", word) else word)
    before, rest = text[max(0, start - 40) : start], text[end : whole.end()]
    if word[:1] in ("+", "-"):
        cut = re.search(r"[\d.][eEdDqQ]\Z", before) or (re.search(r"\.\d*\Z", before) and word[1:].isdigit())
    else:
        cut = re.search(r"(?:\d|-|(?<!\.)\.|[\d.][eEdDqQ]\+?|\.\d*\+)\Z", before)
    cuts_digits = re.match(r"\.?\d", rest) and not re.search(r"[\d.][eEdDqQ+-]", word)
    decimal_comma = found.end() == end and word.lstrip("+-").isdigit() and re.match(r",\d", text[end : end + 2])
    if cut or cuts_digits or decimal_comma:
        around = re.split(r"\s", before)[-1] + re.split(r"\s", text[start : start + 60])[0]
        raise Unreadable(f"the expression captures `{word}`, which is only part of `{around}`; use `{{number}}`")
    return number(whole[0])
