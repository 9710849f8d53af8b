"""The two-loop p-box of Bi et al. (2021, section 2.1.2): each random sample gets its own extreme epistemic point.

That lets the epistemic parameters differ from one realisation to the next, so this p-box contains the others.
"""

import numpy as np
import xarray as xr

from epibound._methods.adaptive.cloud import Cloud
from epibound._methods.adaptive.control import REPLICATES, Forecast, Plan
from epibound._methods.adaptive.fitted import Fitted
from epibound._methods.adaptive.rounds import Rounds
from epibound._methods.adaptive.verifying import CHEAP_CHECK, corrections, runs_for
from epibound._methods.optimization.extremes import Target
from epibound._methods.options.base import Adaptive
from epibound._methods.pbox.adaptive import corrected_curve
from epibound._methods.pbox.result import LEVELS, SENSES, all_quantiles, pbox_dataset
from epibound._methods.problem import Arrays, Problem, Refusal, Runs, as_decision, inputs_in, stack, take
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import block_points

CLOUD = 4096
CHOICES = 33  # values tried for each constant, and for the parameters of each block of random inputs
_SWEEPS = 3


def run(problem: Problem, runs: Runs, options: Adaptive) -> xr.Dataset:
    if not options.budget:
        raise Refusal("two_loop evaluates each sample at its own extreme, which stored runs cannot stand in for")
    quantity, rounds = problem.statistics[0], Rounds(problem, runs, options, len(SENSES))
    while True:
        state = runs.remember(f"refine {rounds.refinements}", lambda: _refinement(rounds))
        picked = inputs_in(state)
        if not picked:
            break
        rounds.learn(runs.evaluate([picked]))
        rounds.refinements += 1
    count = min(max(int(state["needed"]), 30), rounds.remaining // len(SENSES))

    def make() -> list[Plan]:
        surrogate, seed, plans = rounds.fitted.surrogate, derive_seed(problem.seed, "verify"), []
        for sense in SENSES:
            cloud = Cloud(problem.space, max(CLOUD, 4 * count), derive_seed(seed, sense), replicates=REPLICATES)
            inputs, target = _extreme_inputs(rounds.fitted, cloud, sense), Target(quantity, sense)
            plans.append(Plan.make(surrogate, target, all_quantiles(quantity), inputs, cloud.weights, count, seed))
        return plans

    plans, reals, _ = corrections(runs, "verify", make, [quantity] * len(SENSES))
    every = np.ones(len(LEVELS), bool)
    curves = [corrected_curve(problem, *job, None, every) for job in zip(plans, reals, SENSES, strict=True)]
    return pbox_dataset(problem, curves, True)


def _refinement(rounds: Rounds) -> Arrays:
    """The verifying runs that the tolerance needs on each side, and more runs to learn from if those are too many."""
    fitted, quantity = rounds.fitted, rounds.problem.statistics[0]
    cloud, size = Cloud(rounds.space, CLOUD // 4, fitted.seed), rounds.next_size()
    sides = [_extreme_inputs(fitted, cloud, sense) for sense in SENSES]
    forecasts = [
        Forecast(fitted.surrogate, Target(quantity, sense), fitted.surrogate.predict(inputs), cloud.weights)
        for sense, inputs in zip(SENSES, sides, strict=True)
    ]
    allowed = rounds.options.tolerance * np.nanmean(forecasts[1].y - forecasts[0].y)
    needed = runs_for(np.array([forecast.error() for forecast in forecasts]), allowed).max()
    state = {"needed": np.array(needed)}
    if needed > CHEAP_CHECK and size >= 2:
        picked = [take(x, each.choose(size // 2, fitted.seed)[0]) for x, each in zip(sides, forecasts, strict=True)]
        state |= as_decision(stack(picked))
    return state


def _extreme_inputs(fitted: Fitted, cloud: Cloud, sense: int) -> Arrays:
    """For each point of the cloud, the inputs at the epistemic point that is most extreme for it.

    All points are searched at once: each unknown constant, and each block, takes its best value in turn.
    """
    space, quantity = fitted.problem.space, fitted.problem.statistics[0]
    choices = [
        [{name: np.full(cloud.size, value)} for value in np.unique(np.linspace(constant.low, constant.high, CHOICES))]
        for name, constant in space.constants.items()
    ]
    for block in space.blocks:
        points = np.unique(block_points(block, CHOICES, 0), axis=0) if block.box else np.empty((1, 0))
        scores = cloud.scores[space.rows(block)]
        choices.append([block.transform(scores, dict(zip(block.box, point, strict=True))) for point in points])

    def search(start: float) -> tuple[Arrays, np.ndarray]:
        best = {name: x for options in choices for name, x in options[int(start * (len(options) - 1))].items()}
        heights = np.full(cloud.size, -np.inf)
        for _ in range(_SWEEPS):
            before = heights
            for option in (option for options in choices if len(options) > 1 for option in options):
                trial = sense * quantity.values(fitted.surrogate.predict(best | option))
                best |= {name: np.where(trial > heights, x, best[name]) for name, x in option.items()}
                heights = np.fmax(heights, trial)
            if np.array_equal(before, heights):
                break
        return best, heights

    found = fitted.problem.map(search, (0.0, 0.5, 1.0))
    winner = np.argmax([heights for _, heights in found], axis=0)
    return {name: np.choose(winner, [best[name] for best, _ in found]) for name in space.inputs}
