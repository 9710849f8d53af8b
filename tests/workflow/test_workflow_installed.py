"""The package as a user installs it, away from the checkout."""

import os
import re
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import holds

SHIPPED = ["src", "workflow", "profiles", "config", "models"]
SHIPPED += ["Snakefile", "environment.yml", "pyproject.toml", "README.md", "LICENSE", ".gitignore"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(root, tmp_path):
    folder = tmp_path / "source"
    folder.mkdir()
    for name in SHIPPED:
        (shutil.copytree if (root / name).is_dir() else shutil.copy)(root / name, folder / name)
    return folder


def installed(work, requirement, source, name):
    """Into an environment that borrows our dependencies, but not our Epibound. Returns its command."""
    home = work.folder.parent / name
    venv.create(home, symlinks=True)
    (packages,) = home.glob("lib/*/site-packages")
    call(sys.executable, "-m", "pip", "--python", home / "bin" / "python", "install", "--no-deps", requirement)
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    shutil.rmtree(source)
    work.environment.pop("PYTHONPATH", None)
    where = call(home / "bin" / "python", "-c", "import epibound; print(epibound.__file__)", env=work.environment)
    assert Path(where.strip()).is_relative_to(packages)
    assert (packages / "epibound" / "_bundled" / "profiles" / "slurm" / "config.yaml").exists()
    return home / "bin" / "epibound"


def overheats(at):
    """The tutorial's probability, by quadrature over the airflow."""
    scores, weights = np.polynomial.hermite_e.hermegauss(80)
    variance = np.log(1.01)
    resistance = at["contact"] + 1.6 / (2 * np.exp(variance**0.5 * scores - variance / 2)) ** 0.8
    return weights @ stats.norm.sf(55 / resistance, at["power.mean"], 2) / weights.sum()


def test_a_wheel_runs_the_tutorial_as_it_is_written(workspaces, source, root, slurm, tmp_path):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    work = workspaces()
    epibound = installed(work, next(tmp_path.glob("epibound-*.whl")), source, "venv")
    work.environment |= slurm | {"PATH": f"{epibound.parent}{os.pathsep}{slurm['PATH']}"}
    shown = {}
    text = (root / "docs" / "tutorial.md").read_text()
    for lead, language, body in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", text, re.DOTALL):
        if lead.startswith(("Save as", "Add to the end of")):
            with (work.folder / lead.split("`")[1]).open("a") as file:
                file.write(body)
        elif language == "text":
            shown |= {part.partition(":")[0]: part for part in body.split("\n\n")}
        else:
            work.start(*(["sh", "-e"] if language == "sh" else ["python3"]), "-c", body).finish()
    folders = call("squeue", "--noheader", "--states=all", "--format=%Z", env=work.environment).splitlines()
    assert str(work.folder) in folders and work.summary("next")["runs"]["new"] == 0
    for name in ("range", "calibrated", "measured"):
        ends = [work.summary(name)["statistics"]["overheats"][end] for end in ("lower", "upper")]
        assert all(end["verified"] and holds(end, overheats(end["at"]), slack=2) for end in ends), name
        printed = [float(x) for x in re.findall(r"(?:lower|upper) +(\S+)", shown[name])]
        assert [end["value"] for end in ends] == pytest.approx(printed, abs=0.06)
    assert holds(work.summary("worst")["statistics"]["overheats"], overheats(ends[1]["at"]), slack=1.5)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_runs_the_cantilever_to_its_reference_values(workspaces, source):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*author, "commit", "--message", "All"]):
        call("git", *words, cwd=source)
    work = workspaces()
    epibound = installed(work, f"git+{source.as_uri()}", source, "a spaced venv")
    (work.folder / "random.py").write_text("raise SystemExit('a file of the user was taken for a library')")
    work.start(epibound, "init", "beam", "--example", "cantilever").finish()
    assert "path has a space" in work.start(epibound, "run", "beam/study.yaml", "--profile", "slurm").finish(1)
    assert "report.html" in work.start(epibound, "run", f"beam{os.sep}study.yaml", "--cores", 2).finish()
    # The stress is normal, so its figures are exact; the displacement's are by quadrature.
    truths = {"stress_mean": 17600, "stress_std": 5787.158, "stress_below": 0.660823}
    truths |= {"displ_mean": 1.720124, "displ_std": 0.40645, "displ_median": 1.710}
    for name, truth in truths.items():
        low, high = work.summary("moments")["statistics"][name]["ci"]
        assert low <= truth <= high and high - low < 0.25 * truth, name
