"""Which inputs can be fixed, where, and at what error (Chaudhuri et al. 2015, sections IV and VII).

The paper keeps the most area. A p-box can keep its area and move, so here the error is how far the edges move.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.adaptive.fitted import Fitted
from epibound._methods.optimization import search
from epibound._methods.options.sensitivity import Fix
from epibound._methods.problem import Problem, Runs
from epibound._methods.results import box_variables, finish, number
from epibound._methods.sensitivity import landscape as land
from epibound._methods.sensitivity.subjects import Subject, Survey
from epibound._uncertainty.sampling.draws import box_points


def run(problem: Problem, runs: Runs, options: Fix) -> xr.Dataset:
    survey = Survey(problem, runs, options)
    halves = land.halved(survey.fitted)
    problem.map(lambda fitted: fitted.surrogate, list(dict.fromkeys([survey.fitted, *halves])))
    found = problem.map(lambda x: _Fixing(x, survey.fitted, halves, options.allowed_error).summary(), survey.subjects)
    subjects, warnings = dict(zip((x.name for x in survey.subjects), found, strict=True)), list(survey.warnings())
    variables: dict[str, Any] = {"subject": list(subjects), "input": land.varying_inputs(problem.space)}
    for kind, dimension, names in (
        ("inputs", "input", variables["input"]),
        ("parameters", "parameter", problem.space.parameters),
    ):
        cells = [[own[kind].get(name, {}) for name in names] for own in found]
        for label in ("at", "error", "noise"):
            table = [
                [x.get(label, {}).get("value") if label == "error" else x.get(label) for x in row] for row in cells
            ]
            variables[f"{dimension}_{label}"] = ("subject", dimension), np.array(table, float)
    for name, own in subjects.items():
        if not own["inputs"]:
            warnings.append(f"{name}: its {own['measure']} is within its own noise, so no error can be a share of it.")
        elif own["together"]["inputs"] and not own["together"]["fixable"]:
            warnings.append(f"{name}: the inputs that can each be fixed cannot all be fixed at once.")
    summary = {"fixing": subjects, "allowed_error": options.allowed_error} | survey.summary()
    return finish(xr.Dataset(box_variables(problem.space) | variables), summary, warnings)


class _Fixing:
    def __init__(self, subject: Subject, fitted: Fitted, halves: Sequence[Fitted], allowed: float) -> None:
        self.subject, self.allowed, self.main = subject, allowed, land.surveyed(subject, fitted)
        self.all = [self.main, *land.replicates(self.main, halves)]
        self.space, self.runs = self.main.space, fitted.surrogate.runs
        self.points = self.main.defining(self.main.extremes(self.main.whole), {})
        self.edges = [each.edges(self.points, {}) for each in self.all]

    def summary(self) -> dict[str, Any]:
        widths = np.array([land.width(edges) for edges in self.edges])
        found: dict[str, Any] = {
            "measure": self.subject.measure,
            "width": land.estimate(widths[0], land.noise_level(widths), most=np.inf),
        }
        if not widths[0] > max(land.noise_level(widths), 1e-100):
            return found | {"inputs": {}, "parameters": {}}
        parameters = {name: self._parameter(axis) for axis, name in enumerate(self.space.parameters)}
        inputs = {x: parameters[x] if x in parameters else self._input(x) for x in land.varying_inputs(self.space)}
        fixable = {name: entry["at"] for name, entry in inputs.items() if entry["fixable"]}
        together = self._entry(self.main.whole._replace(fixed=fixable)) if fixable else {}
        return found | {
            "inputs": _ranked(inputs),
            "parameters": _ranked(parameters),
            "together": {"inputs": list(fixable), **together},
        }

    def _parameter(self, axis: int) -> dict[str, Any]:
        own = np.arange(len(self.space.parameters)) == axis
        place = self._best(lambda unit: land.Case(np.where(own, unit, 0.0), np.where(own, unit, 1.0)))
        case = land.Case(np.where(own, place, 0.0), np.where(own, place, 1.0))
        return {"at": float(self.space.from_unit(np.array(place))[axis]), **self._entry(case)}

    def _input(self, name: str) -> dict[str, Any]:
        """Its value is sought where the box's distributions put it, and where runs have been."""
        scores = np.tile([-2.5, 2.5], (len(self.space.random), 1))
        reached = np.concatenate([self.space.transform(scores, point)[name] for point in box_points(self.space, 32, 0)])
        low, high = np.clip([reached.min(), reached.max()], self.runs[name].min(), self.runs[name].max())

        def case(unit: float) -> land.Case:
            return self.main.whole._replace(fixed={name: float(low + unit * (high - low))})

        best = case(self._best(case))
        return {"at": best.fixed[name], **self._entry(best)}

    def _best(self, case_at: Callable[[float], land.Case]) -> float:
        """The middle, unless another place is clearly better."""

        def objective(unit: np.ndarray) -> float:
            case = case_at(float(unit[0]))
            error = self._error(0, np.clip(self.points, case.low, case.high), case)
            return -np.inf if np.isnan(error) else -error - 1e-5 * abs(unit[0] - 0.5)

        start = max(np.linspace(0, 1, 9)[:, None], key=objective)
        return float(search.climb(objective, start, step=0.06).point[0])

    def _error(self, replicate: int, units: np.ndarray, case: land.Case) -> float:
        before = self.edges[replicate]
        return float(
            np.abs(self.all[replicate].edges(units, case.fixed) - before).sum(axis=0).mean()
            / (land.width(before) or np.nan)
        )

    def _entry(self, case: land.Case) -> dict[str, Any]:
        units = np.vstack([np.clip(self.points, case.low, case.high), self.main.extremes(case)])
        units = self.main.defining(units, case.fixed)
        errors = np.array([self._error(i, units, case) for i in range(len(self.all))])
        noise, change = (
            land.noise_level(errors),
            land.width(self.main.edges(units, case.fixed)) / land.width(self.edges[0]) - 1,
        )
        return {
            "error": land.estimate(errors[0], noise, most=np.inf),
            "noise": number(noise),
            "change_of_width": number(change),
            "effect": bool(errors[0] > max(noise, land.NEGLIGIBLE)),
            "fixable": bool(errors[0] + noise <= self.allowed),
        }


def _ranked(entries: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    return dict(sorted(entries.items(), key=lambda pair: np.inf if (x := pair[1]["error"]["value"]) is None else x))
