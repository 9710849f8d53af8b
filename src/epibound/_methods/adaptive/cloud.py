"""A fixed sample of normal scores, on which the surrogate's statistics are computed at any epistemic point."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from epibound._methods.estimation import estimators
from epibound._methods.optimization.extremes import Target
from epibound._methods.problem import Arrays
from epibound._methods.surrogates.chain import Memo, Predictor, Surrogate
from epibound._uncertainty.blocks import Block
from epibound._uncertainty.distributions.laws import Histogram, Law, Mixed, Standard
from epibound._uncertainty.sampling.designs import derive_seed, unit_points
from epibound._uncertainty.space import Space

RARE = 0.03  # below this tail probability, the cloud is tilted towards the tail
_FARTHEST = 5.5  # from the origin, in standard deviations; a probability of about 2e-8
_NODES = np.linspace(-7.0, 7.0, 29)


@dataclass(frozen=True)
class Tilt:
    """A mixture of normals. The first is the inputs' own, which keeps the importance weights bounded; the second is
    wider, to reach a failure mode that has no centre; the others are unit normals on the modes that were found.
    """

    centres: np.ndarray
    shares: np.ndarray


class Cloud:
    def __init__(self, space: Space, size: int, seed: int, tilt: Tilt | None = None, replicates: int = 1) -> None:
        self.space, self.size = space, size if space.random else 1
        unit = unit_points("sobol", [*space.random, *(["tilt component"] if tilt else [])], self.size, seed, replicates)
        self.scores, self.weights = special.ndtri(unit[: len(space.random)]), np.full(self.size, 1 / self.size)
        if tilt:
            picks, width = np.searchsorted(np.cumsum(tilt.shares)[:-1], unit[-1]), 1 + min(4 / len(self.scores), 0.8)
            self.scores = np.clip(self.scores * np.where(picks == 1, width, 1.0) + tilt.centres[picks].T, -7.5, 7.5)
            logs = tilt.centres @ self.scores - (tilt.centres**2).sum(axis=1)[:, None] / 2
            logs[1] = (self.scores**2).sum(axis=0) * (1 - width**-2) / 2 - len(self.scores) * np.log(width)
            self.weights = np.exp(-special.logsumexp(logs, b=tilt.shares[:, None], axis=0))
            self.weights /= self.weights.sum()
        self._recent: dict[str, dict[tuple[float, ...], Arrays | None]] = {}
        self._memo: Memo = {}

    @classmethod
    def weighted(cls, space: Space, scores: np.ndarray, weights: np.ndarray) -> "Cloud":
        cloud = cls(space, 1, 0)
        cloud.scores, cloud.weights, cloud.size = scores, weights / weights.sum(), len(weights)
        return cloud

    def predict(
        self, surrogate: Predictor, point: np.ndarray, fixed: Mapping[str, float] | None = None
    ) -> Arrays | None:
        """Quick, slightly approximate predictions for a search; None if the point is impossible."""
        values, inputs = self.space.values(point), Arrays()
        for name, constant in self.space.constants.items():
            value = constant.at(values)
            inputs |= self._cached(name, (value,), lambda: {name: np.full(self.size, value)}) or {}  # noqa: B023
        for block in self.space.blocks:
            key = tuple(values[name] for name in block.box)
            columns = self._cached(block.names[0], key, lambda: self._block(block, values))  # noqa: B023
            if columns is None:
                return None
            inputs |= columns
        for name, value in (fixed or {}).items():
            inputs |= self._cached(f"fixed {name}", (value,), lambda: {name: np.full(self.size, value)}) or {}  # noqa: B023
        return surrogate.predict(inputs, self._memo)

    def _cached(self, name: str, key: tuple[float, ...], make: Callable[[], Arrays | None]) -> Arrays | None:
        recent = self._recent.setdefault(name, {})
        recent[key] = recent.pop(key) if key in recent else make()
        if len(recent) > 32:
            del recent[next(iter(recent))]
        return recent[key]

    def _block(self, block: Block, values: dict[str, float]) -> Arrays | None:
        if block.box and not block.possible({name: np.array([values[name]]) for name in block.box}, 1)[0]:
            return None
        rows = zip(block.marginals, block.correlate(self.scores[self.space.rows(block)], values), strict=True)
        return {marginal.name: _interpolated(marginal.law(values), row) for marginal, row in rows}


def inputs_at(space: Space, scores: np.ndarray, points: np.ndarray) -> Arrays:
    """Every input, slightly approximate, with a row for each of many possible points and a column for each draw."""
    values, shape = {name: x[:, None] for name, x in space.values(points).items()}, (len(points), scores.shape[1])
    inputs = {name: constant.at(values) for name, constant in space.constants.items()}
    for block in space.blocks:
        own = scores[space.rows(block)]
        if not block.correlations:
            inputs[block.names[0]] = _by_component(block.marginals[0].law(values), own[0])
            continue
        rows = []
        for at in map(space.values, points if block.box else points[:1]):
            pairs = zip(block.marginals, block.correlate(own, at), strict=True)
            rows.append([_interpolated(marginal.law(at), row) for marginal, row in pairs])
        inputs |= dict(zip(block.names, np.swapaxes(rows, 0, 1), strict=True))
    return {name: np.broadcast_to(inputs[name], shape) for name in space.inputs}


def _by_component(law: Law, scores: np.ndarray) -> np.ndarray:
    """A mixture is slow to invert, and an input that depends on no other need not rise with its score."""
    if not isinstance(law, Mixed) or isinstance(law, Histogram):
        return _interpolated(law, scores)
    unit, start, x = special.ndtr(scores), 0.0, np.zeros(1)
    for weight, part in zip(law.weights, law.parts, strict=True):
        own = special.ndtri(np.clip((unit - start) / np.maximum(weight, 1e-12), 1e-9, 1 - 1e-9))
        x, start = np.where(unit >= start, _by_component(part, own), x), start + weight
    return x


def _interpolated(law: Law, scores: np.ndarray) -> np.ndarray:
    if not law.costly:
        return law.from_score(scores)
    if isinstance(law, Standard) and law.name == "beta":  # SciPy's checks cost ten times the inversion
        x = law.loc + law.scale * np.clip(special.betaincinv(*law.shapes, special.ndtr(_NODES)), 1e-300, 1 - 4e-16)
    else:
        x = law.from_score(_NODES)
    position = np.clip((scores - _NODES[0]) / (_NODES[1] - _NODES[0]), 1, len(_NODES) - 2.000001)
    i = position.astype(int)
    t, i = position - i, i if x.ndim == 1 else i + len(_NODES) * np.arange(len(x))[:, None]
    a, b, c, d = (x.ravel()[i + step] for step in (-1, 0, 1, 2))
    cubic = b + t * (c - a / 3 - b / 2 - d / 6 + t * ((a + c) / 2 - b + t * ((d - a) / 6 + (b - c) / 2)))
    return np.clip(cubic, b, c)


def tilt_for(space: Space, surrogate: Surrogate, target: Target, point: np.ndarray, seed: int) -> Tilt | None:
    """If the statistic rests on a rare tail, a density that reaches it, by the cross-entropy method."""
    statistic = target.statistic
    if not space.random:
        return None
    if statistic.kind in ("mean", "std"):
        return _moment_tilt(space, surrogate, target, point, seed)
    tilt, side = None, 0
    for step in range(8):
        cloud = Cloud(space, 4096, derive_seed(seed, "tilt", step), tilt)
        y = target.values(cloud.predict(surrogate, point) or {})
        good = ~np.isnan(y)
        if good.sum() < 100:
            return tilt
        y, weights, scores = y[good], cloud.weights[good], cloud.scores[:, good].T
        if statistic.kind == "quantile":
            y = y - estimators.value(statistic, y, weights)
        if not side:
            above = 1 - statistic.level if statistic.kind == "quantile" else np.mean(y >= 0)
            side = 1 if above < RARE else -1 if above > 1 - RARE and statistic.kind != "severity" else 0
            if not side:
                return None
        threshold = min(np.quantile(side * y, 0.9, method="lower"), 0.0)
        elite = side * y >= threshold
        moved = _fit(scores[elite], weights[elite])
        if np.linalg.norm(moved.centres[2:], axis=1).min() > _FARTHEST:
            break
        tilt = moved
        if threshold == 0:
            break
    return tilt


def _moment_tilt(space: Space, surrogate: Surrogate, target: Target, point: np.ndarray, seed: int) -> Tilt | None:
    """A heavy tail decides a moment from beyond the reach of a plain cloud, whose replicates all miss it alike."""
    tilt, power = None, 2 if target.statistic.kind == "std" else 1
    for step in range(3):
        cloud = Cloud(space, 4096, derive_seed(seed, "tilt", step), tilt)
        y = target.values(cloud.predict(surrogate, point) or {})
        if (good := ~np.isnan(y)).sum() < 100:
            return tilt
        sizes = np.abs(y[good] - np.average(y[good], weights=cloud.weights[good]))
        order = np.argsort(-cloud.weights[good] * sizes**power)
        if not tilt and not (sizes[order[: 40 if power == 2 else 4]] ** 2).sum() > 0.25 * (sizes**2).sum():
            return None
        elite = order[:400]
        moved = _fit(cloud.scores[:, good].T[elite], (cloud.weights[good] * sizes**power)[elite] + 1e-300)
        tilt = Tilt(moved.centres, np.append(0.5, 0.5 * moved.shares[1:] / moved.shares[1:].sum()))
    return tilt


def _fit(scores: np.ndarray, weights: np.ndarray, clusters: int = 4) -> Tilt:
    """Weighted k-means, so that each of several failure modes gets a centre."""
    weights = np.minimum(weights, np.quantile(weights, 0.95))
    centres = scores[[weights.argmax()]]

    def distances() -> np.ndarray:
        return ((scores[:, None] - centres) ** 2).sum(axis=2)

    for _ in range(clusters - 1):
        centres = np.vstack([centres, scores[(distances().min(axis=1) * weights**0.25).argmax()]])
    for _ in range(6):
        members = (distances().argmin(axis=1)[:, None] == np.arange(len(centres))) * weights[:, None]
        members = members[:, members.any(axis=0)]
        centres = members.T @ scores / members.sum(axis=0)[:, None]
    shares = 0.7 * members.sum(axis=0) / weights.sum() + 0.3 / len(centres)
    return Tilt(np.vstack([np.zeros((2, scores.shape[1])), centres]), np.append([0.12, 0.13], 0.75 * shares))
