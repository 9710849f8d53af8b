"""Running one analysis's method, and writing what it found with all that is needed to reproduce it."""

import importlib
import json
import platform
from collections import Counter
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from epibound._methods.problem import Problem, Refusal, Stage, Statistic
from epibound._runs import disk
from epibound._runs.files import replacing
from epibound._runs.walk import DIVERGED
from epibound._steps import features
from epibound._steps.project import Project
from epibound._steps.session import Session
from epibound._study.within import source_of
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.sampling.designs import derive_seed

_LISTED_FAILURES = 20


def solve(project: Project, session: Session, cores: int = 1) -> xr.Dataset:
    analysis = session.analysis
    module, function = analysis.options.entry.split(":")
    method = getattr(importlib.import_module(f"epibound._methods.{module}"), function)
    try:
        # Threaded BLAS sums in an order that depends on the cores, and the answer must not.
        with threadpool_limits(1):
            dataset = method(_problem(project, session, cores), session, analysis.options)
    except (Refusal, InputError) as refusal:
        session.withdraw()
        raise project.study.document.error(("analyses", analysis.name), f"{refusal}.") from None
    summary = json.loads(dataset.attrs["summary"])
    if "definition" in dataset:
        for name, definition in zip(dataset["statistic"].values, dataset["definition"].values, strict=True):
            summary.get("statistics", {}).get(name, {})["definition"] = str(definition)
    warnings = [*analysis.warnings, *summary.pop("warnings"), *_about_failures(session), *project.store.damage]
    heading = {"analysis": analysis.name, "method": analysis.options.method, "algorithm": analysis.options.algorithm}
    summary |= {"within": [str(x) if source_of(x) else x for x in analysis.within]} if analysis.within else {}
    summary |= {"discipline_runs": counts} if (counts := session.discipline_runs()) else {}
    summary = {**heading, **summary, "runs": session.counts(), "warnings": warnings}
    provenance = {
        "study": project.study.name,
        "question": project.question(analysis),
        "builds_on": session.builds_on,
        "models": [
            {"name": x.name, "identity": x.identity, "inputs": x.inputs, "outputs": x.outputs}
            for x in session.graph.models
        ],
        "failures": [
            {"model": x.model, "key": x.key, "kind": x.kind, "message": x.message, "inputs": _numbers(x.inputs)}
            for x in list(session.failures.values())[:_LISTED_FAILURES]
        ],
        "versions": {
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in ("epibound", "numpy", "scipy", "h5py", "snakemake")},
        },
    }
    return dataset.assign_attrs(
        heading, summary=json.dumps(summary, allow_nan=False), provenance=json.dumps(provenance)
    )


def write_result(dataset: xr.Dataset, folder: Path) -> None:
    """The summary comes last, so that it marks a whole result."""
    with disk.writing(folder):
        with replacing(folder / "result.nc") as temporary:
            temporary.write_bytes(dataset.to_netcdf(engine="h5netcdf"))
        with replacing(folder / "result.json") as temporary:
            temporary.write_text(json.dumps(json.loads(dataset.attrs["summary"]), indent=2) + "\n")


def _problem(project: Project, session: Session, cores: int) -> Problem:
    analysis, seed = session.analysis, project.study.seed
    if analysis.options.builds_on_store and session.stored:
        # Verifying runs must be independent of those that the search saw.
        seed = derive_seed(seed, *session.builds_on)
    statistics = tuple(
        Statistic(x.name, x.kind, x.expression, x.expression.text, x.level, tuple(sorted(x.expression.columns)))
        for x in analysis.measures
    )
    extras = analysis.observations, features.functions(project.study, analysis), analysis.earlier, analysis.goals
    return Problem(analysis.space, statistics, tuple(_stages(session)), seed, cores, *extras, session.graph.fed_back)


def _stages(session: Session) -> Iterator[Stage]:
    steps, measures = session.graph.steps, session.analysis.measures
    wanted = session.analysis.columns.union(*(step.inputs for step in steps))
    for step in steps:
        yield Stage(step.inputs, tuple(name for name in step.outputs if name in wanted))
    reductions = {text: names for x in measures for text, (_, _, names) in x.expression.reductions.items()}
    for names in dict.fromkeys(tuple(sorted(names)) for names in reductions.values()):
        yield Stage(names, tuple(text for text, own in reductions.items() if own == set(names)))


def _numbers(inputs: Mapping[str, Any]) -> dict[str, float]:
    return {name: x for name, x in inputs.items() if not isinstance(x, list)}


def _about_failures(session: Session) -> Iterator[str]:
    if diverged := [failure for failure in session.failures.values() if failure.kind == DIVERGED]:
        yield (
            f"The coupled models did not converge at {len(diverged)} of the points; those count as failed runs. "
            f"At one, {diverged[0].message}. Under coupling, try other start values or more iterations."
        )
    for model in session.graph.models:
        if failures := [x for x in session.failures.values() if x.model == model.name and x.kind != DIVERGED]:
            kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(Counter(x.kind for x in failures).items()))
            searched = session.analysis.space.parameters and not session.analysis.observations
            caveat = (
                " Any part of the box where nearly all runs fail is left out of a mean or quantile." if searched else ""
            )
            listing = " `epibound store failures` lists them." if model.cache else ""
            yield f"Model {model.name} failed in {len(failures)} runs ({kinds}).{caveat}{listing}"
