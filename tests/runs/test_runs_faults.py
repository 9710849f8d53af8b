"""Models that crash, hang or give nonsense, and evaluators that are killed or run out of disk."""

import os
import random
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from epibound._runs.errors import RunError
from epibound._runs.evaluator import require_success
from epibound._runs.repeat import repeat
from epibound._runs.storage import maintenance

MISBEHAVES = """
print('working on', x)
if x == 1: raise ValueError('no convergence')
if x == 2: os.kill(os.getpid(), signal.SIGSEGV)
if x == 3: sys.exit(0)
if x == 4: time.sleep(60)
if x == 5: return {'y': float('inf')}
if x == 6: return {'z': 1}
if x == 7: return {'y': 1j}
if x == 8: os._exit(0)
return {'y': x}
"""


def test_a_python_model_loses_only_its_own_run(project):
    model = project.python(MISBEHAVES, timeout=1)
    found = project.run(model, range(10), cores=2)
    assert found.failed.tolist() == [False, *[True] * 8, False] and found.columns["y"][9] == 9
    kinds = ["crash", "crash", "crash", "timeout", "nan", "unreadable", "unreadable", "crash"]
    assert [failure.kind for failure in found.failures] == kinds
    assert [failure.inputs for failure in found.failures] == [{"x": x} for x in range(1, 9)]
    assert all(failure.log.startswith(f"working on {failure.inputs['x']}") for failure in found.failures)
    assert "no convergence" in found.failures[0].message and "epibound" not in found.failures[0].log
    assert project.run(model, range(10)).failures == found.failures
    assert project.calls() == 10


def test_a_vectorised_call_is_bisected(project):
    body = (
        "if 13 in x: os.abort()\nif 40 in x: raise ValueError\ny = x.copy(); y[x == 50] = float('nan')\nreturn {'y': y}"
    )
    found = project.run(project.python(body, vectorized=True), range(64), cores=2)
    assert np.flatnonzero(found.failed).tolist() == [13, 40, 50]
    assert [failure.kind for failure in found.failures] == ["crash", "crash", "nan"]
    assert np.nansum(found.columns["y"]) == sum(range(64)) - 103
    assert project.calls() == 23


def test_one_number_for_many_points_is_refused(project):
    with pytest.raises(RunError, match="one number as `y` for 3 points"):
        project.run(project.python("return {'y': x.max()}", vectorized=True), [1, 2, 3])


def test_a_timeout_ends_every_process_and_holds_until_it_is_raised(project):
    pids = project.folder / "pids"
    escape = f"'{sys.executable}' -Sc 'import os, time; os.setsid(); time.sleep(60)'"
    body = f"[ -e '{pids}' ] && echo y = 1 && exit\ntrap '' TERM\n{escape} & echo $! $$ > '{pids}'\nsleep 60"
    assert project.run(project.script(body, timeout=0.5), [1]).failures[0].kind == "timeout"
    assert not any(project.alive(pid) for pid in pids.read_text().split())
    assert project.look(project.script(body, timeout=0.4), [1]).failed[0]
    assert project.run(project.script(body, timeout=20), [1]).columns["y"][0] == 1
    assert project.look(project.script(body, timeout=0.5), [1]).columns["y"][0] == 1


def test_retries_now_and_later(project):
    body = "if len(open(os.environ['TALLY']).readlines()) < 4: raise OSError('no licence')\nreturn {'y': x}"
    model = project.python(body, retries=1)
    assert project.run(model, [1]).failed[0] and project.calls() == 2
    store = project.store
    assert (store.epoch(model), store.retry_failed(model), store.epoch(model)) == (0, 1, 1)
    assert project.look(model, [1], store).missing[0]
    assert project.run(model, [1]).columns["y"][0] == 1 and project.calls() == 4
    assert store.retry_failed(model) == 0


def test_a_nan_holds_only_for_its_reading(project):
    body = "return {'y': x, 'z': float('nan')}"
    assert project.run(project.python(body, outputs=["y", "z"]), [1]).failed[0]
    assert project.run(project.python(body), [1]).columns["y"][0] == 1
    assert project.calls() == 1


def test_a_model_that_never_works_stops_early_and_is_tried_again(project):
    licence = project.folder / "licence"
    model = project.script(f"[ -e '{licence}' ] || {{ echo no licence >&2; exit 2; }}\necho y = $1")
    with pytest.raises(RunError, match=r"(?s)10 of 10 runs failed.*x=0.0.*status 2.*no licence"):
        project.run(model, range(100))
    assert project.calls() == 10
    assert project.run(model, [0, 1]).failed.all()
    with pytest.raises(RunError, match="no licence"):
        require_success(project.store, model)
    licence.touch()
    assert project.run(model, range(12)).columns["y"].tolist() == list(range(12))
    require_success(project.store, model)


def test_quick_failures_do_not_outrun_a_slow_success(project):
    model = project.python("assert x == 0; time.sleep(0.5); return {'y': x}", give_up_after=3)
    assert project.run(model, range(8), cores=2).failed.sum() == 7


def test_a_misspelt_output_leaves_other_failures_standing(project):
    body = "return {'y': 1 / x}"
    project.run(project.python(body), [1, 0])
    with pytest.raises(RunError, match=r"gave no `yy` \(it gave y\)"):
        project.run(project.python(body, outputs=["yy"], give_up_after=2), [1, 2, 3])
    assert project.look(project.python(body), [0, 2]).failed.tolist() == [True, False]


