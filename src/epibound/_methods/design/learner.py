"""The runs that a design has in hand, new ones around a design, and the surrogate of those near it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from epibound._methods.adaptive.control import Forecast
from epibound._methods.adaptive.fitted import Fitted, varying
from epibound._methods.design.adversaries import Cases
from epibound._methods.design.aims import Aim
from epibound._methods.design.joint import Joint, Region
from epibound._methods.problem import Arrays, Columns, Problem, Runs, Sample, stack, take
from epibound._methods.reweighting.pool import relevant
from epibound._methods.surrogates.chain import Surrogate
from epibound._methods.surrogates.derived import without_series
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import Draw

MOST_FITTED = 2000
_WIDE = 1.8  # standard deviations


class Numbered(Runs):
    """Each decision is named by its turn. Series are set aside, since only the report needs them."""

    def __init__(self, runs: Runs) -> None:
        super().__init__()
        self.runs, self._turn = runs, 0
        self._kept: list[Sample] | None = None

    @property
    def stored(self) -> list[Sample]:
        return [without_series(sample) for sample in self.runs.stored]

    def _evaluate(self, requests: Sequence[Draw | Columns]) -> list[Sample]:
        samples = self.runs.evaluate(requests)
        if self._kept is not None:
            self._kept += samples
        return [without_series(sample) for sample in samples]

    @contextmanager
    def keeping(self) -> Iterator[list[Sample]]:
        """Gives a list that fills with the samples evaluated meanwhile, series and all."""
        self._kept = []
        yield self._kept
        self._kept = None

    def discipline_runs(self) -> dict[str, int]:
        return self.runs.discipline_runs()

    def remember(self, name: str, decide: Callable[[], Arrays]) -> Arrays:
        self._turn += 1
        return self.runs.remember(f"{self._turn} {name}", decide)


class Learner:
    def __init__(self, problem: Problem, joint: Joint, runs: Numbered) -> None:
        self.problem, self.joint, self.runs = replace(problem, space=joint.space), joint, runs
        self.samples: list[Sample] = []
        self.dimensions = varying(joint.space)
        self._needs_failures = False
        self._fit: tuple[bytes, Fitted] | None = None

    def build_on_store(self) -> None:
        self.samples += relevant(self.joint.space, self.runs.stored)

    def seed(self, purpose: str) -> int:
        return derive_seed(self.problem.seed, purpose, self.runs.requested)

    def spread(self, region: Region, size: int) -> Draw:
        space = self.joint.over(region)
        return Draw.spread(space, size if varying(space) else 1, self.seed("spread"))

    def learn(self, requests: Sequence[Draw | Columns]) -> None:
        self.samples += self.runs.evaluate([x for x in requests if x])

    def notice_plateaus(self, aims: Sequence[Aim]) -> None:
        for aim in aims if self.joint.base.random else ():
            aim.notice_plateaus(stack([sample.columns for sample in self.samples]))
            self._needs_failures |= aim.is_set_by_failures

    def fitted(self, region: Region) -> Fitted:
        """A fit of distant runs too would spend its freedom on them."""
        columns = stack([sample.columns for sample in self.samples])
        inside, distances = Draw.spread(self.joint.over(region), 256, 0).points(), []
        for name, span in zip(self.joint.names, self.joint.span, strict=True):
            low, high = inside[name].min(), inside[name].max()
            distances.append(np.maximum(low - columns[name], columns[name] - high) / max(high - low, 0.05 * span))
        distance = np.maximum(np.max(distances, axis=0), 0)[::-1]  # of runs equally near, the latest are kept
        order = len(distance) - 1 - np.argsort(distance, kind="stable")
        successes = np.cumsum(np.isfinite([x.values(columns)[order] for x in self.problem.statistics]).all(axis=0))
        count = max(int((distance <= 0.5).sum()), int((successes < 12 * (self.dimensions + 1)).sum()) + 1)
        if self._needs_failures:  # a safe design has few near it, and a surrogate that saw none would expect none
            failures = np.arange(1, len(order) + 1) - successes
            count = max(count, int((failures < 6 * (self.dimensions + 1)).sum()) + 1)
        rows = np.sort(order[: min(count, MOST_FITTED)])
        if not self._fit or self._fit[0] != rows.tobytes():
            self._fit = rows.tobytes(), Fitted(self.problem, [Sample(take(columns, rows))])
        return self._fit[1]

    def telling(
        self, aims: Sequence[Aim], cases: Cases, design: np.ndarray, region: Region, surrogate: Surrogate, size: int
    ) -> Arrays:
        """Inputs in the worst cases, where the surrogate's errors would matter most, at designs near this one."""
        joint, seed, picked = self.joint, self.seed("telling"), list[Columns]()
        generator = np.random.default_rng(seed)
        shares = np.array([1.0 if aim.leader.statistic.kind == "mean" else 2.0 for aim in aims])
        for aim, own, count in zip(aims, cases, (size * shares / shares.sum()).astype(int), strict=True):
            unit, cloud = own[0]
            columns = cloud.predict(surrogate, joint.point(design, unit))
            if not count or columns is None or np.isnan(aim.leader.values(columns)).all():
                continue
            target = aim.targets[0] if aim.is_tail else aim.leader
            rows = Forecast(surrogate, target, columns, cloud.weights).choose(count, seed)[0]
            for i, row in enumerate(np.resize(rows, count)):
                share = generator.random() * (i > 0)
                near = design + share * (region.at(generator.random(len(design))) - design)
                if joint.space.possible((point := joint.point(near, own[i % len(own) * (i % 2)].unit))[None])[0]:
                    scores = cloud.scores[:, row : row + 1]
                    if i % 3 == 2 or (i % 3 and target.statistic.kind in ("mean", "std")):
                        # Held-out errors say nothing of tails that no run has reached, and a moment feels them.
                        scores = np.clip(_WIDE * generator.normal(size=scores.shape), -4.5, 4.5)
                    picked.append(joint.space.transform(scores, point))
        return stack(picked) if picked else {}
