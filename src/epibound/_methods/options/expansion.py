"""The options of `method: expansion`."""

from collections.abc import Mapping
from math import comb
from typing import Literal

from pydantic import Field

from epibound._methods.options.base import (
    DEFAULT_BUDGET,
    MOST_RUNS,
    OfStatistics,
    Sized,
    Tolerance,
)
from epibound._methods.options.levels import WithLevels
from epibound._uncertainty.space import Space

FEWEST_RUNS = 8  # that can judge a fit
MOST_CONVINCING = 256  # random runs that are asked for before a fit may stop early
MOST_INPUTS = 200
MOST_ORDER = 40
MOST_DEGREE = 24
MOST_NODES = 200_000
MOST_FITTED = 6000  # runs in one regression; any more only judge it
MOST_FULL_TERMS = 3000

_TOLERANCE = "Stop once the error at held-out runs is below this share of each quantity's standard deviation."


class Expansion(OfStatistics, WithLevels):
    needs_precise_inputs = True

    basis: Literal["own", "hermite"] = Field(
        "own", description="Each input's own polynomials where they suit it, or Hermite's in every normal score."
    )

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        if len(space.random) > MOST_INPUTS:
            return f"an expansion takes at most {MOST_INPUTS} random inputs, not {len(space.random)}; use sampling"
        return super().objection(space, kinds)


class AdaptiveExpansion(Expansion):
    entry = "expansion.on_samples:run_adaptive"
    builds_on_store = True

    tolerance: Tolerance = Field(1e-4, description=_TOLERANCE)


class OnSample(Expansion, Sized):
    entry = "expansion.on_samples:run"
    builds_on_store = True

    degree: int | None = Field(None, ge=1, le=MOST_DEGREE, description="The highest total degree; chosen if left out.")
    samples: int | None = Field(
        None, ge=FEWEST_RUNS, le=MOST_RUNS, description="The runs wanted, stored ones included; the budget if left out."
    )
    tolerance: Tolerance | None = Field(None, description=_TOLERANCE)

    def most_runs(self) -> int:
        return min(self.budget, self.samples or self.budget)

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        terms = comb(len(space.random) + (self.degree or 1), self.degree or 1)
        if self.algorithm != "sparse_regression" and terms > MOST_FULL_TERMS:
            return (
                f"degree {self.degree} in {len(space.random)} inputs has {terms:,} terms, over the limit of "
                f"{MOST_FULL_TERMS:,}. Use algorithm: sparse_regression"
            )
        return super().objection(space, kinds)


class OnRule(Expansion):
    checks: int | None = Field(
        None, ge=0, le=MOST_RUNS, description="Random runs that judge the fit; set from the budget if left out."
    )

    def planned_runs(self) -> int:
        """With no budget it follows its usual course, which stored runs may cover."""
        return self.budget or DEFAULT_BUDGET

    def room(self) -> int:
        """The most points of a rule whose size is chosen from the budget."""
        planned = self.planned_runs()
        return min(planned - (max(FEWEST_RUNS, planned // 9) if self.checks is None else self.checks), MOST_NODES)

    def checks_for(self, nodes: int) -> int:
        usual = max(2 * FEWEST_RUNS, nodes // 8)
        return self.checks if self.checks is not None else min(usual, self.budget - nodes if self.budget else usual)


class Quadrature(OnRule):
    entry = "expansion.on_grids:run_quadrature"

    order: int | None = Field(None, ge=2, le=MOST_ORDER, description="Gauss points along each input.")


class SparseGrid(OnRule):
    entry = "expansion.on_grids:run_sparse_grid"

    grid_level: int | None = Field(
        None, ge=1, lt=MOST_ORDER // 2, description="It has 2 grid_level + 1 points along an axis."
    )


class Cubature(OnRule):
    entry = "expansion.on_grids:run_cubature"

    exactness: Literal[3, 5] | None = Field(None, description="The degree that the rule integrates exactly.")


class Collocation(OnRule):
    entry = "expansion.collocation:run"
    in_rounds = False

    tolerance: Tolerance = Field(1e-4, description=_TOLERANCE)


ALGORITHMS = {
    "adaptive": AdaptiveExpansion,
    "quadrature": Quadrature,
    "sparse_grid": SparseGrid,
    "cubature": Cubature,
    "collocation": Collocation,
    "regression": OnSample,
    "sparse_regression": OnSample,
    "sampling": OnSample,
}
