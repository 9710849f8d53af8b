"""Options that several methods share."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from epibound._uncertainty.space import Space

MOST_RUNS = 100_000_000
DEFAULT_BUDGET = 1000
DEFAULT_STEP = 0.01

Budget = Annotated[int, Field(ge=0, le=MOST_RUNS, description="The most new runs that the analysis may spend.")]
Step = Annotated[
    float,
    Field(ge=1e-6, le=1, description="Of finite differences, in standard deviations. Raise it for a noisy solver."),
]
Count = Annotated[int, Field(ge=2, le=MOST_RUNS)]
Tolerance = Annotated[float, Field(gt=0, lt=1)]
_TOLERANCE = "Stop once each 95% interval's half-width is below this share of the statistic's range."


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    entry: ClassVar[str]  # "module:function" under epibound._methods
    revision: ClassVar[int] = 1  # raise it when the algorithm would no longer replay the decisions it stored
    in_rounds: ClassVar[bool] = True  # few large rounds become jobs; many small steps run within one job
    builds_on_store: ClassVar[bool] = False
    needs_precise_inputs: ClassVar[bool] = False
    needs_eligible_set: ClassVar[bool] = False
    takes_series: ClassVar[bool] = False  # a quantity that is a series then reaches the method as it is
    keeps_series: ClassVar[bool] = False  # the series that statistics reduce then reach the method too

    method: str = Field(description="The question to answer.")
    algorithm: str = Field(description="How to answer it. The first is the default.")
    budget: Budget = DEFAULT_BUDGET
    within: dict[str, Any] = Field(
        {},
        description="Narrower intervals or values for epistemic parameters, an earlier analysis, or a list of those.",
    )

    def most_runs(self) -> int:
        return self.budget

    @property
    def at_one_point(self) -> bool:
        """Whether it needs a value, and not an interval, for each epistemic parameter."""
        return self.needs_precise_inputs

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        """Why the algorithm cannot serve these inputs and statistics (their kinds, by name), before any model runs."""
        if self.needs_precise_inputs and space.parameters:
            return (
                f"{self.method} needs every input precisely known, but these are intervals: "
                f"{', '.join(space.parameters)}. An interval is not a uniform distribution. Use method: bounds, or "
                f"give each a value, as in within: {{{space.parameters[0]}: {space.lower[0]:g}}}"
            )
        return None


class Sized(Options):
    """`samples` sets the budget, if that is left out."""

    @model_validator(mode="before")
    @classmethod
    def _samples_set_the_budget(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"budget": given["samples"], **given} if isinstance(given.get("samples"), int) else given


class OfStatistics(Options):
    statistics: list[str] = Field([], description="Which of the study's statistics; all of them if left out.")


class OfQuantity(Options):
    of: str = Field(description="An output, a quantity or an expression.")


class Adaptive(Options):
    builds_on_store = True

    tolerance: Tolerance = Field(0.002, description=_TOLERANCE)


class Reweight(Options):
    builds_on_store = True

    tolerance: Tolerance | None = Field(None, description=_TOLERANCE)
    weighting: Literal["plain", "self_normalized", "capped"] = Field(
        "capped", description="The importance weights as they are, divided by their sum, or also held to 10% of it."
    )


class DoubleLoop(Options):
    tolerance: Tolerance | None = Field(None, description=_TOLERANCE)
    samples: Count | None = Field(None, description="Runs at each epistemic point; set from the budget if left out.")
