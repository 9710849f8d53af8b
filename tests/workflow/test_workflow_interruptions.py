"""Runs that are killed, interrupted or edited, and then resumed. EPIBOUND_TEST_KILLS=N gives N kills of each kind."""

import os
import random
import signal
import subprocess
import time

import psutil
import pytest

KILLS = int(os.environ.get("EPIBOUND_TEST_KILLS", 1))
CORES = 2


def test_kills_at_random_moments(workspaces):
    def fresh():
        work = workspaces("sum")
        work.environment["PAUSE"] = "0.04"
        work.study["analyses"] = {
            "rounds": {"method": "sampling", "samples": 160, "tolerance": 1e-6},
            "one_job": {"method": "reliability", "algorithm": "importance", "statistics": ["high"], "budget": 100},
        }
        return work

    def check(work, kills):
        assert work.summaries() == whole.summaries(), seed
        assert 0 <= work.calls() - whole.calls() <= CORES * kills, seed
        print(f"{kills} kills repeated {work.calls() - whole.calls()} of {whole.calls()} runs")

    whole, began, seed = fresh(), time.monotonic(), random.randrange(2**32)
    whole.run()
    span, moments = time.monotonic() - began, random.Random(seed)
    work, kills = fresh(), 0
    plan = ["all", "top"] * KILLS
    while plan:
        process = work.start_run()
        try:
            process.popen.wait(moments.uniform(0, 0.6 * span))
        except subprocess.TimeoutExpired:
            process.kill_all() if plan.pop() == "all" else process.popen.kill()
            process.popen.wait()
            kills += 1
        else:
            process.finish()
            check(work, kills)
            work, kills = fresh(), 0
    work.run()
    check(work, kills)


@pytest.fixture
def sample(finished):
    return finished("sum").summaries()


def held(work, process):
    """Waits until both cores are in a run, with 20 finished."""
    process.until(lambda: work.calls() == 20 + CORES)
    return process.family()


def ended(family):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    deadline = time.monotonic() + 60
    while not all(map(gone, family)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return all(map(gone, family))


def test_every_way_of_stopping_ends_the_models_and_keeps_their_runs(work, sample, command):
    ways = [
        (lambda pid: os.killpg(pid, signal.SIGINT), 130),  # Ctrl-C
        (lambda pid: os.kill(pid, signal.SIGTERM), 130),
        (lambda pid: os.kill(pid, signal.SIGKILL), -signal.SIGKILL),
    ]
    for number, (stop, status) in enumerate(ways):
        limit = work.calls() + 10
        work.hold_after(limit)
        process = work.start_run()
        process.until(lambda limit=limit: work.calls() == limit + CORES)
        shown = command(work, "store", "status", "study.yaml")
        assert f"sum: {10 * (number + 1)} runs, 0 failed" in shown
        assert f"sample: round 1, {10 * (number + 1)} of 64 runs made" in shown
        if not number:
            assert "is in use by another run" in work.run(status=1)
        family = process.family()
        stop(process.popen.pid)
        output = process.finish(status)
        assert status < 0 or "the same command resumes" in output
        assert ended(family)
    work.release()
    work.run()
    assert work.summaries() == sample
    assert work.calls() == 64 + CORES * len(ways)
    assert "sample: finished" in command(work, "store", "status", "study.yaml")


def test_plain_snakemake_needs_only_unlock(work, sample):
    work.hold_after(20)
    first = work.snakemake("--cores", CORES)
    family = held(work, first)
    first.popen.kill()  # its job goes on, and the next one must wait for it and not repeat its runs
    try:
        work.snakemake("--unlock").finish()
        second = work.snakemake("--cores", CORES)
        second.until(lambda: "waiting for it" in second.output)
    finally:
        work.release()
    second.finish()
    assert work.summaries() == sample and work.calls() == 64 and ended(family)


def test_a_study_edited_in_mid_run_stops_and_keeps_its_runs(work):
    work.hold_after(20)
    process = work.start_run()
    held(work, process)
    work.study["statistics"]["high"] = {"probability": "z > 1"}
    work.save()
    work.release()
    assert "changed while it was running" in process.finish(1)
    assert not work.summaries()
    work.run()
    assert work.calls() == 64
    assert work.summary("sample")["statistics"]["high"]["definition"].endswith("z > 1")


def test_a_project_moved_in_mid_run_resumes_where_it_now_is(work, sample):
    work.hold_after(20)
    process = work.start_run()
    held(work, process)
    process.kill_all()
    work.folder = work.folder.rename(work.folder.with_name("moved"))
    work.release()
    work.run()
    assert work.summaries() == sample and work.calls() == 64 + CORES
