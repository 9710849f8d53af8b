# What a job asks of a scheduler: the plan's figures, or where the study gives none, the profile's.

from epibound._steps.plans import Cluster, Plan, plan_path


def from_profile(name, otherwise):
    """A rule's own resource hides the profile's default, so the rule has to look it up."""
    given = dict(pair.split("=", 1) for pair in getattr(workflow.resource_settings.default_resources, "args", ()))
    if name in given and not given[name].isdigit():
        raise WorkflowError(f"Under default-resources, {name} must be a whole number, not {given[name]}.")
    return int(given.get(name, otherwise))


def on_cluster():
    """Snakemake chooses its executor after it has read these files, so call this only from a rule's functions."""
    return workflow.is_main_process and workflow.non_local_exec


def cluster():
    return Cluster(min(workflow.nodes or 1, 10_000), from_profile("analysis_cores", 1)) if on_cluster() else Cluster()


def cluster_options(wildcards):
    return f"--slots {cluster().slots} --analysis-cores {cluster().analysis_cores}"


def require_cores(models):
    limit = workflow.resource_settings.cores
    for model in models:
        if on_cluster() and limit and model.cores > limit:
            raise WorkflowError(
                f"Model {model.name} needs {model.cores} cores, but on a cluster --cores {limit} limits every job. "
                "Leave it out; --local-cores limits this machine."
            )


def needs(wildcards):
    return Plan.read(plan_path(Path(ROUNDS.format(**wildcards)), wildcards.round)).needs


def job_cores(wildcards):
    # On one machine a single job takes every core, and hands out runs as they finish.
    return workflow.cores if workflow.is_main_process and not on_cluster() else needs(wildcards).cores


def job_memory(wildcards):
    # It does not grow with the attempts: a job larger than any node would never start.
    return needs(wildcards).memory_mb or (from_profile("mem_mb", 2000) if on_cluster() else 0)


def job_minutes(wildcards, attempt):
    return (needs(wildcards).minutes or (from_profile("runtime", 60) if on_cluster() else 0)) * attempt
