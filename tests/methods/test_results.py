"""What a result says when verified numbers are not as the search had them."""

import numpy as np
import pytest

from epibound._methods.bounds.result import bounds_dataset
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.optimization.extremes import Extreme, both_ends
from epibound._methods.options.bounds import ALGORITHMS
from epibound._methods.pbox.result import LEVELS, SENSES, Curve, pbox_dataset
from epibound._methods.problem import Problem, Statistic
from epibound._methods.results import summary_in
from epibound._uncertainty.space import Space

PROBLEM = Problem(Space({"c": {"value": [0, 1]}}), (Statistic("m", "mean", lambda x: x["c"], "c"),), (), 0)


def test_warnings_follow_crossed_bounds_to_their_new_sides():
    lower, upper = both_ends(PROBLEM.statistics)
    extremes = [
        Extreme(lower, np.zeros(1), Estimate(2, 2, 2), -5, True, 9, warnings=("m lower: this is 2.",)),
        Extreme(upper, np.ones(1), Estimate(1, 1, 1), 1, True, 9),
    ]
    options = ALGORITHMS["adaptive"].model_construct()
    summary = summary_in(bounds_dataset(PROBLEM, options, extremes, ["m upper: this is 1."]))
    assert [summary["statistics"]["m"][end]["value"] for end in ("lower", "upper")] == [1, 2]
    assert summary["warnings"][:2] == ["m lower: this is 1.", "m upper: this is 2."]
    assert summary["warnings"][2].startswith("m upper: the search expected -5")


@pytest.mark.parametrize(("miss", "half", "warned"), [(0.5, 0.01, True), (0.1, 0.01, False), (0.5, 0.3, False)])
def test_a_pbox_warns_of_an_edge_far_from_the_searched_one(miss, half, warned):
    curves = []
    for sense in SENSES:
        edge = LEVELS + sense
        quantiles, searched = [Estimate(x, x - half, x + half) for x in edge], edge + miss * (sense > 0)
        curves.append(Curve(sense, np.zeros(1), np.ones(len(LEVELS), bool), quantiles, edge, searched))
    warnings = [x for x in summary_in(pbox_dataset(PROBLEM, curves, True))["warnings"] if "the search" in x]
    assert ["upper edge 0.5 " in x for x in warnings] == [True] * warned