def test_models_that_cannot_start(project):
    project.write("broken.py", "import a_missing_library\ndef f(x): ...")
    with pytest.raises(RunError, match=r"(?s)cannot be loaded.*a_missing_library.*line 1"):
        project.run(project.model(python="broken.py:f"), [1])
    with pytest.raises(RunError, match="`no-such-solver` cannot be started: it is not on PATH"):
        project.run(project.model(command=["no-such-solver"]), [1])
    assert not project.files("shards/*")


def test_an_interrupted_child_gets_one_free_rerun(project):
    model = project.script('[ $1 = 2.0 ] && kill -TERM $$\nmkdir "$TALLY.$1" && kill -KILL $$\necho y = $1')
    found = project.run(model, [1, 2], cores=2)
    assert found.columns["y"][0] == 1 and [failure.kind for failure in found.failures] == ["crash"]
    assert project.calls() == 4


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_solvers_die_with_the_evaluator_and_nothing_is_marked_failed(project, number):
    pids = project.folder / "pids"
    model = project.script(f"sleep 60 & echo $! $$ $PPID >> '{pids}'\nwait")
    child = project.spawn(model, [1, 2], cores=2, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    project.until(lambda: pids.exists() and len(pids.read_text().split()) == 6)
    os.kill(int(pids.read_text().split()[1]), signal.SIGTERM)  # A scheduler may reach a solver first.
    child.send_signal(number)
    child.wait()
    project.until(lambda: not any(project.alive(pid) for pid in pids.read_text().split()), 10)
    project.until(lambda: not list((project.store_path / "work").iterdir()), 10)
    assert project.look(model, [1, 2]).missing.all()


def test_kills_at_random_moments_repeat_only_the_runs_in_flight(project):
    model = project.python("time.sleep(0.002); return {'y': x * x}")
    chance, kills, xs = random.Random(1), 8, np.arange(300.0)
    for _ in range(kills):
        target = project.calls() + chance.randint(1, 20)
        child = project.spawn(model, xs, cores=2)
        project.until(lambda: project.calls() >= target or child.poll() is not None)  # noqa: B023
        time.sleep(chance.random() * 0.004)
        child.kill()
        child.wait()
    store = project.store
    assert not project.look(model, xs, store).failed.any() and not store.damage
    assert project.run(model, np.append(xs, 300), cores=2).columns["y"].tolist() == [x * x for x in range(301)]
    assert 301 <= project.calls() <= 301 + 2 * kills
    assert not project.files("journals/*")


@pytest.fixture
def small_disk(project):
    project.store_path.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", project.store_path]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("cannot mount a small file system")
    yield lambda: subprocess.run(["mount", "-o", "remount,size=64m", project.store_path], check=True)
    subprocess.run(["umount", "-l", project.store_path], check=True)


def test_a_full_disk_loses_no_run(project, small_disk):
    model = project.python("return {'y': [x] * 5000}")
    with pytest.raises(RunError, match="disk is full"):
        project.run(model, range(60))
    found = project.look(model, range(60))
    assert not found.failed.any() and (~found.missing).sum() >= project.calls() - 1 > 10
    small_disk()
    assert [wave[-1] for wave in project.run(model, range(60)).columns["y"]] == list(range(60))
    assert project.calls() <= 61 and not maintenance.verify(project.store).damage


@pytest.mark.parametrize("status", [0, 1])
def test_a_solver_that_fills_the_disk_has_not_failed(project, small_disk, status):
    model = project.script(f"echo y = 1; head -c 3000000 /dev/zero > big 2> /dev/null; exit {status}")
    with pytest.raises(RunError, match="disk is full"):
        project.run(model, [1])
    assert project.look(model, [1]).missing[0]


def test_a_limit_on_file_size_loses_no_run(project):
    model = project.python("return {'y': [x] * 500}")
    child = project.spawn(model, range(40), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000,) * 2))
    assert child.communicate()[1].startswith("The disk is full")
    assert not project.run(model, range(40)).failed.any()
    assert project.calls() == 41


def test_repeating_a_failed_run(project):
    model = project.script("echo y = $1; echo scratch > mesh; [ $1 != 2.0 ] || { echo diverged >&2; exit 1; }")
    (failure,) = project.run(model, [1, 2]).failures
    assert maintenance.failures(project.store, model) == [failure]
    shown = []
    again = repeat(project.store, model, failure.key[:6], project.folder / "again", shown.append)
    assert again.kind == "crash" and "diverged" in "".join(shown) and (again.folder / "run" / "mesh").exists()
    with pytest.raises(RunError, match="in use"):
        repeat(project.store, model, failure.key, again.folder)
    with pytest.raises(RunError, match="no failed run"):
        repeat(project.store, model, "nonsense", project.folder / "other")


def test_repeating_a_vectorised_run_that_now_succeeds(project):
    model = project.python("assert len(open(os.environ['TALLY']).readlines()) > 1\nreturn {'y': x}", vectorized=True)
    (failure,) = project.run(model, [4]).failures
    again = repeat(project.store, model, failure.key, project.folder / "again")
    assert (again.kind, again.outputs) == ("", {"y": 4})
