"""Charts of a design: the responses before and after, and what else it could trade."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epibound._report import digits
from epibound._report.answers import Summary
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import BLUE, STAGES, canvas, chart, curves, fitted, legend, numeric
from epibound._report.figures.distributions import cdf_chart

_MOST_RESPONSES = 6


def response_charts(data: xr.Dataset) -> Iterator[Chart]:
    """The CDF of each goal's quantity, in that goal's worst case."""
    shown = {name: i for i, name in enumerate(data["response_of"].values.tolist())}
    for name, i in list(shown.items())[:_MOST_RESPONSES]:
        both, own = data["response"].isel(goal=i), data.sel(statistic=name)
        if np.isfinite(both).all() and np.ptp(both.values, axis=1).max() > 1e-9 * np.abs(both).max():
            stages = {stage: both.sel(stage=stage).values for stage in STAGES}
            margin, where = own["kind"].item() == "probability", f", in each design's worst case for {name}"
            yield cdf_chart(own["expression"].item(), data["level"].values, stages, margin, where)


def series_chart(data: xr.Dataset, prefix: str) -> Chart:
    labels = data[f"{prefix}_design"].attrs
    with canvas(3.4) as figure:
        panels = figure.subplots(2, sharex=True, sharey=True)
        for axes, (stage, (colour, _, _)) in zip(panels, STAGES.items(), strict=True):
            axes.plot(data[f"{prefix}_time"], data[f"{prefix}_{stage}"].T, color=colour, linewidth=0.5, alpha=0.5)
            axes.set_title(stage.capitalize(), loc="left", fontsize=9)
            numeric(axes.yaxis, fitted(labels["name"], 16), ticks=3)
        numeric(panels[1].xaxis, labels["along"])
        caption = (
            f"Some of the checks' runs of {labels['name']}. They are of the worst cases, and favour those near failure."
        )
        return chart(figure, caption, f"Series of {labels['name']} at the baseline and at the design.")


def _points(axes: Axes, x: Sequence[float], estimates: Sequence[Summary], feasible: Sequence[bool]) -> dict[str, Any]:
    y = np.array([each["value"] for each in estimates], float)
    ends = np.array([digits.finite_ends(each["ci"]) or (np.nan, np.nan) for each in estimates])
    axes.plot(x, y, color=BLUE, linewidth=1)
    axes.vlines(x, *ends.T, color=BLUE)
    axes.scatter(x, y, 22, [BLUE if each else "white" for each in feasible], edgecolors=BLUE, zorder=3)
    faces = {"Feasible, with its 95% interval": BLUE} | ({} if all(feasible) else {"Not shown to be": "white"})
    return {
        label: Line2D([], [], marker="o", linestyle="", color=BLUE, markerfacecolor=x) for label, x in faces.items()
    }


def trade_off_chart(curve: Sequence[Summary]) -> Chart:
    first, second = ([point["sides"][i] for point in curve] for i in (0, 1))
    with canvas(2.8) as figure:
        axes = figure.subplots()
        entries = _points(
            axes, np.array([x["value"] for x in first], float).tolist(), second, [x["feasible"] for x in curve]
        )
        numeric(axes.xaxis, f"Worst case of {first[0]['of']}", ticks=4)
        numeric(axes.yaxis, fitted(f"Worst case of {second[0]['of']}", 30))
        legend(figure, entries)
        return chart(figure, "Designs that are best for some weighting of the two.", "The trade-off, as in the table.")


def risk_chart(summary: Summary) -> Chart:
    designs, key = summary["risks"], "gain" if all(x["gain"] for x in summary["risks"]) else "saving"
    gains = [{"value": x, "ci": None} for x in (float(key == "gain"), *(design[key] for design in designs))]
    with canvas(2.6) as figure:
        axes = figure.subplots()
        entries = _points(
            axes, [0, *(100 * x["risk"] for x in designs)], gains, [x["feasible"] for x in (summary, *designs)]
        )
        numeric(axes.xaxis, "Share of the epistemic box neglected, %")
        numeric(axes.yaxis, key.capitalize())
        legend(figure, {label.partition(",")[0]: handle for label, handle in entries.items()})
        meaning = "over that with the risk" if key == "gain" else "less that with the risk"
        caption = f"The {key} is the worst case of {summary['objective']['of']} with no risk, {meaning}."
        return chart(figure, caption, f"The {key} against the share of the box that is neglected.")


def measurement_chart(data: xr.Dataset, summary: Summary) -> Chart:
    with canvas(2.8) as figure:
        axes = figure.subplots()
        totals = {name: data["total"].sel(measured=name).dropna("more") for name in data["measured"].values.tolist()}
        entries = curves(axes, {name: (own["more"], own) for name, own in totals.items()})
        numeric(axes.xaxis, "More measurements")
        numeric(axes.yaxis, fitted(f"{summary['objective']['of']} and their cost", 30), ticks=4)
        legend(figure, entries, columns=3)
        caption = (
            "The total for each count that was tried, with the other inputs' counts as advised; from the surrogate."
        )
        return chart(figure, caption, "The objective and the cost of measuring, against the number of measurements.")
