"""The `epibound` command. Each command imports what it needs when it runs, so that every job starts quickly."""

import argparse
import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        spare_the_collector()
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.snakemake = rest

    from epibound._runs.errors import RunError
    from epibound._study.errors import StudyError

    try:
        status = importlib.import_module(f"epibound._cli.{arguments.command.replace('-', '_')}").main(arguments)
        sys.stdout.flush()
        return status or 0
    except (StudyError, RunError) as error:
        message = str(error)
    except BrokenPipeError:  # as in `epibound store failures STUDY | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        print("Interrupted. Finished runs are stored; the same command resumes.", file=sys.stderr)
        return 130
    print(f"error: {message}", file=sys.stderr)
    return 1


def spare_the_collector() -> None:
    """Searching libraries for garbage, as they load and at the exit, takes a sixth of a short job's time."""
    gc.set_threshold(50_000, 10, 10)
    atexit.register(gc.freeze)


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
    run.add_argument("--analysis", metavar="NAME", help="stop after this analysis, and write no report")
    run.add_argument("--profile", help="slurm, cluster, or the folder of a Snakemake profile")

    _store_commands(commands.add_parser("store", help="look at and look after a study's stored runs"))

    commands.add_parser("schema", help="print the JSON Schema of the study file, for an editor")

    dakota = commands.add_parser("import-dakota", help="write the study that a Dakota input deck describes")
    dakota.add_argument("deck", type=Path, metavar="DECK")
    dakota.add_argument("-o", "--output", type=Path, metavar="STUDY", help="default: the deck's name, with .yaml")
    dakota.add_argument("--driver", metavar="COMMAND", help="a program to call in place of the deck's own driver")

    step = commands.add_parser("step")  # what the workflow's rules call; not for users
    step.add_argument("step", choices=["advance", "evaluate", "publish", "report"])
    step.add_argument("path", type=Path)
    step.add_argument("--study", type=Path)
    step.add_argument("--log", type=Path, required=True)
    for option in ("--number", "--cores", "--slots", "--analysis-cores"):
        step.add_argument(option, type=int, default=0)
    return parser


def _store_commands(store: argparse.ArgumentParser) -> None:
    actions = store.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, summary: str, *, by_model: bool = True) -> argparse.ArgumentParser:
        parser = actions.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        parser.add_argument("study", type=Path, metavar="STUDY")
        if by_model:
            parser.add_argument("--model", metavar="NAME", help="only this one of the study's models")
        return parser

    action("status", "show each model's runs, and how far each analysis has come")
    action("verify", "check every file, and set damaged ones aside so that their runs are made again", by_model=False)
    action("compact", "merge small files and sweep up after killed jobs", by_model=False)
    action("failures", "list the failed runs")
    action("retry", "have the study's next run try the failed runs again")

    repeat = action("repeat", "make one failed run again, show its output and keep its folder")
    repeat.add_argument("key", nargs="?", metavar="KEY", help="the start of its key (default: the first failed run)")
    repeat.add_argument("--folder", type=Path, metavar="DIR", help="a new or empty folder (default: repeat-KEY)")

    export = action("export", "write a model's runs to a file")
    export.add_argument("file", type=Path, metavar="FILE", help="NAME.csv, or NAME.nc for netCDF with series whole")

    add = action("import", "add runs that were made elsewhere")
    add.add_argument("file", type=Path, metavar="FILE", help="CSV, xlsx or Dakota tabular, with a row for each run")
    origin = add.add_argument_group("the distribution that the runs were drawn from (give one)")
    drawn = origin.add_mutually_exclusive_group(required=True)
    drawn.add_argument("--drawn-from", type=Path, metavar="YAML", help="a file with inputs and correlations")
    drawn.add_argument("--drawn-from-study", action="store_true", help="the study's own inputs")
    drawn.add_argument("--no-distribution", action="store_true", help="none, as for a grid or an optimiser's path")
    table = add.add_argument_group("reading the table")
    table.add_argument("--sheet", metavar="NAME", help="the workbook's sheet")
    table.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    table.add_argument("--encoding", metavar="NAME", help="a code page, such as cp1251")
    table.add_argument("--header", metavar="A,B,...", help="the columns' names, for a file with no header row")
