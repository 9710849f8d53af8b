"""Stored runs pooled under their mixture density, and weighted to stand for any epistemic point.

The mixture is the balance heuristic (Veach and Guibas 1995). An unknown constant has no density to reweight: runs
count by a kernel in their distance from it, and a local linear fit removes the kernel's bias at the interval's ends.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from epibound._methods.estimation import estimators
from epibound._methods.estimation.estimators import effective_size
from epibound._methods.problem import Refusal, Sample, Statistic, stack
from epibound._uncertainty.blocks import Block
from epibound._uncertainty.sampling.densities import Densities
from epibound._uncertainty.sampling.designs import REPLICATES
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.space import Space

CAP = 0.1  # the largest share of the total weight that one run may hold (Chaudhuri et al. 2015)
TRUSTED_SIZE = 50.0  # the effective sample size below which a reweighted number is distrusted
USELESS_SIZE = 5.0
_RIDGE, _CLOSE = 1e-3, 0.08  # in squared bandwidths, and in bandwidths
_WIDE, _NARROW = 2.5, 0.45  # multiples of the usual bandwidth
_MOST_ENTRIES = 40_000_000  # of the table of each batch's density at each run


class Weights(NamedTuple):
    values: np.ndarray  # their sum estimates 1
    size: float  # effective sample size, taken before any cap hides a collapse


def relevant(space: Space, samples: Sequence[Sample]) -> list[Sample]:
    """The samples whose constants are near enough to those of `space` to say something about it."""

    def near(sample: Sample, name: str) -> bool:
        constant, column = space.constants[name], sample.columns[name]
        margin = (constant.high - constant.low) / 2
        return column.min() <= constant.high + margin and column.max() >= constant.low - margin

    return [sample for sample in samples if all(near(sample, name) for name in space.constants)]


def same_distribution(space: Space, stored: Sequence[Sample]) -> list[Sample]:
    """The stored samples that were drawn from these very inputs."""
    own = space.describe()
    return [x for x in stored if x.draw and x.draw.space.restricted(space.inputs).describe() == own]


class Pool:
    def __init__(self, space: Space, samples: Sequence[Sample]) -> None:
        self.space = space
        drawn = [(sample, sample.draw) for sample in relevant(space, samples) if sample.draw]
        drawn = [(sample, draw) for sample, draw in drawn if set(space.random) <= set(draw.space.random)]
        # A block that is the same everywhere cancels from the weights, even if it has no density.
        self.blocks = [b for b in space.blocks if b.box or not all(_same(b, draw, space) for _, draw in drawn)]
        self.names = [name for block in self.blocks for name in block.names]
        drawn = [(sample, draw) for sample, draw in drawn if _has_density(draw, self.names)]
        drawn.sort(key=lambda pair: -len(pair[0]))
        totals = np.cumsum([len(sample) for sample, _ in drawn]) * np.arange(1, len(drawn) + 1)
        drawn = drawn[: max(int((totals <= _MOST_ENTRIES).sum()), 1)]
        self.samples, self.draws = [sample for sample, _ in drawn], [draw for _, draw in drawn]
        self.size = sum(map(len, self.samples))
        if not self.size:
            return
        self.columns = stack([sample.columns for sample in self.samples])
        self.groups = np.concatenate([np.arange(len(sample)) % REPLICATES for sample in self.samples])
        self._batch = np.repeat(np.arange(len(drawn)), [len(sample) for sample in self.samples])
        self._starts = np.flatnonzero(np.diff(self._batch, prepend=-1))
        logs = np.array([draw.log_density(self.columns, self.names) for draw in self.draws])
        self._top = logs.max(axis=0)
        self._top[~np.isfinite(self._top)] = np.inf  # such a run gets no weight
        with np.errstate(invalid="ignore"):
            self._proposals = np.nan_to_num(np.exp(logs - self._top))
        self._densities = Densities(self.blocks, self.columns)
        self.smoothed = [name for name in space.constants if np.ptp(self.columns[name]) > 0]
        self._constants = np.array([self.columns[name] for name in self.smoothed]).reshape(-1, self.size)
        self._bandwidth = np.ptp(self._constants, axis=1) * self.size ** (-1 / (4 + len(self.smoothed)))

    def weights(self, point: np.ndarray, *, cap: bool = False, smoothing: float = 1.0, linear: bool = True) -> Weights:
        """`smoothing` scales the kernel over unknown constants. Values with no trend in them need no `linear` fit."""
        at = self.space.values(point)
        centre = np.array([self.space.constants[name].at(at) for name in self.smoothed])
        offsets = (self._constants - centre[:, None]) / (smoothing * self._bandwidth[:, None])
        kernel = np.exp(-np.minimum((offsets**2).sum(axis=0) / 2, 200.0))
        if linear and self.smoothed:
            kernel = self._local_linear(kernel, offsets)
        weights = self._ratio(self._densities.table(self.space.values(point[None]), 1)[0], kernel)
        total = weights.sum()
        if not total > 1e-200:
            return Weights(np.zeros(self.size), 0.0)
        size = float(effective_size(weights / total))
        return Weights(np.sign(weights) * _capped(np.abs(weights)) if cap else weights, size)

    def smoothing_for(self, statistic: Statistic, y: np.ndarray) -> float:
        """A wide kernel lets more runs count, and is safe unless an F test finds the statistic curved in a constant."""
        spread = np.array([all(np.ptp(x.columns[name]) > 0 for name in self.smoothed) for x in self.samples])
        good = np.isfinite(y) & spread[self._batch]
        if not self.smoothed or good.sum() < 200:
            return 1.0
        response = estimators.influence(statistic, y, estimators.value(statistic, y), y[good].mean())[good]
        c = (self._constants - self._constants.mean(axis=1, keepdims=True)) / self._constants.std(axis=1, keepdims=True)
        ranks = [np.argsort(np.argsort(self.columns[name])) / self.size for name in self.space.random]
        straight = [np.ones(self.size), *c, *(rank**power for rank in ranks for power in (1, 2, 3))]
        curved = [*c**3, *c**4, *(a * b for a, b in combinations_with_replacement(c, 2))]

        def unexplained(terms: list[np.ndarray]) -> float:
            design = np.array(terms).T[good]
            return float(((response - design @ np.linalg.lstsq(design, response)[0]) ** 2).sum())

        full, freedom = unexplained(straight + curved), max(len(response) - len(straight + curved), 1)
        ratio = (unexplained(straight) - full) / len(curved) / (full / freedom + 1e-300)
        return _WIDE if special.fdtrc(len(curved), freedom, max(ratio, 0.0)) > 0.01 else 1.0 if ratio < 10 else _NARROW

    def _local_linear(self, kernel: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The equivalent kernel of a local linear fit within each batch, scaled to what the batch is worth.

        One fit across batches would confuse a constant's effect with that of the batches' different distributions.
        """

        def per_batch(terms: np.ndarray) -> np.ndarray:
            return np.add.reduceat(terms, self._starts, axis=-1)

        shares = kernel / per_batch(kernel)[self._batch]
        means = per_batch(shares * offsets)
        centred = offsets - means[:, self._batch]
        spreads = per_batch(shares * centred[:, None] * centred).T + _RIDGE * np.eye(len(offsets))
        slopes = np.linalg.solve(spreads, means.T[:, :, None])[:, :, 0].T
        shares = shares * (1 - (slopes[:, self._batch] * centred).sum(axis=0))
        # A batch made at one value of a constant has no slope to carry it to another, so it counts only close by.
        left = (per_batch(shares * offsets) ** 2).sum(axis=0)
        worth = np.exp(-np.minimum(left / (2 * _CLOSE**2), 200.0)) / per_batch(shares**2)
        return shares * worth[self._batch]

    def estimates(
        self, statistics: Sequence[Statistic], y: np.ndarray, point: np.ndarray, *, cap: bool, plain: bool = False
    ) -> tuple[list[estimators.Estimate], float]:
        """Statistics of the pooled values `y` at one epistemic point, and their effective sample size."""
        smoothing = self.smoothing_for(statistics[len(statistics) // 2], y)
        weights, narrow = (self.weights(point, cap=cap, smoothing=each) for each in (smoothing, smoothing / 2))
        if weights.size < USELESS_SIZE:
            raise Refusal(
                f"the stored runs are worth only {weights.size:.1f} effective runs where they are needed, too few to "
                "estimate anything. Give the analysis a budget"
            )
        found = []
        for statistic in statistics:
            result = estimators.estimate(statistic, y, self.groups, weights.values, plain=plain)
            # What a narrower kernel changes measures the bias of smoothing over unknown constants.
            bias = abs(estimators.value(statistic, y, narrow.values, plain=plain) - result.value)
            found.append(estimators.widened(result, np.nan_to_num(bias), statistic))
        return found, weights.size

    def worth(self, draw: Draw) -> float:
        """How many runs of a draw that spreads over the box the pool can stand in for."""
        if not self.size:
            return 0.0
        inside, shares = np.ones(self.size), []
        for name in self.smoothed:
            constant, column = self.space.constants[name], self.columns[name]
            margin = max(0.1 * np.ptp(column) - (constant.high - constant.low) / 2, 0.0)
            inside *= (column >= constant.low - margin) & (column <= constant.high + margin)
        weights = self._ratio(draw.log_density(self.columns, self.names), inside)
        for name in self.smoothed:
            # Runs piled on one value of a constant do not fill its interval.
            if self.space.constants[name].box:
                thirds = np.linspace(*self.space.box[name], 4)
                parts = [(self.columns[name] >= a) & (self.columns[name] <= b) for a, b in pairwise(thirds)]
                shares.append(3 * min(float(effective_size(weights * part)) for part in parts))
        return min([float(effective_size(weights)), *shares]) * min(weights.sum(), 1.0) ** 2

    def _ratio(self, log_target: np.ndarray, kernel: np.ndarray) -> np.ndarray:
        mixture = np.bincount(self._batch, kernel) @ self._proposals
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(np.abs(kernel)) + log_target - self._top - np.log(mixture)
        return np.sign(kernel) * np.exp(np.minimum(np.where(np.isfinite(logs), logs, -np.inf), 200.0))


def require_runs(pool: Pool) -> None:
    if not pool.size:
        raise Refusal(
            "the store holds no runs of these models, at these constants, that can be reweighted to these inputs. "
            "Give the analysis a budget"
        )


def _same(block: Block, draw: Draw, space: Space) -> bool:
    return any(other.restricted(space.random).description() == block.description() for other in draw.space.blocks)


def _has_density(draw: Draw, names: Sequence[str]) -> bool:
    return not any(not block.box and block.restricted(names).singular({}) for block in draw.space.blocks)


def _capped(weights: np.ndarray) -> np.ndarray:
    if weights.max() <= CAP * weights.sum():
        return weights
    largest = np.sort(weights)[::-1]
    for count in range(1, min(round(1 / CAP), len(weights))):
        limit = CAP * largest[count:].sum() / (1 - CAP * count)
        if 0 < largest[count] <= limit:
            return np.minimum(weights, limit)
    return weights
