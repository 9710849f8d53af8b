"""The package as a user installs it, away from the checkout."""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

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


def installed(work, requirement, source):
    """Into an environment that borrows our dependencies, but not our Epibound. Returns its command."""
    home = work.folder.parent / "a spaced venv"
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


def test_a_wheel_runs_the_cantilever_to_its_reference_values(workspaces, source, tmp_path):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    work = workspaces()
    epibound = installed(work, next(tmp_path.glob("epibound-*.whl")), source)
    work.start(epibound, "init", "beam", "--example", "cantilever").finish()
    assert "report.html" in work.start(epibound, "run", f"beam{os.sep}study.yaml", "--cores", 2).finish()
    # The stress is normal, so its figures are exact; the displacement's are by quadrature.
    truths = {"stress_mean": 17600, "stress_std": 5787.158, "stress_below": 0.660823}
    truths |= {"displ_mean": 1.720124, "displ_std": 0.40645, "displ_median": 1.710}
    for name, truth in truths.items():
        low, high = work.summary("moments")["statistics"][name]["ci"]
        assert low <= truth <= high and high - low < 0.25 * truth, name


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_runs_the_toy(workspaces, source):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*author, "commit", "--message", "All"]):
        call("git", *words, cwd=source)
    work = workspaces()
    epibound = installed(work, f"git+{source.as_uri()}", source)
    work.start(epibound, "init", ".").finish()
    (work.folder / "random.py").write_text("raise SystemExit('a file of the user was taken for a library')")
    work.start(epibound, "run", "study.yaml").finish()
    assert (work.results / "report.html").exists()
    found = work.summary("range")["statistics"]["J1"]
    assert [found["lower"]["value"], found["upper"]["value"]] == pytest.approx([-0.2884, 14.8959], abs=0.75)
