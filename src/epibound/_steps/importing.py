"""Runs made elsewhere, from a table into the store, with the batch that lets an analysis build on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epibound._runs.errors import RunError
from epibound._runs.evaluator import lookup
from epibound._runs.graph import Graph
from epibound._runs.model import Model
from epibound._runs.records import first_rows, keys_of
from epibound._runs.storage.batches import Batch, Batches, digest, digest_of_points
from epibound._steps.origin import Origin, misfits
from epibound._steps.project import Project
from epibound._study.errors import StudyError
from epibound._study.tables.reader import Table
from epibound._uncertainty.sampling.draws import Draw
from epibound._uncertainty.space import Space

_DESIGN = "imported"

Arrays = dict[str, np.ndarray]


class Imported(NamedTuple):
    runs: dict[str, tuple[int, int, int]]
    """By model: its runs, those of them that are new, and those that lack an output."""
    notes: list[str]


def import_runs(project: Project, candidates: Sequence[Model], table: Table, origin: Origin | None) -> Imported:
    """Nothing is stored until the whole table has been read and checked."""
    models = _models_in(table, candidates)
    outputs = {name: table.numbers(name, empty="nan") for model in models for name in model.outputs}
    points, notes = _points(project, Graph(models), table, origin)
    space = _drawn_space(origin, points, table) if origin else None
    for name, constant in space.constants.items() if space else ():
        points[name] = np.clip(points[name], constant.low, constant.high)  # undoes the table's rounding
    fed = {name for model in models for name in model.inputs} - points.keys() - outputs.keys()
    columns = points | outputs | {name: table.numbers(name, empty="nan") for name in sorted(fed)}
    runs = {}
    for model in models:
        ran = np.all([np.isfinite(columns[name]) for name in model.inputs], axis=0)  # not if the model before failed
        part = {name: columns[name][ran] for name in (*model.inputs, *model.outputs)}
        failed = ~np.all([np.isfinite(part[name]) for name in model.outputs], axis=0)
        runs[model.name] = (int(ran.sum()), project.store.add(model, part, part) if ran.any() else 0, int(failed.sum()))
    if points:
        notes += _record_batch(project, points, space)
    return Imported(runs, notes + _about_use(project, points, space))


def _models_in(table: Table, candidates: Sequence[Model]) -> list[Model]:
    if not candidates:
        raise RunError("The study has no model to import runs of.")
    if not len(table):
        raise StudyError(f"{table.source}: the table has no rows")
    # A model with only some of its outputs there is kept, so that the missing column is named.
    models = [model for model in candidates if any(map(table.has, model.outputs))] or list(candidates[:1])
    if not (stored := [model for model in models if model.cache]):
        raise RunError(f"Model `{models[0].name}` has `cache: false`, so imported runs would never be used.")
    return stored


def _points(project: Project, graph: Graph, table: Table, origin: Origin | None) -> tuple[Arrays, list[str]]:
    """The study's inputs in each run: from the table, or for a constant that it lacks, from the description."""
    own, described = project.study.space, origin.space.inputs if origin else {}
    constants = {name: x for name, x in own.constants.items() if name not in described}
    constants |= origin.space.constants if origin else {}
    points, filled = {}, []
    for name in own.inputs:
        if not table.has(name) and name in constants and not constants[name].box:
            points[name] = np.full(len(table), constants[name].low)
            filled.append(f"{name} = {constants[name].low:.10g}")
        elif name in graph.inputs or (table.has(name) and (name in described or not origin)):
            points[name] = table.numbers(name)
    return points, [f"Not in the table, and so taken as given: {', '.join(filled)}."] if filled else []


def _drawn_space(origin: Origin, points: Arrays, table: Table) -> Space:
    given = origin.space.restricted(points).describe()
    for name, column in points.items():
        if name not in given["inputs"]:
            if np.ptp(column):
                raise origin.document.error(("inputs",), f"'{name}' varies in {table.source}; say how it was drawn")
            given["inputs"][name] = {"value": float(column[0])}
    space = Space({name: given["inputs"][name] for name in points}, given["correlations"])
    origin.require_precise(space)
    if found := list(misfits(space, points, table.rows())):
        raise StudyError(
            f"{table.source}: these runs were not drawn from the inputs in {origin.document.path}:\n"
            + "".join(f"  {misfit}\n" for misfit in found[:10])
            + "Reweighting them would give wrong answers, so nothing was imported. Correct the description, or use "
            "--no-distribution if they are not a random sample."
        )
    return space


def _record_batch(project: Project, points: Arrays, space: Space | None) -> list[str]:
    """Each run may count once only, or an analysis would think that it knew more than it does."""
    batches, keys, notes = Batches(project.store), keys_of(points), []
    # In the order of their keys the rows are as good as shuffled, which the intervals assume. A table may be sorted.
    rows = first_rows(keys)
    replaced = []
    for earlier in batches:
        if not earlier.points.keys() >= points.keys():
            continue
        theirs = keys_of({name: earlier.points[name] for name in points})
        imported = earlier.recipe["design"] == _DESIGN if earlier.recipe else np.isin(keys, theirs).all()
        if imported and np.isin(theirs, keys).all():
            replaced.append(earlier.name)
        elif earlier.recipe or not space:  # taking picked points out of a random sample would bias it
            rows = rows[~np.isin(keys[rows], theirs)]
    kept = {name: column[rows] for name, column in points.items()}
    name, recipe = digest_of_points(kept), None
    if space:
        recipe = Draw(space, len(rows), int(name[:12], 16), _DESIGN).recipe()
        name = digest(recipe)
    if len(rows):
        batches.save(Batch(name, kept, recipe))
    for old in set(replaced) - {name}:
        (batches.folder / f"{old}.h5").unlink(missing_ok=True)
        notes = ["This replaces an earlier import of the same runs."]
    if repeats := len(keys) - len(rows):
        notes.append(f"{repeats:,} of the rows repeat others, or belong to a stored sample. Each run counts once.")
    return notes


def _about_use(project: Project, points: Arrays, space: Space | None) -> list[str]:
    unserved = [
        name
        for name, analysis in project.study.analyses.items()
        if not analysis.space.inputs.keys() <= points.keys()
        or lookup(project.store, project.models_for(analysis), points).missing.any()
    ]
    notes = [f"The table lacks inputs or outputs that these analyses need: {', '.join(unserved)}."] if unserved else []
    if space:
        return [*notes, "New questions can build on these runs; with `budget: 0`, bounds and sampling call no model."]
    return [*notes, "With no distribution they cannot be reweighted. They serve a surrogate, and are never made again."]
