"""Linear programs over the weights of sampled points, within Kolmogorov-Smirnov bands (Bai et al. 2020, section 2).

The paper sums the weights below each observation, which is a dense matrix. Here each cumulative sum is a variable: the
one before it, plus the weights in one bin. The optimum is the same, and the matrix has one entry a point and summary.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, special

from epibound._methods.problem import evenly

MOST_STEPS = 100  # of one summary's CDF that are held; leaving others out only lets more weights through
BEYOND, FAILED = -1, -2  # in place of a row: above the last step, or a run that failed


class Bands(NamedTuple):
    """A row for each step of each summary's empirical CDF. The CDF at `cut` is to be near `at_least` and `at_most`."""

    summary: np.ndarray
    cut: np.ndarray
    at_least: np.ndarray
    at_most: np.ndarray
    unit: np.ndarray  # 1 / sqrt(observations)
    slack: np.ndarray  # for the emulator's error

    @classmethod
    def around(
        cls,
        summaries: Sequence[np.ndarray],
        slacks: Sequence[float],
        discrete: Sequence[bool],
        steps: int | None = None,
    ) -> "Bands":
        parts = []
        for i, observed in enumerate(summaries):
            values, counts = np.unique(observed, return_counts=True)
            kept = evenly(len(values), steps or MOST_STEPS)
            after = np.cumsum(counts)[kept] / len(observed)
            rows = np.array([values[kept], after, after - counts[kept] / len(observed)])
            # The model's own CDF may jump at a value that repeats, so the two sides of that step are held apart.
            if (split := (counts[kept] > 1) | discrete[i]).any():
                below = [np.nextafter(rows[0], -np.inf), np.full(len(kept), -1.0), rows[2].copy()]
                rows[2, split] = rows[1, split]
                rows = np.insert(rows, np.flatnonzero(split), np.array(below)[:, split], axis=1)
            parts.append(np.broadcast_arrays(i, *rows, len(observed) ** -0.5, slacks[i]))
        return cls.read(np.hstack(parts))

    @classmethod
    def read(cls, table: np.ndarray) -> "Bands":
        return cls(table[0].astype(int), *table[1:])

    def threshold(self, confidence: float) -> float:
        """Kolmogorov's quantile, with Bonferroni's correction for the number of summaries."""
        return float(special.kolmogi((1 - confidence) / (self.summary[-1] + 1)))

    def rows_of(self, simulated: np.ndarray) -> np.ndarray:
        """For draws by summaries, the first row whose CDF each counts in."""
        rows = np.empty(simulated.shape, np.int32)
        for i, column in enumerate(simulated.T):
            own = np.flatnonzero(self.summary == i)
            rows[:, i] = np.append(own, BEYOND)[np.searchsorted(self.cut[own], column)]
        return np.where(np.isnan(simulated).any(axis=1, keepdims=True), FAILED, rows)


class Program:
    """Each of `count` weights lies on an equal run of consecutive draws, which differ only in their other inputs."""

    def __init__(self, bands: Bands, rows: np.ndarray, count: int) -> None:
        self.bands, self.count, steps = bands, count, len(bands.cut)
        good = (rows[:, 0] != FAILED).reshape(count, -1)
        shares, self.usable = (good / np.maximum(good.sum(axis=1, keepdims=True), 1)).ravel(), good.any(axis=1)
        draws, _ = np.nonzero(rows >= 0)
        self.bins = sparse.csr_array((shares[draws], (rows[rows >= 0], draws // good.shape[1])), (steps, count))
        self.totals = np.append(np.zeros(steps), 1.0)

    @cached_property
    def sums(self) -> sparse.csr_array:
        """The left sides of the equalities: each cumulative sum less its parts, and the sum of all weights."""
        steps, follows = len(self.bands.cut), (np.diff(self.bands.summary) == 0).astype(float)
        running = sparse.diags_array([np.ones(steps), -follows], offsets=[0, -1], shape=(steps, steps))
        return sparse.block_array([[-self.bins, running], [np.ones((1, self.count)), None]], format="csr")

    def _cdf(self, weights: np.ndarray) -> np.ndarray:
        total = np.cumsum(masses := self.bins @ weights)
        return total - (total - masses)[np.searchsorted(self.bands.summary, self.bands.summary)]

    def _distance(self, least: np.ndarray, most: np.ndarray) -> float:
        bands = self.bands
        return max(
            float(((np.maximum(bands.at_least - most, least - bands.at_most) - bands.slack) / bands.unit).max()), 0.0
        )

    def floor(self) -> float:
        """A quick lower bound on q*, from observations that lie beyond every simulated value."""
        cdf = self._cdf(self.usable / max(self.usable.sum(), 1))
        return self._distance(1.0 * (cdf > 1 - 1e-9), 1.0 * (cdf > 1e-9))

    def spread(self, q: float) -> np.ndarray:
        """Weights that fit, and are spread evenly enough to predict with: halfway to `q` from the best."""
        best, weights = self.least_distance()
        even = self.usable / max(self.usable.sum(), 1)
        worst = self._distance(*[self._cdf(even)] * 2)
        share = np.clip((q - best) / 2 / max(worst - best, 1e-9), 0, 1) if np.isfinite(best) else 0.0
        return (1 - share) * np.maximum(weights, 0) + share * even

    def least_distance(self) -> tuple[float, np.ndarray]:
        """The degree of eligibility q* (the paper's Eq. 10), and weights that attain it."""
        bands, steps = self.bands, len(self.bands.cut)
        if not self.usable.any():
            return np.inf, np.full(self.count, 1 / self.count)
        if self.count == 1:
            return self._distance(*[self._cdf(np.ones(1))] * 2), np.ones(1)
        # With each sum raised by its reach, q times `unit`, the lower edge of its band is a bound and needs no row.
        none, unit = sparse.csr_array((steps, self.count)), bands.unit[:, None]
        low = np.concatenate([np.zeros(self.count), bands.at_least - bands.slack, [0.0]])
        found = _solve(
            c=np.append(np.zeros(self.count + steps), 1.0),
            A_ub=sparse.block_array([[none, sparse.eye_array(steps), -2 * unit]]),
            b_ub=bands.at_most + bands.slack,
            A_eq=sparse.hstack([self.sums, sparse.csr_array(-self.sums[:, self.count :] @ unit)]),
            b_eq=self.totals,
            bounds=np.column_stack([low, [*self.usable, *[np.inf] * (steps + 1)]]),
        )
        assert found is not None  # any weights do, for a large enough q
        return float(found[-1]), found[: self.count]

    def greatest(self, values: np.ndarray, q: float, among: np.ndarray | None = None) -> np.ndarray | None:
        """The weights within the bands at `q` that give `values` their greatest mean (Eq. 12), if any."""
        bands, allowed = self.bands, self.usable if among is None else self.usable & among
        reach = q * bands.unit + bands.slack + 1e-9
        low, high = np.append(np.zeros(self.count), bands.at_least - reach), np.append(allowed, bands.at_most + reach)
        if (low > high).any():
            return None
        costs = np.append(-values / (np.abs(values).max() or 1.0), np.zeros(len(reach)))
        found = _solve(c=costs, A_eq=self.sums, b_eq=self.totals, bounds=np.column_stack([low, high]))
        return None if found is None else np.maximum(found[: self.count], 0.0)


def _solve(**program: object) -> np.ndarray | None:
    for method in ("highs-ipm", "highs-ds"):
        result = optimize.linprog(**program, method=method)
        if result.status in (0, 2):
            return result.x if result.status == 0 else None
    raise ArithmeticError(f"HiGHS could not solve a linear program: {result.message}")
