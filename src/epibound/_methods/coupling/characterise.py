"""Coupling variables characterised once, to stand as inputs of single disciplines (Zaman 2010, chapter IX)."""

from typing import Any

import xarray as xr

from epibound._methods.adaptive.rounds import Rounds
from epibound._methods.bounds import adaptive
from epibound._methods.options.coupling import Characterisation
from epibound._methods.problem import Problem, Runs
from epibound._methods.results import amended, with_digest


def run(problem: Problem, runs: Runs, options: Characterisation) -> xr.Dataset:
    names = list(dict.fromkeys(statistic.text for statistic in problem.statistics))
    rounds = Rounds(problem, runs, options, 2 * len(problem.statistics))
    dataset, inputs = adaptive.finished(rounds), dict[str, Any]()
    for name in names:
        ends = {x.kind: dataset["value"].sel(statistic=x.name).values for x in problem.statistics if x.text == name}
        mean, std = (ends[kind].tolist() if kind in ends else [0.0, 0.0] for kind in ("mean", "std"))
        positive = mean[0] > 0 and not any((sample.columns[name] <= 0).any() for sample in rounds.samples)
        given = {"mean": mean, "std": [max(std[0], 1e-4 * std[1]), std[1]]} if std[1] > 0 else {"value": mean}
        inputs[name] = {"distribution": "lognormal" if positive else "normal"} if std[1] > 0 else {}
        inputs[name] |= given if problem.space.parameters else {key: sum(x) / 2 for key, x in given.items()}
    return with_digest(amended(dataset, {"inputs": inputs}), inputs)
