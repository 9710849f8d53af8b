"""Evidence by adaptive rounds. One set of runs over the hull of all focal elements serves every one of them.

A bound is a statistic of the mixture that takes one point from each element, so it is verified as a whole: by a run
at every point if there is no random input and the budget allows, and otherwise by the surrogate's control variate.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from epibound._methods.adaptive.control import Plan
from epibound._methods.adaptive.rounds import Rounds
from epibound._methods.adaptive.verifying import CHEAP_CHECK, corrected_extreme, corrections, runs_for
from epibound._methods.evidence.elements import Elements, Search
from epibound._methods.evidence.exact import run_every_element, survey
from epibound._methods.evidence.mixture import Mixture
from epibound._methods.evidence.result import Bound, evidence_dataset
from epibound._methods.optimization.extremes import Target, both_ends, scales
from epibound._methods.options.base import Adaptive
from epibound._methods.problem import Arrays, Problem, Runs, as_decision, inputs_in, stack, take
from epibound._uncertainty.scarce_data.focal import Evidence

_MOST_REFINEMENTS = 2


def run(problem: Problem, runs: Runs, options: Adaptive) -> xr.Dataset:
    evidence = Evidence(problem.space)
    problem, elements = replace(problem, space=evidence.space), Elements(*evidence.boxes())
    # Where a level falls exactly on a step of the masses, a quantile is the value at the foot of that step.
    targets = both_ends([replace(x, level=x.level - 1e-9) for x in problem.statistics])
    rounds = Rounds(problem, runs, options, len(targets))
    if options.budget and not problem.space.random:
        survey(rounds, elements, targets)
        if bounds := run_every_element(rounds, elements, targets):
            return evidence_dataset(problem, options, elements, bounds)
        rounds.reserve, rounds.refinements = rounds.remaining // 2, 0
    state = _settled(rounds, elements, targets)
    bounds = _corrected(rounds, elements, targets, state)
    if not problem.space.random:
        return evidence_dataset(problem, options, elements, bounds)

    def envelopes() -> Arrays:
        return {"edges": Search(rounds.fitted, elements).envelopes(problem.statistics, state["points"])}

    return evidence_dataset(problem, options, elements, bounds, runs.remember("curves", envelopes)["edges"])


def _settled(rounds: Rounds, elements: Elements, targets: Sequence[Target]) -> Arrays:
    state: Arrays = {}
    while True:
        state = rounds.runs.remember(f"mixture {rounds.refinements}", lambda: _step(rounds, elements, targets, state))  # noqa: B023
        picked = inputs_in(state)
        if not picked:
            return state
        rounds.learn(rounds.runs.evaluate([picked]))
        rounds.refinements += 1


def _step(rounds: Rounds, elements: Elements, targets: Sequence[Target], before: Arrays) -> Arrays:
    """Search, and pick more runs to learn from if the surrogate is too rough to be corrected cheaply."""
    search = Search(rounds.fitted, elements)
    known = list(before["points"]) if before else [None] * len(targets)
    points = np.array([search.extremes(*job) for job in zip(targets, known, strict=True)])
    mixtures = [Mixture(search, target, own, "forecast", 1 << 12) for target, own in zip(targets, points, strict=True)]
    values = np.array([mixture.value for mixture in mixtures])
    errors = np.array([mixture.forecast.error() for mixture in mixtures])
    needed = runs_for(errors, rounds.options.tolerance * scales(targets, values))
    within = np.array([search.value(target, own)[1] for target, own in zip(targets, points, strict=True)])
    state = {"points": points, "values": values, "within": within, "needed": needed}
    count = rounds.next_size() // len(targets)
    if needed.max() > CHEAP_CHECK and count and rounds.refinements < _MOST_REFINEMENTS:
        picked = stack([take(x.inputs, x.forecast.choose(count, search.seed)[0]) for x in mixtures])
        state |= as_decision(picked)
    return state


def _corrected(rounds: Rounds, elements: Elements, targets: Sequence[Target], state: Arrays) -> list[Bound]:
    fresh, fitted = rounds.options.budget > 0, rounds.fitted
    sizes = rounds.shared_out(np.maximum(state["needed"], 30)).tolist() if fresh else [0] * len(targets)

    def make() -> list[Plan]:
        search, jobs = Search(fitted, elements), zip(targets, state["points"], sizes, strict=True)
        return [Mixture(search, t, own, "verify", max(1 << 15, 4 * n)).plan(fitted, n) for t, own, n in jobs]

    plans, reals, _ = corrections(rounds.runs, "verify", make, [target.statistic for target in targets])
    bounds = []
    for i, (target, plan, real) in enumerate(zip(targets, plans, reals, strict=True)):
        point = Bound.outermost(target, state["points"][i], state["within"][i])
        extreme = corrected_extreme(target, point, state["values"][i], plan, real)
        bounds.append(Bound(extreme, state["points"][i], state["within"][i], False))
    return bounds
