"""Spending a budget in rounds: a wide start, then batches around the current extremes and their rivals."""

from collections.abc import Sequence

import numpy as np

from epibound._methods.adaptive.fitted import MOST_FITTED, Fitted, fewest_runs, varying
from epibound._methods.adaptive.steering import RIVALS
from epibound._methods.adaptive.verifying import CHEAP_CHECK, LEAST_CHECK, runs_for
from epibound._methods.optimization.extremes import Target, best_run, scales
from epibound._methods.options.base import Adaptive
from epibound._methods.problem import (
    Arrays,
    Columns,
    Problem,
    Runs,
    Sample,
    as_decision,
    inputs_in,
    require_budget,
    stack,
    take,
)
from epibound._methods.reweighting.coverage import lacking, require_coverage
from epibound._methods.reweighting.pool import Pool, relevant
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.sampling.designs import derive_seed
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.space import Space

START_SHARE = 0.3
VERIFYING_SHARE = 0.3
_EXPLORING = 0.25  # of each later round


def start_size(space: Space, dimensions: int, budget: int) -> int:
    """Of the wide sample that comes before the rounds."""
    return max(
        min(int(START_SHARE * budget), (100 if space.random else 25) * (dimensions + 1)), fewest_runs(dimensions)
    )


class Rounds:
    """After `settle`, `points` and `values` hold each target's best point and the search's estimate there."""

    def __init__(self, problem: Problem, runs: Runs, options: Adaptive, checks: int) -> None:
        """`checks` is about how many points will be verified."""
        self.problem, self.space, self.runs, self.options = problem, problem.space, runs, options
        self.samples = relevant(self.space, runs.stored)
        self.history: list[tuple[int, np.ndarray]] = []
        self.refinements, self._state = 0, dict[str, np.ndarray]()
        budget, stored = options.budget, sum(map(len, self.samples))
        # With many runs in hand, a few more teach the surrogate little, and are better spent on verifying.
        share = VERIFYING_SHARE + 0.5 * stored / (stored + budget + 1)
        self.reserve = max(int(share * budget), LEAST_CHECK * checks) if self.space.random else checks
        self.unseen = 0.0  # with no budget, the share of the inputs' probability that no stored run reaches
        self.reused = self._start(checks)
        self.fitted = Fitted(problem, self.samples)

    @property
    def remaining(self) -> int:
        return self.options.budget - self.runs.requested

    def _start(self, checks: int) -> bool:
        """Draw what the stored runs lack of a wide start. Returns whether they lack nothing."""
        space, budget, seed = self.space, self.options.budget, derive_seed(self.problem.seed, "wide")
        if not budget:
            self.unseen = require_coverage(Pool(space, self.samples))
            return True
        dimensions = varying(space)
        least, wanted = fewest_runs(dimensions), start_size(space, dimensions, budget)

        def shortfall() -> Arrays:
            size = lacking(Pool(space, self.samples), wanted, least, seed)
            require_budget(budget, checks * (LEAST_CHECK if space.random else 1) + (least if size else 0))
            return {"size": np.array(size)}

        size = int(self.runs.remember("start", shortfall)["size"])
        if size:
            size = min(size, max(budget - self.reserve, least))
            self.samples += self.runs.evaluate([Draw.spread(space, size, seed)])
        return not size

    def best_run(self, target: Target) -> tuple[np.ndarray, np.ndarray]:
        return best_run(self.space, stack([sample.columns for sample in self.samples]), target)

    def learn(self, samples: Sequence[Sample]) -> None:
        self.samples += samples
        self.fitted = Fitted(self.problem, self.samples)

    def next_size(self) -> int:
        """The size of the next round of the search, or zero if its share of the budget is spent."""
        most = 3 if self.space.random else 8
        left, held = self.remaining - self.reserve, sum(map(len, self.samples))
        if self.refinements > most or left < (0.1 * held if self.space.random else 2) or held > 2 * MOST_FITTED:
            return 0
        size = min(left // max(most - self.refinements, 1), 2 * held if self.space.random else 2 * held // 3)
        return left if left - size < 0.1 * (held + size) and self.space.random else max(size, min(left, 4))

    def settle(self, targets: Sequence[Target], *, thorough: bool = True) -> None:
        """Refine until the extremes stand still and the surrogate is accurate there, or the budget says stop."""
        while True:
            name = f"steer {len(self.history)}"
            self._state = self.runs.remember(name, lambda: self._steer(targets, thorough))
            self.points = self.space.from_unit(self._state["rivals"][:, 0])
            self.values, self.errors = self._state["values"][:, 0], self._state["errors"]
            self.history.append((self.runs.requested, self.values))
            if self._state["settled"] or not (size := self.next_size()):
                return
            self.learn(self.runs.evaluate(self._requests(targets, size)))
            self.refinements += 1

    def needed(self, targets: Sequence[Target]) -> np.ndarray:
        """The verifying runs that would bring each target within the tolerance."""
        if not self.space.random:
            return np.ones(len(targets))
        needed = runs_for(self.errors, self.options.tolerance * scales(targets, self.values))
        # However well the surrogate has done, only real runs can meet a feature that all before them missed.
        least = max(30.0, min(0.5 / self.options.tolerance, self.options.budget / 40))
        return np.maximum(needed, max(least / 4, 10) if self.reused else least)

    def shared_out(self, needed: np.ndarray) -> np.ndarray:
        """Verifying runs for each point: what it needs, within what is left."""
        least = min(int(needed.min()), 30, self.remaining // len(needed))
        if needed.sum() > self.remaining:
            # The rough bounds need the runs more. But where one is rough, the forecast for the others is less sure.
            least = min(least, max(least // 2, 2 * LEAST_CHECK))
            least = max(least, min(self.remaining // (4 * len(needed)), 30))
        extra = np.maximum(needed - least, 0)
        spare = self.remaining - least * len(needed)
        if extra.sum() > spare:
            # Some is shared evenly, because a forecast of the error may be wrong.
            extra = np.minimum(extra, spare * (0.7 * extra / extra.sum() + 0.3 / len(extra)))
            extra *= spare / (extra.sum() or 1.0)
        return (least + extra).astype(int)

    def _steer(self, targets: Sequence[Target], thorough: bool) -> Arrays:
        before, fitted = self._state, self.fitted
        known = before["rivals"] if before else np.empty((len(targets), 0, len(self.space.parameters)))
        found = [(rivals * RIVALS)[:RIVALS] for rivals in fitted.steering.rivals(targets, list(known), thorough)]
        units = np.array([[rival.unit for rival in rivals] for rivals in found])
        values = np.array([[rival.value for rival in rivals] for rivals in found])
        pairs = list(zip(targets, self.space.from_unit(units[:, 0]), strict=True))
        forecasts = self.problem.map(lambda pair: fitted.forecast(*pair), pairs)
        errors = np.array([forecast.error() for forecast, _ in forecasts])
        widths = scales(targets, values[:, 0])
        state = {"rivals": units, "values": values, "errors": errors}
        state["settled"] = np.array(self._settled(targets, values[:, 0], errors, widths))
        if self.space.random and not state["settled"]:
            # Where the surrogate's errors matter most, it has most to learn.
            count = int(0.3 * self.next_size()) // len(targets)
            picked = [take(inputs, forecast.choose(count, fitted.seed)[0]) for forecast, inputs in forecasts if count]
            state |= as_decision(stack(picked) if picked else {})
        return state

    def _settled(self, targets: Sequence[Target], values: np.ndarray, errors: np.ndarray, widths: np.ndarray) -> bool:
        surrogate, before, allowed = self.fitted.surrogate, self._state, self.options.tolerance * widths
        cheap = runs_for(errors, allowed).max() <= (CHEAP_CHECK if self.space.random else 1)
        for target in targets:
            real, predicted = surrogate.compared(target.statistic)
            failures_known = (np.isnan(real) == np.isnan(predicted)).all()
            if not (failures_known and np.sqrt(np.nanmean((real - predicted) ** 2)) <= 0.01 * np.nanstd(real)):
                break
        else:
            if cheap:
                return True
        if not before:
            return False
        moved = np.abs(values - before["values"][:, 0])
        if not self.space.random:
            return bool((moved <= allowed / 10).all() and (cheap or self.refinements >= 3))
        needed = runs_for(errors, allowed).sum()
        if (moved <= allowed).all() and needed <= min(self.remaining, max(self.runs.requested, 4 * CHEAP_CHECK)):
            return True
        # A noisy model teaches the surrogate nothing more, so the rest of the budget is better spent on verifying.
        stalled = ((errors / widths) ** 2).sum() > 0.9 * ((before["errors"] / widths) ** 2).sum()
        return bool(self.refinements >= 2 and stalled and (moved <= allowed + errors / np.sqrt(self.reserve)).all())

    def _requests(self, targets: Sequence[Target], size: int) -> list[Draw | Columns]:
        space, state, seed = self.space, self._state, derive_seed(self.problem.seed, "round", len(self.history))
        picked = inputs_in(state)
        units = state["rivals"].reshape(len(targets) * RIVALS, -1)
        places, first = np.unique(units, axis=0, return_index=True)
        if not space.random:
            exact = [space.transform(np.empty((0, 1)), point) for point in space.from_unit(places)]
            picked = take(stack(exact), np.argsort(first % RIVALS, kind="stable")[: max(size // 2, 1)])
        requests: list[Draw | Columns] = [picked] if picked else []
        size -= len(next(iter(picked.values()), ()))
        # A rival gets fewer runs the further it is behind.
        behind = np.abs(state["values"] - state["values"][:, :1]) / scales(targets, self.values)[:, None]
        shares = np.exp(-behind / 0.1) * np.array([1.0, 0.5, 0.5])
        shares = (shares / shares.sum(axis=1, keepdims=True)).ravel()
        totals = np.array([shares[(units == place).all(axis=1)].sum() for place in places]) / len(targets)
        radius = 0.25 * (0.6 if space.random else 0.5) ** self.refinements
        for i, (place, count) in enumerate(zip(places, (totals * (1 - _EXPLORING) * size).astype(int), strict=True)):
            if count:
                requests.append(self._around(place, radius, int(count), derive_seed(seed, i)))
        rest = size - sum(request.size for request in requests if isinstance(request, Draw))
        return [*requests, Draw.spread(space, rest, seed)] if rest > 0 else requests

    def _around(self, unit: np.ndarray, radius: float, size: int, seed: int) -> Draw:
        space = self.space
        ends = [space.from_unit(np.clip(unit + step, 0, 1)) for step in (-radius, radius)]
        try:
            near = space.narrowed({name: [a, b] for name, a, b in zip(space.parameters, *ends, strict=True)})
            return Draw.spread(near, size, seed, count=8)
        except InputError:  # only a sliver of the neighbourhood is possible
            return Draw(space.pinned(space.from_unit(unit)), size, seed)
