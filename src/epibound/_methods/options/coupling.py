"""The options of `method: coupling`."""

from epibound._methods.options.base import Adaptive, Budget


class Characterisation(Adaptive):
    entry = "coupling.characterise:run"

    budget: Budget = 300


ALGORITHMS = {"adaptive": Characterisation}
