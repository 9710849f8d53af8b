"""A study with its models found on disk, its store, and the digests that decide what must be done again."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from epibound._runs.drivers.rules import gives_series
from epibound._runs.errors import ModelError, RunError
from epibound._runs.graph import Graph
from epibound._runs.model import Model, resolve
from epibound._runs.storage.batches import digest
from epibound._runs.storage.folder import names_in
from epibound._runs.storage.store import Store
from epibound._steps import features
from epibound._study.analyses import Analysis, placed
from epibound._study.loading import Study
from epibound._uncertainty.errors import suggest

_DESCRIBED_APART = {"within", "statistics", "observations", "held_out"}
_USUAL_PASSES = 8  # through a loop of coupled models


class Project:
    def __init__(self, path: Path | str, working: Path = Path()) -> None:
        self.study = study = Study(Path(path))
        models = []
        for name, options in study.models.items():
            try:
                models.append(resolve(name, options, study.path.absolute().parent))
            except ModelError as error:
                raise study.document.error(("models", name, *error.key), str(error)) from None
        try:
            self.graph = Graph(models, study.coupling.model_dump(exclude_unset=True))
        except RunError as error:
            raise study.document.error(("models",), str(error)) from None
        fed_back = self.graph.fed_back
        for name in (name for name in study.coupling.start if name not in fed_back):
            cause = f"{name} is worked out before it is used, so it needs no start; the loops begin with"
            raise study.document.error(("coupling", "start", name), f"{cause} {', '.join(fed_back)}")
        self._refuse_series_as_numbers()
        self.store = Store(working / study.store)
        self.results = working / "results" / study.name
        self.work = self.results / ".work"
        self.report = self.results / "report.html"

    def _refuse_series_as_numbers(self) -> None:
        """An extraction rule says before any run whether its output is a series."""
        series = {name for model in self.graph.models for name, rule in model.rules.items() if gives_series(rule)}
        for analysis in self.study.analyses.values():
            for measure in analysis.measures:
                if analysis.options.takes_series and measure.name not in self.study.statistics:
                    continue
                for name in sorted(measure.expression.scalars & series):
                    own = measure.name in self.study.statistics
                    raise self.study.document.error(
                        ("statistics", measure.name) if own else ("analyses", analysis.name),
                        f"{name} is a series; reduce it to a number, as in max({name}), or give its rule a `row`",
                    )

    def analysis(self, name: str) -> Analysis:
        if name not in self.study.analyses:
            raise RunError(f"{self.study.path} has no analysis '{name}'; {suggest(name, self.study.analyses)}")
        return self.study.analyses[name]

    def model(self, name: str | None) -> Model:
        """The only model needs no name."""
        models = {model.name: model for model in self.graph.models}
        if name is None and len(models) != 1:
            choice = f"several models; name one of: {', '.join(models)}" if models else "no model"
            raise RunError(f"{self.study.path} has {choice}")
        if name is not None and name not in models:
            raise RunError(f"{self.study.path} has no model '{name}'; {suggest(name, models)}")
        return models[name] if name else self.graph.models[0]

    def models_for(self, analysis: Analysis) -> Graph:
        return self.graph.opened(analysis.decoupled).needed(sorted(analysis.columns))

    def seconds_a_point(self, models: Sequence[Model]) -> float | None:
        """How long these models take at one point, if that is known."""
        looped = [model for loop in self.graph.loops for model in loop.models]
        times = [model.seconds or self.store.typical_seconds(model) for model in models]
        if None in times:
            return None
        return sum((time or 0) * (_USUAL_PASSES if x in looped else 1) for x, time in zip(models, times, strict=True))

    def question_name(self, analysis: Analysis) -> str:
        """Defaults are left out, so that a release with a new option still finds the answers in a user's store."""
        options = analysis.options.model_dump(exclude=_DESCRIBED_APART, exclude_defaults=True)
        return digest(self.question(analysis) | {"options": options})

    def question(self, analysis: Analysis) -> dict[str, Any]:
        """All that decides an analysis's answer, but for the stored runs that it builds on."""
        quantities = {name: q.text for x in analysis.measures for name, q in x.expression.quantities.items()}
        question = {
            "options": analysis.options.model_dump(exclude=_DESCRIBED_APART),
            "revision": analysis.options.revision,
            "seed": self.study.seed,
            **analysis.space.describe(),
            "quantities": dict(sorted(quantities.items())),
            "statistics": [[x.name, x.kind, x.expression.text, x.level] for x in analysis.measures],
            "models": [[model.identity, model.reading] for model in self.models_for(analysis).models],
        }
        if self.models_for(analysis).loops:
            question["coupling"] = self.graph.coupling
        if analysis.goals:
            question["design"] = {name: list(ends) for name, ends in analysis.goals.ranges.items()}
        if analysis.observations:
            question["observations"] = [each.describe() for each in analysis.observations]
            question["feature code"] = features.digests(self.study, analysis)
        if analysis.earlier:
            question["within"] = [result.attrs.get("digest") for result in analysis.earlier.values()]
        return question

    def settled(self, name: str) -> Analysis:
        """The analysis, narrowed by the results that it follows. Those must have finished."""
        analysis = self.study.analyses[name]
        if not analysis.follows:
            return analysis
        import xarray as xr

        results = {x: xr.load_dataset(self.folders[x] / "result.nc", engine="h5netcdf") for x in analysis.follows}
        summaries = {x: json.loads(result.attrs["summary"]) for x, result in results.items()}
        return replace(placed(self.study, analysis, summaries), earlier=results)

    def is_finished(self, name: str) -> bool:
        return (self.folders[name] / "result.json").exists()

    def is_published(self, name: str) -> bool:
        paths = self.folders[name] / "published", self.result(name, "nc"), self.result(name, "json")
        return all(path.exists() for path in paths)

    @cached_property
    def folders(self) -> dict[str, Path]:
        """Each analysis's working folder. Its name changes whenever the result could, which is what reruns it."""
        folders, damaged = dict[str, Path](), names_in(self.store.path / "damaged", "")
        for name, analysis in self.study.analyses.items():
            faults = [
                [model.name, model.cache, model.timeout, self.store.epoch(model)]
                for model in self.models_for(analysis).models
            ]
            state = [self.question(analysis), faults, damaged, str(self.study.store), metadata.version("epibound")]
            state += [*analysis.within, *(folders[x].name for x in analysis.follows)]
            folders[name] = self.work / name / digest(state)
        return folders

    def analysis_at(self, folder: Path) -> Analysis:
        """The analysis whose folder this was when the workflow started."""
        if self.folders.get(folder.parent.name) != folder:
            raise self.changed()
        return self.settled(folder.parent.name)

    def changed(self) -> RunError:
        return RunError(
            f"{self.study.path} or one of its models changed while it was running, or stored runs were set to be "
            "made again. Finished runs are stored; start it again."
        )

    @property
    def report_marker(self) -> Path:
        state = [self.study.description, [str(folder) for folder in self.folders.values()]]
        return self.work / f".report-{digest(state)}"

    def result(self, name: str, suffix: str) -> Path:
        return self.results / f"{name}.{suffix}"
