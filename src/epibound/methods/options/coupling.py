"""The options of `method: coupling`."""

from pydantic import Field

from epibound.methods.options.base import MOST_RUNS, Adaptive


class Characterisation(Adaptive):
    entry = "bounds.coupling:run"

    budget: int = Field(300, ge=0, le=MOST_RUNS, description="The most new runs the analysis may spend.")


ALGORITHMS = {"adaptive": Characterisation}
