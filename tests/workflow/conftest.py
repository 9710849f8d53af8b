"""Studies in folders of their own, run by real processes. Their models write down every call."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from epibound._cli import main
from epibound._steps.locks import exclusively

ROOT = Path(__file__).parents[2]
PATIENCE = 300  # seconds; only a hang takes this long
FOLDER = "my {study} folder"  # every test meets spaces and braces

TALLY = """
import fcntl, os, time

def count(model, points=1):
    with open(f"{model}.calls", "a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # so that a call is held by its own number, and not by a later call's
        file.write((os.environ.get("SLURM_JOB_ID", "-") + "\\n") * points)
        file.seek(0)
        number = len(file.readlines())
    while os.path.exists("hold") and number > int(open("hold").read()):
        time.sleep(0.05)
"""

SUM = """
import os, sys, time
from tally import count

def evaluate(x, y):
    count("sum")
    time.sleep(float(os.environ.get("PAUSE", 0)))
    if os.path.exists("fail_above") and x > float(open("fail_above").read()):
        print("no licence for this mesh", file=sys.stderr)
        raise RuntimeError("=diverged")
    return {"z": x + 2 * y + 0.1 * x * x}
"""


def sum_study():
    return {
        "name": "my study",
        "seed": 1,
        "inputs": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "xy"},
        "models": {"sum": {"python": "sum.py:evaluate", "inputs": ["x", "y"], "outputs": ["z"]}},
        "statistics": {"mean": {"mean": "z"}, "high": {"probability": "z > 2"}},
        "analyses": {"sample": {"method": "sampling", "samples": 64}},
    }


def toy_study():
    """The toy problem as a chain of three models."""

    def model(name, inputs, outputs):
        return {"python": f"{name}.py:evaluate", "vectorized": True, "inputs": inputs, "outputs": outputs}

    point = {"p1": 0.5, "p2.mean": 0, "p2.variance": 1, "p3.mean": 0.7, "p3.variance": 0.03}
    return {
        "name": "toy",
        "seed": 1,
        "inputs": {
            "p1": {"value": [0, 1]},
            "p2": {"distribution": "normal", "mean": [-2, 1], "variance": [0.5, 1.1]},
            "p3": {"distribution": "beta", "mean": [0.6, 0.8], "variance": [0.02, 0.04], "unimodal": True},
        },
        "models": {
            "first": model("first", ["p1", "p2"], ["load"]),
            "second": model("second", ["load", "p3"], ["g1", "g2"]),
            "third": model("third", ["g1", "g2"], ["w"]),
        },
        "statistics": {"J1": {"mean": "w"}, "J2": {"probability": "w >= 0"}},
        "analyses": {
            "range": {"method": "bounds", "algorithm": "reweight", "statistics": ["J1", "J2"], "budget": 10_000},
            "point": {"method": "sampling", "statistics": ["J1"], "samples": 64, "within": point},
        },
    }


def toy_files():
    def source(name, inputs, outputs):
        body = f"count({name!r}, len({inputs.split(',')[0]}))\n    return {outputs}"
        return f"import numpy as np\nfrom tally import count\n\ndef evaluate({inputs}):\n    {body}\n"

    return {
        "first.py": source("first", "p1, p2", '{"load": -2 * p1 + 10 * p2}'),
        "second.py": "from sizes import D1, D2\n"
        + source("second", "load, p3", '{"g1": load - 5 * (p3 - D1), "g2": D2 - p3}'),
        "third.py": source("third", "g1, g2", '{"w": np.maximum(g1, g2)}'),
        "sizes.py": "D1, D2 = 1.5, 0.5\n",
    }


class Process:
    """A command in a session of its own, as in a terminal, with all that it prints in one file."""

    def __init__(self, command, folder, environment):
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self.popen = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    @property
    def output(self):
        return os.pread(self._output.fileno(), 1 << 24, 0).decode()

    def finish(self, status=0):
        assert self.popen.wait(PATIENCE) == status, self.output
        assert "Traceback" not in self.output or "Its output:" in self.output, self.output
        return self.output

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert self.popen.poll() is None and time.monotonic() < deadline, self.output
            time.sleep(0.05)
        return found

    def family(self):
        top = psutil.Process(self.popen.pid)
        return [top, *top.children(recursive=True)]

    def kill_all(self):
        """All are frozen first, so that none can tidy up after another."""
        frozen = set()
        while self.popen.poll() is None and (fresh := set(self.family()) - frozen):
            frozen |= fresh
            for process in fresh:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
        for process in frozen:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.popen.wait()


class Workspace:
    """Edit `study` in place; it is saved before each command."""

    def __init__(self, folder, study=None, files=None):
        self.folder, self.study, self.started = folder, study, []
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in (files or {}).items():
            (folder / name).write_text(text)

    def save(self):
        text, path = json.dumps(self.study, indent=1), self.folder / "study.yaml"
        if self.study and not (path.exists() and path.read_text() == text):
            path.write_text(text)

    def start(self, *command):
        self.save()
        self.started.append(Process(command, self.folder, self.environment))
        return self.started[-1]

    def epibound(self, *words):
        return self.start(sys.executable, "-m", "epibound", *words)

    def start_run(self, *words, cores=2):
        return self.epibound("run", "study.yaml", "--cores", cores, *words)

    def run(self, *words, cores=2, status=0):
        return self.start_run(*words, cores=cores).finish(status)

    def snakemake(self, *words):
        study = f"study={self.folder / 'study.yaml'}"
        return self.start(sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", *words, "--config", study)

    def calls(self, model="sum"):
        path = self.folder / f"{model}.calls"
        return len(path.read_text().splitlines()) if path.exists() else 0

    def hold_after(self, calls):
        """Later calls wait, until `release`."""
        (self.folder / "hold.new").write_text(str(calls))
        (self.folder / "hold.new").replace(self.folder / "hold")  # a waiting call must never read an empty file

    def release(self):
        self.hold_after(10**9)

    @property
    def results(self):
        return next((self.folder / "results").iterdir())

    def summary(self, name):
        return json.loads((self.results / f"{name}.json").read_text())

    def summaries(self):
        return {path.stem: self.summary(path.stem) for path in self.results.glob("*.json")}

    def numbers(self):
        return {name: summary | {"runs": None} for name, summary in self.summaries().items()}

    def delete(self, *names):
        for name in names:
            shutil.rmtree(self.folder / name)

    def close(self):
        for process in self.started:
            process.kill_all()


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def workspaces(tmp_path):
    """Makes a workspace: empty, or of the `sum` or the `toy` study."""
    made = []

    def make(kind=None):
        folder = tmp_path / str(len(made)) / FOLDER
        made.append(_workspace(folder, kind) if kind else Workspace(folder))
        return made[-1]

    yield make
    for workspace in made:
        workspace.close()


def _workspace(folder, kind):
    study, files = (sum_study(), {"sum.py": SUM}) if kind == "sum" else (toy_study(), toy_files())
    return Workspace(folder, study, files | {"tally.py": TALLY})


@pytest.fixture
def work(workspaces):
    return workspaces("sum")


@pytest.fixture
def finished(workspaces, tmp_path_factory):
    """Makes a copy of a study that was run to its end on two cores. All of pytest's workers share that one run."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def make(kind):
        with exclusively(shared / f"{kind}.lock", lambda: None):
            if not (shared / kind).exists():
                first = workspaces(kind)
                first.run()
                first.folder.rename(shared / kind)
        copy = workspaces(kind)
        shutil.copytree(shared / kind, copy.folder, dirs_exist_ok=True)
        return copy

    return make


@pytest.fixture
def command(monkeypatch, capsys):
    """A command that starts no workflow, run in this process to save its imports. Returns what it printed."""

    def call(workspace, *words, status=0):
        workspace.save()
        monkeypatch.chdir(workspace.folder)
        returned = main(list(map(str, words)))
        output = "".join(capsys.readouterr())
        assert returned == status, output
        return output

    return call


@pytest.fixture(scope="session")
def slurm():
    """The environment for the test cluster: the one that .ci/run started, or else one of our own."""

    def environment(folder):
        path = os.pathsep.join([f"{folder}/bin", str(Path(sys.executable).parent), os.environ["PATH"]])
        return {"SLURM_CONF": f"{folder}/slurm.conf", "PATH": path}

    if running := os.environ.get("EPIBOUND_TEST_SLURM"):
        yield environment(running)
        return
    script = ROOT / "scripts" / "slurm_test_cluster.sh"
    with tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp") as folder:
        started = subprocess.run([script, "start", folder], capture_output=True, text=True)
        if started.returncode:
            pytest.skip(f"no test cluster: {started.stderr.strip()}")
        yield environment(folder)
        subprocess.run([script, "stop", folder], check=True)
