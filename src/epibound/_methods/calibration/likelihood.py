"""How well an epistemic point explains the observations."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from epibound._methods.calibration.comparison import DataSet
from epibound._methods.calibration.emulator import Emulator
from epibound._methods.calibration.scores import Placed, bhattacharyya, place

FEWEST_FOR_A_DISTANCE = 8
_JITTER = 0.03  # of each name's scatter; it keeps names that the model ties exactly from deciding everything


class Margins:
    """One data set as columns that are nearly independent, so that their own likelihoods can be multiplied."""

    def __init__(self, emulator: Emulator, data: DataSet, near: np.ndarray | None = None) -> None:
        """With `near`, the names are turned to their principal axes at those epistemic points."""
        self.emulator, self.data, count = emulator, data, len(data.names)
        self.atoms = [emulator.atoms.get(name) for name in data.names]
        self.rotation, self.jitter = np.eye(count), np.zeros((emulator.size, count))
        self.observed = data.values
        if near is not None and count > 1:
            self._turn(near)
        self.observed = self.observed.swapaxes(1, 2)

    def _turn(self, near: np.ndarray) -> None:
        spreads = self.emulator.spreads(near, self.data, self.rotation)
        smooth = np.flatnonzero(
            [atoms is None and spread > 0 for atoms, spread in zip(self.atoms, spreads, strict=True)]
        )
        draws = self.draws(near[:16])[..., smooth] / spreads[smooth]
        if len(smooth) < 2 or not len(draws := draws[np.isfinite(draws).all(axis=(2, 3))]):
            return
        centred = (draws - draws.mean(axis=1, keepdims=True)).reshape(-1, len(smooth))
        covariance = centred.T @ centred / len(centred)
        if np.abs(np.triu(covariance, 1)).max() > 0.1:
            self.rotation[np.ix_(smooth, smooth)] = np.linalg.eigh(covariance)[1] / spreads[smooth, None]
            generator, sizes = np.random.default_rng(1), _JITTER * np.isin(np.arange(len(spreads)), smooth)
            self.jitter = sizes * generator.normal(size=self.jitter.shape)
            self.observed = self.observed @ self.rotation + sizes * generator.normal(size=self.observed.shape)

    def draws(self, points: np.ndarray) -> np.ndarray:
        return self.emulator.simulate(points, self.data) @ self.rotation + self.jitter

    def placed(self, points: np.ndarray) -> Placed:
        """By points, conditions, columns and observations; NaN where nearly all runs would fail."""
        with np.errstate(invalid="ignore"):
            return place(self.draws(points).swapaxes(2, 3), self.observed, self.atoms)

    def redundancy(self, points: np.ndarray) -> float:
        """At most how many times over the columns tell the same thing: 1 if they are independent."""
        found = [1.0]
        for draws in self.draws(points[:8])[:, 0] if len(self.data.names) > 1 else ():
            if np.isfinite(draws).all() and (varies := np.ptp(draws, axis=0) > 0).sum() > 1:
                z = stats.norm.ppf(stats.rankdata(draws[:, varies], axis=0) / (len(draws) + 1))
                found.append(max(np.linalg.eigvalsh(np.nan_to_num(_correlations(x)))[-1] for x in (z, z**2)))
        return max(float(np.median(found[1:] or found)), 1.0)


def _correlations(columns: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.corrcoef(columns.T)


class Likelihood:
    """Each column counts for less where columns depend on each other, and where the emulator is in doubt."""

    def __init__(
        self,
        emulator: Emulator,
        sets: Sequence[DataSet],
        near: np.ndarray,
        *,
        turned: bool = True,
        by_distance: bool = False,
        width: float | None = None,
    ) -> None:
        self.emulator, self.by_distance, self.width = emulator, by_distance, width
        self.margins = [Margins(emulator, data, near if turned and not width else None) for data in sets]
        self.shares = []
        for data, margins in zip(sets, self.margins, strict=True):
            count = sum(other.count for other in sets if set(other.names) & set(data.names))
            doubt = emulator.doubt(near, data, margins.rotation)
            self.shares.append(1 / (1 + count * doubt) / margins.redundancy(near))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Its logarithm at each row, which is -inf where a point is impossible."""
        logs, possible = np.full(len(points), -np.inf), self.emulator.space.possible(points)
        if possible.any():
            each = max(len(margins.observed) for margins in self.margins)
            logs[possible] = self.emulator.map(self._logs, points[possible], each)
        return np.where(np.isnan(logs), -np.inf, logs)

    def _logs(self, points: np.ndarray) -> np.ndarray:
        total, distances = np.zeros(len(points)), []
        for margins, shares in zip(self.margins, self.shares, strict=True):
            placed, count = margins.placed(points), margins.observed.shape[2]
            if self.width:
                distances.append(bhattacharyya(placed.scores).reshape(len(points), -1))
            elif self.by_distance and count >= FEWEST_FOR_A_DISTANCE:
                # Near a fit, 4 n times the distance has the curvature of the log likelihood.
                total -= 4 * count * bhattacharyya(placed.scores).sum(axis=1) @ shares
            else:
                total += placed.log_densities.sum(axis=(1, 3)) @ shares
        return -((np.hstack(distances).mean(axis=1) / self.width) ** 2) if self.width else total
