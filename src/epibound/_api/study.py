"""A study file, with the results and the runs of one working folder."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import xarray as xr

from epibound._api.errors import EpiboundError, explained
from epibound._api.result import Result, open_result
from epibound._steps.exporting import runs_dataset
from epibound._steps.outlook import outlooks
from epibound._steps.project import Project


class Study:
    """Get one from `load_study`. Each call reads the file afresh, so it follows edits to the study and its models."""

    def __init__(self, path: Path, folder: Path) -> None:
        self._path, self._folder = path, folder

    @property
    def name(self) -> str:
        return self._project().study.name

    @property
    def analyses(self) -> list[str]:
        """Their names, in the order in which they run."""
        return list(self._project().study.analyses)

    @property
    def models(self) -> list[str]:
        return list(self._project().study.models)

    @property
    def report(self) -> Path:
        """Where a run of the whole study writes its report."""
        return self._project().report

    def check(self) -> dict[str, int]:
        """The most new runs that each analysis would take. It calls no model and writes nothing."""
        with explained():
            return {outlook.analysis.name: outlook.most_runs for outlook in outlooks(self._project())}

    def run(self, analysis: str, *, cores: int | None = None, profile: str | None = None) -> Result:
        """Run one analysis, after any unfinished ones above it. If it is up to date, that costs nothing."""
        with explained():
            self._project().analysis(analysis)
        self._run([f"--analysis={analysis}"], cores, profile)
        return self.result(analysis)

    def run_all(self, *, cores: int | None = None, profile: str | None = None) -> dict[str, Result]:
        """Run every analysis, and write the report."""
        self._run([], cores, profile)
        return {name: self.result(name) for name in self.analyses}

    def result(self, analysis: str) -> Result:
        """The answer to the question that the study asks now. One to an earlier question is refused."""
        with explained():
            project = self._project()
            project.analysis(analysis)
        if not project.is_published(analysis):
            state = "is out of date" if project.result(analysis, "nc").exists() else "has no result yet"
            raise EpiboundError(f"{analysis} {state} in {project.results}; call run({analysis!r})")
        return open_result(project.result(analysis, "nc"))

    def runs(self, model: str | None = None) -> xr.Dataset:
        """Every stored run of a model as it is now defined, failed ones last. A study's only model needs no name."""
        with explained():
            project = self._project()
            return runs_dataset(project.store, project.model(model))

    def __repr__(self) -> str:
        return f"<Study {self._path}>"

    def _project(self) -> Project:
        with explained():
            return Project(self._path, self._folder)

    def _run(self, words: list[str], cores: int | None, profile: str | None) -> None:
        """In a process of its own, because Snakemake needs the main thread, its signals and the working folder."""
        words += [f"--{key}={value}" for key, value in (("cores", cores), ("profile", profile)) if value is not None]
        command = [sys.executable, "-P", "-m", "epibound", "run", str(self._path), *words]
        said = []
        with subprocess.Popen(
            command,
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,  # the answers, which the caller gets as results
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            start_new_session=True,  # so that Ctrl-C reaches it once, from us
        ) as process:
            assert process.stderr
            try:
                for line in process.stderr:
                    said.append(line)
                    print(line, end="", file=sys.stderr, flush=True)  # a notebook does not show a child's output
            except BaseException:
                process.send_signal(signal.SIGINT)
                process.communicate()
                raise
        if process.returncode:
            text = "\n" + "".join(said)
            cause = text.partition("\nerror: ")[2] or text[-2000:]
            raise EpiboundError(cause.strip() or f"The run ended with status {process.returncode}.")


def load_study(path: str | os.PathLike[str], folder: str | os.PathLike[str] = ".") -> Study:
    """Read and validate a study file. `folder` is the working folder, which holds `results/` and the store."""
    if not Path(folder).is_dir():
        raise EpiboundError(f"{folder}: there is no such folder")
    study = Study(Path(path).absolute(), Path(folder).absolute())
    study._project()
    return study
