"""Design and worst-case steps in turn (Zaman 2010, chapters VII and VIII), with worst cases for each constraint."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epibound._methods.adaptive.cloud import Cloud
from epibound._methods.design.adversaries import CLOUD, Adversary, Case, Cases, value_at
from epibound._methods.design.aims import Aim
from epibound._methods.design.joint import Joint, Region
from epibound._methods.optimization import optimizers
from epibound._methods.problem import Arrays
from epibound._methods.surrogates.chain import Predictor, Surrogate
from epibound._uncertainty.sampling.designs import unit_points

_TURNS = 4
_INERTIA = 0.01  # the cost of moving, so that a variable of no effect does not wander to where little is known


@dataclass(frozen=True)
class Brief:
    """One design to find. The objective leads `aims`; `reported` stands for it in the check."""

    name: str
    aims: Sequence[Aim]
    adversary: Adversary
    reported: Sequence[Aim]

    @property
    def checked(self) -> list[Aim]:
        return [*self.reported, *self.aims[1:]]


class Proposal(NamedTuple):
    design: np.ndarray
    values: np.ndarray  # the search's own, of each aim in its worst case
    units: np.ndarray  # those cases' epistemic points
    converged: bool = True

    def arrays(self) -> Arrays:
        return {name: np.asarray(x) for name, x in self._asdict().items()}

    @classmethod
    def read(cls, arrays: Arrays) -> "Proposal":
        return cls(arrays["design"], arrays["values"], arrays["units"], bool(arrays["converged"]))


def hints(joint: Joint, units: Iterable[np.ndarray]) -> list[Case]:
    """Earlier worst points, for a search to begin from."""
    return [Case(unit, Cloud(joint.space, 1, 0)) for unit in units]


def worst_values(
    joint: Joint, aims: Sequence[Aim], cases: Cases, design: np.ndarray, predictor: Predictor
) -> np.ndarray:
    pairs = zip(aims, cases, strict=True)
    return np.array([np.max([value_at(joint, aim, case, design, predictor) for case in own]) for aim, own in pairs])


class DesignStep:
    """The best design in a region against given cases. `offsets` are added to the constraints."""

    def __init__(self, joint: Joint, aims: Sequence[Aim], region: Region, optimizer: str, seed: int) -> None:
        self.joint, self.aims, self.region, self.optimizer, self.seed = joint, aims, region, optimizer, seed
        self.scales = np.ones(len(aims))

    def __call__(
        self, cases: Cases, predictor: Predictor, start: np.ndarray, offsets: np.ndarray, evaluations: int, starts: int
    ) -> np.ndarray:
        owners = np.array([0, *(i for i, own in enumerate(cases) for _ in own if i)])
        first, count = self.region.unit(start), min((len(start) + 3) * starts**2, evaluations // 4)
        seen: dict[bytes, np.ndarray] = {}

        def raw(unit: np.ndarray) -> np.ndarray:
            if unit.tobytes() not in seen:
                design, pairs = self.region.at(unit), zip(self.aims, cases, strict=True)
                rows = [[value_at(self.joint, aim, case, design, predictor) for case in own] for aim, own in pairs]
                seen[unit.tobytes()] = np.hstack([np.max(rows[0]), *rows[1:]]) + offsets[owners]
            return seen[unit.tobytes()]

        screened = np.vstack([first, unit_points("sobol", self.joint.names, count, self.seed, replicates=1).T])
        table = np.array([raw(unit) for unit in screened])
        self.scales = np.array([_spread(table[:, owners == i]) for i in range(len(self.aims))])
        shift = np.where(owners > 0, 2 * optimizers.SLACK, -np.nan_to_num(table[0, 0]) / self.scales[0])

        def values(unit: np.ndarray) -> np.ndarray:
            return raw(unit) / self.scales[owners] + shift + (owners == 0) * _INERTIA * ((unit - first) ** 2).sum()

        ranks = [np.nan_to_num(x[0] + 10 * optimizers.violation(x), nan=np.inf) for x in map(values, screened[1:])]
        begun = np.vstack([first, screened[1:][np.argsort(ranks)[: starts - 1]]])
        step = 0.03 if any(aim.is_rough for aim in self.aims) else 2e-3
        return self.region.at(optimizers.minimize(self.optimizer, values, begun, evaluations - count, self.seed, step))


def _spread(table: np.ndarray) -> float:
    """How much an aim changes across the region. A few wild values must not hide the changes among the rest."""
    changes = np.abs(table - np.array([np.median(x[np.isfinite(x)]) if np.isfinite(x).any() else 0 for x in table.T]))
    changes, size = changes[np.isfinite(changes)], np.nanmax(np.abs(table), initial=0.0)
    spread = 2 * float(np.quantile(changes, 0.7) or changes.max()) if len(changes) else 0.0
    return max(spread, 1e-7 * size) or 1.0


class Solution(NamedTuple):
    proposal: Proposal
    at_start: np.ndarray  # each aim's worst value
    scales: np.ndarray
    cases: Cases


def solve(
    step: DesignStep,
    adversary: Adversary,
    surrogate: Surrogate,
    start: np.ndarray,
    known: Cases,
    *,
    offsets: np.ndarray | None = None,
    starts: int = 1,
    size: int = CLOUD,
    thorough: bool = True,
) -> Solution:
    """On a surrogate, until the worst-case step finds nothing that the design step had not allowed for."""
    joint, aims, design = step.joint, step.aims, start
    offsets = np.zeros(len(aims)) if offsets is None else offsets
    cases = adversary.cases(aims, design, surrogate, known, size, thorough=thorough)
    values = at_start = worst_values(joint, aims, cases, design, surrogate)
    for turn in range(_TURNS):
        own = 1 if turn else starts
        design = step(cases, surrogate, design, offsets, 150 * own * (len(design) + 1), own)
        expected = worst_values(joint, aims, cases, design, surrogate)
        cases = adversary.cases(aims, design, surrogate, cases, size, thorough=own > 1)
        values = worst_values(joint, aims, cases, design, surrogate)
        matters = np.append(True, (values + offsets)[1:] > 0)
        if not ((values - expected) / step.scales > 5e-3)[matters].any():
            break
    return Solution(Proposal(design, values, np.array([own[0].unit for own in cases])), at_start, step.scales, cases)
