"""What a width loses when intervals are narrowed or pinned (Chaudhuri et al. 2015, IV and VII; Bi et al. 2021, 3.2)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.adaptive.fitted import Fitted
from epibound._methods.options.sensitivity import Shrink
from epibound._methods.problem import Problem, Runs
from epibound._methods.results import box_variables, finish, number
from epibound._methods.sensitivity import landscape as land
from epibound._methods.sensitivity.subjects import Subject, Survey

CASES = ("from_below", "from_above", "both", "pinned")


def run(problem: Problem, runs: Runs, options: Shrink) -> xr.Dataset:
    survey, space = Survey(problem, runs, options), problem.space
    pins, halves = _pins(problem, options), land.halved(survey.fitted)
    problem.map(lambda fitted: fitted.surrogate, list(dict.fromkeys([survey.fitted, *halves])))
    owners = land.owners(space)
    sets = list(dict.fromkeys([*((i,) for i in range(len(pins))), *map(tuple, owners.values())]))
    cases = [case for axes in sets for case in _cases(list(axes), pins, options.narrow_by)]
    tables = np.array(problem.map(lambda subject: _widths(subject, survey.fitted, halves, cases), survey.subjects))
    with np.errstate(invalid="ignore", divide="ignore"):
        losses = (1 - tables[..., 1:] / tables[..., :1]).reshape(*tables.shape[:2], len(sets), len(CASES))
    losses = np.concatenate([losses, losses[..., :3].mean(axis=3, keepdims=True)], axis=3)
    values, noise = losses[:, 0], land.noise_level(losses.swapaxes(0, 1))
    rows = {
        "parameters": {name: sets.index((i,)) for i, name in enumerate(space.parameters)},
        "inputs": {name: sets.index(tuple(axes)) for name, axes in owners.items()},
    }
    subjects, warnings = {}, list(survey.warnings())
    for subject, table, own, levels in zip(survey.subjects, tables, values, noise, strict=True):
        whole = land.estimate(table[0, 0], land.noise_level(table[:, 0]), most=np.inf)
        if flat := not table[0, 0] > max(land.noise_level(table[:, 0]), 1e-100):
            warnings.append(
                f"{subject.name}: its {subject.measure} is within its own noise, so there is nothing to rank."
            )
            own = np.nan * own
        elif subject.statistics[0].kind == "probability" and table[0, 0] > 0.98:
            warnings.append(
                f"{subject.name}: it ranges from nearly 0 to nearly 1, and stays so when one input is narrowed. That "
                "hides effects; rank the p-box of its quantity, with of."
            )
        ranked = {kind: _ranked({name: _entry(own[i], levels[i]) for name, i in x.items()}) for kind, x in rows.items()}
        order = {
            kind: [name for name, x in entries.items() if x["effect"] and not flat] for kind, entries in ranked.items()
        }
        subjects[subject.name] = {"measure": subject.measure, "width": whole, **ranked, "ranking": order}
    variables: dict[str, Any] = {"subject": list(subjects), "case": [*CASES, "narrowed"], "input": list(owners)}
    for kind, dimension in (("parameters", "parameter"), ("inputs", "input")):
        for label, table in (("loss", values), ("noise", noise)):
            variables[f"{dimension}_{label}"] = ("subject", dimension, "case"), table[:, list(rows[kind].values())]
    summary = {"losses": subjects, "narrow_by": options.narrow_by, "pin_at": space.label(space.from_unit(pins))}
    return finish(xr.Dataset(box_variables(space) | variables), summary | survey.summary(), warnings)


def _pins(problem: Problem, options: Shrink) -> np.ndarray:
    """In the unit cube: where the study says, else at a calibration's best fit, else in the middle."""
    space = problem.space
    values = space.values(space.from_unit(np.array(0.5)))
    for result in problem.earlier.values():
        if "best" in result:
            values |= dict(zip(result["parameter"].values.tolist(), result["best"].values, strict=True))
    return np.clip(space.to_unit(np.array([(values | options.pin_at)[name] for name in space.parameters])), 0, 1)


def _cases(axes: list[int], pins: np.ndarray, share: float) -> list[land.Case]:
    own = np.isin(np.arange(len(pins)), axes)
    ends: list[Any] = [(share, 1.0), (0.0, 1 - share), (share / 2, 1 - share / 2), (pins, pins)]
    return [land.Case(np.where(own, low, 0.0), np.where(own, high, 1.0)) for low, high in ends]


def _widths(subject: Subject, fitted: Fitted, halves: Sequence[Fitted], cases: Sequence[land.Case]) -> np.ndarray:
    """By replicates, the whole box and then each case."""
    main = land.surveyed(subject, fitted)
    found = [main.extremes(case) for case in (main.whole, *cases)]
    whole = main.defining(np.vstack(found), {})
    # Each case also gets the whole box's points, moved into it, so that a parameter of no effect loses exactly nothing.
    moved = [np.vstack([np.clip(whole, x.low, x.high), own]) for x, own in zip(cases, found[1:], strict=True)]
    points = [whole, *(main.defining(units, {}) for units in moved)]
    table = np.array(
        [[land.width(x.edges(units, {})) for units in points] for x in (main, *land.replicates(main, halves))]
    )
    table[0, 1:] = np.minimum(table[0, 1:], table[0, 0])
    # An edge with no possible point would leave the other edge alone, and look like the loss of the whole width.
    table[:, [any(np.isnan(main.at(unit, {})[0]).all() for unit in units) for units in found]] = np.nan
    return table


def _entry(losses: np.ndarray, noise: np.ndarray) -> dict[str, Any]:
    entry: dict[str, Any] = {
        name: land.estimate(loss, level) for name, loss, level in zip((*CASES, "narrowed"), losses, noise, strict=True)
    }
    effect = bool((losses > np.maximum(noise, land.NEGLIGIBLE)).any())
    return entry | {"noise": number(noise[-1]), "effect": effect}


def _ranked(entries: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """By the mean loss from narrowing; where that is only noise, as it is about an inner optimum, by pinning."""

    def merit(entry: dict[str, Any]) -> tuple[bool, float, float]:
        narrowed = entry["narrowed"]["value"] or 0.0
        clear = narrowed > max(entry["noise"] or 0.0, land.NEGLIGIBLE)
        return entry["effect"], narrowed * clear, entry["pinned"]["value"] or 0.0

    return dict(sorted(entries.items(), key=lambda pair: merit(pair[1]), reverse=True))
