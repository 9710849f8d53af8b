"""A deck's interface as a model with `protocol: dakota`."""

import os
import re
import shlex
from pathlib import Path
from typing import Any

from epibound._study.dakota.deck import Block, Deck, Keyword
from epibound._study.errors import StudyError
from epibound._study.text import read_text

_SHELL = re.compile(r"[|&;<>$`*?]")
_FILE_NAME = re.compile(r"[\w.+-]+(?:/[\w.+-]+)*")
_MOST_SCRIPT = 1 << 18
_MOST_MENTIONED = 50
_BATCH = 1000


def model_of(deck: Deck, block: Block, folder: Path, driver: str | None) -> dict[str, Any]:
    """Its paths are relative to `folder`, where the study goes. `driver` replaces the deck's own."""
    model = {**_command(deck, block, folder, driver), "protocol": "dakota"}
    model |= _format(block)
    if block.take("verbatim"):
        model["verbatim"] = True
    for key in ("parameters_file", "results_file"):
        if keyword := block.take(key):
            model[key] = Path(keyword.one()).name
            if model[key] != keyword.one():
                if "verbatim" in model:
                    raise keyword.error("with verbatim it must be a plain name, since each run has a folder of its own")
                deck.note(keyword, "the file goes in the run's own folder")
    model |= _placed(deck, block, folder, model)
    if block.take("batch"):
        model["batch"] = block.count("size") or _BATCH
    block.take("failure_capture")
    if retries := block.count("retry"):
        model["retries"] = retries
    if recover := block.take("recover"):
        if any(x == x for x in recover.values):
            raise recover.error("Dakota would put these numbers in place of a failed run, and Epibound never does")
        deck.note(recover, "a failed run is stored and counted in the results, and the study goes on")
    return model


def _command(deck: Deck, block: Block, folder: Path, driver: str | None) -> dict[str, Any]:
    if not (drivers := block.take("analysis_drivers")):
        raise block.head.error("it needs analysis_drivers")
    how = block.take("fork", "system", "direct", "python", "matlab", "scilab")
    if driver:
        deck.note(drivers, "replaced by the driver that was asked for")
    elif len(drivers.values) > 1:
        raise drivers.error("Dakota adds up the results of several drivers; call them from one script that does so")
    elif how and how.name not in ("fork", "system"):
        deck.note(
            how,
            f"{drivers.values[0]!r} runs inside Dakota, so the study calls a program of that name, which you must "
            "supply. Name another with --driver, or make the model a Python function",
        )
    line = driver or drivers.values[0]
    if not driver and how and how.name == "system" and _SHELL.search(line):
        if folder.resolve() != deck.path.parent.resolve():
            raise drivers.error("the paths in a shell's line cannot be moved; write the study beside the deck")
        return {"command": line, "shell": True}
    try:
        words = shlex.split(line)
    except ValueError as error:
        raise drivers.error(f"the command cannot be split into words: {str(error).lower()}") from None
    if not words:
        raise drivers.error("the command is empty")
    home, own = Path() if driver else deck.path.parent, _placed_names(block)
    return {"command": [_moved(x, home, folder) if _is_file(home / x) and x not in own else x for x in words]}


def _format(block: Block) -> dict[str, str]:
    """`json` and `standard` belong to whichever format they follow. Results are read in any of their forms."""
    form, of_results = "standard", False
    for keyword in block.keywords:
        if keyword.name in ("parameters_format", "results_format"):
            of_results = keyword.name == "results_format"
        elif keyword.name not in ("standard", "aprepro", "json", "labeled"):
            continue
        elif keyword.name == "aprepro" or (keyword.name == "json" and not of_results):
            form = keyword.name
        keyword.used = True
    return {"parameters_format": form} if form != "standard" else {}


def _placed_names(block: Block) -> set[str]:
    """The files that a run's folder will have of its own."""
    keywords = filter(None, map(block.find, ("parameters_file", "results_file", "link_files", "copy_files")))
    return {Path(name).name for keyword in keywords for name in keyword.values}


def _placed(deck: Deck, block: Block, folder: Path, model: dict[str, Any]) -> dict[str, list[str]]:
    home = deck.path.parent
    listed = {key: list(x.values) if (x := block.take(f"{key}_files")) else [] for key in ("link", "copy")}
    if template := block.text("template_directory"):
        listed["link"].append(f"{template}/*")
    if block.take("copy"):
        listed = {"link": [], "copy": listed["link"] + listed["copy"]}
    if not block.take("work_directory") and (drivers := block.find("analysis_drivers")):
        listed["copy"] += _mentioned(deck, drivers, folder, model)
    return {key: [_moved(name, home, folder) for name in names] for key, names in listed.items() if names}


def _mentioned(deck: Deck, drivers: Keyword, folder: Path, model: dict[str, Any]) -> list[str]:
    """With no work directory Dakota runs the driver beside the deck, where it finds the files that it names."""
    home, command = deck.path.parent, model["command"]
    words = _FILE_NAME.findall(command) if isinstance(command, str) else command
    scripts = [path for word in words if _is_file(path := Path(os.path.normpath(folder.resolve() / word)))]
    exchanged = model.get("parameters_file", "params.in"), model.get("results_file", "results.out")
    seen, found = {deck.path.name, *exchanged, *(script.name for script in scripts), ".", ".."}, list[str]()
    while scripts and len(found) < _MOST_MENTIONED:
        try:
            text = read_text(scripts.pop(), limit=_MOST_SCRIPT)
        except StudyError:  # a compiled program, or data
            continue
        text = re.sub(r"(?m)^\s*#.*|>\s*\S+", "", text)  # comments, and what it writes
        for path in (Path(name) for name in _FILE_NAME.findall(text)):
            if path.parts and path.parts[0] not in seen and _is_file(home / path):
                seen.add(path.parts[0])
                found.append(path.parts[0])
                scripts.append(home / path)
    copied = f" These are copied there, since it names them: {', '.join(found)}." if found else ""
    deck.note(drivers, f"it runs in a clean folder, not beside the deck.{copied} List all that it reads under `copy`")
    return found


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path raises on a word too long to be a file name)


def _moved(name: str, home: Path, folder: Path) -> str:
    if name.startswith(("/", "~")) or home.resolve() == folder.resolve():
        return name
    return os.path.relpath(home.resolve() / name, folder.resolve())
