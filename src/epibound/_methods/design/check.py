"""The check of one design: its worst cases searched for anew, and fresh runs there."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epibound._methods.adaptive.control import Plan
from epibound._methods.adaptive.fitted import Fitted
from epibound._methods.adaptive.verifying import LEAST_CHECK, packed, plans_in, runs_for
from epibound._methods.design import minimax
from epibound._methods.design.adversaries import CLOUD, FINE, Cases
from epibound._methods.design.aims import Aim
from epibound._methods.design.learner import Learner
from epibound._methods.design.minimax import Brief
from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import about_sample
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.optimization.extremes import Target
from epibound._methods.problem import Arrays, Sample, as_decision, inputs_in

LEVELS = np.linspace(0.005, 0.995, 100)  # of the CDFs in the report
SURVEYED = 0.03  # the radius of the runs around a design, which let it be moved a little
SAFETY = 1.8  # half-widths by which a design is held inside a limit, so that its check is likely to show it there
_PROBABILITY_ERROR = 0.05  # the half-width that is sought, as a share of the probability or its limit


@dataclass(frozen=True)
class Finding:
    """One aim in its worst case. `level` is the aim's value with a margin for the check's error."""

    aim: Aim
    estimate: Estimate
    unit: np.ndarray
    level: float
    quantiles: np.ndarray  # of its first statistic's quantity, at LEVELS
    verified: bool = True
    warnings: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        """Only if the whole 95% interval is within the limit."""
        goal, result = self.aim.goal, self.estimate
        end = result.high if goal.sense > 0 else result.low
        return bool(self.verified and goal.limit is not None and goal.sense * (end - goal.limit) <= 0)


@dataclass(frozen=True)
class Verdict:
    design: np.ndarray
    findings: Sequence[Finding]
    samples: Sequence[Sample] = ()  # the fresh runs, with their series

    @property
    def constraints(self) -> list[Finding]:
        return [x for x in self.findings if x.aim.goal.limit is not None]

    @property
    def feasible(self) -> bool:
        return all(x.holds for x in self.constraints) and all(np.isfinite(x.estimate.value) for x in self.findings)

    def rank(self) -> tuple[bool, float, float]:
        """The least is the best: a feasible design by its objective, and any other by how far it is from feasible."""
        goals = [(x.aim.goal, x.estimate.value) for x in self.constraints]
        misses = [goal.sense * (value - (goal.limit or 0)) / (abs(goal.limit or 0) or 1.0) for goal, value in goals]
        miss, objective = np.nan_to_num([np.max([0.0, *misses]), self.findings[0].estimate.value], nan=np.inf)
        return not self.feasible, miss, objective


class Checker:
    """The surrogate only places the runs and serves as their control variate, so its errors do not bias the check."""

    def __init__(self, learner: Learner, tolerance: float) -> None:
        self.learner, self.joint, self.runs, self.tolerance = learner, learner.joint, learner.runs, tolerance
        self._suspects: dict[tuple[str, str], list[np.ndarray]] = {}

    def suspect(self, brief: Brief, aims: Sequence[Aim], units: Iterable[np.ndarray]) -> None:
        """Points that were found bad before. The check's own search begins from these too."""
        for aim, unit in zip(aims, units, strict=False):
            self._suspects.setdefault((brief.name, aim.goal.label), []).append(unit)

    def least_runs(self, aims: Sequence[Aim]) -> int:
        return sum(len(aim.targets) for aim in aims) * (LEAST_CHECK if self.joint.base.random else 1)

    def survey(self, brief: Brief, design: np.ndarray, budget: int, radius: float) -> None:
        """Runs over the whole epistemic box at this design, and then in the cases that look worst."""
        learner, region = self.learner, self.joint.around(design, radius)
        size = int(np.clip(budget // 2, learner.dimensions + 2, 12 * (learner.dimensions + 1)))
        learner.learn([learner.spread(region, size)])

        def decide() -> Arrays:
            surrogate, cases = self.fitted(design).surrogate, self._cases(brief, design, thorough=False)
            return as_decision(
                learner.telling(brief.checked, cases, design, region, surrogate, min(size, budget - size))
            )

        if budget > size:
            learner.learn([inputs_in(self.runs.remember("survey", decide))])

    def rehearse(self, brief: Brief, design: np.ndarray, budget: int) -> np.ndarray:
        """The constraints' levels that a check would find, if the surrogate is right. It runs nothing."""

        def decide() -> Arrays:
            units, plans = self._plans(brief, design, budget)
            found = Verdict(design, _findings(brief.checked, units, plans, [plan.predicted for plan in plans], True))
            return {"levels": np.array([x.level for x in found.constraints])}

        return self.runs.remember("rehearse", decide)["levels"]

    def verify(self, brief: Brief, design: np.ndarray, budget: int) -> Verdict:
        def decide() -> Arrays:
            units, plans = self._plans(brief, design, budget)
            return {"units": units} | packed(plans)

        arrays, targets = self.runs.remember("verify", decide), [x for aim in brief.checked for x in aim.targets]
        self.suspect(brief, brief.checked, arrays["units"])
        plans = plans_in(arrays, len(targets))
        with self.runs.keeping() as samples:
            self.learner.learn([plan.inputs for plan in plans])
        reals = [target.statistic.values(x.columns) for target, x in zip(targets, samples, strict=True)]
        return Verdict(design, _findings(brief.checked, arrays["units"], plans, reals, False), samples)

    def fitted(self, design: np.ndarray) -> Fitted:
        return self.learner.fitted(self.joint.around(design, 0.05))

    def _cases(self, brief: Brief, design: np.ndarray, *, thorough: bool) -> Cases:
        aims, surrogate = brief.checked, self.fitted(design).surrogate
        known = [minimax.hints(self.joint, self._suspects.get((brief.name, aim.goal.label), [])) for aim in aims]
        return brief.adversary.cases(aims, design, surrogate, known, FINE if thorough else CLOUD, thorough=thorough)

    def _plans(self, brief: Brief, design: np.ndarray, budget: int) -> tuple[np.ndarray, list[Plan]]:
        fitted = self.fitted(design)
        fitted.seed = self.learner.seed("check")
        units = np.array([own[0].unit for own in self._cases(brief, design, thorough=True)])
        jobs = [
            (aim, target, self.joint.point(design, unit))
            for aim, unit in zip(brief.checked, units, strict=True)
            for target in aim.targets
        ]
        counts = np.ones(len(jobs))
        if self.joint.base.random:
            counts = np.array([self._wanted(fitted, *job) for job in jobs])
            spare = max(budget - LEAST_CHECK * len(jobs), 0)
            counts = np.minimum(counts, LEAST_CHECK + spare * np.sqrt(counts) / np.sqrt(counts).sum())
        plans = [fitted.plan(x, [x.statistic], at, int(count)) for (_, x, at), count in zip(jobs, counts, strict=True)]
        return units, plans

    def _wanted(self, fitted: Fitted, aim: Aim, target: Target, point: np.ndarray) -> float:
        """However well the surrogate has done, some real runs must be there to meet what it has missed."""
        forecast, statistic = fitted.forecast(target, point)[0], target.statistic
        value = np.nan_to_num(estimators.value(statistic, target.counted(forecast.y), forecast.weights))
        if statistic.kind == "probability":
            allowed, least = _PROBABILITY_ERROR * max(min(value, 1 - value), aim.tail * aim.is_tail, 1e-9), 120
        else:
            spread = np.nanstd(forecast.y) if np.isfinite(forecast.y).any() else 0.0
            allowed, least = self.tolerance * max(abs(value), spread), 64
        return max(float(runs_for(np.array(forecast.error()), np.array(allowed))), least)


def _findings(
    aims: Sequence[Aim], units: np.ndarray, plans: Sequence[Plan], reals: Sequence[np.ndarray], rehearsed: bool
) -> list[Finding]:
    found, rest = [], iter(zip(plans, reals, strict=True))
    for aim, unit in zip(aims, units, strict=True):
        own = [(target, *next(rest)) for target in aim.targets]
        results, notes = dict[str, Estimate](), list[str]()
        for target, plan, real in own:
            statistic, exact = target.statistic, len(plan.y) == 1
            result = estimators.exact(statistic, target.counted(real)) if exact else plan.estimate(target, real)
            results[statistic.name] = result
            failing = plan.failing(real)
            cautions = about_sample(aim.goal.label, statistic, real, result, target.sense, drawn=False, failing=failing)
            # That no run failed, at a limit which is met, is no news: the interval has allowed for it.
            notes += [x for x in cautions if " runs failed " in x or not (aim.is_tail or np.ptp(plan.y) == 0)]
        result, (_, plan, real) = _combined(aim, results), own[0]
        y, weights = plan.signed(real)
        end = result.high if aim.goal.sense > 0 else result.low
        half = float(np.nan_to_num(abs(end - result.value)))
        if aim.is_tail:
            share = result.value if aim.goal.sense > 0 else 1 - result.value
            allowed = max(aim.tail - SAFETY * half * np.sqrt(aim.tail / max(share, aim.tail)), aim.tail / 3)
            level = float(estimators.quantiles(aim.margin(y), weights, np.array([1 - allowed]))[0])
            level = aim.odds(share) - aim.odds(allowed) if aim.is_rough else level
        else:
            level = aim.goal.sense * (result.value - (aim.goal.limit or 0.0)) + SAFETY * half
        if len(plan.y) == 1 and rehearsed:  # one run is exact, and the doubt is all the surrogate's
            level += 2 * np.sqrt(plan.least_variances[0]) * (not aim.is_tail)
        failing = max(plan.failing(real) for _, plan, real in own)
        if not (sound := failing <= aim.most_failing or aim.most_failing == 1):
            notes.append(
                f"{aim.goal.label}: {min(failing, 1):.1%} of runs fail in this case, too many to show that it holds."
            )
            level = aim.with_failing(level, failing)
        good = np.isfinite(y)
        curve = (
            estimators.quantiles(y[good], weights[good] / weights[good].sum(), LEVELS)
            if weights[good].sum() > 0
            else np.nan * LEVELS
        )
        found.append(Finding(aim, result, unit, level, curve, sound, tuple(notes)))
    return found


def _combined(aim: Aim, results: dict[str, Estimate]) -> Estimate:
    """Each statistic has runs of its own, so their errors add in squares."""
    if aim.goal.is_bare:
        return results[aim.goal.text]
    values, function = {name: x.value for name, x in results.items()}, aim.goal.function
    centre = function(values)
    moves = np.array(
        [[function(values | {name: end}) - centre for end in (x.low, x.high)] for name, x in results.items()]
    )
    below, above = (np.linalg.norm(np.maximum(side * moves, 0).max(axis=1)) for side in (-1, 1))
    return replace(Estimate(centre), low=centre - below, high=centre + above)
