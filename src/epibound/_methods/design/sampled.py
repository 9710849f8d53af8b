"""The design step on real runs with common random numbers, for a model that is cheap or defeats the surrogate."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from epibound._methods.design import course, minimax
from epibound._methods.design.check import SURVEYED, Checker
from epibound._methods.design.joint import Region
from epibound._methods.design.learner import Learner
from epibound._methods.design.minimax import Brief, DesignStep, Proposal
from epibound._methods.options.design import SampledDesign
from epibound._methods.problem import Arrays, Problem, Runs
from epibound._methods.surrogates.chain import Memo

_TURNS = 3


def run(problem: Problem, runs: Runs, options: SampledDesign) -> xr.Dataset:
    return course.run(problem, runs, options, lambda learner: _Sampled(learner, options))


class _Sampled:
    """Only the worst-case step uses a surrogate: one of runs at the design in hand."""

    def __init__(self, learner: Learner, options: SampledDesign) -> None:
        self.learner, self.joint, self.runs, self.options = learner, learner.joint, learner.runs, options
        self.checker = Checker(learner, options.tolerance)

    def predict(self, inputs: Mapping[str, np.ndarray], memo: Memo | None = None) -> Arrays:
        return dict(self.runs.evaluate([inputs])[0].columns)

    def search(self, brief: Brief, start: np.ndarray, budget: int) -> Proposal:
        end, self._cases = self.runs.requested + budget, [[] for _ in brief.aims]  # type: ignore[var-annotated]
        region, proposal = self.joint.whole, Proposal(start, np.zeros(len(brief.aims)), np.empty(0), False)
        for turn in range(_TURNS):
            design, share = proposal.design, (end - self.runs.requested) // (2 if turn + 1 < _TURNS else 1)
            if turn and share < 4 * (self.learner.dimensions + 2):
                break
            begun = self.runs.requested
            self.checker.survey(brief, design, share // 5, SURVEYED)
            self.learner.notice_plateaus(brief.aims)
            surrogate = self.checker.fitted(design).surrogate
            found = brief.adversary.cases(
                brief.aims, design, surrogate, self._cases, self.options.samples, thorough=True
            )
            self._cases = [own[: 2 if turn else 1] for own in found]
            proposal = self._step(
                brief, proposal, region, np.zeros(len(brief.aims)), share - self.runs.requested + begun
            )
            if turn and proposal.converged and (np.abs(proposal.design - design) <= 0.02 * self.joint.span).all():
                return proposal
            region = self.joint.around(proposal.design, 0.15)
        return proposal._replace(converged=False)

    def adjust(self, brief: Brief, proposal: Proposal, offsets: np.ndarray, budget: int) -> Proposal:
        found = self._step(brief, proposal, self.joint.around(proposal.design, 0.1), offsets, budget)
        return found._replace(converged=proposal.converged)

    def _step(self, brief: Brief, proposal: Proposal, region: Region, offsets: np.ndarray, budget: int) -> Proposal:
        cases, start = self._cases, proposal.design
        if (evaluations := budget // sum(case.cloud.size for own in cases for case in own) - 2) < len(start) + 3:
            return proposal._replace(converged=False)
        step = DesignStep(self.joint, brief.aims, region, self.options.optimizer, self.learner.seed("step"))
        design = step(cases, self, start, offsets, min(evaluations, 150 * (len(start) + 1)), 1)
        values = minimax.worst_values(self.joint, brief.aims, cases, design, self)
        return Proposal(design, values, np.array([own[0].unit for own in cases]))
