"""The options of `method: calibration`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from epibound._methods.options.base import Budget, Options
from epibound._uncertainty.observations import Observations
from epibound._uncertainty.space import Space

FEWEST_FOR_A_DISTRIBUTION = 3  # observations under the same conditions
MOST_FEATURES = 200

Band = Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2, max_length=2)]
Noise = Annotated[float, Field(gt=0)]
Peak = Literal["amplitude", "real_max", "real_min", "imag_max", "imag_min"]


class Feature(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    of: str | None = Field(None, description="The observed series; every one if left out.")
    fourier: list[Band] = Field([], max_length=50, description="Bands of frequency, in cycles per unit of time.")
    peaks: list[Peak] = Field(["amplitude"], min_length=1, description="What to find in each band, with its frequency.")
    modes: list[Annotated[int, Field(ge=1, le=20)]] = Field([], description="Empirical modes, from the fastest.")
    times: list[float] = Field([], max_length=MOST_FEATURES, description="Where to take the series, or its modes.")
    python: str | None = Field(None, description="FILE.py:FUNCTION, from times and values to numbers.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(map(bool, (self.fourier, self.times, self.python))) != 1 or (self.modes and not self.times):
            raise ValueError("a feature has one of: fourier, times, modes with times, or python")
        if "peaks" in self.model_fields_set and not self.fourier:
            raise ValueError("peaks goes with fourier")
        if any(low >= high for low, high in self.fourier):
            raise ValueError("each band of fourier is [low, high], with low below high")
        return self


class Calibration(Options):
    builds_on_store = True
    takes_series = True
    compares_distributions: ClassVar[bool] = False

    budget: Budget = 2000
    observations: Any = Field(description="A file of measurements, as in {file: tests.csv}, or a list of them.")
    held_out: Any = Field(None, description="Observations to validate with, and not to fit: files, or a share.")
    features: list[Feature] = Field([], max_length=50, description="What to compare of a series.")
    noise: dict[str, Noise] = Field({}, description="The standard deviation of each observed name's measurement error.")
    confidence: float = Field(0.95, ge=0.5, le=0.9999, description="Of each interval.")
    subsets: list[Annotated[int, Field(ge=1)]] = Field(
        [], max_length=10, description="Calibrate again on these numbers of observations, to show their effect."
    )

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        if not space.parameters:
            return "what was observed depends on no epistemic parameter, so there is nothing to calibrate"
        if not space.random and (bare := [name for name in kinds if name not in self.noise]):
            return (
                f"no random input makes {bare[0]} scatter, so observations can differ only by their measurement "
                f"error. Give its standard deviation, as in noise: {{{bare[0]}: 0.1}}"
            )
        return None

    def objection_to(self, observations: Sequence[Observations]) -> str | None:
        fitted = [each for each in observations if not each.held_out]
        least = FEWEST_FOR_A_DISTRIBUTION if self.compares_distributions else 1
        if (smallest := min(fitted, key=len)) and len(smallest) < least:
            return (
                f"{self.algorithm} compares distributions, and needs at least {least} observations of the same names "
                f"under the same conditions; {smallest.source} has {len(smallest)}. Use algorithm: mcmc"
            )
        total = sum(map(len, fitted))
        if any(not least * len(fitted) <= size < total for size in self.subsets if self.compares_distributions) or any(
            size >= total for size in self.subsets
        ):
            return f"subsets must be below the {total} observations that are fitted, and leave {least} in each data set"
        return None


class Bayesian(Calibration):
    draws: int = Field(1000, ge=100, le=100_000, description="Effectively independent draws from the posterior.")


class Mcmc(Bayesian):
    entry = "calibration.bayesian:run_mcmc"


class Tmcmc(Bayesian):
    entry = "calibration.bayesian:run_tmcmc"

    width: Noise | None = Field(None, description="Use the likelihood exp(-(distance / width)^2), as Bi et al. do.")


class CdfMatching(Calibration):
    entry = "calibration.cdf_matching:run"
    compares_distributions = True

    bands: int = Field(15, ge=1, le=100, description="Confidence bands on each side of the empirical CDF.")
    repetitions: int = Field(5, ge=1, le=100, description="Each has its own random numbers; the median is reported.")
    riskier: dict[str, Literal["high", "low"]] = Field({}, description="Give up to twice the weight to these values.")


class Eligibility(Calibration):
    entry = "calibration.eligibility:run"
    compares_distributions = True

    samples: int = Field(1000, ge=50, le=100_000, description="Points of the supports that the weights lie on.")
    points: int = Field(300, ge=20, le=100_000, description="Epistemic points to test.")


ALGORITHMS = {"mcmc": Mcmc, "tmcmc": Tmcmc, "cdf_matching": CdfMatching, "eligibility": Eligibility}
