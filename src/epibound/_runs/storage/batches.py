"""Batches: sets of input points, each with the distribution that it was drawn from, so that it can be reweighted."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from epibound._runs.storage.arrays import Unreadable, read_arrays, write_arrays
from epibound._runs.storage.store import Store


def digest(content: Any) -> str:
    return hashlib.blake2b(json.dumps(content).encode(), digest_size=12).hexdigest()


def digest_of_points(points: Mapping[str, np.ndarray]) -> str:
    return digest({name: hashlib.blake2b(np.ascontiguousarray(x).data).hexdigest() for name, x in points.items()})


@dataclass(frozen=True, eq=False)
class Batch:
    name: str
    points: Mapping[str, np.ndarray]
    recipe: dict[str, Any] | None  # None if the points were picked one by one

    def __len__(self) -> int:
        return len(next(iter(self.points.values())))


class Batches:
    def __init__(self, store: Store) -> None:
        self.store, self.folder = store, store.path / "batches"

    def __iter__(self) -> Iterator[Batch]:
        return (batch for path in sorted(self.folder.glob("*.h5")) if (batch := self.read(path.stem)) is not None)

    def read(self, name: str) -> Batch | None:
        found = read_or_report(self.store, self.folder / f"{name}.h5")
        return Batch(name, *found) if found else None

    def drawn(self, recipe: dict[str, Any], draw: Callable[[], Mapping[str, np.ndarray]]) -> Batch:
        """Stored points win over drawing them again, which another machine could round differently."""
        batch = self.read(digest(recipe))
        return Batch(digest(recipe), draw(), recipe) if batch is None else batch

    def save(self, batch: Batch) -> None:
        if not (path := self.folder / f"{batch.name}.h5").exists():
            self.store.ensure()
            write_arrays(path, batch.points, batch.recipe)


def read_or_report(store: Store, path: Path) -> tuple[dict[str, np.ndarray], Any] | None:
    """A damaged file is named and set aside, so that it is written anew."""
    try:
        return read_arrays(path)
    except FileNotFoundError:
        return None
    except Unreadable as error:
        aside = path.with_suffix(".damaged")
        store.damage.append(f"{path} is damaged ({error}). It holds no model run; it was set aside as {aside.name}.")
        path.replace(aside)
        return None
