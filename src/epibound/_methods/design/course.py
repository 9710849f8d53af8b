"""The course of a design, whichever algorithm searches: each design is found, held inside its limits, and checked."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

import numpy as np
import xarray as xr

from epibound._methods.bounds.eligible_set import EligibleSet
from epibound._methods.design import measurements
from epibound._methods.design.adversaries import Adversary, Eligible, Retained, WholeBox
from epibound._methods.design.aims import Aim
from epibound._methods.design.check import SURVEYED, Checker, Verdict
from epibound._methods.design.eligible_check import EligibleChecker
from epibound._methods.design.joint import Joint
from epibound._methods.design.learner import Learner, Numbered
from epibound._methods.design.minimax import Brief, Proposal
from epibound._methods.design.result import Outcome, design_dataset
from epibound._methods.options.design import TRADE_OFF_WEIGHTS, AdaptiveDesign, Design, Goal
from epibound._methods.problem import Problem, Runs, require_budget

MOST_CHECKS = 3  # of one brief's designs
_SEARCH_SHARE, _BASELINE_SHARE = 0.6, 0.12


class Searcher(Protocol):
    def search(self, brief: Brief, start: np.ndarray, budget: int) -> Proposal: ...

    def adjust(self, brief: Brief, proposal: Proposal, offsets: np.ndarray, budget: int) -> Proposal:
        """The design nearby, once `offsets` are added to the search's own values of the constraints."""


def run(problem: Problem, runs: Runs, options: Design, searcher: Callable[[Learner], Searcher]) -> xr.Dataset:
    course = _Course(problem, Numbered(runs), options, searcher)
    outcome = course.main()
    outcome.trade_off = list(course.trade_off(outcome.verdict)) if options.trade_off else []
    if isinstance(options, AdaptiveDesign):
        outcome.risks = {risk: course.at_risk(risk, outcome.verdict) for risk in sorted(set(options.risks))}
        if options.measurement_costs:
            outcome.plan, outcome.measured = course.measured(options, outcome.verdict)
    outcome.spent = course.spent | {"check": course.runs.requested - course.spent["search"]}
    return design_dataset(problem, course.joint, options, outcome)


