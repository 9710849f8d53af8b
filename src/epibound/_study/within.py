"""`within`: what changes the inputs of one analysis. It holds intervals, earlier analyses or bounds, or a list."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epibound._methods.options.calibration import Calibration, Eligibility
from epibound._methods.options.coupling import Characterisation
from epibound._methods.options.design import Design
from epibound._study.document import Key
from epibound._uncertainty.distributions.marginals import Number
from epibound._uncertainty.distributions.unknown import Unknown
from epibound._uncertainty.errors import InputError, suggest
from epibound._uncertainty.moving import moved
from epibound._uncertainty.sampling.draws import box_points
from epibound._uncertainty.space import Space

if TYPE_CHECKING:
    from epibound._study.analyses import Analysis
    from epibound._study.loading import Study


class Bound(NamedTuple):
    """One end of a statistic's range, which stands for the epistemic point where it was found."""

    analysis: str
    statistic: str
    end: str

    def __str__(self) -> str:
        return ".".join(self)


Part = str | Bound | Mapping[str, Any]
Within = tuple[Part, ...]


def source_of(part: Part) -> str | None:
    """The analysis whose result a part needs."""
    return part.analysis if isinstance(part, Bound) else part if isinstance(part, str) else None


def read_within(study: "Study", given: Any, key: Key, names: Sequence[str]) -> Within:
    """An analysis brings along whatever narrowed it, because its result holds only there."""
    found: list[Part] = []
    for part in given if isinstance(given, list) else [] if given is None else [given]:
        if not isinstance(part, str | Mapping):
            raise study.document.error(key, "expected intervals, as in {p1: [0, 1]}, or the name of an analysis")
        if isinstance(part, str):
            part = _named(study, part, key, names)
        if source := source_of(part):
            found += [each for each in study.analyses[source].within if each not in found]
        found += [] if part in found else [part]
    return tuple(found)


def _named(study: "Study", text: str, key: Key, names: Sequence[str]) -> str | Bound:
    choices: dict[str, str | Bound] = {}
    for name, other in study.analyses.items():
        if isinstance(other.options, Calibration | Design | Characterisation):
            choices[name] = name
        elif other.options.method == "bounds":
            bounds = [Bound(name, x.name, end) for x in other.measures for end in ("upper", "lower")]
            choices = {str(bound): bound for bound in bounds} | choices
    if isinstance(chosen := choices.get(text), Bound) and study.analyses[chosen.analysis].options.needs_eligible_set:
        raise study.document.error(key, f"{text} is reached by weights on many points, so no one point stands for it")
    if chosen:
        return chosen
    if own := next((str(x) for x in choices.values() if isinstance(x, Bound) and x.analysis == text), None):
        cure = f"name one of its bounds, as in {own}"
    elif text in names or (text.partition(".")[0] in set(names) - study.analyses.keys()):
        cure = "it must be one of those, and stand above this analysis"
    else:
        cure = suggest(text, choices) if choices else "none stands above this analysis"
    raise study.document.error(key, f"'{text}' is not an earlier calibration, design, coupling or bound; {cure}")


def narrowing(
    study: "Study", analysis: "Analysis", summaries: Mapping[str, Mapping[str, Any]], *, pins: bool
) -> tuple[dict[str, Any], list[str]]:
    """The intervals that all parts allow, and warnings. With `pins`, a calibration gives its best fit."""
    within: dict[str, Any] = {}
    best: dict[str, float] = {}
    notes: list[str] = []
    pins = pins and not any(isinstance(part, Bound) for part in analysis.within)
    for part in analysis.within:
        if isinstance(part, Bound):
            intervals = _point_of(part, study.analyses[part.analysis], summaries.get(part.analysis), within, notes)
        elif isinstance(part, str):
            if not isinstance(study.analyses[part].options, Calibration):
                continue
            intervals, point = _calibrated(study.analyses[part], summaries.get(part), pins, notes)
            best |= point
        else:
            study.space.narrowed(intervals := dict(part))
        for name, given in intervals.items():
            new, old = (Number(name, x, name) for x in (given, within.get(name, given)))
            if new.low > old.high or new.high < old.low:
                spans = " and ".join(f"[{x.low:g}, {x.high:g}]" for x in (old, new))
                raise InputError(f"these leave no value for {name}: {spans} do not meet")
            within[name] = [max(new.low, old.low), min(new.high, old.high)]
    for name, value in best.items():
        low, high = within.get(name, (value, value))
        within[name] = min(max(value, low), high)
    return within, notes


