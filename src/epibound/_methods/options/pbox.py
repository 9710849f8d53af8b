"""The options of `method: pbox`."""

from epibound._methods.options.base import Adaptive, DoubleLoop, OfQuantity, Reweight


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


ALGORITHMS = {
    "adaptive": PercentilePbox,
    "expectation": ExpectationPbox,
    "two_loop": TwoLoopPbox,
    "reweight": ReweightPbox,
    "nested": NestedPbox,
}
