"""A deck as blocks of keywords, which remember whether the translation has used them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from epibound._study.dakota import vocabulary
from epibound._study.dakota.tokens import Word, error_at, tokens
from epibound._study.errors import StudyError
from epibound._study.text import read_text
from epibound._uncertainty.errors import suggest

MOST_BYTES = 1 << 20

_known = cache(vocabulary.known)
_OF_A_TYPE = vocabulary.named(vocabulary.OF_A_TYPE)
# Older decks begin each keyword of a type with its own letters, as in nuv_means.
_OLD_LABELS = {label: kind for kind, label in vocabulary.TYPES.items()} | {
    "buv": "beta_uncertain",
    "huv_bin": "histogram_bin_uncertain",
    "iuv": "continuous_interval_uncertain",
    "ddv": "discrete_design_range",
    "dsv": "discrete_state_range",
}
_OLD_PREFIX = re.compile(f"({'|'.join(_OLD_LABELS)})_(.+)")


@dataclass(eq=False)
class Keyword:
    path: Path
    name: str  # in full, and as Dakota spells it today
    line: int
    values: list[Any] = field(default_factory=list)
    of: str = ""  # the type of variable that it belongs to
    used: bool = False

    def error(self, message: str) -> StudyError:
        return error_at(self.path, self.line, f"{self.name}: {message}")

    def listed(self, count: int, what: str) -> list[Any]:
        if len(self.values) != count:
            raise self.error(f"expected {count} value{'s' * (count != 1)}{what}, but found {len(self.values)}")
        return self.values

    def one(self) -> Any:
        return self.listed(1, "")[0]

    def whole(self, most: int = 10**8) -> list[int]:
        if wrong := [x for x in self.values if not (0 <= x <= most and x == int(x))]:
            raise self.error(f"expected a whole number from 0 to {most:,}, not {wrong[0]:g}")
        return [int(x) for x in self.values]

    def count(self, most: int = 10**8) -> int:
        self.one()
        return self.whole(most)[0]


@dataclass(eq=False)
class Block:
    head: Keyword
    keywords: list[Keyword] = field(default_factory=list)

    def find(self, *names: str, of: str = "") -> Keyword | None:
        """The one keyword of these names that the block has. Finding it does not count as using it."""
        found = [x for x in self.keywords if x.name in names and x.of == of]
        if len(found) > 1:
            first, second = found[:2]
            clash = "it is given twice, here and" if first.name == second.name else f"it cannot go with {first.name}"
            raise second.error(f"{clash} on line {first.line}")
        return found[0] if found else None

    def take(self, *names: str, of: str = "") -> Keyword | None:
        if keyword := self.find(*names, of=of):
            keyword.used = True
        return keyword

    def choice(self, *names: str) -> str:
        return keyword.name if (keyword := self.take(*names)) else ""

    def count(self, name: str, default: int = 0) -> int:
        return keyword.count() if (keyword := self.take(name)) else default

    def text(self, name: str) -> str:
        return keyword.one() if (keyword := self.take(name)) else ""


class Deck:
    def __init__(self, path: Path) -> None:
        self.path, self.blocks = path, list[Block]()
        self.notes: list[tuple[Keyword, str]] = []  # what is not carried over, or not as it stands
        self._type = self._set = ""
        for keyword in self._keywords():
            if keyword.name in (*vocabulary.BLOCKS, "strategy"):
                if keyword.values:
                    raise keyword.error("a value cannot follow the name of a block")
                keyword.name = keyword.name.replace("strategy", "environment")
                self.blocks.append(Block(keyword))
                self._type = self._set = ""
            elif not self.blocks:
                raise keyword.error(f"a deck begins with a block; {suggest(keyword.name, vocabulary.BLOCKS)}")
            else:
                self._add(self.blocks[-1], keyword)

    def of_kind(self, kind: str) -> list[Block]:
        return [block for block in self.blocks if block.head.name == kind]

    def pointed(self, kind: str, pointer: Keyword | None) -> Block:
        """As in Dakota, no pointer means the block that has no id, or else the last."""
        blocks = self.of_kind(kind)
        ids = [x.one() if (x := block.find(f"id_{kind}")) else "" for block in blocks]
        wanted = pointer.one() if pointer else ""
        found = [block for block, own in zip(blocks, ids, strict=True) if own == wanted]
        if pointer and wanted and len(found) != 1:
            cause = "several have" if found else "none has"
            raise pointer.error(f"of the {kind} blocks, {cause} the id {wanted!r}")
        if not blocks:
            raise StudyError(f"{self.path}: the deck has no {kind} block")
        if len(found) > 1:
            raise found[1].head.error(f"several blocks have no id_{kind}, so it is unclear which is meant")
        block = (found or blocks)[-1]
        block.head.used = True
        block.take(f"id_{kind}")
        return block

    def note(self, keyword: Keyword | None, message: str) -> None:
        if keyword:
            keyword.used = True
            self.notes.append((keyword, message))

    def account(self) -> list[str]:
        """A line for each reason that something was not carried over. Any other unused keyword refuses the deck."""
        for block in self.blocks:
            if not block.head.used:
                self.note(block.head, "the method that runs does not use this block")
                continue
            harmless = vocabulary.reasons(vocabulary.HARMLESS, block.head.name)
            for keyword in (x for x in block.keywords if not x.used):
                if keyword.name not in harmless and block.head.name != "environment":
                    owner = keyword.of or f"the rest of this {block.head.name} block"
                    raise keyword.error(f"it cannot be carried over with {owner}, and might change the answer")
                self.note(keyword, harmless.get(keyword.name, "Epibound does not know it"))
        grouped: dict[str, list[Keyword]] = {}
        for keyword, message in sorted(self.notes, key=lambda note: note[0].line):
            grouped.setdefault(message, []).append(keyword)
        return [f"{_places(keywords)}: {message}" for message, keywords in grouped.items()]

    def _keywords(self) -> Iterator[Keyword]:
        keyword = None
        for value, line in tokens(read_text(self.path, limit=MOST_BYTES), self.path):
            if isinstance(value, Word):
                yield from [keyword] if keyword else []
                keyword = Keyword(self.path, str(value), line)
            elif keyword:
                keyword.values.append(value)
            else:
                raise error_at(self.path, line, "a deck begins with a block, such as method, and not with a value")
        yield from [keyword] if keyword else []

    def _add(self, block: Block, keyword: Keyword) -> None:
        kind = block.head.name
        old = _OLD_PREFIX.fullmatch(keyword.name) if kind == "variables" else None
        keyword.name = old[2] if old else keyword.name
        _resolve(keyword, kind)
        if reason := vocabulary.reasons(vocabulary.REFUSED, kind).get(keyword.name):
            raise keyword.error(f"this cannot be imported, because {reason}")
        if kind == "variables":
            if keyword.name in ("integer", "real") and self._set:
                keyword.name = f"{self._set}_{keyword.name}"
            elif keyword.name in vocabulary.SETS:
                self._set, self._type, keyword.used = keyword.name, "", True
            if keyword.name in vocabulary.TYPES:
                self._type = keyword.name
            elif keyword.name in _OF_A_TYPE:
                keyword.of = _OLD_LABELS[old[1]] if old else self._type
                if not keyword.of:
                    raise keyword.error("this must follow a type of variable, such as normal_uncertain")
        block.keywords.append(keyword)


def _resolve(keyword: Keyword, kind: str) -> None:
    """Spell the keyword out. A prefix may be unique only among those that take what follows it."""
    known, word = _known(kind), keyword.name
    spellings = {name: name for name in known} | vocabulary.ALIASES[kind]
    marks = {"$" if isinstance(x, str) else "#" for x in keyword.values} or {""}
    names = [spellings[word]] if word in spellings else [x for key, x in spellings.items() if key.startswith(word)]
    names = list(dict.fromkeys([name for name in names if {known[name]} == marks] or names))
    names = [name for name in names if all(other.startswith(name) for other in names)] or names
    if not names and kind == "environment":
        return
    if not names:
        close = suggest(word, [*spellings, *vocabulary.BLOCKS])
        close = f"; {close}" if close.startswith("did you") else ""
        methods = f" The methods that can be imported are {', '.join(vocabulary.METHODS)}." if kind == "method" else ""
        raise keyword.error(
            f"the importer does not know this {kind} keyword, and it might change the answer{close or '.'}{methods}"
        )
    if len(names) > 1 and not set(names) <= set(vocabulary.reasons(vocabulary.HARMLESS, kind)):
        raise keyword.error(f"this could stand for {' or '.join(names[:6])}; write it out")
    keyword.name = names[0]
    if marks != {known[keyword.name]} and keyword.name not in vocabulary.reasons(vocabulary.REFUSED, kind):
        takes = {"": "no value", "#": "numbers", "$": "text in quotes"}[known[keyword.name]]
        found = " ".join(f"{x:g}" if isinstance(x, float) else repr(x) for x in keyword.values[:5]) or "nothing"
        raise keyword.error(f"it takes {takes}, but is followed by {found[:80]}")
    if keyword.name != "recover" and any(x != x for x in keyword.values):
        raise keyword.error("nan is not a value for it")


def _places(keywords: list[Keyword]) -> str:
    lines: dict[int, list[str]] = {}
    for keyword in keywords:
        lines.setdefault(keyword.line, []).append(keyword.name)
    return ", ".join(f"{' '.join(dict.fromkeys(names))} (line {line})" for line, names in lines.items())
