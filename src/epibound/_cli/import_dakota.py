"""`epibound import-dakota`: the study that asks what a Dakota deck asks."""

import argparse
import shlex
import textwrap

from epibound._steps.project import Project
from epibound._study.dakota.writing import import_deck
from epibound._study.errors import StudyError


def main(arguments: argparse.Namespace) -> None:
    deck = arguments.deck
    target = arguments.output or deck.parent / f"{deck.stem}.yaml"
    notes = import_deck(deck, target, arguments.driver)
    print(f"Wrote {target}.")
    if notes:
        print("Not carried over, or not as it stands:")
        for note in notes:
            print(textwrap.fill(note, 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False))
    try:
        Project(target)
    except StudyError as error:  # the driver may well be on another machine
        print(f"warning: it cannot run yet: {error}")
    print(f"Next:\n\n  epibound check {shlex.quote(str(target))}")
