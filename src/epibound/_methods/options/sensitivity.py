"""The options of `method: sensitivity`."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from epibound._methods.options.base import (
    MOST_RUNS,
    Budget,
    Count,
    OfQuantity,
    OfStatistics,
    Sized,
    Tolerance,
)
from epibound._uncertainty.errors import suggest
from epibound._uncertainty.space import Space

FEWEST_ROWS = 16  # two in each replicate


class OfRandomInputs(OfQuantity):
    @property
    def at_one_point(self) -> bool:
        return True

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        if space.parameters:
            return (
                f"{self.algorithm} measures the effect of random inputs whose distributions are known, but these are "
                f"intervals: {', '.join(space.parameters)}. An interval is not a uniform distribution. Give each a "
                f"value, as in within: {{{space.parameters[0]}: {space.lower[0]:g}}}, or rank them by algorithm: shrink"
            )
        return None if space.random else f"{self.of} depends on no random input, so it has no variance to share out"


class Sobol(OfRandomInputs):
    entry = "sensitivity.sobol:run"
    takes_series = True

    budget: Budget = 10_000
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


class Correlation(OfRandomInputs, Sized):
    entry = "sensitivity.correlations:run"
    builds_on_store = True

    samples: Count | None = Field(None, description="The runs wanted, stored ones included; the budget if left out.")

    def most_runs(self) -> int:
        return min(self.budget, self.samples or self.budget)


class OfEpistemic(OfStatistics):
    builds_on_store = True
    takes_series = True

    of: str | None = Field(None, description="A quantity, for its p-box; or a series, for its envelope.")
    along: str | None = Field(None, description="For a series, the output that holds its times; else by position.")

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        if self.of is not None and self.statistics:
            raise ValueError("give either of or statistics; two analyses can share their runs")
        if self.along and self.of is None:
            raise ValueError("along goes with of, which names a series")
        return self

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        if space.parameters:
            return None
        return f"{self.algorithm} is about epistemic parameters, and none bears on this. Use algorithm: sobol, with of"


class Shrink(OfEpistemic):
    entry = "sensitivity.shrink:run"

    narrow_by: float = Field(0.25, gt=0, lt=1, description="The share of each interval that is taken away.")
    pin_at: dict[str, float] = Field({}, description="Where to pin parameters; else at the best fit, or the middle.")

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        for name, value in self.pin_at.items():
            if name not in space.box:
                return f"under pin_at, '{name}' is not an epistemic parameter here; {suggest(name, space.box)}"
            if not space.box[name][0] <= value <= space.box[name][1]:
                return f"under pin_at, {value:g} is outside the interval of {name}, {list(space.box[name])}"
        return super().objection(space, kinds)


class Fix(OfEpistemic):
    entry = "sensitivity.fix:run"

    allowed_error: Tolerance = Field(0.1, description="How far fixing may move the bounds, as a share of their width.")


ALGORITHMS = {"sobol": Sobol, "correlation": Correlation, "shrink": Shrink, "fix": Fix}
