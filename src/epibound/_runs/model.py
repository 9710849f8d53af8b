"""A model as the evaluator sees it: checked, hashed, and free of the study file."""

import dataclasses
import time
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epibound._runs.errors import ModelError, RunError
from epibound._runs.identity.recipe import Recipe
from epibound._runs.identity.sources import digest, signature

if TYPE_CHECKING:
    from epibound._runs.options import ModelOptions

_VECTORIZED_POINTS = 1000
_VECTORIZED_SECONDS = 60


@dataclass(frozen=True)
class Model:
    """`identity` is a digest of what decides a run's results, and `reading` one of how they are read."""

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    identity: str
    reading: str
    cache: bool
    cores: int
    memory_mb: int | None
    seconds: float | None
    timeout: float | None
    retries: int
    give_up_after: int
    batch: int
    """The most points in one call."""
    folder: str
    words: tuple[str, ...]
    """The command, or a Python model's file and function."""
    settings: dict[str, Any] = field(hash=False, repr=False)
    placed: dict[str, str] = field(hash=False, repr=False)
    """The source of each file in a run's folder, under `<option>/<name>`."""
    sources: dict[str, str] = field(hash=False, repr=False)
    """The digest of each file and folder that counts towards the identity."""

    @cached_property
    def rules(self) -> dict[str, dict[str, Any]]:
        return {name: rule for name, rule in self.settings["outputs"].items() if rule}

    @cached_property
    def columns(self) -> dict[str, str]:
        """The store's column for each output. A rule's digest keeps apart what different rules read."""
        tags = {name: "@" + digest(rule)[:12] for name, rule in self.rules.items()}
        return {name: f"outputs/{name}{tags.get(name, '')}" for name in self.outputs}

    def to_json(self) -> dict[str, Any]:
        plain = dataclasses.asdict(self)
        return {name: list(value) if isinstance(value, tuple) else value for name, value in plain.items()}

    @classmethod
    def from_json(cls, plain: dict[str, Any]) -> "Model":
        fields = {**plain, **{name: tuple(plain[name]) for name in ("inputs", "outputs", "words")}}
        # The writer may have sorted the keys, and a Dakota driver goes by the order of the outputs.
        rules = plain["settings"]["outputs"]
        fields["settings"] = {**plain["settings"], "outputs": {name: rules[name] for name in plain["outputs"]}}
        return cls(**fields)

    def check_unchanged(self) -> None:
        """Refuse to go on if the model's files no longer hash to its identity."""
        try:
            now = Recipe(self.settings, Path(self.folder))
        except ModelError as error:
            cause = str(error)
        else:
            if now.identity == self.identity:
                return
            changed = {path for path, _ in now.sources.seen.items() ^ self.sources.items()}
            cause = ", ".join(sorted(path for path in changed if not Path(path).is_dir())[:5] or sorted(changed))
        raise RunError(
            f"Model `{self.name}` changed after the study was read ({cause}). No run of the changed model was "
            "stored. Run the study again to use it; if the model writes to that file itself, `copy` the file."
        )


def resolve(name: str, options: "ModelOptions", folder: Path | str) -> Model:
    """Check a study's entry against the files in `folder` and hash them. Runs none of the user's code."""
    settings = options.model_dump(by_alias=True, exclude_none=True)
    folder = Path(folder).resolve()
    recipe = Recipe(settings, folder)
    seconds = options.resources.seconds
    batch = options.batch or 1
    if options.vectorized and options.batch is None:
        batch = max(1, min(_VECTORIZED_POINTS, int(_VECTORIZED_SECONDS / seconds))) if seconds else _VECTORIZED_POINTS
    return Model(
        name=name,
        inputs=tuple(options.inputs),
        outputs=tuple(options.outputs),
        identity=recipe.identity,
        reading=digest(settings["outputs"]),
        cache=options.cache,
        cores=options.resources.cores,
        memory_mb=options.resources.memory_mb,
        seconds=seconds,
        timeout=options.timeout,
        retries=options.retries,
        give_up_after=options.give_up_after,
        batch=batch,
        folder=str(folder),
        words=tuple(recipe.words),
        settings=settings,
        placed=recipe.placed,
        sources=recipe.sources.seen,
    )


class Watch:
    """Notices an edit in the middle of a job, by the files' sizes and times."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._marks: list[tuple[int, ...]] = []
        self._due = 0.0

    def check(self) -> None:
        start = time.monotonic()
        if start < self._due:
            return
        marks = [signature(path) for path in self._model.sources]
        if len(marks) > 100:  # So many files are looked at for a twentieth of the time, not after every quick run.
            self._due = start + 20 * (time.monotonic() - start)
        if marks != self._marks:
            self._model.check_unchanged()
            self._marks = marks
