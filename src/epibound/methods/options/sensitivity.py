"""The options of `method: sensitivity`."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, model_validator

from epibound.methods.options.base import MOST_RUNS, Count, OfQuantity, Tolerance
from epibound.uncertainty.space import Space

FEWEST_ROWS = 16  # two in each replicate


class OfRandomInputs(OfQuantity):
    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        if space.parameters:
            return (
                f"{self.algorithm} measures the effect of random inputs whose distributions are known, but these are "
                f"intervals: {', '.join(space.parameters)}. An interval is not a uniform distribution. Give each a "
                f"value, as in within: {{{space.parameters[0]}: {space.lower[0]:g}}}"
            )
        return None if space.random else f"{self.of} depends on no random input, so it has no variance to share out"


class Sobol(OfRandomInputs):
    entry = "sensitivity.sobol:run"
    takes_series = True

    budget: int = Field(10_000, ge=0, le=MOST_RUNS, description="The most new runs the analysis may spend.")
    samples: int | None = Field(
        None, ge=FEWEST_ROWS, le=MOST_RUNS, description="Rows of the design, each of two runs more than the inputs."
    )
    along: str | None = Field(None, description="For a series, the output that holds its times; else by position.")
    tolerance: Tolerance | None = Field(None, description="Stop once each 95% interval's half-width is below this.")

    def rows(self, each: int) -> int:
        """`each` is the runs in a row. Sobol points are most even in numbers with few binary digits."""
        most = self.budget // each
        unit = max(8, 1 << max(most.bit_length() - 4, 0))
        return self.samples or most // unit * unit

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        if objection := super().objection(space, kinds):
            return objection
        each = 2 + sum(len(block.names) * (2 if block.correlations else 1) for block in space.blocks)
        if 0 < self.budget < (least := (self.samples or FEWEST_ROWS) * each):
            return (
                f"{self.samples or FEWEST_ROWS:,} rows of Sobol indices for {len(space.random)} inputs take {least:,} "
                f"runs, over the budget of {self.budget:,}. Raise the budget, or take the indices of method: expansion"
            )
        return None


class Correlation(OfRandomInputs):
    entry = "sensitivity.correlations:run"
    builds_on_store = True

    samples: Count | None = Field(None, description="The runs wanted, stored ones included; the budget if left out.")

    @model_validator(mode="before")
    @classmethod
    def _samples_set_the_budget(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"budget": given["samples"], **given} if isinstance(given.get("samples"), int) else given

    def most_runs(self) -> int:
        return min(self.budget, self.samples or self.budget)


ALGORITHMS = {"sobol": Sobol, "correlation": Correlation}
