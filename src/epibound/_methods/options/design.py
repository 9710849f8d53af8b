"""The options of `method: design`, and its goals as the study has read them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from epibound._methods.options.base import DEFAULT_STEP, Budget, Count, Options, Step, Tolerance
from epibound._uncertainty.distributions.marginals import Interval
from epibound._uncertainty.errors import suggest
from epibound._uncertainty.space import Space

Optimizer = Annotated[
    Literal["slsqp", "direct", "swarm", "kiefer_wolfowitz", "rbf"], Field(description="What searches over the designs.")
]
MOST_VARIABLES = 100


@dataclass(frozen=True)
class Goal:
    """Arithmetic on statistics. With `sense` 1 it is to be low: at most `limit`, or with none as low as it can be."""

    text: str
    statistics: tuple[str, ...]
    function: Callable[[Mapping[str, float]], float]
    sense: int = 1
    limit: float | None = None

    @property
    def label(self) -> str:
        return self.text if self.limit is None else f"{self.text} {'<=' if self.sense > 0 else '>='} {self.limit:.12g}"

    @property
    def is_bare(self) -> bool:
        return self.statistics == (self.text,)


@dataclass(frozen=True)
class Goals:
    objective: Goal
    constraints: tuple[Goal, ...]
    rivals: tuple[Goal, ...]  # the two sides of a trade-off
    ranges: Mapping[str, Interval]  # of the study's design variables

    def __iter__(self) -> Iterator[Goal]:
        return iter((self.objective, *self.constraints, *self.rivals))

    @property
    def statistics(self) -> list[str]:
        return list(dict.fromkeys(name for goal in self for name in goal.statistics))


class Design(Options):
    keeps_series = True

    minimize: str = Field(description="A statistic, or arithmetic on statistics. Its worst case is minimised.")
    constraints: list[str] = Field([], max_length=100, description="Such as J2 <= 0.01; each holds in its worst case.")
    trade_off: list[str] = Field([], description="Two statistics, for the curve of the best of one against the other.")
    budget: Budget = 2000
    tolerance: Tolerance = Field(0.002, description="Stop once the objective changes by less than this share.")

    @model_validator(mode="after")
    def _budget_for_each_design(self) -> Self:
        if len(self.trade_off) not in (0, 2) or len(set(self.trade_off)) == 1:
            raise ValueError("trade_off takes two different statistics, as in [mean_weight, std_weight]")
        if "budget" not in self.model_fields_set:
            self.__dict__["budget"] = self.budget * (2 + self.further_designs()) // 2  # the model is frozen
        return self

    def further_designs(self) -> int:
        return len(TRADE_OFF_WEIGHTS) if self.trade_off else 0

    def objection_to(self, goals: Goals, space: Space, kinds: Mapping[str, str], coupled: bool) -> str | None:
        if not self.budget:
            return "a design is always checked with fresh runs, so it needs a budget"
        if len(goals.ranges.keys() & space.inputs.keys()) > MOST_VARIABLES:
            return f"a design may have at most {MOST_VARIABLES} variables"
        for goal in goals.constraints:
            if goal.is_bare and kinds[goal.text] == "probability" and space.random and not 0 < (goal.limit or 0) < 1:
                return f"no sample can show that {goal.label}; give a probability a limit between 0 and 1"
        return None


TRADE_OFF_WEIGHTS = (1.0, 0.0, 0.75, 0.5, 0.25)  # the ends come first, because they set the scales


class OnSurrogate(Design):
    entry = "design.adaptive:run"
    builds_on_store = True

    optimizer: Optimizer = "slsqp"


class AdaptiveDesign(OnSurrogate):
    risks: list[Annotated[float, Field(ge=0.005, le=0.5)]] = Field(
        [], max_length=20, description="Shares of the epistemic box to neglect, each for a design of its own."
    )
    measurement_costs: dict[str, Annotated[float, Field(gt=0)]] = Field(
        {}, description="For inputs given by points, what one more costs, in the objective's unit."
    )

    def further_designs(self) -> int:
        return super().further_designs() + len(set(self.risks)) + bool(self.measurement_costs)

    def objection_to(self, goals: Goals, space: Space, kinds: Mapping[str, str], coupled: bool) -> str | None:
        if self.risks and not space.parameters:
            return "risks are shares of the epistemic box, but every input here is precisely known"
        for name in self.measurement_costs:
            if name not in space.inputs:
                return f"'{name}' has a measurement cost, but is no input of these goals; {suggest(name, space.inputs)}"
            given = space.describe()["inputs"][name]
            if "data" not in given or not given["data"].points_only:
                return f"under measurement_costs, {name} must be a random input whose data are all points"
            if given.get("inference", "robust") not in ("robust", "classical"):
                return f"to be measured more, {name} needs inference: robust or classical, whose bounds follow its size"
        return super().objection_to(goals, space, kinds, coupled)


class EligibilityDesign(OnSurrogate):
    needs_eligible_set = True

    budget: Budget = 8000

    def objection_to(self, goals: Goals, space: Space, kinds: Mapping[str, str], coupled: bool) -> str | None:
        if self.trade_off or any(not x.is_bare or kinds[x.text] in ("std", "quantile") for x in goals):
            return (
                "over an eligible set, each goal is a single mean, probability or severity, with no trade_off. Or use "
                "algorithm: adaptive, over mixtures of betas"
            )
        return super().objection_to(goals, space, kinds, coupled)


class SampledDesign(Design):
    entry = "design.sampled:run"
    in_rounds = False

    budget: Budget = 50_000
    optimizer: Optimizer = "rbf"
    samples: Count = Field(128, description="Runs at each design and worst case that the search tries.")

    def objection_to(self, goals: Goals, space: Space, kinds: Mapping[str, str], coupled: bool) -> str | None:
        trial = (self.samples if space.random else 1) * (1 + len(goals.constraints))
        trials = 3 * (len(goals.ranges.keys() & space.inputs.keys()) + 5)
        if 0 < self.budget < (least := 3 * trial * trials * (2 + self.further_designs()) // 2):
            return f"each design that sampling tries takes {trial:,} runs; give it a budget of at least {least:,}"
        return super().objection_to(goals, space, kinds, coupled)


class FormDesign(Design):
    entry = "design.first_order:run"
    in_rounds = False

    budget: Budget = 10_000
    step: Step = Field(DEFAULT_STEP, description="Of finite differences, in tenths of each variable's range.")

    def objection_to(self, goals: Goals, space: Space, kinds: Mapping[str, str], coupled: bool) -> str | None:
        for goal in goals:
            moments = all(kinds[name] in ("mean", "std") for name in goal.statistics)
            tail = goal.is_bare and kinds[goal.text] == "probability" and goal.limit is not None
            if not moments and not (tail and goal.sense * (0.5 - (goal.limit or 0)) > 0):
                return (
                    f"algorithm {self.algorithm} takes means, standard deviations, and limits on probabilities that "
                    f"make failure the less likely case; for {goal.label}, use algorithm: adaptive"
                )
        return super().objection_to(goals, space, kinds, coupled)


class SingleLoopDesign(FormDesign):
    def objection_to(self, goals: Goals, space: Space, kinds: Mapping[str, str], coupled: bool) -> str | None:
        if not coupled:
            return "single_loop is for models that feed each other in a cycle; use algorithm: form"
        return super().objection_to(goals, space, kinds, coupled)


ALGORITHMS = {
    "adaptive": AdaptiveDesign,
    "sampling": SampledDesign,
    "form": FormDesign,
    "single_loop": SingleLoopDesign,
    "eligibility": EligibilityDesign,
}
