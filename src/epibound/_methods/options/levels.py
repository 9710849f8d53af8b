"""The `levels` option, which asks for many points of a response's distribution at once."""

from collections.abc import Iterator
from math import erfc, sqrt
from typing import Annotated, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

MOST_LEVELS = 1000
MOST_INDEX = 7.0  # beyond it, one minus the probability has too few digits left

_Probability = Annotated[float, Field(gt=0, lt=1, strict=True)]
_Index = Annotated[float, Field(ge=-MOST_INDEX, le=MOST_INDEX, strict=True)]


class Level(NamedTuple):
    """One row of a table. It is estimated as an ordinary statistic, under a name that no user can give."""

    name: str
    given: str  # response, probability or index
    value: float
    probability: float  # in the table's own sense; NaN where it is what is asked


class Levels(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    responses: list[Annotated[float, Field(strict=True)]] = Field(
        [], max_length=MOST_LEVELS, description="Values, whose probabilities are wanted."
    )
    probabilities: list[_Probability] = Field(
        [], max_length=MOST_LEVELS, description="Probabilities, whose values are wanted."
    )
    indices: list[_Index] = Field([], max_length=MOST_LEVELS, description="An index b stands for probability Phi(-b).")
    complementary: bool = Field(False, description="Probabilities are of exceeding the response, and not of the rest.")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not (self.responses or self.probabilities or self.indices):
            raise ValueError("give responses, probabilities or indices, as in {probabilities: [0.01, 0.5, 0.99]}")
        if self.complementary and min(self.probabilities, default=1) < 1e-13:
            raise ValueError("a complementary probability must be at least 1e-13; tabulate the negated response")
        return self

    def rows(self, response: str) -> Iterator[Level]:
        for z in dict.fromkeys(self.responses):
            yield Level(f"{response}[z={_text(z)}]", "response", z, float("nan"))
        for p in dict.fromkeys(self.probabilities):
            yield Level(f"{response}[p={_text(p)}]", "probability", p, p)
        for b in dict.fromkeys(self.indices):
            yield Level(f"{response}[index={_text(b)}]", "index", b, erfc(b / sqrt(2)) / 2)


class WithLevels(BaseModel):
    """Mix this into a method's options, and pass its finished Dataset through `levels.with_tables`."""

    levels: dict[str, Levels] = Field(
        {}, description="A table of levels for each response. With it, `statistics` is empty if left out."
    )


def _text(value: float) -> str:
    return repr(value).removesuffix(".0")
