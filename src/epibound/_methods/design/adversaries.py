"""The worst-case step: at one design, the cases that harm each aim most, among those that the user must allow for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epibound._methods.adaptive.cloud import Cloud, tilt_for
from epibound._methods.bounds.eligible_set import EligibleSet, extreme_at
from epibound._methods.design.aims import Aim
from epibound._methods.design.joint import Joint
from epibound._methods.optimization import search
from epibound._methods.problem import Arrays, Problem
from epibound._methods.surrogates.chain import Predictor, Surrogate
from epibound._uncertainty.sampling.draws import box_points, uniform_points

CLOUD, FINE = 1024, 4096  # for the search's rounds, and for its last step and the check
_NEXT = 128
KEPT = 3  # cases for each aim


class Case(NamedTuple):
    """An epistemic point, and the random inputs' scores with their weights."""

    unit: np.ndarray
    cloud: Cloud


Cases = list[list[Case]]  # for each aim, the worst first


def value_at(joint: Joint, aim: Aim, case: Case, design: np.ndarray, predictor: Predictor) -> float:
    return aim.value(case.cloud.predict(predictor, joint.point(design, case.unit)), case.cloud.weights)


class WholeBox:
    """Every point of the epistemic box, or of the part of its unit cube between `low` and `high`."""

    def __init__(self, joint: Joint, seed: int, low: np.ndarray | float = 0.0, high: np.ndarray | float = 1.0) -> None:
        self.joint, self.seed, self.low, self.high = joint, seed, low, high

    @cached_property
    def screened(self) -> np.ndarray:
        base = self.joint.base
        return base.to_unit(box_points(base, (48 if base.random else 256) if base.parameters else 1, self.seed))

    def cloud(self, aim: Aim, design: np.ndarray, unit: np.ndarray, surrogate: Surrogate, size: int) -> Cloud:
        space, point = self.joint.space, self.joint.point(design, unit)
        return Cloud(space, size, self.seed, tilt_for(space, surrogate, aim.leader, point, self.seed))

    def cases(
        self, aims: Sequence[Aim], design: np.ndarray, surrogate: Surrogate, known: Cases, size: int, *, thorough: bool
    ) -> Cases:
        """`size` is that of the cases' clouds."""
        return [self._cases(aim, design, surrogate, own, size, thorough) for aim, own in zip(aims, known, strict=True)]

    def _cases(
        self, aim: Aim, design: np.ndarray, surrogate: Surrogate, known: list[Case], size: int, thorough: bool
    ) -> list[Case]:
        width = np.maximum(self.high - self.low, 1e-300)
        earlier = [np.clip((case.unit - self.low) / width, 0, 1) for case in known]

        def heights(cloud: Cloud) -> search.Objective:
            def height(own: np.ndarray) -> float:
                found = value_at(self.joint, aim, Case(self.low + width * own, cloud), design, surrogate)
                return -np.inf if np.isnan(found) else found

            return height

        starts = [*earlier, *self.screened[: None if thorough or not known else 0]]
        coarse = heights(self.cloud(aim, design, self.low + width * starts[0], surrogate, min(size, 512)))
        ranked = search.distinct([search.Peak(own, coarse(own)) for own in starts]) or [search.Peak(starts[0], 0.0)]
        found = ranked[:1]
        if len({coarse(own) for own in self.screened[:4]}) > 1 or coarse(self.screened[0]) != found[0].height:
            found = (
                search.peaks(coarse, [x.point for x in ranked[: 3 if thorough else 1]], 1 + thorough, self.seed)
                or found
            )
        cloud = self.cloud(aim, design, self.low + width * found[0].point, surrogate, size)
        # Earlier cases stay: the design step would otherwise go back to what they ruled out.
        fine, points = heights(cloud), [*(x.point for x in found), *earlier]
        found = search.distinct([search.Peak(own, fine(own)) for own in points], apart=0.02) or found
        if thorough and size >= FINE and len(found[0].point):
            found[0] = search.sweep(fine, found[0].point, range(len(found[0].point)))
            found[0] = search.climb(fine, found[0].point, step=0.06, finest=0.02 if self.joint.base.random else 1e-5)
        found = [x for x in found if x is found[0] or x.height < found[0].height - 1e-9 * abs(found[0].height)]
        return [Case(self.low + width * peak.point, cloud) for peak in found[:KEPT]]


