"""How likely the surrogate is to be wrong about whether a run fails.

The nearest runs cannot say: a failure met far out in a tail may belong to a region that reaches much further in.
"""

import numpy as np
from scipy import spatial

_POWER = 5  # of the distances; a lower one scatters the runs, and a higher one misses what lies between them


def chance_of_mistake(
    runs: np.ndarray, failed: np.ndarray, expected: np.ndarray, points: np.ndarray, failing: np.ndarray
) -> np.ndarray:
    """For each of `points`, which is predicted to be `failing` or not. `expected` is that of each run, held out.

    It is inverse-distance weighting between the nearest failure and the nearest success. In many dimensions those are
    about equally far, so the chances are scaled down to give the number of mistakes that were made on the runs.
    """
    if not failed.any() or failed.all():
        return np.zeros(len(points))
    trees = [spatial.KDTree(runs[failed == outcome]) for outcome in (False, True)]
    slack = 0.2 if runs.shape[1] <= 6 else 3.0

    def chances(distances: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        to_success, to_failure = np.minimum(distances, 1e6) ** _POWER + 1e-300
        return np.where(predicted, to_failure, to_success) / (to_success + to_failure)

    # A run's nearest of its own kind is itself.
    pairs = [tree.query(runs, [1, 2], eps=slack)[0] for tree in trees]
    among_runs = np.array([np.where(failed == outcome, x[:, 1], x[:, 0]) for outcome, x in enumerate(pairs)])
    scale = min(max((failed != expected).sum(), 1) / max(chances(among_runs, expected).sum(), 1e-300), 1.0)
    return scale * chances(np.array([tree.query(points, eps=slack)[0] for tree in trees]), failing)
