"""The probability beyond planes and paraboloids in standard normal space, each given as a reliability index."""

from functools import cache

import numpy as np
from scipy import optimize, special

from epibound._uncertainty.sampling.designs import unit_points

MOST_INDEX = 37.0  # its probability is about the least that a float holds


def paraboloid_index(index: float, curvatures: np.ndarray) -> float:
    """For the region v >= index + sum(k t^2) / 2, exactly (Tvedt 1990), by inverting its Laplace transform.

    Unlike Breitung's asymptotic formula, this holds at a small index and for any curvature.
    """
    if not np.abs(curvatures).max(initial=0.0) > 1e-9 or abs(index) > MOST_INDEX:
        return index
    if index + curvatures.sum() / 2 < 0:
        return -paraboloid_index(-index, -curvatures)

    def log_integrand(s: np.ndarray) -> np.ndarray:
        return s**2 / 2 - s * index - np.log1p(np.multiply.outer(s, curvatures)).sum(axis=-1) / 2 - np.log(s)

    pole = 1 / max(-curvatures.min(), 1 / (abs(index) + 10))
    saddle = optimize.minimize_scalar(log_integrand, bounds=(1e-6 * pole, (1 - 1e-6) * pole), method="bounded").x
    # The trapezoidal rule converges exponentially once its step is well below the distance to a singularity.
    step = max(min(saddle, pole - saddle, 1.0) / 6, 1e-4)
    logs = log_integrand(saddle + 1j * np.arange(step / 2, 9.0, step))
    total = np.exp(logs - logs[0].real).real.sum() * step / np.pi
    return float(-special.ndtri_exp(min(logs[0].real + np.log(max(total, 1e-300)), -1e-16)))


def union_index(indices: np.ndarray, directions: np.ndarray) -> float:
    """For the union of half-spaces: each one's mass, shared with those that overlap it (Owen et al. 2019)."""
    if len(indices) == 1 or abs(indices.min()) > MOST_INDEX:
        return float(indices.min())
    normals = np.linalg.qr(directions.T)[1].T  # the same angles, in no more dimensions than there are planes
    unit = _points(normals.shape[1] + 1)
    scores, total = special.ndtri(unit[:, 1:]), 0.0
    for index, normal in zip(np.minimum(indices, MOST_INDEX), normals, strict=True):
        depth = -special.ndtri(unit[:, 0] * special.ndtr(-index))
        inside = scores + np.outer(depth - scores @ normal, normal)
        total += special.ndtr(-index) * np.mean(1 / np.maximum((inside @ normals.T >= indices).sum(axis=1), 1))
    return float(-special.ndtri(min(total, 1 - 1e-16)))


def ratio(index: float, other: float) -> float:
    """The factor, one or more, between the probabilities of two indices."""
    return float(np.exp(min(abs(special.log_ndtr(-index) - special.log_ndtr(-other)), 700.0)))


@cache
def _points(dimensions: int) -> np.ndarray:
    return unit_points("sobol", [str(i) for i in range(dimensions)], 4096, 0, replicates=1).T
