"""Fresh runs at the points that a search found. An optimiser seeks out its estimator's noise; these runs have none."""

from collections.abc import Sequence

import numpy as np

from epibound._methods.estimation import estimators
from epibound._methods.estimation.estimators import sampled
from epibound._methods.optimization.extremes import Target, scales
from epibound._methods.problem import Problem, Runs, Sample
from epibound._uncertainty.sampling.designs import REPLICATES, derive_seed
from epibound._uncertainty.sampling.draws import Draw

LEAST_RUNS = 2 * REPLICATES  # at each point


def least_runs(problem: Problem, points: int) -> int:
    return points * (LEAST_RUNS if problem.space.random else 1)


def fresh_samples(
    problem: Problem, runs: Runs, targets: Sequence[Target], points: np.ndarray, budget: int, tolerance: float | None
) -> list[Sample]:
    """A sample at each target's point; targets at one point share theirs. A tolerance can end the sampling early."""
    places, place_of = np.unique(points, axis=0, return_inverse=True)
    spaces = [problem.space.pinned(place) for place in places]
    most = budget // len(places) if problem.space.random else 1
    if most > 4 * REPLICATES:
        most -= most % REPLICATES
    sizes = np.full(len(places), min(most, max(most // 16, 8 * REPLICATES)) if tolerance else most)
    while True:
        seeds = [derive_seed(problem.seed, "verify", i) for i in range(len(places))]
        draws = [Draw(space, int(size), seed) for space, size, seed in zip(spaces, sizes, seeds, strict=True)]
        samples = runs.evaluate(draws)
        at_targets = [samples[place] for place in place_of]
        if not tolerance:
            return at_targets
        found = [verified(target, sample) for target, sample in zip(targets, at_targets, strict=True)]
        allowed = tolerance * scales(targets, [result.value for result in found])
        rough = [place for place, x, limit in zip(place_of, found, allowed, strict=True) if not x.half_width <= limit]
        if (sizes[rough] == most).all():
            return at_targets
        sizes[rough] = np.minimum(4 * sizes[rough], most)


def verified(target: Target, sample: Sample) -> estimators.Estimate:
    assert sample.draw
    return sampled(target.statistic, target.values(sample.columns), sample.draw)
