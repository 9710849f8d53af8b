"""A polynomial as a control variate: its own indices are exact, so the design need only measure what it misses.

Each row is predicted by a member that has not seen that row, so a poor polynomial adds noise and no bias.
"""

import numpy as np

from epibound._methods.expansion import regression
from epibound._methods.expansion.basis import Basis
from epibound._methods.expansion.polynomial import Polynomial
from epibound._methods.options.expansion import MOST_INPUTS
from epibound._methods.problem import Columns
from epibound._methods.sensitivity.doubts import correlated
from epibound._methods.sensitivity.indices import Control
from epibound._methods.sensitivity.pairs import Pairs

_FOLDS = 4
_MOST_FITTED = 1024  # rows
_MOST_RUNS = 300_000  # beyond this the design is precise enough alone


def controls(pairs: Pairs, columns: Columns, y: np.ndarray) -> dict[str, Control]:
    """For each input; none with correlated inputs or failed runs, whose indices are not the polynomial's."""
    space, size = pairs.space, len(y) // len(pairs)
    if correlated(space) or np.isnan(y).any() or len(space.random) > MOST_INPUTS or len(y) > _MOST_RUNS or not y.any():
        return {}
    basis = Basis(space, lambda _: True)
    germ, folds = basis.germ(columns), np.arange(size) % _FOLDS
    members, predicted = [], np.empty(len(y))
    for k in range(_FOLDS):
        rows = np.flatnonzero(folds[:_MOST_FITTED] != k)
        rows, held_out = np.concatenate([rows, size + rows]), np.tile(folds == k, len(pairs))
        member = regression.sparse(basis, germ[:, rows], y[rows], np.ones(len(rows)), None)
        members.append(Polynomial.of(basis, [member]))
        predicted[held_out] = members[k].predict(germ[:, held_out])[0][0]
    parts = np.split(predicted[:, None], len(pairs))
    mean, variance = np.array([(x.mean, x.variance) for x in members])[folds].T[..., None]
    together = Polynomial.of(basis, [(x.terms, x.coefficients) for x in members])
    found = {}
    for name, (place, _) in pairs.places.items():
        shares = np.array([x.shares(basis.factors[name]) if x.variance else (0, 0) for x in members])
        first, total = shares[folds].T[..., None] * variance
        values = parts[0], parts[1], parts[place]
        found[name] = Control(values, mean, variance, {"first": first, "total": total}, together.disagreement)
    return found
