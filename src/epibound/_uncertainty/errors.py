"""Mistakes in the description of an input."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """`key` is the place of the mistake in the description."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key = key

    def under(self, *key: str | int) -> "InputError":
        return InputError(str(self), *key, *self.key)


def suggest(word: object, choices: Iterable[str]) -> str:
    """The closing words of a message about an unknown name."""
    names = list(choices)
    folded = {name.lower(): name for name in names}
    close = difflib.get_close_matches(str(word).lower(), folded, n=1)
    if close:
        return f"did you mean '{folded[close[0]]}'?"
    if not names:
        return "there are none to choose from"
    return "expected one of: " + ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
