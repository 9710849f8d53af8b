"""`epibound run`: the packaged workflow, in the current folder."""

import argparse
import importlib.util
import os
import signal
import subprocess
import sys
from pathlib import Path

from epibound.cli.bundle import ROOT
from epibound.runs.errors import RunError
from epibound.steps.locks import exclusively
from epibound.steps.progress import say
from epibound.steps.project import Project
from epibound.steps.workflow import Workflow

_PLUGINS = {"slurm": "snakemake_executor_plugin_slurm", "cluster": "snakemake_executor_plugin_cluster_generic"}
_TALKATIVE = {"--verbose", "-p", "--printshellcmds", "-q", "--quiet", "--executor"}
_INFORMATIVE = {"-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--lint", "--unlock", "--summary", "--list"}


def main(arguments: argparse.Namespace) -> int:
    project, extra = Project(arguments.study), arguments.snakemake
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command += ["--workflow-profile", str(ROOT / "profiles" / "default")]
    informative = _INFORMATIVE.intersection(extra)
    if not (informative or arguments.profile or _TALKATIVE.intersection(extra)):
        command += ["--quiet", "all"]  # the jobs say what they do
    if arguments.profile:
        command += ["--profile", _profile(arguments.profile)]
    if arguments.cores and not (arguments.cores == "all" or (arguments.cores.isdigit() and int(arguments.cores))):
        raise RunError(f"--cores takes a number above zero, or all; not '{arguments.cores}'")
    if arguments.cores or not arguments.profile:
        command += ["--cores", arguments.cores or "all"]
    # Snakemake's own lock outlives a killed run and shuts out other studies; ours does neither.
    command += ["--nolock", *extra]

    def refuse() -> None:
        raise RunError(f"{project.results} is in use by another run. Wait for it, or give this study another name.")

    before = _written(project.report_marker)
    environment = os.environ | {"EPIBOUND_STUDY": str(arguments.study.absolute())}
    with exclusively(project.work / ".lock", refuse):
        process = subprocess.Popen(command, env=environment)
        signal.signal(signal.SIGINT, lambda *_: None)  # the terminal sends it to Snakemake too
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        status = process.wait()
    if not status and not informative:
        if before and before == _written(project.report_marker):
            say("Nothing to be done: every result is up to date.")
        Workflow(project).show_answers()
    return status if status >= 0 else 128 - status


def _written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _profile(name: str) -> str:
    short = name.removeprefix("profiles/")
    if short not in _PLUGINS or Path(name).is_dir():
        return name
    if not importlib.util.find_spec(_PLUGINS[short]):
        raise RunError(f"The {short} profile needs a plugin: pip install {_PLUGINS[short].replace('_', '-')}")
    return str(ROOT / "profiles" / short)
