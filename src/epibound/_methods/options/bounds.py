"""The options of `method: bounds`."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from epibound._methods.options.base import (
    DEFAULT_STEP,
    Adaptive,
    Budget,
    DoubleLoop,
    OfStatistics,
    Options,
    Reweight,
    Step,
)
from epibound._uncertainty.errors import suggest
from epibound._uncertainty.sampling.draws import box_points
from epibound._uncertainty.space import Space

INNER_POINTS = 20  # with `inner`, the default budget is this many times the inner method's own


class AdaptiveBounds(OfStatistics, Adaptive):
    entry = "bounds.adaptive:run"


class ReweightBounds(OfStatistics, Reweight):
    entry = "bounds.reweight:run"


class DoubleLoopBounds(OfStatistics, DoubleLoop):
    inner: dict[str, Any] | None = Field(
        None, description="The method at each epistemic point, as in {method: reliability}; a sample if left out."
    )

    @field_validator("inner")
    @classmethod
    def _names_a_precise_method(cls, given: dict[str, Any] | None) -> dict[str, Any] | None:
        if given is None:
            return None
        methods = inner_methods()
        if not isinstance(method := given.get("method"), str) or method not in methods:
            raise ValueError(f"inner needs a method that estimates statistics; {suggest(method or '', methods)}")
        algorithm = given.get("algorithm", next(iter(methods[method])))
        if not isinstance(algorithm, str) or algorithm not in methods[method]:
            raise ValueError(f"unknown algorithm '{algorithm}' for {method}; {suggest(algorithm, methods[method])}")
        known = [
            key for key in methods[method][algorithm].model_fields if key not in ("statistics", "levels", "within")
        ]
        for key in given:
            if key not in known:
                raise ValueError(f"'{key}' is not an option of an inner {algorithm}; {suggest(key, known)}")
        if given.get("budget") == 0:
            raise ValueError("the inner budget is the most runs at each epistemic point, and cannot be 0")
        methods[method][algorithm].model_validate(given := {**given, "algorithm": algorithm})
        return given

    @model_validator(mode="after")
    def _suits_its_inner_method(self) -> Self:
        if self.inner and self.tolerance and self.algorithm != "ego":
            raise ValueError(f"with inner, {self.algorithm} takes no tolerance; the inner method may take its own")
        if self.inner and "budget" not in self.model_fields_set:
            self.__dict__["budget"] = self._usual_budget()  # the model is frozen
        return self

    def inner_runs(self) -> int | None:
        """The most runs at each epistemic point, if the study says."""
        given = (getattr(self.inner_options(), key) for key in ("samples", "budget") if (self.inner or {}).get(key))
        return min(given, default=self.samples)

    def inner_options(self, budget: int | None = None) -> Options:
        assert self.inner
        given = dict(self.inner)
        if budget:
            given |= {"budget": budget} | ({"samples": budget} if "samples" in given else {})
        return inner_methods()[given["method"]][given["algorithm"]].model_validate(given)

    def planned_runs(self) -> int:
        """With no budget it follows its usual course, which stored runs may cover."""
        return self.budget or self._usual_budget()

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        return self.inner_options().objection(space.pinned(box_points(space, 1, 0)[0]), kinds) if self.inner else None

    def _usual_budget(self) -> int:
        return INNER_POINTS * (self.inner_runs() or self.inner_options().budget)


class NestedBounds(DoubleLoopBounds):
    entry = "bounds.double_loop:run_nested"

    @property
    def in_rounds(self) -> bool:  # type: ignore[override]
        return self.inner is None


class EgoBounds(DoubleLoopBounds):
    entry = "bounds.double_loop:run_ego"
    in_rounds = False


class LocalBounds(DoubleLoopBounds):
    entry = "bounds.double_loop:run_local"
    in_rounds = False


class DecoupledBounds(OfStatistics):
    entry = "bounds.decoupled:run"
    in_rounds = False

    budget: Budget = 3000
    step: Step = DEFAULT_STEP

    def planned_runs(self) -> int:
        return self.budget or type(self).model_fields["budget"].default

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        if others := [name for name, kind in kinds.items() if kind not in ("probability", "quantile")]:
            return f"decoupled bounds are of probabilities and quantiles; leave {', '.join(others)} out of statistics"
        return None if space.random else "decoupled bounds need a random input; use algorithm: adaptive"


class EligibilityBounds(OfStatistics):
    entry = "bounds.eligible:run"
    builds_on_store = True
    needs_eligible_set = True

    budget: Budget = 3000

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        if others := [name for name, kind in kinds.items() if kind in ("std", "quantile")]:
            return (
                "bounds over an eligible set are of means, probabilities and severities; leave "
                f"{', '.join(others)} out of statistics, or use algorithm: adaptive, over mixtures of betas"
            )
        return None


def inner_methods() -> dict[str, dict[str, type[Options]]]:
    from epibound._methods.options import ALGORITHMS as REGISTER

    usable = {
        method: {name: x for name, x in schemas.items() if x.needs_precise_inputs and issubclass(x, OfStatistics)}
        for method, schemas in REGISTER.items()
    }
    return {method: dict(schemas) for method, schemas in usable.items() if schemas and method != "sensitivity"}


ALGORITHMS = {
    "adaptive": AdaptiveBounds,
    "reweight": ReweightBounds,
    "nested": NestedBounds,
    "ego": EgoBounds,
    "local": LocalBounds,
    "decoupled": DecoupledBounds,
    "eligibility": EligibilityBounds,
}
