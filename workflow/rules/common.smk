import os
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from epibound.steps.plans import Plan, plan_path
from epibound.steps.workflow import finished_jobs

# `epibound run` names the study in the environment, which leaves --config to the user.
FROM_COMMAND = "EPIBOUND_STUDY" in os.environ

if not FROM_COMMAND and "study" not in config and os.path.exists("config/config.yaml"):

    configfile: "config/config.yaml"


STUDY = str(os.environ.get("EPIBOUND_STUDY") or config.get("study", ""))
STEP = f"{shlex.quote(sys.executable)} -m epibound step"
FOLDER = "results/{study}/.work/{analysis}/{digest}"
ON_CLUSTER = workflow.is_main_process and workflow.non_local_exec
SLOTS = min(workflow.nodes or 1, 10_000) if ON_CLUSTER else 0


wildcard_constraints:
    study="[^/]+",
    analysis="[^/]+",
    digest="[0-9a-f]+",
    round=r"\d+",
    job=r"\d+",


def load_study():
    from epibound.runs.errors import RunError
    from epibound.steps.project import Project
    from epibound.steps.workflow import Workflow
    from epibound.study.errors import StudyError

    if not STUDY:
        raise WorkflowError("Name a study file with --config study=PATH.")
    try:
        return Workflow(Project(STUDY))
    except (StudyError, RunError) as error:
        raise WorkflowError(str(error)) from None


def wait_for_plan(folder, number):
    _, study, _, analysis, digest = folder.parts
    checkpoints.advance.get(study=study, analysis=analysis, digest=digest, round=str(number))


def jobs_of_last_round(wildcards):
    number = int(wildcards.round)
    return finished_jobs(Path(FOLDER.format(**wildcards)), number - 1, wait_for_plan) if number else []


def needs(wildcards):
    return Plan.read(plan_path(Path(FOLDER.format(**wildcards)), wildcards.round)).needs


def job_cores(wildcards):
    # On one machine a single job takes every core, and hands out runs as they finish.
    return workflow.cores if workflow.is_main_process and not ON_CLUSTER else needs(wildcards).cores


def job_memory(wildcards, attempt):
    return (needs(wildcards).memory_mb or config.get("default_memory_mb", 2000)) * attempt


def job_minutes(wildcards, attempt):
    return (needs(wildcards).minutes or config.get("default_minutes", 60)) * attempt


def final_plan(name):
    return lambda wildcards: WORKFLOW.final_plan(name, wait_for_plan)