def rearranged(
    study: "Study", analysis: "Analysis", space: Space, summaries: Mapping[str, Mapping[str, Any]]
) -> tuple[Space, list[str]]:
    """The inputs at the designs that it follows, with any decoupled variables among them; and warnings."""
    notes: list[str] = []
    for name in analysis.follows:
        source, summary = study.analyses[name], summaries.get(name)
        if isinstance(source.options, Design) and source.goals:
            ranges = source.goals.ranges
            space = moved(space, summary["design"] if summary else {x: sum(ends) / 2 for x, ends in ranges.items()})
            if summary and not summary["feasible"]:
                notes.append(f"This is at the design of {name}, which was not shown to be feasible.")
        elif isinstance(source.options, Characterisation):
            stand_in = {"distribution": "normal", "mean": [0, 1] if source.space.parameters else 0, "std": 1}
            stand_in = stand_in if source.space.random else {"value": stand_in["mean"]}
            inputs, whole = (
                summary["inputs"] if summary else dict.fromkeys(analysis.decoupled, stand_in),
                space.describe(),
            )
            space = Space(whole["inputs"] | inputs, whole["correlations"])
            notes.append(
                f"Decoupled: {', '.join(analysis.decoupled)} vary as {name} found, but independently. That drops their "
                "dependence on the inputs and on each other, an error that no interval here covers."
            )
    return space, notes


def _point_of(
    bound: Bound, source: "Analysis", summary: Mapping[str, Any] | None, within: Mapping[str, Any], notes: list[str]
) -> dict[str, Any]:
    space = source.space
    if summary is None:
        return space.values(box_points(space, 1, 0)[0])
    end = summary["statistics"][bound.statistic][bound.end]
    # A moment that no distribution has is reported as the nearest that one has, which can lie outside the box.
    point = {name: float(np.clip(x, *within.get(name, space.box[name]))) for name, x in end["at"].items()}
    if held := [name for name, x in point.items() if not np.isclose(x, end["at"][name])]:
        notes.append(f"This is near the point of {bound}, and not at it: {', '.join(held)} had to stay in the box.")
    if not end["verified"]:
        notes.append(f"This is at the point of {bound}, which was not verified.")
    return point


def _calibrated(
    source: "Analysis", summary: Mapping[str, Any] | None, pins: bool, notes: list[str]
) -> tuple[dict[str, Any], dict[str, float]]:
    unknown = [x.name for x in source.space.marginals.values() if isinstance(x, Unknown)]
    if pins and unknown and isinstance(source.options, Eligibility):
        raise InputError(
            f"{source.name} leaves many distributions eligible for {unknown[0]}, and this method needs one. Use "
            "method: bounds, or calibrate with algorithm: tmcmc"
        )
    if summary is None:
        return {}, source.space.label(box_points(source.space, 1, 0)[0]) if pins else {}
    if not summary["explained"]:
        raise InputError(
            f"calibration {source.name} gave no intervals, because no parameter value explains its observations. "
            "Its own result says where they disagree"
        )
    if summary["warnings"]:
        notes.append(f"This rests on calibration {source.name}; heed its warnings too.")
    if pins:
        notes.append(
            f"This is at the best fit of calibration {source.name}, and leaves out what that is still unsure of. "
            "method: bounds covers its intervals."
        )
    return dict(summary["intervals"]), dict(summary["best"]) if pins else {}