class Retained(WholeBox):
    """The box without its worst share `risk`, by volume: worst for the constraints, or with none for the objective."""

    def __init__(self, joint: Joint, seed: int, risk: float) -> None:
        super().__init__(joint, seed)
        self.risk = risk

    @cached_property
    def screened(self) -> np.ndarray:
        count = 2 ** int(np.ceil(np.log2(max(256, 10 / self.risk))))
        return self.joint.base.to_unit(uniform_points(self.joint.base, count, self.seed))

    def cases(
        self, aims: Sequence[Aim], design: np.ndarray, surrogate: Surrogate, known: Cases, size: int, *, thorough: bool
    ) -> Cases:
        joint, units, table = self.joint, self.screened, []
        for aim, own in zip(aims, known, strict=True):
            coarse = self.cloud(aim, design, own[0].unit if own else units[0], surrogate, 512)
            table.append([value_at(joint, aim, Case(unit, coarse), design, surrogate) for unit in units])
        harms = np.nan_to_num(table, nan=np.inf, posinf=np.inf)
        spreads = np.array([np.ptp(row[np.isfinite(row)]) if np.isfinite(row).any() else 0.0 for row in harms])
        limited = np.array([aim.goal.limit is not None for aim in aims]) & (spreads > 0)
        badness = (harms[limited] / spreads[limited, None]).max(axis=0) if limited.any() else harms[0]
        kept = np.argsort(badness, kind="stable")[: len(units) - int(self.risk * len(units))]
        found = []
        for aim, row in zip(aims, harms, strict=True):
            worst = units[kept[np.argsort(-row[kept], kind="stable")[:KEPT]]]
            cloud = self.cloud(aim, design, worst[0], surrogate, size)
            found.append([Case(unit, cloud) for unit in worst])
        return found


class Eligible:
    """The points of an eligible set, each with the worst weights that the observations allow."""

    def __init__(self, problem: Problem, joint: Joint) -> None:
        self.joint, self.set = joint, EligibleSet(replace(problem, space=joint.base))
        self._leaders: dict[str, list[int]] = {}

    def cases(
        self, aims: Sequence[Aim], design: np.ndarray, surrogate: Surrogate, known: Cases, size: int, *, thorough: bool
    ) -> Cases:
        joint, eligible = self.joint, self.set

        def predicted(point: np.ndarray) -> Arrays:
            whole = joint.point(design, joint.base.to_unit(point))
            return surrogate.predict(joint.space.transform(eligible.scores, whole))

        def worst(aim: Aim, member: int) -> tuple[float, int, Case]:
            _, point, weights = extreme_at(
                eligible, aim.targets[0], member, predicted(eligible.points[member]), predicted
            )
            weights = weights.repeat(eligible.each) if weights.any() else np.ones(eligible.scores.shape[1])
            if aim.is_logarithmic:
                # The weights move to whichever points fail next, so the design step must lower those too.
                harm = aim.targets[0].values(predicted(point))
                weights[np.argsort(-np.nan_to_num(harm))[:_NEXT]] += weights.sum() / _NEXT
            cloud = Cloud.weighted(joint.space, eligible.scores[:, weights > 0], weights[weights > 0])
            case = Case(joint.base.to_unit(point), cloud)
            return np.nan_to_num(value_at(joint, aim, case, design, surrogate), nan=np.inf), member, case

        found = []
        for aim, own in zip(aims, known, strict=True):
            everywhere = thorough or aim.goal.label not in self._leaders
            members = range(len(eligible.points)) if everywhere else self._leaders[aim.goal.label]
            ranked = sorted((worst(aim, member) for member in members), key=lambda entry: -entry[0])
            self._leaders[aim.goal.label] = [member for _, member, _ in ranked[: KEPT + 1]]
            earlier = [case for case in own if case.cloud.size > 1 and not aim.is_logarithmic]
            found.append([*(case for _, _, case in ranked[: KEPT + 1]), *earlier][: 3 * KEPT])
        return found


Adversary = WholeBox | Eligible
