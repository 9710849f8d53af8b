"""Bai's linear programs as the paper writes them (2020, Eqs. 10 and 12), to check the sparse ones against."""

import numpy as np
from scipy import optimize


def _rows(observed, simulated):
    pairs, sides = list(zip(observed.T, simulated.T, strict=True)), (np.less_equal, np.less)
    upto, below = (np.vstack([compare(own[None], steps[:, None]) for steps, own in pairs]) for compare in sides)
    after, before = (
        np.concatenate([compare(steps[None], steps[:, None]).mean(axis=1) for steps in observed.T]) for compare in sides
    )
    return np.vstack([-1.0 * upto, below]), np.concatenate([-after, before])


def dense_distance(observed, simulated):
    (matrix, limits), count = _rows(observed, simulated), len(simulated)
    matrix = np.column_stack([matrix, np.full(len(matrix), -(len(observed) ** -0.5))])
    return optimize.linprog([0] * count + [1], matrix, limits, [[1] * count + [0]], [1]).fun


def dense_greatest(observed, simulated, values, q):
    matrix, limits = _rows(observed, simulated)
    return -optimize.linprog(-values, matrix, limits + q / np.sqrt(len(observed)), [[1] * len(values)], [1]).fun
