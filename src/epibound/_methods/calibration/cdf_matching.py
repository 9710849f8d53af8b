"""The range of the points that best match the empirical CDF and its confidence bands (Chaudhuri et al. 2015, III)."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import special, stats

from epibound._methods.calibration.algorithm import Account, Algorithm
from epibound._methods.calibration.calibrate import calibrate
from epibound._methods.calibration.comparison import DataSet
from epibound._methods.calibration.emulator import Emulator
from epibound._methods.calibration.likelihood import Margins
from epibound._methods.optimization import search
from epibound._methods.options.calibration import CdfMatching
from epibound._methods.problem import Arrays, Problem, Runs

_TIE = 0.15  # a fit that is worse by this share of the empirical CDF's standard error is as good
_LINE = np.linspace(0, 1, 21)


def run(problem: Problem, runs: Runs, options: CdfMatching) -> xr.Dataset:
    return calibrate(_CdfMatching(problem, options), runs)


class _Distance:
    """The mean gap at the observations between a point's CDF and each target, with one stream of random numbers."""

    def __init__(self, emulator: Emulator, sets: Sequence[DataSet], options: CdfMatching) -> None:
        self.emulator, self.margins = emulator, [Margins(emulator, data) for data in sets]
        self.known: dict[bytes, np.ndarray] = {}
        empirical, errors, weights = [], [], []
        for data, margins in zip(sets, self.margins, strict=True):
            count, ranks = data.values.shape[1], stats.rankdata(margins.observed, "ordinal", axis=2) - 1
            empirical.append((ranks + 0.5) / count)
            errors.append(np.sqrt(empirical[-1] * (1 - empirical[-1]) / count))  # Greenwood's formula
            rising = ranks / max(count - 1, 1)  # a subset may leave a data set one observation
            risks = {"high": rising, "low": 1 - rising, None: 0.0 * ranks}
            weights.append(1 + np.stack([risks[options.riskier.get(x)][:, j] for j, x in enumerate(data.names)], 1))
        middle, error, self.weights = (
            np.concatenate([x.ravel() for x in part]) for part in (empirical, errors, weights)
        )
        self.weights /= self.weights.sum()
        reach = special.ndtri((1 + np.linspace(options.confidence, 0.1, options.bands)) / 2)
        self.targets = np.clip(middle + np.concatenate([[0], -reach, reach])[:, None] * error, 0, 1)
        self.tie = _TIE * float(self.weights @ error)

    def __call__(self, units: np.ndarray) -> np.ndarray:
        """By points and targets. The searches for different targets visit many of the same points."""
        if fresh := [unit for unit in units if unit.tobytes() not in self.known]:
            space, table = self.emulator.space, np.full((len(fresh), len(self.targets)), np.inf)
            points = space.from_unit(np.array(fresh))
            if (possible := space.possible(points)).any():
                table[possible] = self.emulator.map(self._gaps, points[possible])
            self.known |= zip(
                (unit.tobytes() for unit in fresh), np.nan_to_num(table, nan=np.inf, posinf=np.inf), strict=True
            )
        return np.array([self.known[unit.tobytes()] for unit in units])

    def _gaps(self, points: np.ndarray) -> np.ndarray:
        cdf = special.ndtr(np.hstack([x.placed(points).scores.reshape(len(points), -1) for x in self.margins]))
        return np.column_stack([np.abs(cdf - target) @ self.weights for target in self.targets])


class _CdfMatching(Algorithm):
    options: CdfMatching

    def infer(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> Arrays:
        streams = [emulator.with_seed(self.seed("stream", i)) for i in range(self.options.repetitions)]
        repeats = [self._match(_Distance(stream, sets, self.options), self.space.to_unit(near)) for stream in streams]
        optima, ends = (self.space.from_unit(np.array(parts)) for parts in zip(*repeats, strict=True))
        low, high = np.median(ends, axis=0)
        best = optima[:, 0][np.abs(self.space.to_unit(optima[:, 0]) - 0.5).sum(axis=1).argmin()]
        points = optima.swapaxes(0, 1)[::-1].reshape(-1, len(low))
        found = {"low": np.minimum(low, best), "high": np.maximum(high, best), "best": best, "repeats": ends}
        return found | {"points": np.random.default_rng(0).permutation(points)}

    def _match(self, distance: _Distance, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best point for each target, and the ends of all that match as well."""
        dimensions = near.shape[1]
        distance(near)
        for target in range(len(distance.targets)):
            search.direct(lambda unit, i=target: -distance(unit[None])[0, i], dimensions, 20 * dimensions + 20)  # type: ignore[misc]
        tried = np.array([np.frombuffer(key) for key in distance.known])
        optima = tried[distance(tried).argmin(axis=0)]
        # A parameter with no effect stays where the search began, which would pass for a narrow interval.
        moves = np.eye(dimensions, dtype=bool)[:, None]
        lines = np.where(moves, _LINE[:, None], np.unique(optima, axis=0)[:, None, None]).reshape(-1, dimensions)
        tried = np.vstack([tried, lines])
        table = distance(tried)
        matches = tried[(table <= table.min(axis=0) + distance.tie).any(axis=1)]
        return tried[table.argmin(axis=0)], np.array([matches.min(axis=0), matches.max(axis=0)])

    def account(self, found: Arrays) -> Account:
        spread = np.ptp(found["repeats"], axis=0).max(axis=0)
        summary = {
            "repetitions": {
                "count": len(found["repeats"]),
                "spread_of_ends": dict(zip(self.space.parameters, spread.tolist(), strict=True)),
            }
        }
        warning = (
            "These intervals are the range of best fits, and have no stated confidence: they often miss a parameter "
            "that sets the scatter. algorithm: mcmc gives intervals that do."
        )
        return Account({"matches": (("match", "parameter"), found["points"])}, summary, [warning])
