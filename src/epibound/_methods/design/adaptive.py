"""The search on a surrogate: a wide start, then rounds in a trust region that closes in on the design."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from epibound._methods.adaptive.fitted import fewest_runs, relative_error
from epibound._methods.design import course, minimax
from epibound._methods.design.adversaries import FINE
from epibound._methods.design.joint import Region
from epibound._methods.design.learner import Learner
from epibound._methods.design.minimax import Brief, DesignStep, Proposal
from epibound._methods.options.design import OnSurrogate
from epibound._methods.problem import Arrays, Problem, Runs, as_decision, inputs_in
from epibound._methods.reweighting.coverage import lacking
from epibound._methods.reweighting.pool import Pool

MOST_ROUNDS = 16
_FIRST_RADIUS, _LEAST_RADIUS = 0.2, 0.01
_POOR = 0.2  # a surrogate's held-out error, as a share of the spread, above which its optimum may be an artefact


def run(problem: Problem, runs: Runs, options: OnSurrogate) -> xr.Dataset:
    return course.run(problem, runs, options, lambda learner: TrustRegion(learner, options))


class _Visit(NamedTuple):
    """A design, what the runs around it say of it, and the step that they suggest."""

    centre: np.ndarray
    values: np.ndarray
    scales: np.ndarray
    step: Proposal


class TrustRegion:
    def __init__(self, learner: Learner, options: OnSurrogate) -> None:
        self.learner, self.joint, self.runs, self.options = learner, learner.joint, learner.runs, options
        self._begun = False

    def search(self, brief: Brief, start: np.ndarray, budget: int) -> Proposal:
        joint, end, dimensions = self.joint, self.runs.requested + budget, self.learner.dimensions
        size = int(np.clip(budget // (8 if self._begun else 12), dimensions + 3, 30 * (dimensions + 1)))
        self._start_wide(budget)
        self.learner.notice_plateaus(brief.aims)
        first = self._decide(brief, joint.whole, start, np.empty((0, 0)), size, _FIRST_RADIUS)
        self._wide_scale, step = first["scales"][0], Proposal.read(first)
        radius, picked, best = np.full(len(start), _FIRST_RADIUS), inputs_in(first), None
        centres = [step.design, *([start] if first["error"] > _POOR else [])]
        for _ in range(MOST_ROUNDS):
            if end - self.runs.requested < size:
                break
            centre, expected = centres.pop(0), step.values
            region = joint.around(centre, radius)
            self.learner.learn([picked, self.learner.spread(region, size - len(next(iter(picked.values()), ())))])
            found = self._decide(brief, region, centre, step.units, size, radius / 2)
            visit = _Visit(centre, found["at start"], found["scales"], Proposal.read(found))
            if best is None or centre is best.centre or not _dominates(best, visit):
                best, step, picked = visit, visit.step, inputs_in(found)
                pressed = _pressed(step.design, region, joint.whole)
                if not centres and not pressed.any() and self._settled(visit, expected):
                    return step
                if not centres and _violation(visit, step=True) <= 0.02:
                    radius = np.where(pressed, radius, np.maximum(radius / 2, _LEAST_RADIUS))
                centres, picked = (centres, {}) if centres else ([step.design], picked)
            elif centre is start:
                centres, picked = [step.design], {}
            else:
                centres, picked, radius = [best.centre], {}, np.maximum(radius / 2, _LEAST_RADIUS)
                step = step._replace(design=best.centre, values=best.values)
        return step._replace(converged=False)

    def adjust(self, brief: Brief, proposal: Proposal, offsets: np.ndarray, budget: int) -> Proposal:
        def decide() -> Arrays:
            surrogate = self.learner.fitted(self.joint.around(proposal.design, 0.05)).surrogate
            step = self._step(brief, self.joint.around(proposal.design, 0.1))
            known, design = [[x] for x in minimax.hints(self.joint, proposal.units)], proposal.design
            # This surrogate and cloud are not those that gave the proposal's values, which the offsets go by.
            cases = brief.adversary.cases(brief.aims, design, surrogate, known, FINE, thorough=False)
            drift = np.nan_to_num(
                minimax.worst_values(self.joint, brief.aims, cases, design, surrogate) - proposal.values
            )
            found = minimax.solve(
                step, brief.adversary, surrogate, design, cases, offsets=offsets - drift, size=FINE, thorough=False
            ).proposal
            return found._replace(values=found.values - drift, converged=proposal.converged).arrays()

        return Proposal.read(self.runs.remember("adjust", decide))

    def _start_wide(self, budget: int) -> None:
        if self._begun:
            return
        learner, self._begun = self.learner, True
        learner.build_on_store()
        least = fewest_runs(learner.dimensions)
        wanted = max(min(budget // 4, 40 * (learner.dimensions + 1)), least)
        lack = {"size": np.array(lacking(Pool(self.joint.space, learner.samples), wanted, least, 0))}
        if size := int(self.runs.runs.remember("start", lambda: lack)["size"]):
            learner.learn([learner.spread(self.joint.whole, size)])

    def _step(self, brief: Brief, region: Region) -> DesignStep:
        return DesignStep(self.joint, brief.aims, region, self.options.optimizer, self.learner.seed("step"))

    def _decide(
        self, brief: Brief, region: Region, centre: np.ndarray, units: np.ndarray, size: int, radius: np.ndarray | float
    ) -> Arrays:
        """The best design in a region, and the runs that would teach most about it."""

        def decide() -> Arrays:
            fitted, joint, aims = self.learner.fitted(region), self.joint, brief.aims
            known = [[x] for x in minimax.hints(joint, units)] if len(units) else [[] for _ in aims]
            step, starts = self._step(brief, region), 1 if len(units) else 3
            found = minimax.solve(step, brief.adversary, fitted.surrogate, centre, known, starts=starts)
            proposal, at_start, scales, cases = found
            near = joint.around(proposal.design, radius)
            inputs = self.learner.telling(aims, cases, proposal.design, near, fitted.surrogate, size // 2)
            facts = {"at start": at_start, "scales": scales, "error": np.array(relative_error(fitted))}
            return proposal.arrays() | facts | as_decision(inputs)

        return self.runs.remember("round", decide)

    def _settled(self, visit: _Visit, expected: np.ndarray) -> bool:
        """The new runs bore the last step out, and suggest no other that is worth taking."""
        objective = visit.values[0]
        allowed = self.options.tolerance * np.clip(abs(objective), 0.05 * self._wide_scale, self._wide_scale)
        changes = np.abs([objective - expected[0], objective - visit.step.values[0]])
        return bool((changes <= 2 * allowed).all() and abs(_violation(visit) - _violation(visit, step=True)) < 0.05)


def _violation(visit: _Visit, scales: np.ndarray | None = None, *, step: bool = False) -> float:
    values = (visit.step.values if step else visit.values) / (visit.scales if scales is None else scales)
    return float(np.nan_to_num(values[1:], nan=np.inf).max(initial=0.0))


def _dominates(best: _Visit, other: _Visit) -> bool:
    """Whether a step lost ground on a feasible design, or led to where the limits are further out of reach."""
    loss = np.nan_to_num((other.values[0] - best.values[0]) / best.scales[0], nan=np.inf)
    if loss > 0.01 and max(_violation(best), _violation(other)) <= 0.02:
        return True
    return _violation(other, best.scales, step=True) - _violation(best) > 0.1


def _pressed(design: np.ndarray, region: Region, whole: Region) -> np.ndarray:
    """The variables that only the trust region holds back."""
    unit = region.unit(design)
    return ((unit < 0.02) & (region.low > whole.low)) | ((unit > 0.98) & (region.high < whole.high))
