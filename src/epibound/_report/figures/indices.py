"""Charts of the inputs' effects: bars for a number, and curves along a series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from epibound._report import digits
from epibound._report.answers import Summary
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import COLOURS, INK, LOOKS, canvas, chart, curves, legend, named_rows, numeric

MOST_BARS = 15
MOST_CURVES = 6


def bars_chart(title: str, axis: str, cells: Summary, labels: Mapping[str, str], lines: str = "95% intervals") -> Chart:
    """`cells` holds each input's estimates, in the order of rank; `labels` names the one or two that are drawn."""
    names = list(cells)[:MOST_BARS]
    with canvas(1.1 + 0.34 * len(names)) as figure:
        axes, entries = figure.subplots(), dict[str, Any]()
        styles = zip(
            labels.items(), (-0.19, 0.19) if len(labels) > 1 else (0,), COLOURS.values(), ("", "////"), strict=False
        )
        for (key, label), offset, colour, hatch in styles:
            rows, own = np.arange(len(names)) + offset, [cells[name][key] for name in names]
            values = np.array([x["value"] for x in own], float)
            entries[label] = axes.barh(rows, values, 0.36, color=colour, hatch=hatch, edgecolor="white", linewidth=0)
            ends = np.array([x["ci"] or (np.nan, np.nan) for x in own]).T
            axes.hlines(rows, *ends, color=INK, linewidth=1.2)
        named_rows(axes, names)
        numeric(axes.xaxis, axis)
        legend(figure, entries)
        cut = f" These are the first {MOST_BARS} of {len(cells)}." if len(cells) > MOST_BARS else ""
        label = list(labels)[-1]
        alt = f"{title}. The first is that of {names[0]}, at {digits.number(cells[names[0]][label]['value'], 2)}."
        return chart(figure, f"{title}, with {lines}.{cut}", alt)


def series_chart(name: str, along: str, data: xr.Dataset, order: str, label: str, inputs: Sequence[str]) -> Chart:
    times, shown = data["time"].values, inputs[:MOST_CURVES]
    with canvas(3.0) as figure:
        axes, cells = figure.subplots(), {key: data.sel(order=order, input=key) for key in shown}
        entries = curves(axes, {key: (times, cell["series_value"]) for key, cell in cells.items()})
        for cell, (colour, _, _) in zip(cells.values(), LOOKS, strict=False):
            axes.fill_between(
                times, cell["series_ci_low"], cell["series_ci_high"], color=colour, alpha=0.2, linewidth=0
            )
        axes.set_ylim(-0.02, 1.02)
        numeric(axes.xaxis, along)
        numeric(axes.yaxis, f"{label} index")
        legend(figure, entries, columns=3)
        caption = f"{label} indices of {name} along the series, with 95% bands at each time."
        if len(inputs) > len(shown):
            caption += f" These are the {len(shown)} inputs that matter most."
        if data["series_value"].isnull().any():
            caption += " There is no index where the series does not vary."
        return chart(figure, caption, f"{label} indices of {name} for {', '.join(shown)}, along {along}.")
