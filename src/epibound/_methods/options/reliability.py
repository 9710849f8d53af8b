"""The options of `method: reliability`."""

from typing import ClassVar

from pydantic import Field

from epibound._methods.options.base import DEFAULT_STEP, Budget, Count, OfStatistics, Sized, Step, Tolerance
from epibound._methods.options.levels import WithLevels


class Reliability(OfStatistics, WithLevels):
    in_rounds = False
    needs_precise_inputs = True
    stops_early: ClassVar[bool] = True  # its cost is set by the problem, and the budget is only a limit

    def planned_runs(self) -> int:
        """With no budget it follows its usual course, which stored runs may cover."""
        return self.budget or type(self).model_fields["budget"].default


class MeanValue(Reliability):
    entry = "reliability.mean_value:run"

    step: Step = DEFAULT_STEP


class Form(Reliability):
    entry = "reliability.form:run"

    step: Step = DEFAULT_STEP


class Sorm(Form):
    budget: Budget = 3000


class Sampled(Reliability, Sized):
    stops_early = False
    unbiased: ClassVar[bool] = True

    samples: Count | None = Field(None, description="All the runs to use, stored ones too; the budget if left out.")

    def planned_runs(self) -> int:
        return min(self.samples, self.budget or self.samples) if self.samples else super().planned_runs()

    def most_runs(self) -> int:
        return min(self.planned_runs(), self.budget)


class Importance(Sampled):
    entry = "reliability.importance:run"

    budget: Budget = 2000
    step: Step = DEFAULT_STEP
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
