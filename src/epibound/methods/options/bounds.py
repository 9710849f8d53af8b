"""The options of `method: bounds`."""

from epibound.methods.options.base import Adaptive, DoubleLoop, OfStatistics, Reweight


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


ALGORITHMS = {
    "adaptive": AdaptiveBounds,
    "reweight": ReweightBounds,
    "nested": NestedBounds,
    "ego": EgoBounds,
    "local": LocalBounds,
}
