"""What each question built on and decided, so that asking it again gives the same answer with no new run."""

import shutil
from collections.abc import Callable

import numpy as np

from epibound._runs.storage.arrays import write_once
from epibound._runs.storage.batches import read_or_report
from epibound._runs.storage.store import Store


class Question:
    def __init__(self, store: Store, digest: str) -> None:
        self.store, self.folder = store, store.path / "questions" / digest

    def forget(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def recall(self, name: str) -> dict[str, np.ndarray] | None:
        found = read_or_report(self.store, self.folder / f"{name}.h5")
        return found[0] if found else None

    def remember(self, name: str, decide: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        while (decision := self.recall(name)) is None:
            made = decide()
            self.store.ensure()
            write_once(self.folder / f"{name}.h5", made)
        return decision
