"""The `epibound` command. Each command imports what it needs when it runs, so that every job starts quickly."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.snakemake = rest
    module = importlib.import_module(f"epibound.cli.{arguments.command}")

    from epibound.runs.errors import RunError
    from epibound.study.errors import StudyError

    try:
        return module.main(arguments) or 0
    except (StudyError, RunError) as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        print("Interrupted. Finished runs are stored; the same command resumes.", file=sys.stderr)
        return 130
    print(f"error: {message}", file=sys.stderr)
    return 1


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib import metadata

        print(f"epibound {metadata.version('epibound')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epibound", description="Verified bounds for expensive simulators whose inputs are partly unknown."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="write a working study to start from")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--example", default="toy", metavar="NAME", help="which example (default: toy)")

    check = commands.add_parser("check", help="validate a study and say what would run; runs no model")
    check.add_argument("study", type=Path, metavar="STUDY")

    run = commands.add_parser(
        "run", help="run a study", epilog="Any other argument goes to Snakemake.", allow_abbrev=False
    )
    run.add_argument("study", type=Path, metavar="STUDY")
    run.add_argument("-c", "--cores", metavar="N", help="cores to use on this machine (default: all)")
    run.add_argument("--profile", help="slurm, cluster, or the folder of a Snakemake profile")

    step = commands.add_parser("step")  # what the workflow's rules call; not for users
    step.add_argument("step", choices=["advance", "evaluate", "publish", "report"])
    step.add_argument("path", type=Path)
    step.add_argument("--study", type=Path)
    step.add_argument("--log", type=Path, required=True)
    for option in ("--number", "--cores", "--slots"):
        step.add_argument(option, type=int, default=0)
    return parser
