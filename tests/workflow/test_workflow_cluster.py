"""The shipped profiles, on a real one-node Slurm."""

import subprocess
from typing import NamedTuple

import pytest

QUICK = ("--seconds-between-status-checks", 1, "--slurm-init-seconds-before-status-checks", 1)


class Job(NamedTuple):
    id: str
    state: str
    cores: str
    memory: str
    time: str


@pytest.fixture
def work(work, slurm):
    work.environment |= slurm
    yield work
    for job in jobs(work):
        subprocess.run(["scancel", "--quiet", job.id], env=work.environment)


def jobs(work):
    command = ["squeue", "--noheader", "--states=all", "--sort=i", "--format=%i|%T|%C|%m|%l|%Z"]
    lines = subprocess.check_output(command, env=work.environment, text=True).splitlines()
    return [Job(*line.split("|")[:5]) for line in lines if line.endswith(f"|{work.folder}")]


def cancel_in_mid_run(work, process, calls):
    """Cancels the job that made the last of `calls` calls, in which it is being held."""
    process.until(lambda: work.calls() >= calls)
    victim = (work.folder / "sum.calls").read_text().split()[calls - 1]
    subprocess.run(["scancel", victim], env=work.environment, check=True)
    process.until(lambda: any(job[:2] == (victim, "CANCELLED") for job in jobs(work)))
    work.release()


def test_slurm_gives_the_local_numbers_though_a_job_is_cancelled(work, finished, root):
    work.study["models"]["sum"]["resources"] = {"cores": 2, "memory_mb": 300, "seconds": 30}
    work.hold_after(20)
    process = work.snakemake("--profile", root / "profiles" / "slurm", "--jobs", 2, *QUICK)
    cancel_in_mid_run(work, process, 21)
    process.finish()
    assert work.summaries() == finished("sum").summaries()
    assert work.calls() == 64 + 1
    submitted = jobs(work)
    assert sorted(job.state for job in submitted) == ["CANCELLED", "COMPLETED", "COMPLETED"]
    # Twice 32 runs of 30 s, and five minutes; the second attempt gets twice that.
    assert [job[2:] for job in submitted] == [("2", "700M", "37:00")] * 2 + [("2", "700M", "1:14:00")]


def test_a_model_that_fails_from_the_start_is_submitted_once(work):
    (work.folder / "fail_above").write_text("-100")
    work.study["models"]["sum"]["resources"] = {"cores": 3}
    output = work.run("--profile", "slurm", "--jobs", 1, *QUICK, "--default-resources", "mem_mb=900", cores=1, status=1)
    assert "has not succeeded once" in output and "no licence for this mesh" in output
    assert [job[2:] for job in jobs(work)] == [("3", "900M", "1:00:00")]
    assert work.calls() == 10


def test_cores_that_would_cap_a_job_are_refused(work, root):
    work.study["models"]["sum"]["resources"] = {"cores": 3}
    output = work.snakemake("--profile", root / "profiles" / "slurm", "--cores", 2).finish(1)
    assert "needs 3 cores" in output and not jobs(work)


def test_an_analysis_in_one_job_on_the_generic_profile(work, workspaces):
    local = workspaces("sum")
    local.study = work.study
    work.study["inputs"]["x"]["mean"] = [0, 1]
    analysis = {"method": "bounds", "algorithm": "ego", "statistics": ["mean"], "samples": 16, "budget": 160}
    work.study["analyses"] = {"range": analysis}
    local.run()
    work.hold_after(10)
    process = work.start_run("--profile", "cluster", *QUICK[:2])
    cancel_in_mid_run(work, process, 12)  # two calls are held, so it runs on several cores
    process.finish()
    assert work.summaries() == local.summaries()
    assert local.calls() + 2 <= work.calls() <= local.calls() + 4
    assert [job[1:] for job in jobs(work)] == [
        ("CANCELLED", "4", "2000M", "1:00:00"),
        ("COMPLETED", "4", "2000M", "2:00:00"),
    ]
