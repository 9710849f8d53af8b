"""Evidence with no random input. Each run is exact, and counts for every focal element that holds it."""

from collections.abc import Sequence

import numpy as np

from epibound._methods.adaptive.rounds import Rounds
from epibound._methods.estimation import estimators
from epibound._methods.estimation.cautions import about_sample
from epibound._methods.evidence.elements import Elements, Search
from epibound._methods.evidence.result import Bound
from epibound._methods.optimization.extremes import Extreme, Target, inside_box
from epibound._methods.problem import Arrays, stack
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import Draw

_MOST_SURVEYS, _MOST_ROUNDS = 4, 6


def survey(rounds: Rounds, elements: Elements, targets: Sequence[Target]) -> None:
    """Fill the hull with runs until the surrogate predicts them well, leaving enough for the elements' extremes."""
    rounds.reserve = min(2 * len(elements) * len(targets), 2 * rounds.options.budget // 3)

    def decide() -> Arrays:
        surrogate, rough = rounds.fitted.surrogate, False
        for target in targets[::2]:
            real, predicted = surrogate.compared(target.statistic)
            rough |= bool((np.isnan(real) != np.isnan(predicted)).any())
            rough |= bool(np.nanmean((real - predicted) ** 2) > (2 * rounds.options.tolerance * np.nanstd(real)) ** 2)
        return {"size": np.array(rounds.next_size() if rough and rounds.space.parameters else 0)}

    while rounds.refinements < _MOST_SURVEYS:
        if not (size := int(rounds.runs.remember(f"survey {rounds.refinements}", decide)["size"])):
            break
        seed = derive_seed(rounds.problem.seed, "survey", rounds.refinements)
        rounds.learn(rounds.runs.evaluate([Draw.spread(rounds.space, size, seed)]))
        rounds.refinements += 1


class _Held:
    """The runs so far, and for each target and element the most extreme of those inside it."""

    def __init__(self, rounds: Rounds, elements: Elements, targets: Sequence[Target]) -> None:
        space, columns = rounds.space, stack([sample.columns for sample in rounds.samples])
        inside = inside_box(space, columns)
        self.points = np.array([columns[name][inside] for name in space.parameters]).reshape(-1, inside.sum()).T
        self.y = np.array([target.statistic.values(columns)[inside] for target in targets])
        heights = np.array([t.sense * t.counted(y) for t, y in zip(targets, self.y, strict=True)])
        heights = np.nan_to_num(heights, nan=-1e301, posinf=1e300, neginf=-1e300)
        self.rows = np.full((len(targets), len(elements)), -1)  # where an element holds no run
        self.counts = np.zeros(len(self.points), bool)  # whether a run lies in any element
        for j in range(len(elements)):
            if len(own := np.flatnonzero(elements.holds(j, self.points))):
                self.rows[:, j], self.counts[own] = own[heights[:, own].argmax(axis=1)], True
        self.heights = np.where(self.rows < 0, -np.inf, np.take_along_axis(heights, self.rows, axis=1))


def run_every_element(rounds: Rounds, elements: Elements, targets: Sequence[Target]) -> list[Bound] | None:
    """Run each element's predicted extremes until none beats the runs in hand. None if the budget cannot reach all."""
    state: Arrays = {}

    def decide() -> Arrays:
        search = Search(rounds.fitted, elements)
        known = list(state["points"]) if state else [None] * len(targets)
        points = np.array([search.extremes(*job) for job in zip(targets, known, strict=True)])
        values, within = zip(*(search.value(*job) for job in zip(targets, points, strict=True)), strict=True)
        return {"points": points, "values": np.array(values), "within": np.array(within)}

    for step in range(_MOST_ROUNDS):
        state = rounds.runs.remember(f"elements {step}", decide)
        wanted = _promising(rounds, elements, targets, state, _Held(rounds, elements, targets))
        if not step and len(wanted) > rounds.remaining:
            return None
        short = len(wanted) > rounds.remaining
        if not len(wanted := wanted[: rounds.remaining]):
            break
        values = rounds.space.values(wanted)
        inputs = {name: np.full(len(wanted), x.at(values)) for name, x in rounds.space.constants.items()}
        rounds.learn(rounds.runs.evaluate([inputs]))
    held = _Held(rounds, elements, targets)
    bounds = []
    for target, y, rows, searched in zip(targets, held.y, held.rows, state["values"], strict=True):
        statistic, within = target.statistic, target.counted(y[rows])
        value = estimators.value(statistic, within, elements.masses)
        result = estimators.Estimate(value, value, value)
        warnings = [*about_sample(target.label, statistic, y[held.counts], result, target.sense)]
        if short:
            warnings.append(
                f"{target.label}: the budget ran out while the search was still widening the range; raise it."
            )
        failures = estimators.with_failures(statistic, y[rows], elements.masses)
        point = Bound.outermost(target, held.points[rows], within)
        extreme = Extreme(target, point, result, searched, True, len(np.unique(rows)), failures, tuple(warnings))
        bounds.append(Bound(extreme, held.points[rows], within, True))
    return bounds


def _promising(rounds: Rounds, elements: Elements, targets: Sequence[Target], state: Arrays, held: _Held) -> np.ndarray:
    """The points found that have not been run and promise more than any run in their element, the best first."""
    senses = np.array([target.sense for target in targets])[:, None]
    predicted = np.nan_to_num(senses * state["within"], nan=-1e301, posinf=1e300, neginf=-1e300)
    spreads = np.array([np.ptp(y[np.isfinite(y)]) if np.isfinite(y).any() else 0.0 for y in held.y])[:, None]
    with np.errstate(over="ignore"):
        gains = (predicted - held.heights) / np.maximum(spreads, 1e-300)
    worth = gains > rounds.options.tolerance / 100
    for i, target in enumerate(targets):
        # A probability counts on which side of its threshold an element's extreme is, however close.
        if target.statistic.kind == "probability":
            worth[i] |= (target.sense * predicted[i] >= 0) != (target.sense * held.heights[i] >= 0)
    points = state["points"][worth][np.argsort(-(gains * elements.masses)[worth], kind="stable")]
    done = {point.tobytes() for point in held.points}
    fresh = [point for key, point in {point.tobytes(): point for point in points}.items() if key not in done]
    return np.reshape(fresh, (len(fresh), points.shape[1]))
