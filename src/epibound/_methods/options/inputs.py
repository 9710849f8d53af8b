"""The options of `method: inputs`."""

from pydantic import Field

from epibound._methods.options.base import Options


class Inputs(Options):
    entry = "inputs.describe:run"

    inputs: list[str] = Field([], description="Which of the study's inputs; all of them if left out.")
    budget: int = Field(0, ge=0, description="Any budget is met, since no model is called.")

    def most_runs(self) -> int:
        return 0


ALGORITHMS = {"moments": Inputs}
