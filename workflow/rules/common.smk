import os
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from epibound._steps.workflow import Workflow, finished_jobs

# `epibound run` names the study in the environment, which leaves --config to the user.
FROM_COMMAND = "EPIBOUND_STUDY" in os.environ

if not FROM_COMMAND and "study" not in config and os.path.exists("config/config.yaml"):

    configfile: "config/config.yaml"


STUDY = str(os.environ.get("EPIBOUND_STUDY") or config.get("study", ""))
# -P keeps a user's random.py or signal.py, in the working folder, from standing in for Python's.
STEP = f"{shlex.quote(sys.executable)} -P -m epibound step"
ROUNDS = "results/{study}/.work/{analysis}/{digest}/{setup}"


wildcard_constraints:
    study="[^/]+",
    analysis="[^/]+",
    digest="[0-9a-f]+",
    setup="[0-9a-f]+",
    round=r"\d+",
    job=r"\d+",


def in_rounds(name):
    return f"{ROUNDS}/{name}"


def verbatim(text):
    """As a parameter, a plain string would have its braces read as wildcards."""
    return lambda wildcards: text


def load_study():
    from epibound._runs.errors import RunError
    from epibound._steps.project import Project
    from epibound._study.errors import StudyError

    if not STUDY:
        raise WorkflowError("Name a study file with --config study=PATH.")
    try:
        return Workflow(Project(STUDY))
    except (StudyError, RunError) as error:
        raise WorkflowError(str(error)) from None


def wait_for_plan(rounds, number):
    _, study, _, analysis, digest, setup = rounds.parts
    checkpoints.advance.get(study=study, analysis=analysis, digest=digest, setup=setup, round=str(number))


def jobs_of_last_round(wildcards):
    number = int(wildcards.round)
    return finished_jobs(Path(ROUNDS.format(**wildcards)), number - 1, wait_for_plan) if number else []


def end_of(name):
    return lambda wildcards: WORKFLOW.finished(name, cluster(), wait_for_plan)
