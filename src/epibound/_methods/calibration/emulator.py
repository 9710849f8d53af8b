"""What would be observed at any epistemic point, from a fixed set of runs and common random numbers."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from epibound._methods.adaptive.cloud import inputs_at
from epibound._methods.adaptive.fitted import Fitted
from epibound._methods.calibration.comparison import Comparison, DataSet
from epibound._methods.problem import Arrays, Columns, stack, take
from epibound._methods.reweighting.pool import Pool
from epibound._uncertainty.sampling.designs import derive_seed, normal_scores

_CHUNK = 1 << 15  # simulated observations handled at a time
_ROWS = 4096  # predicted at a time
LEAST_SUCCESS = 0.05


class Emulator:
    """The surrogate's predictions, plus errors like those that it made, plus measurement error."""

    def __init__(self, comparison: Comparison, fitted: Fitted, raw: Columns, errors: np.ndarray, seed: int) -> None:
        """`errors` holds real less predicted values: groups that share an epistemic point, by runs, by names."""
        self.comparison, self.fitted, self.raw, self.errors, self.seed = comparison, fitted, raw, errors, seed
        self.problem, self.space, self.names = comparison.problem, comparison.problem.space, comparison.names
        most = max(len(each) for each in comparison.observations)
        self.size = int(np.clip(1 << (4 * most - 1).bit_length(), 512, 8192)) if self.space.random else 128

    def with_seed(self, seed: int) -> "Emulator":
        return type(self)(self.comparison, self.fitted, self.raw, self.errors, seed)

    def with_scores(self, given: np.ndarray) -> "Emulator":
        """With these normal scores for the random inputs."""
        other = self.with_seed(self.seed)
        other.size = given.shape[1]
        other.scores[: len(given)] = given
        return other

    @cached_property
    def scores(self) -> np.ndarray:
        """A row for each random input, and then one for each name's measurement error."""
        names = [*self.space.random, *(f"noise {name}" for name in self.names)]
        scores = normal_scores("sobol", names, self.size, derive_seed(self.seed, "emulator"), replicates=1)
        return special.ndtri((scores.argsort(axis=1).argsort(axis=1) + 0.5) / self.size)

    @cached_property
    def real(self) -> np.ndarray:
        return self.comparison.numbers(stack([sample.columns for sample in self.fitted.samples]), self.names)

    @cached_property
    def atoms(self) -> dict[str, np.ndarray]:
        """The values that a name takes again and again, such as a flag's, or a gap's when it is closed."""
        found = {}
        for name, column, noise in zip(self.names, self.real.T, self._noise.T, strict=True):
            values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
            discrete = counts[counts > 1].sum() > 0.9 * counts.sum()
            common = values if discrete else values[counts >= max(0.02 * counts.sum(), 3)]
            if len(common) and not noise.any():
                found[name] = common
        return found

    @cached_property
    def _noise(self) -> np.ndarray:
        return self.comparison.noise(self.raw, self.scores[len(self.space.random) :])

    @cached_property
    def _residuals(self) -> np.ndarray:
        rows = np.nan_to_num(self.errors.reshape(-1, len(self.names)))
        return rows[np.random.default_rng(self.seed).permutation(max(self.size, len(rows)))[: self.size] % len(rows)]

    def map(self, function: Callable[[np.ndarray], np.ndarray], points: np.ndarray, each: int = 1) -> np.ndarray:
        """A function of rows of points, in chunks that do not depend on the cores. `each` counts their conditions."""
        step = max(_CHUNK // (self.size * each), 1)
        chunks = [points[i : i + step] for i in range(0, len(points), step)]
        first = function(chunks[0])  # this fills the caches, before the threads ask for them
        rest = self.problem.map(function, chunks[1:]) if len(chunks) > 4 else map(function, chunks[1:])
        return np.concatenate([first, *rest])

    def inputs(self, points: np.ndarray) -> Arrays:
        """Each input, by points and by draws."""
        return inputs_at(self.space, self.scores[: len(self.space.random), : None if self.space.random else 1], points)

    def simulate(self, points: np.ndarray, data: DataSet, *, fill: bool = True) -> np.ndarray:
        """By points, conditions, draws and names. Only a run that succeeds could have been observed, so with `fill`
        others stand in for those that fail, and a point is NaN only if nearly all do.
        """
        own = [self.names.index(name) for name in data.names]
        values = self._clean(points, data, own) + self._noise[:, own]
        for place in zip(*np.nonzero(np.isnan(values).any(axis=(2, 3))), strict=True) if fill else ():
            good = np.flatnonzero(~np.isnan(values[place]).any(axis=1))
            values[place] = (
                values[place][np.resize(good, self.size)] if len(good) > LEAST_SUCCESS * self.size else np.nan
            )
        return values

    def _clean(self, points: np.ndarray, data: DataSet, own: Sequence[int]) -> np.ndarray:
        inputs = {name: x[:, None] for name, x in self.inputs(points).items()}
        inputs |= {name: x[:, None] for name, x in data.conditions.items()}
        shape = (len(points), len(data.values), self.size if self.space.random else 1)
        flat = {name: np.broadcast_to(x, shape).ravel() for name, x in inputs.items()}
        parts = [take(flat, slice(i, i + _ROWS)) for i in range(0, np.prod(shape), _ROWS)]
        predicted = np.vstack([self.comparison.numbers(self.fitted.surrogate.predict(x), data.names) for x in parts])
        predicted = predicted.reshape(*shape, -1)
        values = predicted + self._residuals[:, own]
        for j, name in enumerate(data.names):
            if (atoms := self.atoms.get(name)) is not None:
                values[..., j] = np.where(np.isin(predicted[..., j], atoms), predicted[..., j], values[..., j])
                real = self.real[:, own[j]]
                if np.isin(real[~np.isnan(real)], atoms).all():
                    nearest = atoms[np.searchsorted((atoms[1:] + atoms[:-1]) / 2, values[..., j])]
                    values[..., j] = np.where(np.isnan(values[..., j]), np.nan, nearest)
        return values

    def spreads(self, points: np.ndarray, data: DataSet, rotation: np.ndarray) -> np.ndarray:
        """The usual scatter of observations at these points, in each column of `rotation`."""
        deviations = self.map(lambda x: (self.simulate(x, data) @ rotation).std(axis=2), points[:16], len(data.values))
        return np.nan_to_num(
            np.nanmedian(deviations, axis=(0, 1)) if np.isfinite(deviations).any() else 0 * rotation[0]
        )

    def doubt(self, points: np.ndarray, data: DataSet, rotation: np.ndarray) -> np.ndarray:
        """The square of the error that all draws at a point share, in units of the scatter. It does not average out."""
        errors = np.nan_to_num(self.errors[..., [self.names.index(name) for name in data.names]]) @ rotation
        groups, size = errors.shape[:2]
        shared = np.mean(errors.mean(axis=1) ** 2, axis=0)
        if size > 1:
            within = errors.var(axis=1, ddof=1).mean(axis=0)
            shared = np.maximum(shared - within / (2 * size), within / (groups * size))
        elif self.space.random:
            shared /= 10  # held-out errors cannot tell; most of each depends on the random inputs
        return shared / np.maximum(self.spreads(points, data, rotation) ** 2, 1e-300) + self._sampling

    @property
    def _sampling(self) -> float:
        return 0.1 / self.size if self.space.random else 0.0


class Reweighted(Emulator):
    """Real runs, drawn again by their weights at each point. That needs every constant to be known."""

    @cached_property
    def pool(self) -> Pool:
        return Pool(self.space.with_values(self.comparison.conditions[0]), self.fitted.samples)

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        values = self.comparison.numbers(self.pool.columns, self.names)
        order = np.lexsort(values.T[::-1])
        return order, values[order]

    def sizes(self, points: np.ndarray) -> np.ndarray:
        return np.array([self.pool.weights(point).size if self.pool.size else 0.0 for point in points])

    def _clean(self, points: np.ndarray, data: DataSet, own: Sequence[int]) -> np.ndarray:
        order, values = self._sorted
        marks = (np.random.default_rng(self.seed).permutation(self.size) + 0.5) / self.size
        drawn = []
        for point in points:
            totals = np.cumsum(self.pool.weights(point).values[order])
            drawn.append(
                values[np.searchsorted(totals, marks * totals[-1])][:, own] + (0 if totals[-1] > 0 else np.nan)
            )
        return np.array(drawn)[:, None].repeat(len(data.values), axis=1)

    def doubt(self, points: np.ndarray, data: DataSet, rotation: np.ndarray) -> np.ndarray:
        return np.full(rotation.shape[1], 1 / max(np.median(self.sizes(points[:16])), 1.0) + self._sampling)
