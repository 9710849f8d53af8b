"""Spending a calibration's budget: a wide start, rounds where the observations point, and a check of the surrogate."""

from collections.abc import Sequence

import numpy as np

from epibound._methods.adaptive.fitted import MOST_FITTED, Fitted, fewest_runs, varying
from epibound._methods.adaptive.rounds import start_size
from epibound._methods.calibration.algorithm import Algorithm
from epibound._methods.calibration.comparison import Comparison
from epibound._methods.calibration.emulator import Emulator, Reweighted
from epibound._methods.problem import Arrays, Columns, Runs, Sample, require_budget, stack
from epibound._methods.reweighting.coverage import lacking, require_coverage
from epibound._methods.reweighting.pool import Pool, relevant
from epibound._methods.surrogates.derived import Derived
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.sampling.designs import normal_scores
from epibound._uncertainty.sampling.draws import Draw, box_points
from epibound._uncertainty.space import Space

ACCURATE = 0.03  # a surrogate's error, as a share of the observations' scatter, that needs no more runs
GROUPS = 8  # epistemic points at which it is checked
MOST_ROUNDS = 5
_FEW_CONDITIONS = 4


class Rounds:
    """After `spend`, `emulator()` gives the best that the runs allow, and `near` where the observations point."""

    def __init__(self, algorithm: Algorithm, comparison: Comparison, runs: Runs) -> None:
        self.algorithm, self.comparison, self.problem = algorithm, comparison, comparison.problem
        self.space, self.budget = self.problem.space, algorithm.options.budget
        self.runs = Derived(runs, comparison.derived, comparison.derive)
        self.conditions, self.sets = comparison.conditions, comparison.sets()
        self.count = sum(data.count for data in self.sets)
        self.near, self.reweights, self.error = algorithm.start(), False, np.inf
        self.checks: list[Sample] = []
        self.samples: list[Sample] = []
        self.raw: Columns = {}
        self.predictions = min(self.budget // 10, 200) if comparison.views else 0  # kept for the band of a series

    @property
    def remaining(self) -> int:
        return self.budget - self.runs.requested - self.predictions

    def spend(self) -> None:
        self._start()
        for number in range(MOST_ROUNDS + 1):
            state, before = self.runs.remember(f"round {number}", self._assess), self.error
            self.near, self.reweights, self.error = state["near"], bool(state["reweights"]), float(state["error"])
            held, left = sum(map(len, self.samples)), self.remaining - (0 if self.reweights else self.budget // 5)
            size = min(2 * held, left) if self.space.random else min(held, left // max(MOST_ROUNDS - number, 1))
            stalled = self.error > 0.9 * before and number >= 2
            if state["enough"] or stalled or number == MOST_ROUNDS or size < max(held / 10, 2) or held > MOST_FITTED:
                break
            self._learn(self.runs.evaluate(self._around(size, self.algorithm.seed("round", number))))
        if not self.reweights and self.remaining >= GROUPS:
            wanted = max(10 * self.count * self.error**2, 8 * GROUPS) if self.space.random else 2 * GROUPS
            size = int(min(wanted, self.remaining)) // GROUPS * GROUPS
            points = np.resize(self.near, (GROUPS if self.space.random else size, len(self.space.parameters)))
            self.checks = self.runs.evaluate([self._at(points, size // len(points), self.algorithm.seed("check"))])

    def _learn(self, samples: list[Sample]) -> None:
        self.samples += samples
        self.fitted = Fitted(self.problem, self.samples, quick=True)
        self.raw = max(self.runs.raw, key=len).columns if samples else self.raw

    def _start(self) -> None:
        spaces, seed = [self.space.with_values(each) for each in self.conditions], self.algorithm.seed("wide")
        stored = [relevant(space, self.runs.stored) for space in spaces]
        self._learn(list(dict.fromkeys(sample for own in stored for sample in own)))
        dimensions = varying(self.space) + sum(
            len({x[name] for x in self.conditions}) > 1 for name in self.conditions[0]
        )
        least, wanted = fewest_runs(dimensions), start_size(self.space, dimensions, self.budget)
        if not self.budget:
            for space in spaces:
                require_coverage(Pool(space, self.samples))
            return

        def shortfall() -> Arrays:
            if len(spaces) > _FEW_CONDITIONS:
                size = lacking(Pool(self._spanning(self.space), self.samples), wanted, least, seed)
            else:
                pools = (Pool(space, self.samples) for space in spaces)
                size = len(spaces) * max(lacking(pool, wanted // len(spaces), least, seed) for pool in pools)
            require_budget(self.budget, 2 * least if size else 0)
            return {"size": np.array(min(size, max(self.remaining - GROUPS, least)))}

        if size := int(self.runs.remember("start", shortfall)["size"]):
            self._learn(self.runs.evaluate(self._spread(self.space, size, seed)))

    def _spanning(self, space: Space) -> Space:
        """Many conditions are learnt as one range of each input."""
        whole = space.describe()
        for name in self.conditions[0]:
            whole["inputs"][name] = {"value": [end(x[name] for x in self.conditions) for end in (min, max)]}
        return Space(**whole)

    def _spread(self, space: Space, size: int, seed: int) -> list[Draw | Columns]:
        if len(self.conditions) > _FEW_CONDITIONS:
            return [Draw.spread(self._spanning(space), size, seed)]
        each = max(size // len(self.conditions), 1)
        return [Draw.spread(space.with_values(x), each, seed + i) for i, x in enumerate(self.conditions[:size])]

    def _hull(self) -> tuple[np.ndarray, np.ndarray]:
        unit = self.space.to_unit(self.near)
        margin = 0.15 * np.ptp(unit, axis=0) + 1e-6
        low, high = np.clip([unit.min(axis=0) - margin, unit.max(axis=0) + margin], 0, 1)
        return self.space.from_unit(low), self.space.from_unit(high)

    def _around(self, size: int, seed: int) -> list[Draw | Columns]:
        space = self.space
        # With no random input the plausible points may lie on a thin ridge, which a sample of its hull would miss.
        exact = 0 if space.random else min(size // 2, len(self.near))
        requests: list[Draw | Columns] = [self._at(self.near[::-1][:exact], 1, seed)] if exact else []
        try:
            near = space.narrowed({name: [a, b] for name, a, b in zip(space.parameters, *self._hull(), strict=True)})
            return requests + self._spread(near, size - exact, seed)
        except InputError:  # only a sliver of the hull is possible
            return requests + self._spread(space, size - exact, seed)

    def _at(self, points: np.ndarray, each: int, seed: int) -> Arrays:
        """`each` runs at each point, with the conditions in turn."""
        parts, turns = [], np.random.default_rng(seed).permutation(len(self.conditions))
        for i, point in enumerate(points):
            scores = normal_scores("sobol", self.space.random, each, seed + i, replicates=1)
            settings = {name: np.full(each, x) for name, x in self.conditions[turns[i % len(turns)]].items()}
            parts.append(self.space.transform(scores, point) | settings)
        return stack(parts)

    def _errors(self) -> np.ndarray:
        """At the runs that checked the surrogate; or else its held-out errors, at the runs nearest the hull."""
        surrogate, numbers, names = self.fitted.surrogate, self.comparison.numbers, self.comparison.names
        if self.checks:
            real = self.checks[0].columns
            predicted = surrogate.predict({name: real[name] for name in self.space.inputs})
            errors = numbers(real, names) - numbers(predicted, names)
            return errors.reshape(GROUPS if self.space.random else len(errors), -1, len(names))
        errors = numbers(surrogate.runs, names) - numbers(surrogate.held_out, names)
        outside = np.zeros(len(errors))
        for name, low, high in zip(self.space.parameters, *self._hull(), strict=True):
            if name in self.space.constants:
                x = surrogate.runs[name]
                outside = np.maximum(outside, np.maximum(low - x, x - high) / np.ptp(self.space.box[name]))
        enough = min(100 if self.space.random else 8, len(errors))
        return errors[outside <= np.sort(outside)[enough - 1], None]

    def emulator(self, *, reweights: bool | None = None) -> Emulator:
        reweights = self.reweights if reweights is None else reweights
        errors = np.empty((0, 0, 0)) if reweights else self._errors()
        kind = Reweighted if reweights else Emulator
        return self.algorithm.sized(kind(self.comparison, self.fitted, self.raw, errors, self.algorithm.seed("draws")))

    def relative_error(self, emulator: Emulator) -> float:
        """The surrogate's root-mean-square error as a share of the scatter, over all names."""
        shares = []
        for data in self.sets:
            errors = np.nan_to_num(emulator.errors[..., [emulator.names.index(name) for name in data.names]])
            spreads = emulator.spreads(self.near, data, np.eye(len(data.names)))
            shares += list(np.mean(errors**2, axis=(0, 1)) / np.maximum(spreads, 1e-100) ** 2)
        return float(np.sqrt(np.mean(shares)))

    def _assess(self) -> Arrays:
        enough = ACCURATE if self.space.random else 0.2 / np.sqrt(self.count)
        reweights = self.reweights or (self._may_reweight() and self.relative_error(self.emulator()) > enough)
        self.near = self.algorithm.plausible(self.emulator(reweights=reweights), self.sets, self.near)
        emulator = self.emulator(reweights=reweights)
        if isinstance(emulator, Reweighted):
            error, enough = 1 / np.sqrt(np.median(emulator.sizes(self.near))), 0.1 / np.sqrt(self.count)
        else:
            error = self.relative_error(emulator)
        found = {"near": self.near, "reweights": reweights, "error": error, "enough": error <= enough}
        return {name: np.asarray(value) for name, value in found.items()}

    def _may_reweight(self) -> bool:
        """Real runs beat a surrogate that is not exact, if enough of them count at nearly every point of the box."""
        space = self.space
        if not self.algorithm.reweights or len(self.conditions) > 1 or any(x.box for x in space.constants.values()):
            return False
        emulator = self.emulator(reweights=True)
        assert isinstance(emulator, Reweighted)
        sizes = emulator.sizes(box_points(space, 64, 0))
        return bool(np.quantile(sizes, 0.1) >= 10 and np.median(sizes) >= 50)

    def predictive(self, inputs: Sequence[Columns]) -> list[Sample]:
        """Fresh runs with their series."""
        return self.runs.runs.evaluate(inputs)
