"""A table of levels, as the ordinary statistics that fill it."""

from collections.abc import Iterator

from epibound._methods.options.levels import Levels


def lowered(response: str, levels: Levels) -> Iterator[tuple[str, str, str, float]]:
    """The name, kind, expression and quantile level of each row."""
    operand = response if response.isidentifier() else f"({response})"
    for row in levels.rows(response):
        if row.given == "response":
            yield row.name, "probability", f"{operand} {'>' if levels.complementary else '<='} {row.value!r}", 0.5
        else:
            yield row.name, "quantile", response, 1 - row.probability if levels.complementary else row.probability
