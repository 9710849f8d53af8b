"""`epibound init`: a copy of an example, as a study of the user's own."""

import argparse
import shlex

from epibound._cli.bundle import ROOT, SCHEMA, examples
from epibound._study.errors import StudyError
from epibound._uncertainty.errors import suggest

_FOR_EDITORS = f"# yaml-language-server: $schema=./{SCHEMA.name}\n"


def main(arguments: argparse.Namespace) -> None:
    name, folder = arguments.example, arguments.folder
    if name not in examples():
        raise StudyError(f"there is no example '{name}'; {suggest(name, examples())}")
    study = (ROOT / "config" / f"{name}.yaml").read_text(encoding="utf-8").replace(f"../models/{name}/", "./")
    sources = sorted(path for path in (ROOT / "models" / name).iterdir() if path.is_file())
    files = {"study.yaml": (_FOR_EDITORS + study).encode()} | {path.name: path.read_bytes() for path in sources}
    files[SCHEMA.name] = SCHEMA.read_bytes()
    if taken := [file for file in files if (folder / file).exists()]:
        raise StudyError(f"{folder / taken[0]} already exists, and nothing was written; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file, content in files.items():
        (folder / file).write_bytes(content)
        if content.startswith(b"#!"):
            (folder / file).chmod(0o755)
    print(f"Wrote {', '.join(files)} in {folder}. Next:\n\n  cd {shlex.quote(str(folder))}\n  epibound run study.yaml")
