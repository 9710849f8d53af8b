"""`epibound schema`: the JSON Schema of the study file, for editors."""

import argparse

from epibound._study.json_schema import schema_text


def main(_: argparse.Namespace) -> None:
    print(schema_text(), end="")
