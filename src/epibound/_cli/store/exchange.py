"""`epibound store export` and `import`."""

import argparse

from epibound._cli.store.common import chosen_models, counted, require_store
from epibound._runs.errors import RunError
from epibound._steps.project import Project


def export(project: Project, arguments: argparse.Namespace) -> None:
    from epibound._steps.exporting import export_runs

    require_store(project)
    models = chosen_models(project, arguments)
    if len(models) != 1:
        choice = f"Say which model with --model: {', '.join(model.name for model in models)}."
        raise RunError(choice if models else f"{project.study.path} has no model.")
    done = export_runs(project.store, models[0], arguments.file)
    failed = f", and {done.failed:,} that failed," if done.failed else ""
    print(f"Wrote {counted(done.runs, 'run')} of {models[0].name}{failed} to {arguments.file}.")
    if done.left_out:
        print(f"A CSV file has no place for series ({', '.join(done.left_out)}). Export to a .nc file for those.")


def add(project: Project, arguments: argparse.Namespace) -> None:
    from epibound._steps.importing import import_runs
    from epibound._steps.origin import Origin
    from epibound._study.tables.reader import read_table

    models = chosen_models(project, arguments)
    origin = Origin.read(arguments.drawn_from) if arguments.drawn_from else None
    if arguments.drawn_from_study:
        origin = Origin(project.study.space, project.study.document)
    table = read_table(
        arguments.file,
        sheet=arguments.sheet,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        header=[name.strip() for name in arguments.header.split(",")] if arguments.header else None,
        columns=[*project.study.space.inputs, *project.graph.outputs],
    )
    done = import_runs(project, models, table, origin)
    print(f"Read {counted(len(table), 'row')} from {table.source}.")
    for name, (count, new, failed) in done.runs.items():
        gaps = f"; {counted(failed, 'row')} with a missing or non-finite output, counted as failed" if failed else ""
        print(f"  {name}: {counted(new, 'new run')}, {count - new:,} already stored{gaps}")
    for note in done.notes:
        print(note)
