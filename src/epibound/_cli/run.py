"""`epibound run`: the packaged workflow, in the current folder."""

import argparse
import importlib.util
import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from epibound._cli.bundle import ROOT
from epibound._cli.tether import run_snakemake
from epibound._runs.errors import RunError
from epibound._steps.locks import exclusively
from epibound._steps.progress import say
from epibound._steps.project import Project
from epibound._steps.workflow import logged, show_answers
from epibound._study.document import Document

_PLUGINS = {"slurm": "snakemake_executor_plugin_slurm", "cluster": "snakemake_executor_plugin_cluster_generic"}
_ELSEWHERE = {"-e", "--executor"}
_TALKATIVE = {"--verbose", "-p", "--printshellcmds", "-q", "--quiet"}
_INFORMATIVE = {"-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--lint", "--unlock", "--summary", "--list"}


def main(arguments: argparse.Namespace) -> int:
    project = Project(arguments.study)
    flags = {word.partition("=")[0] for word in arguments.snakemake}
    informative = bool(flags & _INFORMATIVE)
    command = ["--snakefile", str(ROOT / "Snakefile"), "--workflow-profile", "none", *_default_flags()]
    talkative = informative or bool(flags & _TALKATIVE)
    quiet = not (talkative or arguments.profile or flags & _ELSEWHERE)  # the jobs say what they do
    hushed = [] if talkative else ["--quiet", "all"] if quiet else ["--quiet", "rules", "host", "reason", "progress"]
    # Snakemake's own lock outlives a killed run and shuts out other studies; ours does neither.
    rest = [*_where(arguments, flags), "--nolock", *arguments.snakemake]
    only = None if arguments.analysis is None else project.analysis(arguments.analysis).name
    marker = project.folders[only] / "published" if only else project.report_marker
    command = [*map(str, [marker, project.result(only, "nc"), project.result(only, "json")] if only else []), *command]
    environment = os.environ | {"EPIBOUND_STUDY": str(arguments.study.absolute())}

    def refuse() -> None:
        raise RunError(f"{project.results} is in use by another run. Wait for it, or give this study another name.")

    before, began = _written(marker), time.time()
    with nullcontext() if informative else exclusively(project.work / ".lock", refuse):
        status = run_snakemake([*command, *hushed, *rest], environment)
    if 0 < status < 128 and quiet and not logged(project.work, began):
        # No job failed, so Snakemake itself did. When quiet it keeps even that to itself.
        say("Snakemake stopped. A dry run of the same command follows, to show why.")
        run_snakemake([*command, "--dry-run", *rest], environment)
    if not status and not informative:
        if before and before == _written(marker):
            say(f"Nothing to be done: {only or 'every result'} is up to date.")
        show_answers(project, only)
    return status


def _default_flags() -> Iterator[str]:
    """The default profile as arguments, because Snakemake announces a profile even when it is quiet."""
    for key, value in Document(ROOT / "profiles" / "default" / "config.yaml").content.items():
        yield from (f"--{key}", *([] if value is True else value if isinstance(value, list) else [value]))


def _written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _where(arguments: argparse.Namespace, flags: set[str]) -> list[str]:
    """Snakemake's arguments for the profile and the cores."""
    cores, profile = arguments.cores, arguments.profile
    if cores and not (cores == "all" or (cores.isdecimal() and int(cores))):
        raise RunError(f"--cores takes a number above zero, or all; not '{cores}'")
    if not profile:
        chosen = flags & _ELSEWHERE or any(flag == "--jobs" or flag.startswith("-j") for flag in flags)
        return ["--cores", cores or "all"] if cores or not chosen else []
    short = profile.removeprefix("profiles/").rstrip("/")
    if short not in _PLUGINS:
        return ["--profile", profile, *(["--cores", cores] if cores else [])]
    if " " in sys.executable:
        raise RunError(
            f"Snakemake cannot start jobs from a Python whose path has a space: {sys.executable}. Install Epibound in "
            "an environment elsewhere."
        )
    if not importlib.util.find_spec(_PLUGINS[short]):
        raise RunError(f"The {short} profile needs a plugin: pip install {_PLUGINS[short].replace('_', '-')}")
    if short == "slurm" and not shutil.which("sbatch"):
        raise RunError("The slurm profile needs sbatch, which is not on PATH. Run this on the cluster's login node.")
    folder = profile if (Path(profile) / "config.yaml").is_file() else str(ROOT / "profiles" / short)
    # On a cluster, Snakemake's --cores would limit every job, and not just this machine.
    return ["--profile", folder, *(["--local-cores", cores] if cores and cores != "all" else [])]
