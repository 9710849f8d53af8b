"""A method's requests for runs, answered from the store."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epibound._methods.problem import GUESS, Arrays, Columns, OverBudget, Refusal, Runs, Sample, stack, take
from epibound._runs.errors import RunError
from epibound._runs.evaluator import Evaluator, lookup, require_success
from epibound._runs.graph import NEXT
from epibound._runs.records import Failure, keys_of
from epibound._runs.storage.batches import Batch, Batches, digest, digest_of_points
from epibound._runs.storage.questions import Question
from epibound._runs.walk import DIVERGED, Found
from epibound._steps.project import Project
from epibound._study.analyses import Analysis
from epibound._study.expressions import ExpressionError
from epibound._uncertainty.sampling.draws import Draw


@dataclass
class Pending(Exception):
    """The method must wait for these points; `waiting` says at which of them each model can run now."""

    points: Arrays
    waiting: Arrays = field(default_factory=dict)


class Session(Runs):
    """With an evaluator, missing runs are made on the spot; without, `Pending` hands them to the workflow."""

    def __init__(
        self, project: Project, analysis: Analysis, evaluator: Evaluator | None = None, ledger: Sequence[int] = ()
    ) -> None:
        """`ledger` is the number of new runs that each request took, as far as earlier replays got."""
        super().__init__()
        self.store, self.analysis, self.evaluator = project.store, analysis, evaluator
        self.graph, self.batches = project.models_for(analysis), Batches(project.store)
        self.cached = all(model.cache for model in self.graph.models)
        self.ledger, self._requests = list(ledger), 0
        self.question = Question(self.store, project.question_name(analysis))
        self.failures: dict[tuple[str, str], Failure] = {}
        self.builds_on: list[str] = []
        self._repairs = False  # whether the first request is for the stored runs, some of which may need making again
        self._used: list[np.ndarray] = []
        self._failed: list[np.ndarray] = []
        self._discipline_keys: dict[str, list[np.ndarray]] = {}

    @cached_property
    def stored(self) -> list[Sample]:
        while self.cached and self.graph.models:
            names = self.remember("builds on", self._usable)["batches"].astype(str).tolist()
            batches = [batch for name in names if (batch := self.batches.read(name)) is not None]
            missing = lookup(self.store, self.graph, self._points(batches)).missing.sum() if batches else 0
            if len(batches) == len(names) and missing <= self.analysis.options.budget:
                self.builds_on, self._repairs = names, bool(batches)
                return self._samples(batches) if batches else []
            # Damage has taken more of those runs than this analysis may make again, so it starts afresh without them.
            self.question = Question(self.store, digest([self.question.folder.name, "again"]))
        return []

    def counts(self) -> dict[str, int]:
        """Points, each counted once however often it was asked for and however many models it went through."""
        used, failed = (len(np.unique(np.concatenate(keys))) if keys else 0 for keys in (self._used, self._failed))
        new = sum(self.ledger)
        return {"new": new, "reused": max(used - new, 0) if self.graph.models else 0, "failed": failed}

    def discipline_runs(self) -> dict[str, int]:
        for parts in self._discipline_keys.values():
            parts[:] = [np.unique(np.concatenate(parts))]
        return {name: len(parts[0]) for name, parts in self._discipline_keys.items()}

    def withdraw(self) -> None:
        """A question refused before it asked for any run is forgotten, to be put afresh when the store has more."""
        if not self.requested and not any(self.ledger):
            self.question.forget()

    def remember(self, name: str, decide: Callable[[], Arrays]) -> Arrays:
        return self.question.remember(self._decision(name), decide) if self.cached else decide()

    def _decision(self, name: str) -> str:
        """What was decided when some runs had failed does not hold once they have been made good."""
        failed = b"".join(keys.tobytes() for keys in self._failed)
        return f"{name} {digest(failed.hex())}" if failed else name

    def _evaluate(self, requests: Sequence[Draw | Columns]) -> list[Sample]:
        return self._samples(
            [
                self.batches.drawn(request.recipe(), request.points)
                if isinstance(request, Draw)
                else Batch(digest_of_points(request), request, None)
                for request in requests
            ]
        )

    def _usable(self) -> Arrays:
        """The stored batches that are complete under today's models. Of one drawn at several sizes, the longest."""
        batches = [batch for batch in self.batches if set(self.analysis.space.inputs) <= set(batch.points)]
        longest: dict[str, Batch] = {}
        if batches:
            missing = self._split(lookup(self.store, self.graph, self._points(batches)).missing, batches)
            for batch in sorted((x for x, gaps in zip(batches, missing, strict=True) if not gaps.any()), key=len):
                longest[digest({**batch.recipe, "size": 0}) if batch.recipe else batch.name] = batch
        return {"batches": np.array(sorted(batch.name for batch in longest.values()), dtype="S24")}

    def _points(self, batches: Sequence[Batch]) -> Arrays:
        return stack([{name: batch.points[name] for name in self.analysis.space.inputs} for batch in batches])

    @staticmethod
    def _split(column: np.ndarray, batches: Sequence[Batch]) -> list[np.ndarray]:
        return np.split(column, np.cumsum([len(batch) for batch in batches])[:-1])

    def _samples(self, batches: Sequence[Batch]) -> list[Sample]:
        guesses = stack(
            [{k.removeprefix(GUESS): x for k, x in batch.points.items() if k.startswith(GUESS)} for batch in batches]
        )
        points = self._points(batches) | guesses
        keys, columns = keys_of(points), points
        self._used.append(keys)
        if self.graph.models:
            found = self._complete([] if guesses else batches, points, keys)
            for name, runs in found.keys.items():
                self._discipline_keys.setdefault(name, []).extend(runs)
            self._failed.append(keys[found.failed])
            self.failures |= {(failure.model, failure.key): failure for failure in found.failures}
            never = sum(map(len, self._failed)) == sum(map(len, self._used))  # a small round may well fail as a whole
            for model in self.graph.models if never else ():
                require_success(self.store, model, found.failures)
            for failure in (x for x in found.failures if never and x.kind == DIVERGED):
                raise RunError(
                    f"The coupled models have not converged at any point: {failure.message}. Under coupling, give "
                    "start values nearer the solution, more iterations, or a tolerance above the models' noise."
                )
            columns = points | found.columns | {name: found.columns[NEXT + name] for name in guesses}
        parts = {name: self._split(column, batches) for name, column in self._scalars(columns).items()}
        return [
            Sample(
                {name: pieces[i] for name, pieces in parts.items()}, Draw.read(batch.recipe) if batch.recipe else None
            )
            for i, batch in enumerate(batches)
        ]

    def _complete(self, batches: Sequence[Batch], points: Arrays, keys: np.ndarray) -> Found:
        found = lookup(self.store, self.graph, points)
        self._requests += 1
        if len(self.ledger) < self._requests:
            needed, budget = len(np.unique(keys[found.missing])), self.analysis.options.budget
            if not self.cached:  # a longer sample begins with the shorter one, which is not asked for twice
                needed = len(np.setdiff1d(keys[found.missing], np.concatenate([keys[:0], *self._used[:-1]])))
            if needed > (left := budget - sum(self.ledger[self._repairs :])):
                raise OverBudget(f"it needs {needed:,} new runs, but its budget leaves {left:,}. Raise the budget")
            self.ledger.append(needed)
        self._record(batches)
        if not found.missing.any():
            return found
        if not self.evaluator:
            raise Pending(take(points, found.missing), take(found.pending, found.missing))
        return self.evaluator.evaluate(points)

    def _record(self, batches: Sequence[Batch]) -> None:
        for batch in batches if self.cached else ():
            self.batches.save(batch)

    def _scalars(self, columns: Mapping[str, np.ndarray]) -> Arrays:
        """Methods see numbers only, so each series gives way to the reductions that the statistics take of it."""
        scalars = {name: column for name, column in columns.items() if column.dtype != object}
        numbers = set(scalars)
        for measure in self.analysis.measures:
            if self.analysis.options.takes_series and measure.expression.scalars - numbers:
                scalars |= columns
                continue
            try:
                scalars |= measure.expression.reduced(columns)
            except ExpressionError as error:
                raise Refusal(f"in {measure.name}, {error}") from None
        kept = self.analysis.columns if self.analysis.options.keeps_series else ()
        return scalars | {name: columns[name] for name in sorted(kept)}


class Rehearsal(Session):
    """Follows a method as far as its first request for new runs, and writes nothing."""

    def remember(self, name: str, decide: Callable[[], Arrays]) -> Arrays:
        if (decision := self.question.recall(self._decision(name))) is not None:
            return decision
        if name in ("builds on", "start"):
            return decide()
        raise Pending({})

    def withdraw(self) -> None:
        pass

    def _record(self, batches: Sequence[Batch]) -> None:
        pass
