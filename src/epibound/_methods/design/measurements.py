"""How many more measurements of each input are worth their cost (Zaman 2010, chapter VII, 2.1.2).

The new points are supposed to have the moments of the old, so that only the confidence bounds close in.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from epibound._methods.design import minimax
from epibound._methods.design.adversaries import WholeBox
from epibound._methods.design.joint import Joint
from epibound._methods.design.learner import Learner
from epibound._methods.design.minimax import Brief, DesignStep
from epibound._methods.options.design import AdaptiveDesign
from epibound._methods.problem import Arrays
from epibound._uncertainty.scarce_data.inference import SETTINGS
from epibound._uncertainty.scarce_data.inferred import Inferred

COUNTS = (0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000)


class Plan(NamedTuple):
    more: dict[str, int]
    cost: float
    curves: np.ndarray  # for each input and count, with the others as planned: the objective and the cost together


def box_after(joint: Joint, more: Mapping[str, int], seed: int) -> WholeBox:
    base, box = joint.base, dict(joint.base.box)
    for name, count in more.items():
        given = base.describe()["inputs"][name]
        settings = {key: given[key] for key in SETTINGS if key in given}
        box |= {
            x: ends
            for x, ends in Inferred(name, {"data": given["data"].enlarged(count), **settings}).box.items()
            if x in box
        }
    low, high = np.clip(base.to_unit(np.array([box[name] for name in base.parameters]).T), 0, 1)
    return WholeBox(joint, seed, low, high)


def plan(learner: Learner, brief: Brief, design: np.ndarray, options: AdaptiveDesign) -> Plan:
    """One input's count after another, each time with the best design for it on the surrogate."""
    joint, names, costs = (
        learner.joint,
        list(options.measurement_costs),
        np.array(list(options.measurement_costs.values())),
    )

    @cache
    def outlook(places: tuple[int, ...]) -> tuple[float, float]:
        """How far from feasible, and the total."""
        counts = [COUNTS[place] for place in places]
        adversary = box_after(joint, dict(zip(names, counts, strict=True)), learner.problem.seed)
        step, surrogate = (
            DesignStep(joint, brief.aims, joint.whole, options.optimizer, 0),
            learner.fitted(joint.whole).surrogate,
        )
        found = minimax.solve(step, adversary, surrogate, design, [[] for _ in brief.aims], thorough=False)
        values = np.nan_to_num(found.proposal.values, nan=np.inf)
        miss = float((values / found.scales)[1:].max(initial=0.0))
        objective = brief.aims[0].natural(values[0])
        return miss * (miss > 5e-3), objective + float(costs @ counts)

    def decide() -> Arrays:
        places, tried = [0] * len(names), np.full((len(names), len(COUNTS)), np.nan)

        def at(i: int, place: int) -> tuple[float, float]:
            found = outlook((*places[:i], place, *places[i + 1 :]))
            tried[i, place] = np.nan if found[0] else found[1]
            return found

        for _ in range(4):
            before, tried[:] = list(places), np.nan
            for i in range(len(names)):
                for stride in (3, 1):
                    while (best := min(_near(places[i], stride), key=lambda x: at(i, x))) != places[i]:
                        places[i] = best
            if places == before:
                break
        return {"counts": np.array(COUNTS)[places], "curves": tried}

    found = learner.runs.remember("measurements", decide)
    return Plan(
        dict(zip(names, found["counts"].tolist(), strict=True)), float(costs @ found["counts"]), found["curves"]
    )


def _near(place: int, stride: int) -> list[int]:
    return [place, max(place - stride, 0), min(place + stride, len(COUNTS) - 1)]
