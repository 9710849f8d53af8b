"""The options of `method: reliability`."""

from typing import Annotated, Any, ClassVar

from pydantic import Field, model_validator

from epibound.methods.options.base import MOST_RUNS, Count, OfStatistics, Tolerance
from epibound.methods.options.levels import WithLevels

Step = Annotated[
    float,
    Field(ge=1e-6, le=1, description="Of finite differences, in standard deviations. Raise it for a noisy solver."),
]
Budget = Annotated[int, Field(ge=0, le=MOST_RUNS, description="The most new runs the analysis may spend.")]


class Reliability(OfStatistics, WithLevels):
    in_rounds = False
    needs_precise_inputs = True
    stops_early: ClassVar[bool] = True  # its cost is set by the problem, and the budget is only a limit

    def planned_runs(self) -> int:
        """With no budget it follows its usual course, which stored runs may cover."""
        return self.budget or type(self).model_fields["budget"].default


class MeanValue(Reliability):
    entry = "reliability.mean_value:run"

    step: Step = 0.001


class Form(Reliability):
    entry = "reliability.form:run"

    step: Step = 0.01


class Sorm(Form):
    budget: Budget = 3000


class Sampled(Reliability):
    stops_early = False
    unbiased: ClassVar[bool] = True

    samples: Count | None = Field(None, description="All the runs to use, stored ones too; the budget if left out.")

    @model_validator(mode="before")
    @classmethod
    def _samples_set_the_budget(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"budget": given["samples"], **given} if isinstance(given.get("samples"), int) else given

    def planned_runs(self) -> int:
        return min(self.samples, self.budget or self.samples) if self.samples else super().planned_runs()

    def most_runs(self) -> int:
        return min(self.planned_runs(), self.budget)


class Importance(Sampled):
    entry = "reliability.importance:run"

    budget: Budget = 2000
    step: Step = 0.01
    tolerance: Tolerance | None = Field(
        None, description="Stop once each 95% interval's half-width is below this share of the tail's probability."
    )


class Subset(Sampled):
    entry = "reliability.subset:run"

    budget: Budget = 20_000


class Egra(Reliability):
    entry = "reliability.egra:run"

    budget: Budget = 150
    tolerance: Tolerance = Field(
        0.02, description="Stop once the surrogate's error is below this share of each tail's probability."
    )


ALGORITHMS = {
    "form": Form,
    "mean_value": MeanValue,
    "sorm": Sorm,
    "importance": Importance,
    "subset": Subset,
    "egra": Egra,
}
