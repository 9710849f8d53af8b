"""The options of `method: sampling`."""

from typing import Any, ClassVar

from pydantic import Field, model_validator

from epibound._methods.options.base import (
    DEFAULT_BUDGET,
    Count,
    OfStatistics,
    Tolerance,
)
from epibound._methods.options.levels import WithLevels


class Sampling(OfStatistics, WithLevels):
    entry = "sampling.moments:run"
    needs_precise_inputs = True
    unbiased: ClassVar[bool] = True  # so a fresh sample at a bound verifies it

    samples: Count = Field(description="The size of the sample; the budget, or 1000, if left out.")
    tolerance: Tolerance | None = Field(
        None, description="Stop once each 95% interval's half-width is below this share of the estimate."
    )

    @model_validator(mode="before")
    @classmethod
    def _either_sets_the_other(cls, given: dict[str, Any]) -> dict[str, Any]:
        samples = given.get("samples", given.get("budget") or DEFAULT_BUDGET)
        return {"samples": samples, "budget": samples, **given}

    def most_runs(self) -> int:
        return min(self.samples, self.budget)


ALGORITHMS = {"sobol": Sampling, "latin_hypercube": Sampling, "monte_carlo": Sampling}
