"""Raw files kept from a run, so that new extraction rules can read them without the solver."""

import json
import os
import shutil
from collections.abc import Collection
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from epibound._runs.files import TEMPORARY_SUFFIX, sync
from epibound._runs.identity.sources import file_digest


def save(folder: Path, place: Path, read: Collection[str], stdout: Path, note: dict[str, Any]) -> None:
    """Move the files that were `read` or match the note's patterns to `place`, all at once."""
    temporary = place.with_name(f".{os.urandom(8).hex()}{TEMPORARY_SUFFIX}")
    (temporary / "files").mkdir(parents=True)
    try:
        names = {
            str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file() and not path.is_symlink()
        }
        names = {name for name in names if _matches(name, note["patterns"])}
        names.update(name for name in read if (folder / name).is_file())
        for name in sorted(names, key=lambda name: not (folder / name).is_symlink()):
            target = temporary / "files" / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if (folder / name).resolve() == folder.resolve() / name:
                shutil.move(folder / name, target)
            else:
                shutil.copy(folder / name, target)
        for log in ("stdout", "stderr"):
            shutil.copyfile(stdout.with_name(log), temporary / log)
        digests = {name: file_digest(temporary / name) for name in ["stdout", *(f"files/{name}" for name in names)]}
        (temporary / "run.json").write_text(json.dumps({**note, "digests": digests}))
        for name in [*digests, "run.json"]:
            sync(temporary / name)
        shutil.rmtree(place, ignore_errors=True)
        try:
            temporary.rename(place)
        except OSError:
            if not place.is_dir():  # Otherwise another process has just kept the same run.
                raise
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def note(place: Path, read: Collection[str]) -> dict[str, Any] | None:
    """What was noted about a kept run, if the files to `read` are as the solver left them."""
    try:
        found = json.loads((place / "run.json").read_bytes())
        for name in ["stdout", *(f"files/{name}" for name in read)]:
            if name in found["digests"]:
                if file_digest(place / name) != found["digests"][name]:
                    return None
            elif not _matches(name.removeprefix("files/"), found["patterns"]):
                return None  # The solver may well have written it.
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return found


def intact(place: Path) -> bool:
    try:
        digests = json.loads((place / "run.json").read_bytes())["digests"]
        return all(file_digest(place / name) == digest for name, digest in digests.items())
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatchcase(name, pattern) or name.startswith(pattern + "/") for pattern in patterns)
