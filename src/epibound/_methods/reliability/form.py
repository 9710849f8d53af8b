"""The first- and second-order reliability methods, from a level to its probability and back."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import special

from epibound._methods.estimation.estimators import Estimate
from epibound._methods.options.reliability import Form, Sorm
from epibound._methods.problem import Problem, Refusal, Runs, Statistic
from epibound._methods.reliability.approximation import Approximation
from epibound._methods.reliability.design_point import Surface
from epibound._methods.reliability.doubts import doubts
from epibound._methods.reliability.mean_value import first_order_moments
from epibound._methods.reliability.result import DesignPoint, Finding, answer
from epibound._methods.reliability.tails import Tail, inputs_at, is_tail, score_factor, stepped_inputs
from epibound._methods.reliability.tasks import Model, Task, together
from epibound._uncertainty.space import Space


def run(problem: Problem, runs: Runs, options: Form) -> xr.Dataset:
    def find(model: Model) -> list[Finding]:
        space, tails = problem.space, [x for x in problem.statistics if is_tail(x)]
        require_continuous(space)
        moments = first_order_moments(problem, model, options.step)
        task = approximate(model, space, tails, options.step, second_order=isinstance(options, Sorm))
        return [*moments, *map(finding, model.finish(task))]

    return answer(problem, runs, options, find)


def require_continuous(space: Space) -> None:
    if stepped := stepped_inputs(space):
        raise Refusal(f"{', '.join(stepped)} takes separate values, so there is no gradient. Use algorithm: subset")


def locate(
    model: Model, space: Space, statistics: Sequence[Statistic], step: float, *, second_order: bool = False
) -> Task[list[Approximation]]:
    if not statistics:
        return []
    centre = yield from model.ask(inputs_at(space, np.zeros((1, len(space.random)))))
    surfaces = [Surface(model, space, Tail.of(statistic, centre), step) for statistic in statistics]
    found = [Approximation(surface, second_order=second_order) for surface in surfaces]
    for surface in surfaces:
        yield from surface.height(np.zeros(surface.dimensions))  # notes a failure there
    yield from together(x.locate() for x in found if not x.surface.failed)
    return found


def approximate(
    model: Model, space: Space, statistics: Sequence[Statistic], step: float, *, second_order: bool = False
) -> Task[list[Approximation]]:
    """Of many levels of one response, FORM examines the farthest, and the others only if that one is not plain."""
    found = yield from locate(model, space, statistics, step, second_order=second_order)
    leaders: dict[Approximation, Approximation] = {}
    for own in sorted(found, key=lambda x: -x.index() if x.converged else np.inf):
        alike = (x for x in dict.fromkeys(leaders.values()) if x.tail.resembles(own.tail, model.columns))
        leaders[own] = own if second_order else next(alike, own)
    yield from together(own.examine() for own, leader in leaders.items() if own is leader)
    for own, leader in leaders.items():
        if own is not leader and leader.vouches_for(own):
            own.shapes[own.points[0]], own.examined = leader.shapes[leader.points[0]], True
    yield from together(own.examine() for own, leader in leaders.items() if own is not leader and not own.examined)
    return found


def finding(found: Approximation) -> Finding:
    tail, space = found.tail, found.surface.space
    if not found.points:
        if found.surface.failed[:1] == [0.0]:
            raise Refusal(f"{tail.statistic.text} has no value at the inputs' medians, where the search begins")
        return Finding(tail.statistic, Estimate(np.nan), warnings=list(doubts(found)), converged=False)
    if found.target is None:
        index = tail.side * found.index()
        if not found.converged and found.index() < 0:
            index = np.nan  # the origin is outside the tail, so this tangent plane says nothing
        value = special.ndtr(-index)
    else:
        index, value = -tail.side * found.target, tail.side * found.threshold
    inverse, points = np.linalg.pinv(score_factor(space)), []
    for point in found.points if found.converged else ():
        own, shape = point.index(found.threshold), found.shapes.get(point)
        # Der Kiureghian's (2005) importance vector, which does not depend on the order of correlated inputs.
        vector = tail.side * inverse.T @ point.direction
        inputs = inputs_at(space, own * point.direction[None])
        points.append(
            DesignPoint(
                own * (tail.side if found.target is None else -tail.side),
                np.array([inputs[name][0] for name in space.random]),
                vector / (np.linalg.norm(vector) or 1.0),
                shape.curvatures if shape and found.second_order else None,
            )
        )
    direction = points[0].direction if points else None
    return Finding(tail.statistic, Estimate(value), index, list(doubts(found)), found.converged, direction, points)
