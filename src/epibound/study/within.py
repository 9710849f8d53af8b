"""`within`: what changes the inputs of one analysis. It holds intervals, names of earlier analyses, or a list."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from epibound.methods.options.calibration import Calibration, Eligibility
from epibound.methods.options.coupling import Characterisation
from epibound.methods.options.design import Design
from epibound.study.document import Key
from epibound.uncertainty.draws import box_points
from epibound.uncertainty.errors import InputError, suggest
from epibound.uncertainty.marginals import Number
from epibound.uncertainty.moving import moved
from epibound.uncertainty.space import Space
from epibound.uncertainty.unknown import Unknown

if TYPE_CHECKING:
    from epibound.study.analyses import Analysis
    from epibound.study.loading import Study

Within = tuple[str | Mapping[str, Any], ...]


def read_within(study: "Study", given: Any, key: Key, names: Sequence[str]) -> Within:
    """An analysis brings along whatever narrowed it, because its result holds only there."""
    found: list[str | Mapping[str, Any]] = []
    for part in given if isinstance(given, list) else [] if given is None else [given]:
        if not isinstance(part, str | Mapping):
            raise study.document.error(key, "expected intervals, as in {p1: [0, 1]}, or the name of an analysis")
        if isinstance(part, str):
            kinds = (Calibration, Design, Characterisation)
            sources = [name for name, other in study.analyses.items() if isinstance(other.options, kinds)]
            if part not in sources:
                cure = "it must be one of those, and stand above this analysis" if part in names else None
                cure = cure or (suggest(part, sources) if sources else "none stands above this analysis")
                raise study.document.error(
                    key, f"'{part}' is not the name of an earlier calibration, design or coupling; {cure}"
                )
            found += [each for each in study.analyses[part].within if each not in found]
        found += [] if part in found else [part]
    return tuple(found)


def narrowing(
    study: "Study", analysis: "Analysis", summaries: Mapping[str, Mapping[str, Any]], *, pins: bool
) -> tuple[dict[str, Any], list[str]]:
    """The intervals that all parts allow, and warnings. With `pins`, a calibration gives its best fit."""
    within: dict[str, Any] = {}
    best: dict[str, float] = {}
    notes: list[str] = []
    for part in analysis.within:
        if isinstance(part, str):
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
