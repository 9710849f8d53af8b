"""`epibound store status`. It only reads, so it works beside a run."""

import argparse
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import numpy as np

from epibound._cli.store.common import chosen_models, counted
from epibound._runs.evaluator import lookup
from epibound._runs.model import Model
from epibound._runs.storage import maintenance
from epibound._runs.storage.arrays import read_arrays
from epibound._steps.ledger import Ledger
from epibound._steps.plans import Plan
from epibound._steps.project import Project
from epibound._study.analyses import Analysis


def show(project: Project, arguments: argparse.Namespace) -> None:
    store, models = project.store, chosen_models(project, arguments)
    print(f"Store: {store.path}{'' if store.path.is_dir() else ' (not there yet)'}")
    for model in models:
        print(f"  {model.name}: {_holdings(project, model)}")
    if others := maintenance.stored_models(store).keys() - {model.identity for model in project.graph.models}:
        print(f"  and the runs of {counted(len(others), 'other model')}, earlier versions included")
    print("Analyses:")
    for name, analysis in project.study.analyses.items():
        print(f"  {name}: {_stage(project, analysis)}")


def _holdings(project: Project, model: Model) -> str:
    if not model.cache:
        return "not stored (cache: false)"
    status = maintenance.status(project.store, model)
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in sorted(status.failed.items()))
    parts = [f"{counted(status.runs, 'run')}, {sum(status.failed.values()):,} failed{f' ({kinds})' if kinds else ''}"]
    if status.typical_seconds is not None:
        parts.append(f"{status.typical_seconds:.3g} s each, {_duration(status.total_seconds)} in all")
    if status.last_write is not None:
        size = f"{status.bytes / 1e6:,.1f} MB" if status.bytes >= 1e6 else f"{status.bytes / 1e3:.0f} kB"
        parts.append(f"{size}, last written {_duration(time.time() - status.last_write)} ago")
    if status.writers:
        parts.append(f"{counted(status.writers, 'job')} writing")
    return "; ".join(parts)


def _stage(project: Project, analysis: Analysis) -> str:
    folder = project.folders[analysis.name]
    if (folder / "result.json").exists():
        return "finished"
    with suppress(FileNotFoundError):  # a run that starts discards outdated plans
        if plans := list(folder.glob("*/round*.json")):
            latest = max(plans, key=lambda path: path.stat().st_mtime_ns)
            asked = f"{sum(Ledger(folder).entries):,} of a budget of {analysis.options.budget:,} asked for"
            return f"{_round(project, analysis, latest)}; {asked}"
    return "not begun"


def _round(project: Project, analysis: Analysis, path: Path) -> str:
    plan = Plan.read(path)
    if not plan.models:
        return "begun, as one job"
    found = lookup(project.store, project.models_for(analysis), read_arrays(path.with_suffix(".h5"))[0])
    left = np.any([pending for name, pending in found.pending.items() if name in plan.only], axis=0)
    total, number = len(found.missing), int(path.stem.removeprefix("round")) + 1
    jobs = f", in {plan.jobs} jobs" if plan.jobs > 1 else ""
    return f"round {number}, {total - np.count_nonzero(left):,} of {counted(total, 'run')} made{jobs}"


def _duration(seconds: float) -> timedelta:
    return timedelta(seconds=max(round(seconds), 0))
