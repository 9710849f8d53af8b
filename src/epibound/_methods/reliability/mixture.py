"""A sampling density that learns where the tails lie: a mixture of normals, fitted by cross-entropy.

After Kurtz and Song (2013). No component is narrower than the standard normal, so the weights keep a finite variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from epibound._methods.estimation.estimators import effective_size
from epibound._methods.reliability.masses import threshold_at
from epibound._methods.reliability.tails import Tail, snapped
from epibound._uncertainty.sampling.designs import unit_points

WIDE_SHARE = 0.1  # of the final density; it bounds every weight (Hesterberg 1995)
MOST_COMPONENTS = 16  # for each tail
ENOUGH = 10  # runs in a tail, for it to count as reached
NEGLECTED = np.log(60.0)  # a weight this many times the tail's mass calls for a component of its own


@dataclass(frozen=True, eq=False)
class Component:
    share: float
    mean: np.ndarray
    factor: np.ndarray  # the symmetric root of its covariance
    anchored: bool = False  # on a design point, which is known better than any sample's mean

    @classmethod
    def round(cls, share: float, mean: np.ndarray, spread: float = 1.0, anchored: bool = False) -> "Component":
        return cls(share, mean, spread * np.eye(len(mean)), anchored)

    def log_mass(self, u: np.ndarray) -> np.ndarray:
        scores = (u - self.mean) @ np.linalg.inv(self.factor)
        return np.log(self.share) - (scores**2).sum(axis=1) / 2 - np.linalg.slogdet(self.factor)[1]


Mixture = Sequence[Component]


def scaled(mixture: Mixture, share: float) -> list[Component]:
    total = sum(x.share for x in mixture)
    return [replace(x, share=share * x.share / total) for x in mixture]


def log_weights(mixture: Mixture, u: np.ndarray) -> np.ndarray:
    """Of the standard normal density over the mixture's."""
    return -(u**2).sum(axis=1) / 2 - np.logaddexp.reduce([x.log_mass(u) for x in mixture], axis=0)


def draw(mixture: Mixture, size: int, seed: int) -> np.ndarray:
    """Scrambled Sobol points in independent replicates. A longer sample begins with a shorter one."""
    unit = unit_points("sobol", [str(i) for i in range(len(mixture[0].mean) + 1)], size, seed)
    picks = np.searchsorted(np.cumsum([x.share for x in mixture])[:-1], unit[0])
    u = special.ndtri(unit[1:].T)
    for i, component in enumerate(mixture):
        u[picks == i] = component.mean + u[picks == i] @ component.factor
    return snapped(u)


class Scout:
    """Takes rounds of samples, and fits a mixture to each tail's part of all of them."""

    def __init__(self, tails: Sequence[Tail], anchors: Sequence[Mixture], dimensions: int, index: float) -> None:
        """`index` is about that of the farthest tail, and sets how widely the first round looks."""
        self.tails, self.mixtures = tails, [scaled(x, 1.0) for x in anchors]
        self.wide = Component.round(1.0, np.zeros(dimensions), np.sqrt(1 + 1.2 * max(index, 1.0) ** 2 / dimensions))
        self.u, self.heights = np.empty((0, dimensions)), np.empty((len(tails), 0))
        self.reached = [False] * len(tails)
        self._drawn: list[Component] = []  # each with the number of points that it was expected to give as its share

    def density(self, wide: float = WIDE_SHARE) -> list[Component]:
        parts = [x for mixture in self.mixtures for x in mixture or [self.wide]]
        return [*scaled([self.wide], wide), *scaled(parts, 1 - wide)]

    def learn(self, density: Mixture, u: np.ndarray, heights: np.ndarray) -> None:
        """`u` was drawn from `density`, and `heights` has a row for each tail."""
        self._drawn += scaled(density, len(u))
        self.u, self.heights = np.vstack([self.u, u]), np.hstack([self.heights, np.nan_to_num(heights, nan=-np.inf)])
        weights = np.exp(np.maximum(log_weights(self._drawn, self.u), -600.0))
        for i, (tail, own) in enumerate(zip(self.tails, self.heights, strict=True)):
            inside = own >= (0.0 if tail.mass is None else threshold_at(own, weights, tail.mass))
            self.reached[i] = inside.sum() >= ENOUGH
            if not self.reached[i]:  # head for the highest runs
                inside |= own > np.sort(own)[-min(max(len(u) // 10, ENOUGH) + 1, len(own))]
            if inside.any():
                self.mixtures[i] = _fitted(self.mixtures[i], self.u[inside], weights[inside])


def _fitted(mixture: list[Component], u: np.ndarray, weights: np.ndarray) -> list[Component]:
    mass = np.log(weights.sum())
    weights = np.minimum(weights, np.sqrt(len(weights)) * weights.mean())  # Ionides (2008)
    weights = weights / weights.sum()
    if not mixture:
        mixture = [_moved(Component.round(1.0, np.zeros(u.shape[1])), u, weights)]
    for _ in range(min(4, MOST_COMPONENTS - len(mixture))):
        excess = log_weights(mixture, u) - mass
        worst = np.argmax(np.log(weights) + excess)
        if excess[worst] < NEGLECTED:
            break
        mixture = scaled([*mixture, Component.round(0.2, u[worst])], 1.0)
    for _ in range(3):
        logs = np.array([x.log_mass(u) for x in mixture])
        parts = np.exp(logs - np.logaddexp.reduce(logs, axis=0)) * weights
        kept = [(x, part) for x, part in zip(mixture, parts, strict=True) if x.anchored or part.sum() > 1e-3]
        mixture = scaled([_moved(x, u, part) for x, part in kept], 1.0)
    return mixture


def _moved(component: Component, u: np.ndarray, weights: np.ndarray) -> Component:
    """A step of expectation-maximisation that follows the sample only where it says more than its noise."""
    share = max(float(weights.sum()), 0.02)
    if not weights.sum() > 1e-6:
        return replace(component, share=share)
    weights = weights / weights.sum()
    noise, mean = u.shape[1] / effective_size(weights), component.mean
    if not component.anchored:
        shift = weights @ u - mean
        mean = mean + shift * max(1 - noise / max(shift @ shift, 1e-300), 0.0)  # James and Stein
    variances, axes = np.linalg.eigh((u - mean).T * weights @ (u - mean))
    clear = variances > (1 + np.sqrt(noise)) ** 2  # the edge of Marchenko and Pastur's law
    factor = axes * np.where(clear, np.sqrt(np.abs(variances)), 1.0) @ axes.T
    return Component(share, mean, factor, component.anchored)
