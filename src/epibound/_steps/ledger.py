"""How many new runs each request of an analysis took. The store cannot say, once the runs are in it."""

import re
from collections.abc import Sequence
from pathlib import Path

from epibound._runs import disk


class Ledger:
    """A line for each request. Lines carry their number, so that a job which outlived its workflow adds none twice."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "ledger"
        text = self.path.read_text(errors="replace") if self.path.exists() else ""
        counts = dict(reversed(re.findall(r"\[(\d+) (\d+)\]", text)))
        self.entries: list[int] = []
        while (count := counts.get(str(len(self.entries)))) is not None:
            self.entries.append(int(count))

    def keep(self, entries: Sequence[int]) -> None:
        """Write down those of a session's entries that are new."""
        if fresh := entries[len(self.entries) :]:
            with disk.writing(self.path), self.path.open("a") as file:
                file.writelines(f"[{number} {count}]\n" for number, count in enumerate(fresh, len(self.entries)))
            self.entries += fresh
