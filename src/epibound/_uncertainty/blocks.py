"""A group of random inputs that depend on each other and on no other input."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from epibound._uncertainty.dependence import ROUNDING, Correlation, cholesky, softened
from epibound._uncertainty.distributions.families import Parameters
from epibound._uncertainty.distributions.marginals import Interval, Marginal
from epibound._uncertainty.errors import InputError

Columns = Mapping[str, np.ndarray]

# Perfectly correlated inputs have no density. Where they must be reweighted, a correlation is held to 1 - SOFTNESS.
SOFTNESS = 0.01


class Block:
    def __init__(self, marginals: Sequence[Marginal], correlations: Sequence[Correlation]) -> None:
        self.marginals, self.correlations = list(marginals), list(correlations)
        self.names = [marginal.name for marginal in marginals]
        self.box: dict[str, Interval] = {}
        for box in [x.box for x in marginals] + [link.value.box for link in correlations]:
            self.box |= box

    def restricted(self, names: Collection[str]) -> "Block":
        return Block(
            [marginal for marginal in self.marginals if marginal.name in names],
            [link for link in self.correlations if all(name in names for name in link.between)],
        )

    def description(self) -> object:
        """Equal for two blocks that have the same distribution."""
        return [(x.name, x.describe({})) for x in self.marginals], [link.describe({}) for link in self.correlations]

    def copula(self, values: Parameters) -> tuple[np.ndarray, dict[str, float]]:
        """The copula's matrix at one epistemic point, and each correlation as it is attained there."""
        laws = {marginal.name: marginal.law(values) for marginal in self.marginals}
        matrix, attained = np.eye(len(self.names)), {}
        for link in self.correlations:
            i, j = (self.names.index(name) for name in link.between)
            rho, attained[link.value.name] = link.solve(link.value.at(values), *(laws[name] for name in link.between))
            matrix[i, j] = matrix[j, i] = rho
        return matrix, attained

    def dependence_problem(self, values: Parameters) -> str | None:
        """Why the correlations cannot hold at one epistemic point, if they cannot."""
        try:
            matrix, attained = self.copula(values)
        except InputError as error:
            return f"among {', '.join(self.names)}, {error}"
        for link in self.correlations:
            nearest = attained[link.value.name]
            if not (link.nearest or link.value.low <= nearest <= link.value.high):
                return (
                    f"a Pearson correlation of {link.value.at(values):g} between {' and '.join(link.between)} cannot "
                    f"be attained with their distributions: the nearest is {nearest:.4f}. For inputs that move "
                    "together in rank, use kind: spearman"
                )
        least = np.linalg.eigvalsh(matrix)[0]
        if least < -ROUNDING:
            return (
                f"the correlations among {', '.join(self.names)} contradict each other: their matrix is not positive "
                f"definite (least eigenvalue {least:.3g}). A pair that is not listed counts as uncorrelated"
            )
        return None

    def possible(self, values: Parameters, count: int) -> np.ndarray:
        """Which of `count` epistemic points give a distribution."""
        holds = np.ones(count, bool)
        with np.errstate(all="ignore"):
            for marginal in self.marginals:
                for condition in marginal.conditions(values):
                    holds &= condition.holds
        # One correlation that may be zero can always be attained, or replaced by the nearest that can.
        doubtful = any(not (x.nearest or x.value.low <= 0 <= x.value.high) for x in self.correlations)
        if len(self.correlations) > 1 or doubtful:
            distinct: dict[tuple[float, ...], bool] = {}
            for i in np.flatnonzero(holds):
                point = {name: float(values[name][i]) for name in self.box}
                if (key := tuple(point.values())) not in distinct:
                    distinct[key] = self.dependence_problem(point) is None
                holds[i] = distinct[key]
        return holds

    def correlate(self, scores: np.ndarray, values: Parameters, *, soft: bool = False) -> np.ndarray:
        """Independent normal scores, a row for each input, given the block's dependence."""
        if not self.correlations:
            return scores
        matrix = self.copula(values)[0]
        factor = cholesky(softened(matrix, SOFTNESS) if soft else matrix)
        # Not a matrix product: BLAS rounds differently with the number of points, and stored runs would be missed.
        return np.array([sum(weight * row for weight, row in zip(line, scores, strict=True)) for line in factor])

    def transform(self, scores: np.ndarray, values: Parameters, *, soft: bool = False) -> dict[str, np.ndarray]:
        rows = zip(self.marginals, self.correlate(scores, values, soft=soft), strict=True)
        return {marginal.name: marginal.law(values).from_score(row) for marginal, row in rows}

    def singular(self, values: Parameters) -> bool:
        return bool(self.correlations) and np.linalg.eigvalsh(self.copula(values)[0])[0] < SOFTNESS * (1 - 1e-9)

    def log_density(self, x: Columns, values: Parameters) -> np.ndarray:
        """The softened joint density at one epistemic point."""
        laws = [marginal.law(values) for marginal in self.marginals]
        total = np.sum([law.log_density(x[name]) for name, law in zip(self.names, laws, strict=True)], axis=0)
        if not self.correlations:
            return total
        matrix = softened(self.copula(values)[0], SOFTNESS)
        scores = np.array([law.to_score(x[name]) for name, law in zip(self.names, laws, strict=True)])
        excess = np.linalg.inv(matrix) - np.eye(len(laws))
        copula = -(np.linalg.slogdet(matrix)[1] + (scores * (excess @ scores)).sum(axis=0)) / 2
        return np.where(total > -np.inf, total + copula, -np.inf)


def group(marginals: Sequence[Marginal], correlations: Sequence[Correlation]) -> list[Block]:
    """The connected components of the graph of correlations."""
    members = {marginal.name: {marginal.name} for marginal in marginals}
    links = [link for link in correlations if link.value.low != 0 or link.value.high != 0]
    for link in links:
        joined = members[link.between[0]] | members[link.between[1]]
        members |= dict.fromkeys(joined, joined)
    whole = Block(marginals, links)
    return [whole.restricted(names) for names in dict.fromkeys(frozenset(names) for names in members.values())]
