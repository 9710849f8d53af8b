"""The options of `method: evidence`."""

from collections.abc import Mapping

from epibound._methods.options.base import Adaptive, OfStatistics
from epibound._uncertainty.space import Space

# Each joint focal element is searched on the surrogate, which costs far more where inputs are also random.
MOST_ELEMENTS = 2000
MOST_WITH_RANDOM = 300


class AdaptiveEvidence(OfStatistics, Adaptive):
    entry = "evidence.adaptive:run"

    def objection(self, space: Space, kinds: Mapping[str, str]) -> str | None:
        from epibound._uncertainty.scarce_data.focal import Evidence

        if spread := next((name for name, kind in kinds.items() if kind == "std"), None):
            return (
                f"{spread} is a standard deviation, which belief and plausibility do not bound: it does not rise with "
                "the quantity. List the other statistics, and use method: bounds for this one"
            )
        evidence = Evidence(space)
        for name in self.within:
            if (owner := name.partition(".")[0]) in space.marginals and owner in evidence.space.constants:
                return f"as evidence {owner} has focal elements, and no parameter {name} to narrow"
        most = MOST_WITH_RANDOM if evidence.space.random else MOST_ELEMENTS
        if evidence.count > most:
            counts = ", ".join(f"{len(masses)} of {name}" for name, (_, masses) in evidence.elements.items())
            return (
                f"the focal elements ({counts}) combine into {evidence.count:,}, over the limit of {most:,}"
                f"{' with random inputs' if evidence.space.random else ''}. Merge some intervals, or use method: bounds"
            )
        return None


ALGORITHMS = {"adaptive": AdaptiveEvidence}
