"""Saltelli's (2010) design: two samples, A and B, and for each input a hybrid that takes that input from B.

Under dependence the two indices need a hybrid each (Kucherenko et al. 2012). One has B's value of the input, and
the others drawn afresh given it. The other has A's values of all the others, and the input drawn afresh given those.
"""

from collections.abc import Iterator

import numpy as np

from epibound._methods.problem import Arrays, stack
from epibound._uncertainty.dependence import cholesky
from epibound._uncertainty.sampling.designs import normal_scores
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.space import Space


class Pairs:
    def __init__(self, space: Space, seed: int) -> None:
        self.space, self.seed = space, seed
        self._directions: list[np.ndarray] = []  # among the independent scores: what each hybrid takes from B
        self.places: dict[str, tuple[int, int]] = {}  # of each input's hybrids, first-order and total; A is 0, B is 1
        for name, *directions in _directions(space):
            first = len(self._directions) + 2
            self._directions += directions
            self.places[name] = first, first + len(directions) - 1
        self.places = {name: self.places[name] for name in space.random}

    def __len__(self) -> int:
        """The runs for each row of A."""
        return len(self._directions) + 2

    def requests(self, size: int) -> tuple[Draw, Arrays]:
        """A is the sample that `method: sampling` draws. The rest follow each other in one batch."""
        names = self.space.random
        # B takes further dimensions of the same sequence. Another scramble of A's would be tied to A.
        a, b = np.split(normal_scores("sobol", [*names, *(f"{name} again" for name in names)], size, self.seed), 2)
        scores = [b, *(_hybrid(a, b, direction) for direction in self._directions)]
        return Draw(self.space, size, self.seed), stack([self.space.transform(x, np.empty(0)) for x in scores])


def _directions(space: Space) -> Iterator[tuple[str, np.ndarray] | tuple[str, np.ndarray, np.ndarray]]:
    axes = np.eye(len(space.random))
    for block in space.blocks:
        own, factor = axes[space.rows(block)], cholesky(block.copula({})[0])
        for i, name in enumerate(block.names):
            if not block.correlations:
                yield name, own[i]
                continue
            others = np.delete(factor, i, axis=0).T
            free = factor[i] - others @ np.linalg.lstsq(others, factor[i], rcond=1e-9)[0]
            length = np.linalg.norm(free)
            # Rounded, so that another machine's last digits do not cost the stored runs.
            yield name, np.round(factor[i], 12) @ own, np.round(free / length if length > 1e-6 else 0 * free, 12) @ own


def _hybrid(a: np.ndarray, b: np.ndarray, direction: np.ndarray) -> np.ndarray:
    rows, scores = np.flatnonzero(direction), a.copy()
    if len(rows) == 1:
        scores[rows] = b[rows]
    else:
        scores[rows] += direction[rows, None] * sum(direction[j] * (b[j] - a[j]) for j in rows)
    return scores
