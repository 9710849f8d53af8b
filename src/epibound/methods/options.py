"""The options of every algorithm. Registering an algorithm is adding its class to `ALGORITHMS`.

This module stays free of heavy imports, because every parse of the workflow loads it.
"""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

MOST_RUNS = 100_000_000
DEFAULT_BUDGET = 1000

Count = Annotated[int, Field(ge=2, le=MOST_RUNS)]
Tolerance = Annotated[float, Field(gt=0, lt=1)]
_TOLERANCE = "Stop once each 95% interval's half-width is below this share of the statistic's range."


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    entry: ClassVar[str]  # "module:function" under epibound.methods
    revision: ClassVar[int] = 1  # raise it when the algorithm would no longer replay the decisions it stored
    in_rounds: ClassVar[bool] = True  # few large rounds become jobs; many small steps run within one job
    builds_on_store: ClassVar[bool] = False
    needs_precise_inputs: ClassVar[bool] = False

    method: str
    algorithm: str
    budget: int = Field(DEFAULT_BUDGET, ge=0, le=MOST_RUNS, description="The most new runs the analysis may spend.")
    within: dict[str, Any] = Field({}, description="Narrower intervals, or values, for epistemic parameters.")

    def most_runs(self) -> int:
        return self.budget


class OfStatistics(Options):
    statistics: list[str] = Field([], description="Which of the study's statistics; all of them if left out.")


class OfQuantity(Options):
    of: str = Field(description="An output, a quantity or an expression.")


class Sampling(OfStatistics):
    entry = "sampling.moments:run"
    needs_precise_inputs = True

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


class Adaptive(Options):
    builds_on_store = True

    tolerance: Tolerance = Field(0.002, description=_TOLERANCE)


class Reweight(Options):
    builds_on_store = True

    tolerance: Tolerance | None = Field(None, description=_TOLERANCE)
    weights: Literal["plain", "self_normalized", "capped"] = Field(
        "capped", description="The importance weights as they are, divided by their sum, or also held to 10% of it."
    )


class DoubleLoop(Options):
    tolerance: Tolerance | None = Field(None, description=_TOLERANCE)
    samples: Count | None = Field(None, description="Runs at each epistemic point; set from the budget if left out.")


class AdaptiveBounds(OfStatistics, Adaptive):
    entry = "bounds.adaptive:run"


class ReweightBounds(OfStatistics, Reweight):
    entry = "bounds.reweight:run"


class NestedBounds(OfStatistics, DoubleLoop):
    entry = "bounds.double_loop:run_nested"


class EgoBounds(OfStatistics, DoubleLoop):
    entry = "bounds.double_loop:run_ego"
    in_rounds = False


class LocalBounds(OfStatistics, DoubleLoop):
    entry = "bounds.double_loop:run_local"
    in_rounds = False


class PercentilePbox(OfQuantity, Adaptive):
    entry = "pbox.adaptive:run_percentiles"


class ExpectationPbox(OfQuantity, Adaptive):
    entry = "pbox.adaptive:run_expectation"


class TwoLoopPbox(OfQuantity, Adaptive):
    entry = "pbox.two_loop:run"


class ReweightPbox(OfQuantity, Reweight):
    entry = "pbox.sampled:run_reweight"


class NestedPbox(OfQuantity, DoubleLoop):
    entry = "pbox.sampled:run_nested"


# The first algorithm of a method is its default.
ALGORITHMS: dict[str, dict[str, type[Options]]] = {
    "sampling": {"sobol": Sampling, "latin_hypercube": Sampling, "monte_carlo": Sampling},
    "bounds": {
        "adaptive": AdaptiveBounds,
        "reweight": ReweightBounds,
        "nested": NestedBounds,
        "ego": EgoBounds,
        "local": LocalBounds,
    },
    "pbox": {
        "adaptive": PercentilePbox,
        "expectation": ExpectationPbox,
        "two_loop": TwoLoopPbox,
        "reweight": ReweightPbox,
        "nested": NestedPbox,
    },
}
