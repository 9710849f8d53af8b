"""Matches the name of a column or sheet to what a person typed."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

_UNIT = re.compile(r"(?<=\S)\s*(?:[(\uff08].*[)\uff09]|\[.*\]|\{.*\})$")
_GAP = re.compile(r"\s|(?<=[^\W_])[_-](?=[^\W_])|^[#%]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def tidy(name: str) -> str:
    """The name without invisible characters, stray spaces or line breaks."""
    return " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The positions of the names that fit best: exactly, else without a unit, else in any case and spacing."""
    wanted = tidy(wanted)
    spellings = [_spellings(name) for name in names]
    folded = _fold(wanted)
    for level, key in enumerate((wanted, wanted, folded, folded)):
        if key and (found := [index for index, forms in enumerate(spellings) if forms[level] == key]):
            return found
    return []


def count_matches(wanted: Iterable[str], names: Iterable[str]) -> int:
    """How many of the wanted names `matches` would find."""
    known = {form for name in names for form in _spellings(name)[2:]}
    return sum(_spellings(name)[2] in known for name in wanted)


def listing(names: Sequence[str], wanted: str = "") -> str:
    """The names there are, and the one nearest to a name that is not among them."""
    text = ", ".join(map(repr, names[:30])) + (f" and {len(names) - 30:,} more" if len(names) > 30 else "")
    by_key = {_spellings(name)[3]: name for name in names}
    close = difflib.get_close_matches(_fold(wanted), by_key, n=1)
    return f"{text}. Did you mean {by_key[close[0]]!r}?" if close else text


@lru_cache(maxsize=32768)
def _spellings(name: str) -> tuple[str, str, str, str]:
    name = tidy(name)
    bare = _UNIT.sub("", name) if len(name) < 500 else name
    return name, bare, _fold(name), _fold(bare)


def _fold(name: str) -> str:
    return _GAP.sub("", unicodedata.normalize("NFKC", name).casefold())
