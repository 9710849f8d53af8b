"""Extremes over an eligible set: its epistemic points, and at each the weights that the data allow.

A surrogate gives the quantity at every weighted point. An optimum has weight on few of them; those are then run, and
the program is solved again, until all of its weight lies on real runs. Bounds and designs both use this.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from epibound._methods.adaptive.fitted import Fitted
from epibound._methods.adaptive.steering import height
from epibound._methods.calibration.eligibility import REPEATS
from epibound._methods.calibration.programs import Bands, Program
from epibound._methods.estimation import estimators
from epibound._methods.optimization import search
from epibound._methods.optimization.extremes import Extreme, Target
from epibound._methods.problem import Arrays, Problem, Refusal, Runs, take
from epibound._uncertainty.distributions.unknown import on_supports
from epibound._uncertainty.sampling.designs import normal_scores

SEARCHED = 16  # eligible points, spread over the set
PASSES = 4
_USED = 1e-7  # a smaller weight is the solver's rounding


class EligibleSet:
    """A calibration's eligible points and programs, as this problem's inputs see them."""

    def __init__(self, problem: Problem) -> None:
        self.name, result = next((name, x) for name, x in list(problem.earlier.items())[::-1] if "rows" in x)
        self.space = space = on_supports(problem.space, result["input"].values[result["free"].values].tolist())[0]
        self.result, self.count = result, int(result["scores"].attrs["weights"])
        self.bands, self.threshold = Bands.read(result["bands"].values), float(result["degree"].attrs["threshold"])
        theirs, members = result["parameter"].values.tolist(), result["eligible"].values
        self.shared = np.isin(space.parameters, theirs)
        points = np.tile(space.from_unit(np.array(0.5)), (len(members), 1))
        points[:, self.shared] = members[:, [theirs.index(name) for name in space.parameters if name in theirs]]
        inside = ((points >= space.lower) & (points <= space.upper)).all(axis=1)
        for name in (name for name in theirs if name in space.constants and not space.constants[name].box):
            inside &= members[:, theirs.index(name)] == space.constants[name].low
        if not inside.any():
            raise Refusal(f"no eligible point of {self.name} lies within these intervals; narrow them there instead")
        self.members = np.flatnonzero(inside)[_spread_out(members[inside], SEARCHED)]
        self.points = points[self.members]
        scores = dict(zip(result["input"].values.tolist(), result["scores"].values, strict=True))
        others = [name for name in space.random if name not in scores]
        size = result.sizes["sample"]
        self.each = REPEATS if others else size // self.count  # draws that share a weight
        scores = {name: x.repeat(self.count * self.each // size) for name, x in scores.items()}
        scores |= zip(others, normal_scores("sobol", others, self.count * self.each, problem.seed, 1), strict=True)
        self.scores = np.array([scores[name] for name in space.random])

    @cached_property
    def programs(self) -> list[Program]:
        return [Program(self.bands, rows, self.count) for rows in self.result["rows"].values[self.members]]

    def terms(self, target: Target, y: np.ndarray) -> np.ndarray:
        """What each weight multiplies. Where every run fails, a mean has only the others to go by."""
        terms = estimators.influence(target.statistic, target.counted(y), 0.0, 0.0).reshape(-1, self.each)
        counts = (~np.isnan(target.counted(y))).reshape(-1, self.each).sum(axis=1)
        return np.where(counts > 0, terms.sum(axis=1) / np.maximum(counts, 1), terms.sum() / max(counts.sum(), 1))

    def extreme(
        self, target: Target, member: int, y: np.ndarray, among: np.ndarray | None = None
    ) -> tuple[float, np.ndarray]:
        """The statistic's extreme at one member, and its weights. Ties go to points far beyond the threshold."""
        terms, values = self.terms(target, y), np.nan_to_num(y).reshape(-1, self.each).mean(axis=1)
        ties = 1e-3 * (np.ptp(terms) or 1.0) * np.argsort(np.argsort(values)) / self.count
        weights = self.programs[member].greatest(target.sense * (terms + ties), self.threshold, among)
        if weights is None:
            return np.nan, np.zeros(self.count)
        weights = np.where(weights > _USED, weights, 0.0)
        used = terms[weights > 0]
        return float(np.clip(weights @ terms / weights.sum(), used.min(), used.max())), weights


def _spread_out(points: np.ndarray, count: int) -> list[int]:
    """The ends in each parameter, and then each point that is furthest from those before it."""
    unit = points / (np.ptp(points, axis=0) + 1e-300)
    chosen = list(dict.fromkeys([*unit.argmin(axis=0).tolist(), *unit.argmax(axis=0).tolist()])) or [0]
    while len(chosen) < min(count, len(points)):
        chosen.append(int(((unit[:, None] - unit[chosen]) ** 2).sum(axis=2).min(axis=1).argmax()))
    return chosen


