"""The result of a design: what its check found, beside the baseline and any further designs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.design.check import LEVELS, Finding, Verdict
from epibound._methods.design.joint import Joint
from epibound._methods.design.measurements import COUNTS, Plan
from epibound._methods.estimation.estimators import Estimate
from epibound._methods.options.design import Design
from epibound._methods.problem import Problem, evenly, stack
from epibound._methods.results import (
    box_variables,
    estimate_variables,
    finish,
    number,
    reported,
    statistic_variables,
    with_digest,
)

_MOST_SERIES, _MOST_RUNS, _MOST_TIMES = 4, 40, 400  # that the report shows


@dataclass
class Outcome:
    verdict: Verdict
    baseline: Verdict
    converged: bool
    trade_off: list[tuple[float, Verdict]] = field(default_factory=list)
    risks: dict[float, Verdict] = field(default_factory=dict)
    plan: Plan | None = None
    measured: Verdict | None = None
    spent: dict[str, int] = field(default_factory=dict)


def design_dataset(problem: Problem, joint: Joint, options: Design, outcome: Outcome) -> xr.Dataset:
    assert problem.goals
    verdicts, sampled = (outcome.baseline, outcome.verdict), not options.needs_eligible_set

    def entry(finding: Finding, design: np.ndarray) -> dict[str, Any]:
        space, goal = joint.at(design), finding.aim.goal
        limited = {} if goal.limit is None else {"limit": goal.limit, "holds": finding.holds}
        return {
            "of": goal.text,
            **reported(finding.estimate if sampled else Estimate(finding.estimate.value)),
            "at": space.label(space.from_unit(finding.unit)),
            "verified": finding.verified,
            **limited,
        }

    def summary_of(verdict: Verdict) -> dict[str, Any]:
        return {
            "design": joint.label(verdict.design),
            "objective": entry(verdict.findings[0], verdict.design),
            "constraints": {x.aim.goal.label: entry(x, verdict.design) for x in verdict.constraints},
            "feasible": verdict.feasible,
        }

    summary: dict[str, Any] = summary_of(outcome.verdict) | {"baseline": summary_of(outcome.baseline)}
    summary |= {"converged": outcome.converged, "spent": outcome.spent}
    best = outcome.verdict.findings[0].estimate.value
    for weight, verdict in sorted(outcome.trade_off, key=lambda pair: pair[0]):
        own = {key: x for key, x in summary_of(verdict).items() if key != "objective"}
        sides = [entry(x, verdict.design) for x in verdict.findings[:2]]
        summary.setdefault("trade_off", []).append({"weight": weight, **own, "sides": sides})
    for risk, verdict in outcome.risks.items():
        value = verdict.findings[0].estimate.value
        gain = {"saving": number(best - value), "gain": best / value if min(best, value) > 0 else None}
        summary.setdefault("risks", []).append({"risk": risk, **gain, **summary_of(verdict)})
    goals = [x.aim for x in outcome.verdict.findings]
    variables = {
        **statistic_variables(problem.statistics),
        **box_variables(joint.base),
        **estimate_variables(("stage", "goal"), [[x.estimate for x in verdict.findings] for verdict in verdicts]),
        "stage": ["baseline", "design"],
        "goal": [aim.goal.label for aim in goals],
        "variable": joint.names,
        "design": (("stage", "variable"), [verdict.design for verdict in verdicts]),
        "design_low": ("variable", joint.whole.low),
        "design_high": ("variable", joint.whole.high),
        "response_of": ("goal", [aim.targets[0].statistic.name for aim in goals]),
        "level": LEVELS,
        "response": (("stage", "goal", "level"), [[x.quantiles for x in verdict.findings] for verdict in verdicts]),
        **dict(_series(verdicts)),
    }
    if outcome.plan and outcome.measured:
        saving = number(best - outcome.measured.findings[0].estimate.value - outcome.plan.cost)
        summary["measurements"] = {"more": outcome.plan.more, "cost": outcome.plan.cost, "saving": saving}
        summary["measurements"] |= summary_of(outcome.measured)
        variables |= {"measured": list(outcome.plan.more), "more": list(COUNTS)}
        variables["total"] = (("measured", "more"), outcome.plan.curves)
    idle = [name for name in problem.goals.ranges if name not in joint.names]
    notes = [f"No goal depends on {', '.join(idle)}, so the design leaves that as it is."] if idle else []
    dataset = finish(xr.Dataset(variables), summary, [*_warnings(outcome), *notes])
    return with_digest(dataset, [summary["design"], summary["feasible"]])


def _warnings(outcome: Outcome) -> Iterator[str]:
    verdict = outcome.verdict
    missed = [x for x in verdict.constraints if not x.holds]
    if not verdict.feasible:
        yield (
            "No feasible design was found; this is the best of those that were checked. Widen the design ranges, "
            "narrow the intervals, ease a limit, or raise the budget."
        )
    for finding in missed:
        goal = finding.aim.goal
        if not finding.verified:
            continue
        inside = goal.sense * (finding.estimate.value - (goal.limit or 0.0)) <= 0
        cause = "the estimate is within the limit, but the check's runs are too few to show it" if inside else ""
        yield f"{goal.label}: {cause or 'this does not hold in the worst case'}."
    if not outcome.converged:
        yield "The search spent its runs before it converged, so a better design may exist. Raise the budget."
    if verdict is outcome.baseline:
        yield "The search found no design that checked better than the baseline, so the baseline is given."
    yield from (warning for finding in verdict.findings for warning in finding.warnings)
    further = [*(x for _, x in outcome.trade_off), *outcome.risks.values(), *filter(None, [outcome.measured])]
    if count := sum(not x.feasible for x in further):
        yield f"{count} of the {len(further)} further designs were not shown to be feasible; each says which."


def _series(verdicts: tuple[Verdict, Verdict]) -> Iterator[tuple[str, Any]]:
    """Some of the checks' series. One that rises and is the same in all runs is taken for the others' time."""
    if not all(verdict.samples for verdict in verdicts):
        return
    tables: dict[str, list[np.ndarray]] = {}
    for columns in (stack([sample.columns for sample in verdict.samples]) for verdict in verdicts):
        for name in (name for name, column in columns.items() if column.dtype == object):
            runs = [x for x in columns[name] if x is not None]
            tables.setdefault(name, []).append(np.array([runs[i] for i in evenly(len(runs), _MOST_RUNS)], object))
    even = {name: [x.astype(float) for x in both] for name, both in tables.items() if _alike(both)}
    clocks = {k: x[0][0] for k, x in even.items() if (np.vstack(x) == x[0][0]).all() and (np.diff(x[0][0]) > 0).all()}
    for place, name in enumerate([name for name in even if name not in clocks][:_MOST_SERIES], 1):
        length, prefix = even[name][0].shape[1], f"series{place}"
        along = next((other for other, x in clocks.items() if len(x) == length), "position")
        shown, labels = evenly(length, _MOST_TIMES), {"name": name, "along": along}
        yield f"{prefix}_time", (f"{prefix}_time", clocks.get(along, np.arange(length))[shown])
        for stage, table in zip(("baseline", "design"), even[name], strict=True):
            yield f"{prefix}_{stage}", ((f"{prefix}_{stage}_run", f"{prefix}_time"), table[:, shown], labels)


def _alike(both: list[np.ndarray]) -> bool:
    return len(both) == 2 and both[0].ndim == both[1].ndim == 2 and both[0].shape[1] == both[1].shape[1]
