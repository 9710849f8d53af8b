"""Charts of a design: where its variables moved, the responses before and after, and what else it could trade."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epibound._report import digits
from epibound._report.answers import Summary
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import COLOURS, FILL, INK, canvas, chart, fitted, legend, numeric, places_axes
from epibound._report.figures.ranges import MOST_PARAMETERS

_BLUE, _ORANGE = COLOURS.values()
_STAGES = {"baseline": (_ORANGE, "--", "s"), "design": (_BLUE, "-", "o")}
_MOST_RESPONSES = 6


def variable_charts(data: xr.Dataset) -> Iterator[Chart]:
    for start in range(0, data.sizes["variable"], MOST_PARAMETERS):
        part = data.isel(variable=slice(start, start + MOST_PARAMETERS))
        places = (part["design"] - part["design_low"]) / (part["design_high"] - part["design_low"])
        rows = np.arange(part.sizes["variable"])
        with canvas(1.1 + 0.28 * len(rows)) as figure:
            axes, entries = figure.subplots(), dict[str, Any]()
            axes.hlines(rows, 0, 1, color=FILL, linewidth=3)
            for stage, (colour, _, marker) in _STAGES.items():
                (entries[stage.capitalize()],) = axes.plot(
                    places.sel(stage=stage).clip(-0.04, 1.04), rows, marker, color=colour
                )
            places_axes(axes, part["variable"].values.tolist())
            axes.set_xlabel("Place in the design range")
            legend(figure, entries)
            made = chart(figure, "How the design variables moved.", "Each variable before and after, as in the table.")
        yield made


def response_charts(data: xr.Dataset) -> Iterator[Chart]:
    """The CDF of each goal's quantity, in that goal's worst case."""
    shown = {name: i for i, name in enumerate(data["response_of"].values.tolist())}
    for name, i in list(shown.items())[:_MOST_RESPONSES]:
        curves, own = data["response"].isel(goal=i), data.sel(statistic=name)
        if not np.isfinite(curves).all() or not np.ptp(curves.values, axis=1).max() > 1e-9 * np.abs(curves).max():
            continue
        margin, text = own["kind"].item() == "probability", own["expression"].item()
        with canvas(2.6) as figure:
            axes, entries = figure.subplots(), dict[str, Any]()
            for stage, (colour, style, _) in _STAGES.items():
                (entries[stage.capitalize()],) = axes.plot(curves.sel(stage=stage), data["level"], style, color=colour)
            if margin:
                entries["Where the event begins"] = axes.axvline(0, color=INK, linewidth=0.8)
            numeric(axes.xaxis, f"Margin by which {text}" if margin else text, ticks=4)
            numeric(axes.yaxis, "Cumulative probability")
            axes.set_ylim(0, 1)
            legend(figure, entries)
            made = chart(
                figure, f"The quantity of {name}, in each design's worst case.", f"CDFs of {text}, before and after."
            )
        yield made


def series_chart(data: xr.Dataset, prefix: str) -> Chart:
    labels = data[f"{prefix}_design"].attrs
    with canvas(3.4) as figure:
        panels = figure.subplots(2, sharex=True, sharey=True)
        for axes, (stage, (colour, _, _)) in zip(panels, _STAGES.items(), strict=True):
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
    axes.plot(x, y, color=_BLUE, linewidth=1)
    axes.vlines(x, *ends.T, color=_BLUE)
    axes.scatter(x, y, 22, [_BLUE if each else "white" for each in feasible], edgecolors=_BLUE, zorder=3)
    faces = {"Feasible, with its 95% interval": _BLUE} | ({} if all(feasible) else {"Not shown to be": "white"})
    return {
        label: Line2D([], [], marker="o", linestyle="", color=_BLUE, markerfacecolor=x) for label, x in faces.items()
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
        axes, entries = figure.subplots(), dict[str, Any]()
        styles = zip(("o-", "s--", "^-.", "v:"), (_BLUE, _ORANGE, "#009E73", INK), strict=True)
        for name, (style, colour) in zip(data["measured"].values.tolist(), styles, strict=False):
            own = data["total"].sel(measured=name).dropna("more")
            (entries[fitted(name, 14, 1)],) = axes.plot(own["more"], own, style, color=colour, markersize=4)
        numeric(axes.xaxis, "More measurements")
        numeric(axes.yaxis, fitted(f"{summary['objective']['of']} and their cost", 30), ticks=4)
        legend(figure, entries)
        caption = (
            "The total for each count that was tried, with the other inputs' counts as advised; from the surrogate."
        )
        return chart(figure, caption, "The objective and the cost of measuring, against the number of measurements.")