class _Course:
    def __init__(self, problem: Problem, runs: Numbered, options: Design, searcher: Callable[[Learner], Searcher]):
        assert problem.goals
        self.problem, self.goals, self.runs, self.options = problem, problem.goals, runs, options
        eligible = options.needs_eligible_set
        self.joint = Joint(EligibleSet(problem).space if eligible else problem.space, self.goals.ranges)
        self.learner = Learner(problem, self.joint, runs)
        self.searcher = searcher(self.learner)
        self.checker = (EligibleChecker if eligible else Checker)(self.learner, options.tolerance)
        self.adversary = Eligible(problem, self.joint) if eligible else WholeBox(self.joint, problem.seed)
        self.constraints = [self._aim(goal) for goal in self.goals.constraints]
        self.spent, self._shares = {"search": 0}, 2 + options.further_designs()
        aims = [self._aim(goal) for goal in self.goals]
        least = 4 * (self.learner.dimensions + 2) + 5 * self.checker.least_runs(aims)
        require_budget(options.budget, least * self._shares)

    def _aim(self, goal: Goal) -> Aim:
        return Aim(goal, self.problem.statistics)

    def _brief(self, name: str, adversary: Adversary) -> Brief:
        objective = self._aim(self.goals.objective)
        return Brief(name, [objective, *self.constraints], adversary, [objective])

    def _share(self, shares: int = 1) -> int:
        """What one design leaves unspent goes to those after it."""
        budget = (self.options.budget - self.runs.requested) * shares // self._shares
        self._shares -= shares
        return budget

    def main(self) -> Outcome:
        brief, budget, joint = self._brief("design", self.adversary), self._share(2), self.joint
        reserve = max(int(_BASELINE_SHARE * budget), self.learner.dimensions + 2 + self.checker.least_runs(brief.aims))
        start = np.clip(joint.baseline, *joint.whole)
        verdict, proposal = self._find(brief, start, budget - reserve)
        end = self.runs.requested + reserve
        self.checker.survey(brief, joint.baseline, reserve // 3, 0.0)
        baseline = self.checker.verify(brief, joint.baseline, end - self.runs.requested)
        kept = (start == joint.baseline).all() and baseline.rank() < verdict.rank()
        return Outcome(baseline if kept else verdict, baseline, proposal.converged)

    def trade_off(self, main: Verdict) -> Iterator[tuple[float, Verdict]]:
        """Weighted sums of the two sides, each over the range between the designs that are best for one alone."""
        sides, scales, found = [self._aim(goal) for goal in self.goals.rivals], np.ones(2), list[Verdict]()
        for weight in TRADE_OFF_WEIGHTS:
            if len(found) == 2:
                ends = np.array([[x.estimate.value for x in verdict.findings[:2]] for verdict in found])
                scales = np.nan_to_num(np.maximum(np.ptp(ends, axis=0), 1e-6 * np.abs(ends).max(axis=0))) + 1e-300
            goal = _weighted(self.goals.rivals, np.array([weight, 1 - weight]) / scales)
            brief = Brief(f"weight {weight}", [self._aim(goal), *self.constraints], self.adversary, sides)
            found.append(self._find(brief, main.design, self._share())[0])
            yield weight, found[-1]

    def at_risk(self, risk: float, main: Verdict) -> Verdict:
        brief = self._brief(f"risk {risk}", Retained(self.joint, self.problem.seed, risk))
        return self._find(brief, main.design, self._share())[0]

    def measured(self, options: AdaptiveDesign, main: Verdict) -> tuple[measurements.Plan, Verdict]:
        brief = self._brief("measured", self.adversary)
        plan = measurements.plan(self.learner, brief, main.design, options)
        if not any(plan.more.values()):
            return plan, main
        adversary = measurements.box_after(self.joint, plan.more, self.problem.seed)
        return plan, self._find(replace(brief, adversary=adversary), main.design, self._share())[0]

    def _find(self, brief: Brief, start: np.ndarray, budget: int) -> tuple[Verdict, Proposal]:
        checker, end, verdicts = self.checker, self.runs.requested + budget, list[Verdict]()
        least = checker.least_runs(brief.checked)

        def left(share: float) -> int:
            return int(share * (end - self.runs.requested))

        def adjusted(levels: np.ndarray) -> Proposal:
            offsets = np.append(0.0, np.nan_to_num(levels - proposal.values[1:]))
            if (proposal.values < -2 * np.abs(offsets))[1:].all():  # no limit is near enough to matter
                return proposal
            with self._searching():
                return self.searcher.adjust(brief, proposal, offsets, min(left(0.3), max(left(1) - least, 0)))

        with self._searching():
            proposal = self.searcher.search(brief, start, left(_SEARCH_SHARE))
        checker.suspect(brief, brief.aims, proposal.units)
        checker.survey(brief, proposal.design, left(0.25), SURVEYED)
        if self.constraints:
            proposal = adjusted(checker.rehearse(brief, proposal.design, left(0.6)))
        while True:
            again = bool(self.constraints) and len(verdicts) + 1 < MOST_CHECKS
            verdicts.append(checker.verify(brief, proposal.design, max(left(0.6 if again else 1), least)))
            if verdicts[-1].feasible or not again or left(1) < 2 * least:
                break
            proposal = adjusted(np.array([x.level for x in verdicts[-1].constraints]))
            # Checking one design until it passes would prove nothing.
            if (np.abs(proposal.design - verdicts[-1].design) <= 1e-9 * self.joint.span).all():
                break
        return min(verdicts, key=Verdict.rank), proposal

    @contextmanager
    def _searching(self) -> Iterator[None]:
        points, calls = self.runs.requested, sum(self.runs.discipline_runs().values())
        yield
        self.spent["search"] += self.runs.requested - points
        if more := sum(self.runs.discipline_runs().values()) - calls:
            self.spent["search_discipline_runs"] = self.spent.get("search_discipline_runs", 0) + more


def _weighted(goals: Sequence[Goal], weights: np.ndarray) -> Goal:
    pairs = [(weight, goal) for weight, goal in zip(weights, goals, strict=True) if weight]
    if len(pairs) == 1:
        return pairs[0][1]
    names = tuple(dict.fromkeys(name for goal in goals for name in goal.statistics))
    return Goal("weighted sum", names, lambda values: sum(weight * goal.function(values) for weight, goal in pairs))
