"""The benchmark's measurements as Markdown tables and a plot."""

import json

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from problems import RESULTS

LINES = {
    "adaptive": ("Epibound", "#0072B2"),
    "nested": ("Our double loop", "#999999"),
    "dakota": ("Dakota's best", "#D55E00"),
}


def report(names):
    records = {
        name: [json.loads(path.read_text()) for path in sorted(RESULTS.glob(f"{name}/*.json"))] for name in names
    }
    records = {name: [record for record in found if "error" in record] for name, found in records.items() if found}
    figure = Figure(figsize=(10, 6), layout="constrained")
    print("| Problem | Budget | Seeds | Median | 9 of 10 | Runs | Double loop | Dakota's best | Setting |")
    print("|---|" + "--:|" * 7 + "---|")
    for axes, (name, found) in zip(figure.subplots(2, 3).flat, records.items(), strict=False):
        points = {solver: [] for solver in LINES}
        for budget in sorted({record["budget"] for record in found}):
            _row(name, budget, [record for record in found if record["budget"] == budget], points)
        for solver, (label, colour) in LINES.items():
            axes.loglog(*np.reshape(points[solver], (-1, 2)).T, "o-", color=colour, label=label)
        axes.set(title=name, xlabel="Model runs", ylabel="Median bound error")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
        axes.set_xlim(100, 15_000)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_minor_formatter(NullFormatter())
        axes.set_ylim(1e-4, 2)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(RESULTS / "bounds.png", dpi=110)
    _honesty(records)
    print(f"\nThe plot is {RESULTS / 'bounds.png'}")


def _row(name, budget, found, points):
    medians = {}
    for solver in {record["solver"] for record in found}:
        own = [record for record in found if record["solver"] == solver]
        medians[solver] = np.median([[x["runs"], x["error"]] for x in own], axis=0)
    best = min((solver for solver in medians if solver.startswith("dakota")), key=lambda x: medians[x][1], default="")
    medians["dakota"] = medians.get(best)
    for solver in LINES:
        points[solver] += [] if medians.get(solver) is None else [medians[solver]]
    others = [f"{medians[x][1]:.2%}" if medians.get(x) is not None else "" for x in ("nested", "dakota")]
    for solver in (solver for solver in ("adaptive", "chained") if solver in medians):
        errors = sorted(record["error"] for record in found if record["solver"] == solver)
        own = f"{medians[solver][1]:.2%} | {errors[-1 - len(errors) // 10]:.2%} | {medians[solver][0]:,.0f}"
        label = name if solver == "adaptive" else f"{name}, chained"
        print(
            f"| {label} | {budget:,} | {len(errors)} | {own} | {' | '.join(others)} | {best.removeprefix('dakota ')} |"
        )


def _honesty(records):
    print("\n| Problem | Verified bounds | Held | Second question | Its runs | CPU time | Memory |")
    print("|---|" + "--:|" * 6)
    every = []
    for name, found in records.items():
        if own := [record for record in found if record["solver"] in ("adaptive", "chained")]:
            seconds = [(again, record) for record in own for again in record.get("second", ())]
            held = [x for record in own + [again for again, _ in seconds] for x in record["held"]]
            every += held
            second = " | "
            if seconds:
                share = max(again["runs"] / first["runs"] for again, first in seconds)
                second = f"{np.median([again['error'] for again, _ in seconds]):.2%} | {share:.0%}"
            cost = f"{max(x['seconds'] for x in own):.0f} s | {max(x['megabytes'] for x in own):.0f} MB"
            print(f"| {name} | {len(held)} | {np.mean(held):.1%} | {second} | {cost} |")
    print(f"| all | {len(every)} | {np.mean(every or [np.nan]):.1%} | | | | |")
