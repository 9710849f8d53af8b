"""The pieces that a section is made of. They hold plain text, which the template escapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str
    about: str = ""  # the name of the answer whose numbers follow, and so whose warnings do


@dataclass(frozen=True)
class Warnings:
    kind: ClassVar[str] = "warnings"
    texts: Sequence[str]


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    styles: str = ""  # a letter a column: t for text, c for code, n for numbers; tnn... if left out

    def style(self, column: int) -> str:
        return self.styles[column] if self.styles else "n" if column else "t"


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    uri: str
    alt: str
    caption: str


@dataclass(frozen=True)
class Row:
    """Charts and narrow tables, two abreast where the page is wide enough."""

    kind: ClassVar[str] = "row"
    blocks: Sequence[Chart | Table]


Block = Heading | Warnings | Paragraph | Table | Chart | Row
