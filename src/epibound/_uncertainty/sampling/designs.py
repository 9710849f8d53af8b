"""Points in the unit cube. A longer design begins with every shorter one, so more samples never waste a run.

Each coordinate has its own random stream, keyed by its name and made by integer hashing. The points then do not
change with the version of NumPy or SciPy, nor when an input is appended to the study.
"""

import hashlib
import warnings
from collections.abc import Sequence

import numpy as np

# Stratified points are not independent, so their error is measured from independently scrambled replicates.
REPLICATES = 8


def derive_seed(*parts: object) -> int:
    """A seed for one purpose, independent of that for any other."""
    return int.from_bytes(hashlib.blake2b("/".join(map(str, parts)).encode(), digest_size=6).digest(), "big")


def groups(design: str, size: int) -> np.ndarray:
    """A label for each point, such that points with different labels are independent."""
    return np.arange(size) if design == "monte_carlo" else np.arange(size) % REPLICATES


def unit_points(design: str, names: Sequence[str], size: int, seed: int, replicates: int = REPLICATES) -> np.ndarray:
    """A row of `size` numbers in (0, 1) for each name. Point i belongs to replicate i mod `replicates`."""
    depth = -(-size // replicates)
    index = np.arange(depth, dtype=np.uint64)[:, None]
    net = _sobol_digits(len(names), depth) if design == "sobol" and names else None
    points = np.empty((len(names), size))
    for row, name in enumerate(names):
        keys = _mix(np.uint64(derive_seed(seed, name)) + np.arange(replicates, dtype=np.uint64))
        if net is not None:
            bits = _reverse(_scramble(net[row][:, None], keys))
        elif design == "latin_hypercube":
            # The van der Corput sequence, in an order that is shuffled within every block of 2^k points.
            shuffled = _reverse(_scramble(_reverse(index), _mix(keys + np.uint64(1))))
            bits = _reverse(_scramble(shuffled, keys))
        else:
            bits = _mix(_mix(index) ^ keys)
        points[row] = ((bits.ravel()[:size] >> np.uint64(12)) + 0.5) / 2.0**52
    return points


def normal_scores(design: str, names: Sequence[str], size: int, seed: int, replicates: int = REPLICATES) -> np.ndarray:
    from scipy.special import ndtri

    return ndtri(unit_points(design, names, size, seed, replicates))


def _sobol_digits(dimensions: int, size: int) -> np.ndarray:
    """Sobol's sequence, with the first binary digit of each coordinate in the lowest bit."""
    from scipy.stats import qmc

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        points = qmc.Sobol(dimensions, scramble=False, bits=32).random(size).T
    return _reverse((points * 2.0**32).astype(np.uint64) << np.uint64(32))


def _scramble(digits: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Owen's nested scrambling by hashing (Laine and Karras 2011): each bit is flipped by a hash of those below."""
    one = np.uint64(1)
    for _ in range(4):
        keys = _mix(keys)
        digits = (digits + keys) * (_mix(~keys) | one)
        digits ^= digits * (_mix(keys + one) << one)
    return digits


def _mix(x: np.ndarray) -> np.ndarray:
    """SplitMix64's output function."""
    x = x + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def _reverse(x: np.ndarray) -> np.ndarray:
    for width, pattern in ((1, 0x5555555555555555), (2, 0x3333333333333333), (4, 0x0F0F0F0F0F0F0F0F)):
        shift, mask = np.uint64(width), np.uint64(pattern)
        x = ((x >> shift) & mask) | ((x & mask) << shift)
    return x.byteswap()
