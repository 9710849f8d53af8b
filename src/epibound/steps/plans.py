"""The plan of one round: which jobs make its missing runs, and what each needs from a scheduler."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from epibound.runs import disk
from epibound.runs.files import replacing

MOST_JOBS = 500  # in a round
SHORTEST_JOB, LONGEST_JOB = 120.0, 3600.0  # seconds; a scheduler's overhead against work that waits behind one job
_OWN_MEMORY_MB = 400


@dataclass(frozen=True)
class Needs:
    """What a cluster job asks for; None leaves it to the profile."""

    cores: int = 1
    memory_mb: int | None = None
    minutes: int | None = None


@dataclass(frozen=True)
class Plan:
    """With no jobs, the analysis is finished. With no `models`, its one job runs the whole method."""

    jobs: int = 0
    needs: Needs = Needs()
    ledger: list[int] = field(default_factory=list)
    store: str = ""
    models: list[dict[str, Any]] = field(default_factory=list)
    only: list[str] = field(default_factory=list)  # the models to run in this round

    @classmethod
    def read(cls, path: Path | str) -> "Plan":
        content = json.loads(Path(path).read_text())
        return cls(**content | {"needs": Needs(**content["needs"])})

    def write(self, path: Path) -> None:
        with disk.writing(path), replacing(path) as temporary:
            temporary.write_text(json.dumps(asdict(self)))


def plan_path(folder: Path, number: int) -> Path:
    return folder / f"round{number}.json"


def needs_of(cores: Sequence[int], memory: Sequence[int | None], seconds: float | None) -> Needs:
    """For a job that makes one run at a time, of models with these needs, and is expected to take `seconds`."""
    most = max((mb for mb in memory if mb), default=None)
    minutes = None if seconds is None else math.ceil(2 * seconds / 60) + 5
    return Needs(max(cores, default=1), most and most + _OWN_MEMORY_MB, minutes)


def job_count(runs: int, seconds_each: float | None, slots: int) -> int:
    """Enough jobs to fill the cluster's slots, each neither trivially short nor longer than it need be."""
    if seconds_each is None:
        return min(runs, slots, MOST_JOBS)
    total = runs * seconds_each
    return max(min(max(math.ceil(total / LONGEST_JOB), min(slots, int(total / SHORTEST_JOB))), runs, MOST_JOBS), 1)
