"""Where one analysis shows that another's search for a bound fell short.

A search gives an inner estimate. A later analysis of a part of the same box may meet a value beyond it.
"""

from collections.abc import Iterator, Sequence

from epibound._report import digits
from epibound._report.answers import Summary

_OF_RANGE = 0.01  # a smaller gap is not worth a warning,
_OF_PROBABILITY = 0.25  # unless it is this share of a probability
_KEEP_THE_INPUTS = ("calibration", "bounds")  # of what an analysis can be within; the others move or replace inputs


def with_contradictions(summaries: Sequence[Summary]) -> list[Summary]:
    return [{**x, "warnings": [*x["warnings"], *_missed(x, summaries)]} for x in summaries]


def _missed(outer: Summary, summaries: Sequence[Summary]) -> Iterator[str]:
    if outer["method"] != "bounds":
        return
    inner = [x for x in summaries if x is not outer and _inside(x, outer, summaries)]
    for name, own in outer["statistics"].items():
        found = [(x["analysis"], estimate) for x in inner for estimate in _verified(x, name)]
        if not found or own["lower"]["value"] is None or own["upper"]["value"] is None:
            continue
        for end, sense in (("lower", -1), ("upper", 1)):
            source, furthest = max(found, key=lambda pair: sense * _reach(pair[1], -sense))
            least, value = _OF_RANGE * (own["upper"]["value"] - own["lower"]["value"]), own[end]["value"]
            if own.get("definition", "").startswith("probability"):
                least = min(least, _OF_PROBABILITY * min(value, 1 - value))
            beyond = sense * (_reach(furthest, -sense) - _reach(own[end], sense)) > 0
            if beyond and sense * (furthest["value"] - value) > max(least, 1e-9 * abs(value)):
                yield (
                    f"{name} {end}: {source} found {digits.estimate(furthest['value'], furthest['ci'])} within these "
                    "same intervals, so this search fell short. Take that value, or raise the budget."
                )


def _inside(inner: Summary, outer: Summary, summaries: Sequence[Summary]) -> bool:
    """Whether `inner` is within all that `outer` is, and beyond that only narrows intervals."""
    own, common = inner.get("within", []), outer.get("within", [])
    movers = [x["analysis"] for x in summaries if x["method"] not in _KEEP_THE_INPUTS]
    return (
        (inner["algorithm"] == "eligibility") == (outer["algorithm"] == "eligibility")
        and all(part in own for part in common)
        and not any(part in movers for part in own if part not in common)
    )


def _verified(summary: Summary, name: str) -> list[Summary]:
    own, estimates = summary.get("statistics", {}).get(name), []
    if summary["method"] == "bounds" and own:
        estimates = [own["lower"], own["upper"]]
    elif summary["method"] == "design":
        baseline = summary["baseline"]
        estimates = [x for x in (baseline["objective"], *baseline["constraints"].values()) if x["of"] == name]
    return [x for x in estimates if x["verified"] and x["value"] is not None]


def _reach(estimate: Summary, sense: int) -> float:
    return estimate["ci"][sense > 0] if estimate["ci"] else estimate["value"]
