import pytest

from epibound._report.contradictions import with_contradictions


def estimate(value, half=0.01, verified=True):
    return {"value": value, "ci": [value - half, value + half], "verified": verified}


def bounds(name, lower, upper, within=(), definition="mean of y"):
    statistics = {"s": {"lower": lower, "upper": upper, "definition": definition}}
    return {"analysis": name, "method": "bounds", "algorithm": "adaptive", "statistics": statistics} | {
        "within": list(within),
        "warnings": [],
    }


WHOLE = bounds("whole", estimate(1), estimate(2))
DESIGN = {"analysis": "best", "method": "design", "algorithm": "adaptive", "warnings": []}
DESIGN["baseline"] = {"objective": estimate(1.5) | {"of": "s"}, "constraints": {}}


def warnings(*summaries):
    return [x["warnings"] for x in with_contradictions(summaries)]


def test_a_part_of_the_box_that_reaches_further_is_named_beside_the_bound():
    (warning,), none = warnings(WHOLE, bounds("part", estimate(1.2), estimate(2.2), [{"a": [0, 1]}]))
    assert warning.startswith("s upper: part found 2.2") and not none


def test_a_small_probability_counts_by_its_own_size():
    whole = bounds("whole", estimate(4.6e-4, 8e-5), estimate(0.48), definition="probability that y > 0")
    part = bounds("part", estimate(2.2e-4, 7e-5), estimate(0.3), [{"a": 0}])
    assert warnings(whole, part)[0][0].startswith("s lower: part")


def test_a_designs_baseline_counts_too():
    design = DESIGN | {"baseline": {"objective": estimate(2.5) | {"of": "s"}, "constraints": {}}}
    assert "best found 2.5" in warnings(WHOLE, design)[0][0]


@pytest.mark.parametrize(
    "other",
    [
        bounds("noisy", estimate(1.2), estimate(2.2, half=0.3), [{"a": 0}]),
        bounds("unverified", estimate(1.2), estimate(2.2, verified=False), [{"a": 0}]),
        bounds("elsewhere", estimate(1.2), estimate(2.2), ["best"]),
        bounds("eligible", estimate(1.2), estimate(2.2), ["fit"]) | {"algorithm": "eligibility"},
    ],
    ids=lambda summary: summary["analysis"],
)
def test_what_shows_nothing_gives_no_warning(other):
    assert not any(warnings(WHOLE, DESIGN, other))
