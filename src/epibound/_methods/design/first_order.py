"""The search with no surrogate: inverse FORM for probabilities, and a few points along each axis for moments.

Design steps at fixed most probable points alternate with the search for those points (Du and Chen 2004), which here
also ranges over the epistemic box.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from epibound._methods.design import course
from epibound._methods.design.aims import Aim
from epibound._methods.design.learner import Learner
from epibound._methods.design.minimax import Brief, Proposal
from epibound._methods.design.program import Inputs, Program, Values
from epibound._methods.optimization.search import Exhausted
from epibound._methods.options.design import FormDesign, SingleLoopDesign
from epibound._methods.problem import Arrays, Problem, Runs, stack, take
from epibound._uncertainty.sampling.designs import unit_points
from epibound._uncertainty.sampling.draws import central_point

_TURNS = 12
_REACH = np.sqrt(3)  # of Gauss-Hermite's three points


def run(problem: Problem, runs: Runs, options: FormDesign) -> xr.Dataset:
    return course.run(problem, runs, options, lambda learner: _FirstOrder(learner, options))


class _Case(NamedTuple):
    unit: np.ndarray
    scores: np.ndarray  # a column for each run


class _FirstOrder:
    def __init__(self, learner: Learner, options: FormDesign) -> None:
        self.joint, self.runs, self.options = learner.joint, learner.runs, options
        self.fed_back = learner.problem.fed_back if isinstance(options, SingleLoopDesign) else ()
        self.random, self._end = len(self.joint.base.random), 0
        self._cases: list[list[_Case]] = []

    def search(self, brief: Brief, start: np.ndarray, budget: int) -> Proposal:
        base, self._end = self.joint.base, self.runs.requested + budget
        middle, axes = base.to_unit(central_point(base, 0)), _REACH * np.eye(self.random)
        star = np.hstack([np.zeros((self.random, 1)), axes, -axes])
        self._cases = [[_Case(middle, star[:, : 1 if aim.is_tail else None])] for aim in brief.aims]
        proposal = Proposal(
            self._working(brief, start, _Case(middle, star[:, :1])), np.zeros(len(brief.aims)), np.empty(0), False
        )
        with suppress(Exhausted):
            for turn in range(_TURNS):
                design = proposal.design
                for aim, own in zip(brief.aims, self._cases, strict=True):
                    worst = self._worst_case(aim, design, own[0])
                    # A case at another epistemic point stays, or the design could go back to what it ruled out.
                    own[:] = [
                        worst,
                        *(
                            x
                            for x in own
                            if turn and aim.goal.limit is not None and np.abs(x.unit - worst.unit).max(initial=0) > 0.1
                        ),
                    ][:2]
                proposal = self._design_step(brief, proposal, np.zeros(len(brief.aims)))
                if (np.abs(proposal.design - design) <= self.options.tolerance * self.joint.span).all():
                    return proposal._replace(converged=self.runs.requested < self._end - 2 * (self.random + 1))
        return proposal

    def adjust(self, brief: Brief, proposal: Proposal, offsets: np.ndarray, budget: int) -> Proposal:
        self._end = self.runs.requested + budget
        with suppress(Exhausted):
            return self._design_step(brief, proposal, offsets)
        return proposal

    def _working(self, brief: Brief, start: np.ndarray, case: _Case) -> np.ndarray:
        """The start; or if the model fails there, the nearest of a few other designs at which it does not."""
        whole, targets = self.joint.whole, [x for aim in brief.aims for x in aim.targets]
        designs = np.vstack([start, whole.at(unit_points("sobol", self.joint.names, 8, 0, replicates=1).T)])
        columns = self.runs.evaluate([stack([self._inputs(design, case) for design in designs])])[0].columns
        failed = np.isnan([x.statistic.values(columns) for x in targets]).any(axis=0)
        return designs[np.lexsort((np.linalg.norm((designs - start) / self.joint.span, axis=1), failed))[0]]

    def _solve(self, inputs: Inputs, values: Values, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return Program(self.runs, inputs, values, self.fed_back, self.options.step / 10, self._end).solve(start)

    def _inputs(self, design: np.ndarray, case: _Case) -> Arrays:
        space, point = self.joint.space, self.joint.point(design, case.unit)
        # An impossible point stands for the nearest possible one on the way to a case in hand.
        for share in (1.0, 0.9, 0.7, 0.4, 0.0):
            if space.possible(
                (near := self.joint.point(design, self._cases[0][0].unit) * (1 - share) + share * point)[None]
            )[0]:
                break
        return space.transform(case.scores, near)

    def _worst_case(self, aim: Aim, design: np.ndarray, known: _Case) -> _Case:
        count, index = len(known.unit), -special.ndtri(aim.tail)
        searched = aim.is_tail and self.random

        def case(x: np.ndarray) -> _Case:
            return _Case(x[:count], index * (2 * x[count:, None] - 1) if searched else known.scores)

        def values(x: np.ndarray, columns: Arrays) -> np.ndarray:
            return np.array([-_value(aim, columns), *([((2 * x[count:] - 1) ** 2).sum() - 1] if searched else [])])

        start = np.append(known.unit, (known.scores[:, 0] / index + 1) / 2 if searched else [])
        return case(self._solve(lambda x: self._inputs(design, case(x)), values, start)[0]) if len(start) else known

    def _design_step(self, brief: Brief, proposal: Proposal, offsets: np.ndarray) -> Proposal:
        whole, cases = self.joint.whole, [(i, case) for i, own in enumerate(self._cases) for case in own]
        owners, ends = np.array([i for i, _ in cases]), np.cumsum([case.scores.shape[1] for _, case in cases])

        def values(_: np.ndarray, columns: Arrays) -> np.ndarray:
            parts = [take(columns, slice(begin, end)) for begin, end in zip([0, *ends], ends, strict=False)]
            return (
                np.array([_value(brief.aims[i], part) for i, part in zip(owners, parts, strict=True)]) + offsets[owners]
            )

        unit, found = self._solve(
            lambda x: stack([self._inputs(whole.at(x), case) for _, case in cases]), values, whole.unit(proposal.design)
        )
        worst = np.array([found[owners == i].max() for i in range(len(brief.aims))]) - offsets
        return proposal._replace(
            units=np.array([own[0].unit for own in self._cases]),
            design=whole.at(np.where(np.abs(unit - unit.round()) < 1e-9, unit.round(), unit)),
            values=worst,
        )


def _value(aim: Aim, columns: Arrays) -> float:
    """Moments from each axis on its own: exact for a sum of quadratics in the normal scores (Rahman and Xu 2004)."""
    if aim.is_tail:
        return float(aim.goal.sense * aim.targets[0].statistic.values(columns)[0])
    moments = {}
    for statistic, _ in aim.targets:
        y = statistic.values(columns)
        up, down = (y[1:] - y[0]).reshape(2, -1)
        bends = (up + down) / 6
        variance = ((up - down) ** 2 / 12 + 2 * bends**2).sum()
        moments[statistic.name] = y[0] + bends.sum() if statistic.kind == "mean" else np.sqrt(variance)
    return aim.excess(moments)
