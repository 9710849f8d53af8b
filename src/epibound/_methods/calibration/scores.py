"""Where observations fall in a simulated distribution: their normal scores, and the density there.

The simulated values are smoothed as a function of their own normal scores. That is exact for a normal, follows skewed
and bounded distributions better than a kernel does, and still has a slope far from the simulated values.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

_KNOTS = 25
FAR = 3.5  # beyond this score the tails are heavy, since no sample can vouch for them
_NODES = np.linspace(-4, 4, 17)
_GOLDEN = (np.sqrt(5) - 1) / 2


class Placed(NamedTuple):
    scores: np.ndarray
    log_densities: np.ndarray


@cache
def _smoother(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Knots, and the local quadratic fits that give the quantile at each from the sorted values."""
    z = special.ndtri((np.arange(size) + 0.5) / size)
    knots, columns = np.linspace(z[1], z[-2], _KNOTS), []
    for knot in knots:
        roots = np.exp(-(((z - knot) / (0.14 + 0.04 * knot**2)) ** 2) / 4)
        columns.append(np.linalg.pinv(roots[:, None] * np.vander(z - knot, 3, increasing=True))[0] * roots)
    return knots, np.where(np.abs(columns) < 1e-20, 0.0, columns).T


def place(simulated: np.ndarray, observed: np.ndarray, atoms: list[np.ndarray | None]) -> Placed:
    """`simulated` ends in names by draws, `observed` in names by observations; `atoms` lists each name's."""
    knots, smoother = _smoother(simulated.shape[-1])
    ordered = np.sort(simulated, axis=-1)
    centre = ordered[..., ordered.shape[-1] // 2, None]
    quantiles, offsets = np.maximum.accumulate((ordered - centre) @ smoother, axis=-1), observed - centre
    least = 1e-4 * (quantiles[..., -1:] - quantiles[..., :1]) + 1e-9 * np.abs(centre) + 1e-100
    quantiles += least * knots
    cell = (quantiles[..., None, 1:-1] <= offsets[..., None]).sum(axis=-1)
    slopes = np.take_along_axis(np.diff(quantiles) / np.diff(knots), cell, axis=-1)
    z = knots[cell] + (offsets - np.take_along_axis(quantiles, cell, axis=-1)) / slopes
    beyond = np.maximum(np.abs(z) - FAR, 0.0)
    z = np.where(beyond > 0, np.sign(z) * (FAR + np.log1p(beyond)), z)
    logs = -(z**2) / 2 - np.log(slopes * (1 + beyond))
    for j, values in enumerate(atoms):
        for value in () if values is None else np.intersect1d(values, observed[..., j, :]):
            _at_atom(ordered[..., j, :], observed[..., j, :] == value, value, z[..., j, :], logs[..., j, :])
    return Placed(z, logs)


def _at_atom(draws: np.ndarray, tied: np.ndarray, value: float, z: np.ndarray, logs: np.ndarray) -> None:
    """A value with a probability of its own has that for its density, and its observations share it out evenly."""
    below, mass = (x.mean(axis=-1, keepdims=True) + 0 * draws[..., :1] for x in (draws < value, draws == value))
    # Each condition shares out its own probability. Their offsets differ, so that single observations spread too.
    counts = tied.sum(axis=-1, keepdims=True)
    offsets = (0.5 + _GOLDEN * (np.cumsum(counts > 0).reshape(counts.shape) - 1)) % 1
    turns = (np.cumsum(tied, axis=-1) - offsets) / np.maximum(counts, 1)
    least = 0.1 / draws.shape[-1]
    np.copyto(z, special.ndtri(np.clip(below + turns * mass, least, 1 - least)), where=tied)
    np.copyto(logs, np.log(mass + least), where=tied)


def bhattacharyya(scores: np.ndarray) -> np.ndarray:
    """The distance between observations and a distribution, from their normal scores in it along the last axis.

    It is the same in any monotone transform, so a kernel density of the scores is compared with the standard normal.
    """
    count, mean = scores.shape[-1], scores.mean(axis=-1, keepdims=True)
    spread = np.maximum(scores.std(axis=-1, ddof=1, keepdims=True), 1e-3)
    if count > 64:
        scores = np.sort(scores, axis=-1)[..., ((np.arange(64) + 0.5) * count / 64).astype(int)]
    width = 1.06 * scores.shape[-1] ** -0.2  # Silverman's, with the scores drawn in so that it adds no variance
    centred = scores - scores.mean(axis=-1, keepdims=True)
    centres = centred / np.maximum(centred.std(axis=-1, keepdims=True), 1e-12) * np.sqrt(1 - width**2)
    reach = np.sqrt(2 * spread**2 / (1 + spread**2))
    x = mean / (1 + spread**2) + reach * _NODES  # where the two densities overlap
    gaps = ((((x - mean) / spread)[..., None] - centres[..., None, :]) / width).astype(np.float32) ** 2 / 2
    nearest = gaps.min(axis=-1)
    own = np.log(np.exp(-np.minimum(gaps - nearest[..., None], 30)).mean(axis=-1)) - nearest - np.log(width * spread)
    overlap = special.logsumexp((own - x**2 / 2) / 2, axis=-1) + np.log(reach[..., 0] * (_NODES[1] - _NODES[0]))
    return np.log(2 * np.pi) / 2 - overlap
