"""A scratch project in which tests write models, run them, and count their real calls."""

import json
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest

from epibound._runs.evaluator import evaluate, lookup
from epibound._runs.graph import Graph
from epibound._runs.model import resolve
from epibound._runs.options import ModelOptions
from epibound._runs.storage.store import Store

EVALUATE = """
import json, sys
import numpy as np
from epibound._runs.errors import RunError
from epibound._runs.evaluator import evaluate
from epibound._runs.graph import Graph
from epibound._runs.model import Model
from epibound._runs.storage.store import Store

store, model, xs, cores = json.loads(sys.argv[1])
try:
    evaluate(Store(store), Graph([Model.from_json(model)]), {"x": np.array(xs, float)}, cores)
except RunError as error:
    sys.exit(str(error))
"""


class Project:
    def __init__(self, folder: Path):
        self.folder = folder
        self.store_path = folder / "evaluations"
        self.tally = folder / "calls.txt"
        self.children = []

    @property
    def store(self):
        """A new object each time, as a new process would have."""
        return Store(self.store_path)

    def write(self, name, text, executable=False):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"))
        if executable:
            path.chmod(0o755)
        return path

    def model(self, name="m", **options):
        return resolve(name, ModelOptions.model_validate({"inputs": ["x"], "outputs": ["y"], **options}), self.folder)

    def python(self, body, name="m", **options):
        """A Python model with this body, which notes each call."""
        arguments = ", ".join(options.get("inputs", ["x"]))
        head = (
            f"import os, signal, sys, time\ndef f({arguments}):\n"
            f"    with open(os.environ['TALLY'], 'a') as tally: tally.write('{name}\\n')\n"
        )
        self.write(f"{name}.py", head + textwrap.indent(textwrap.dedent(body).strip(), "    ") + "\n")
        return self.model(name, python=f"{name}.py:f", **options)

    def script(self, body, **options):
        """A shell script with this body, which notes each call. It is given `x` as $1 unless a protocol is named."""
        self.write("run.sh", '#!/bin/sh\necho m >> "$TALLY"\n' + textwrap.dedent(body).strip() + "\n", executable=True)
        if "protocol" in options or "templates" in options:
            return self.model(**{"command": ["./run.sh"], **options})
        usual = {"command": ["./run.sh", "{x}"], "protocol": "none", "outputs": {"y": {"regex": "y = {number}"}}}
        return self.model(**{**usual, **options})

    def calls(self, name=None):
        lines = self.tally.read_text().split() if self.tally.exists() else []
        return len(lines) if name is None else lines.count(name)

    def run(self, models, xs, **options):
        return evaluate(self.store, *self._question(models, xs), **options)

    def look(self, models, xs, store=None):
        return lookup(store or self.store, *self._question(models, xs))

    def _question(self, models, xs):
        points = xs if isinstance(xs, dict) else {"x": xs}
        graph = Graph(models if isinstance(models, list) else [models])
        return graph, {name: np.array(column, float) for name, column in points.items()}

    def spawn(self, model, xs, cores=1, **options):
        """Evaluate in another process."""
        question = json.dumps([str(self.store_path), model.to_json(), list(map(float, xs)), cores])
        child = subprocess.Popen(
            [sys.executable, "-c", EVALUATE, question], stderr=subprocess.PIPE, text=True, **options
        )
        self.children.append(child)
        return child

    def files(self, pattern):
        return sorted(self.store_path.glob(f"models/*/{pattern}"))

    @staticmethod
    def until(condition, seconds=30):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.005)

    @staticmethod
    def alive(pid):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
        return bool(state) and not state.startswith("Z")


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "my project"
    folder.mkdir()
    made = Project(folder)
    monkeypatch.setenv("TALLY", str(made.tally))
    yield made
    for child in made.children:
        child.kill()
        child.wait()
        child.stderr.close()