def search_set(eligible: EligibleSet, fitted: Fitted, targets: Sequence[Target]) -> Arrays:
    space, surrogate, _ = eligible.space, fitted.surrogate, eligible.programs

    def predicted(point: np.ndarray) -> Arrays:
        return surrogate.predict(space.transform(eligible.scores, point))

    def at_member(member: int) -> list[tuple[float, np.ndarray]]:
        columns = predicted(eligible.points[member])
        return [extreme_at(eligible, target, member, columns, predicted)[:2] for target in targets]

    rows = fitted.problem.map(at_member, range(len(eligible.points)))
    table = np.array([[value for value, _ in row] for row in rows])
    members = np.nanargmax(table * [target.sense for target in targets], axis=0)
    points = np.array([rows[member][i][1] for i, member in enumerate(members)])
    y = [target.statistic.values(predicted(point)) for target, point in zip(targets, points, strict=True)]
    return {"table": table, "members": members, "points": points, "y": np.array(y)}


def extreme_at(
    eligible: EligibleSet, target: Target, member: int, columns: Arrays, predicted: Callable[[np.ndarray], Arrays]
) -> tuple[float, np.ndarray, np.ndarray]:
    """From the predictions at one member: the extreme there, its epistemic point and its weights."""
    point = eligible.points[member]
    value, weights = eligible.extreme(target, member, target.statistic.values(columns))
    if not eligible.shared.all():
        point = _other_parameters(eligible, target, point, weights, predicted)
        value, weights = eligible.extreme(target, member, target.statistic.values(predicted(point)))
    return value, point, weights


def _other_parameters(
    eligible: EligibleSet,
    target: Target,
    point: np.ndarray,
    weights: np.ndarray,
    predicted: Callable[[np.ndarray], Arrays],
) -> np.ndarray:
    """Parameters that the calibration never saw may lie anywhere in their intervals."""
    space, free = eligible.space, ~eligible.shared

    def moved(unit: np.ndarray) -> np.ndarray:
        whole = np.zeros(len(point))
        whole[free] = unit
        return np.where(free, space.from_unit(whole), point)

    def objective(unit: np.ndarray) -> float:
        if not space.possible(moved(unit)[None])[0]:
            return -np.inf
        return height(
            target, predicted(moved(unit)), (weights + 1e-3 / len(weights)).repeat(eligible.each) / eligible.each
        )

    return moved(search.sweep(objective, np.full(free.sum(), 0.5), range(free.sum())).point)


def verify_set(
    eligible: EligibleSet, runs: Runs, targets: Sequence[Target], found: Arrays, budget: int
) -> list[Extreme]:
    """Targets at the same point share their runs. The upper bounds come first, should the budget run out."""
    y, real, each = found["y"].copy(), np.zeros((len(targets), eligible.count), bool), eligible.each
    twins = [(found["points"] == point).all(axis=1) for point in found["points"]]

    def solved(i: int, among: np.ndarray | None = None) -> tuple[float, np.ndarray]:
        return eligible.extreme(targets[i], found["members"][i], y[i], among)

    for number in range(PASSES):

        def choose(left: int = budget) -> Arrays:
            wanted, known = np.zeros_like(real), real.copy()
            for i in sorted(range(len(targets)), key=lambda i: -targets[i].sense):
                if (cost := each * (missing := (solved(i)[1] > 0) & ~known[i]).sum()) <= left:
                    wanted[i], left = missing, left - cost
                    known[twins[i]] |= missing
            return {"wanted": wanted}

        wanted = runs.remember(f"weights {number}", choose)["wanted"]
        if not (due := np.flatnonzero(wanted.any(axis=1)).tolist()):
            break
        inputs = [
            take(eligible.space.transform(eligible.scores, found["points"][i]), wanted[i].repeat(each)) for i in due
        ]
        for i, sample in zip(due, runs.evaluate(inputs), strict=True):
            budget -= len(sample)
            for twin in np.flatnonzero(twins[i]).tolist():
                y[twin, wanted[i].repeat(each)], real[twin] = (
                    targets[twin].statistic.values(sample.columns),
                    real[twin] | wanted[i],
                )
    extremes = []
    for i, target in enumerate(targets):
        searched, (hoped, _), (value, weights) = found["table"][found["members"][i], i], solved(i), solved(i, real[i])
        verified = bool(np.isfinite(value))
        result, size = estimators.Estimate(value if verified else hoped), each * int(real[i].sum())
        own = [other.statistic.name == target.statistic.name for other in targets]
        notes = list(_cautions(target, result.value, hoped, y[i][(weights > 0).repeat(each)], found["table"][:, own]))
        extremes.append(Extreme(target, found["points"][i], result, searched, verified, size, warnings=tuple(notes)))
    return extremes


def _cautions(target: Target, value: float, hoped: float, weighted: np.ndarray, table: np.ndarray) -> Iterator[str]:
    if abs(hoped - value) > 0.05 * (np.nanmax(table) - np.nanmin(table)) > 0:
        yield f"{target.label}: points that were not run may take this to {hoped:.4g}. Raise the budget."
    if failed := int(np.isnan(weighted).sum()):
        treatment = (
            "they count so as to widen the range" if target.statistic.kind == "probability" else "they are left out"
        )
        yield f"{target.label}: {failed} of its weighted runs failed or gave no finite value; {treatment}."
    if target.statistic.kind != "mean" and target.sense > 0 and value == 0:
        yield f"{target.label}: no weighted point reaches the threshold, which does not show that this is zero."
