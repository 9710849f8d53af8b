"""The plan of one round: which jobs make its missing runs, and what each needs from a scheduler."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epibound._runs import disk
from epibound._runs.files import replacing

if TYPE_CHECKING:
    from epibound._runs.model import Model

MOST_JOBS = 500  # in a round
SHORTEST_JOB, LONGEST_JOB = 120.0, 3600.0  # seconds; a scheduler's overhead against work that waits behind one job
_OWN_MEMORY_MB = 400


@dataclass(frozen=True)
class Cluster:
    """What the profile allows. On a single machine there are no slots."""

    slots: int = 0  # jobs at once
    analysis_cores: int = 1  # for an analysis that runs as one job


@dataclass(frozen=True)
class Needs:
    """What a cluster job asks for; None leaves it to the profile."""

    cores: int = 1
    memory_mb: int | None = None
    minutes: int | None = None


@dataclass(frozen=True)
class Plan:
    """With no jobs, the analysis is finished. With no `models`, its one job runs the whole method of `study`."""

    jobs: int = 0
    needs: Needs = Needs()
    on_cluster: bool = False
    study: str = ""
    store: str = ""
    models: list[dict[str, Any]] = field(default_factory=list)
    coupling: dict[str, Any] = field(default_factory=dict)
    given: list[str] = field(default_factory=list)  # outputs that the points hold, which opens their loops
    only: list[str] = field(default_factory=list)  # the models to run in this round

    @classmethod
    def read(cls, path: Path | str) -> "Plan":
        content = json.loads(Path(path).read_text())
        return cls(**content | {"needs": Needs(**content["needs"])})

    def write(self, path: Path) -> None:
        with disk.writing(path), replacing(path) as temporary:
            temporary.write_text(json.dumps(asdict(self)))


def plan_path(rounds: Path, number: int) -> Path:
    return rounds / f"round{number}.json"


def needs_of(models: Sequence["Model"], seconds: float | None = None, cores: int = 1) -> Needs:
    """For a job that is expected to take `seconds`. It makes as many runs at once as fit `cores`, and at least one."""
    each = max((model.cores for model in models), default=1)
    at_once = max(cores // each, 1)
    memory = max((model.memory_mb for model in models if model.memory_mb), default=None)
    # A run that hangs must meet its own time-out before the job's, or it would never be recorded.
    hung = max((model.timeout or 0 for model in models), default=0)
    minutes = None if seconds is None else math.ceil((2 * seconds + hung) / 60) + 5
    return Needs(at_once * each, memory and at_once * memory + _OWN_MEMORY_MB, minutes)


def job_count(runs: int, seconds_each: float | None, slots: int) -> int:
    """Enough jobs to fill the cluster's slots, each neither trivially short nor longer than it need be."""
    if seconds_each is None:
        return min(runs, slots, MOST_JOBS)
    total = runs * seconds_each
    return max(min(max(math.ceil(total / LONGEST_JOB), min(slots, int(total / SHORTEST_JOB))), runs, MOST_JOBS), 1)
