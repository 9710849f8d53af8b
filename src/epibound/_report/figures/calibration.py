"""Charts of a calibration: the observations beside the predictions, and the points behind them."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from epibound._report import digits
from epibound._report.answers import Summary
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import (
    BLUE,
    FILL,
    INK,
    ORANGE,
    PALE,
    canvas,
    chart,
    curves,
    fitted,
    legend,
    numeric,
)

MOST_PAIRED = 4


def band_chart(panel: xr.Dataset) -> Chart:
    name, ranked = panel["compared"].item(), bool(panel["by_rank"])
    panel = panel.isel(entry=np.isfinite(panel["level"].values))
    level = panel["level"].values
    with canvas(2.7) as figure:
        axes, entries = figure.subplots(), dict[str, Any]()
        for key, label, colour in (("given", "As given", FILL), ("calibrated", "Calibrated", PALE)):
            ends = panel[f"{key}_low"].values, panel[f"{key}_high"].values
            if ranked:
                entries[label] = axes.fill_betweenx(level, *ends, color=colour, linewidth=0)
            else:
                entries[label] = axes.hlines(level, *ends, color=colour, linewidth=min(6, 110 / len(level)))
        (entries["Observed"],) = axes.plot(
            panel["observed"], level, "o", color=INK, markersize=3 if len(level) < 50 else 1.5
        )
        numeric(axes.xaxis, name)
        numeric(axes.yaxis, "Cumulative probability" if ranked else "Rank of the observation")
        axes.set_ylim(0, 1)
        legend(figure, entries)
        band = "the range of predicted CDFs" if ranked else "the central 95% of what is predicted for each"
        return chart(figure, f"The observations of {name}, over {band}.", f"Observed and predicted {name}.")


def series_chart(data: xr.Dataset, prefix: str) -> Chart:
    observed, times = data[f"{prefix}_observed"], data[f"{prefix}_time"].values
    name, caption = observed.attrs["name"], f"{len(observed)} observations of {observed.attrs['name']}"
    with canvas(2.9) as figure:
        axes, entries = figure.subplots(), dict[str, Any]()
        axes.plot(times, observed.values.T, color=INK, linewidth=0.4, alpha=max(0.15, len(observed) ** -0.5))
        entries["Observed"] = Line2D([], [], color=INK, linewidth=0.8)
        if f"{prefix}_low" in data:
            ends = data[f"{prefix}_low"], data[f"{prefix}_high"]
            entries["Predicted, central 95%"] = axes.fill_between(times, *ends, color=PALE, linewidth=0)
            axes.plot(times, np.transpose(ends), color=BLUE, linewidth=0.8)
            caption += f", over the band of {ends[0].attrs['runs']} fresh runs at calibrated points"
        numeric(axes.xaxis, observed.attrs["along"])
        numeric(axes.yaxis, name)
        legend(figure, entries)
        return chart(figure, f"{caption}.", f"Observed and predicted series of {name}.")


def pairs_chart(data: xr.Dataset, names: Sequence[str]) -> Chart:
    """The density of each parameter on the diagonal, and draws of each pair below it."""
    names = names[:MOST_PAIRED]
    with canvas(4.4 if len(names) > 1 else 2.6) as figure:
        grid = figure.subplots(len(names), len(names), sharex="col", squeeze=False)
        for (i, row), (j, column) in itertools.product(enumerate(names), repeat=2):
            axes, across = grid[i, j], data.sel(parameter=column)
            axes.set_visible(j <= i)
            if i == j:
                axes.axvspan(across["low"].item(), across["high"].item(), color=FILL, linewidth=0)
                axes.plot(across["density_at"], across["density"], color=BLUE)
                axes.set(ylim=(0, 1.05), yticks=[], ylabel="" if i else "Density")
            elif j < i:
                axes.plot(
                    across["posterior"][:400],
                    data["posterior"].sel(parameter=row)[:400],
                    ".",
                    color=BLUE,
                    markersize=1.5,
                )
                numeric(axes.yaxis, "" if j else fitted(row, 14, 2), ticks=2)
            numeric(axes.xaxis, fitted(column, 14, 2) if i == len(names) - 1 else "", ticks=2 if len(names) > 1 else 5)
            axes.tick_params(labelsize=7 if len(names) > 2 else 9, labelleft=j == 0)
            axes.tick_params(axis="x", labelrotation=45 if len(names) > 2 else 0)
        caption = "The posterior of the parameters that narrowed most: densities, intervals, and draws of pairs."
        return chart(figure, caption, f"Posterior densities and pairs of {', '.join(names)}.")


def eligibility_chart(data: xr.Dataset, name: str) -> Chart:
    threshold, values = data["degree"].attrs["threshold"], data["tested"].sel(parameter=name).values[:600]
    degrees = np.minimum(data["degree"].values[:600], 2 * threshold)
    with canvas(2.5) as figure:
        axes, entries = figure.subplots(), dict[str, Any]()
        for label, rows, style in (("Eligible", degrees <= threshold, "o"), ("Rejected", degrees > threshold, "x")):
            (entries[label],) = axes.plot(
                values[rows], degrees[rows], style, color=BLUE if style == "o" else "#8a94a3", markersize=3
            )
        entries[f"Threshold, {digits.number(threshold)}"] = axes.axhline(threshold, color=ORANGE, linestyle="--")
        numeric(axes.xaxis, name)
        numeric(axes.yaxis, "Least distance q*", ticks=4)
        axes.set_ylim(bottom=0)
        legend(figure, entries)
        caption = f"Eligibility against {name}. Points at the top are that far or further."
        return chart(figure, caption, f"The degree of eligibility of each point tested, against {name}.")


def subsets_chart(summary: Summary, names: Sequence[str]) -> Chart:
    subsets, names = summary["validation"]["subsets"], names[:MOST_PAIRED]
    counts = [0, *(x["observations"] for x in subsets)]
    widths = {
        name: [np.ptp(x["intervals"].get(name, np.nan)) / np.ptp(summary["given"][name]) for x in subsets]
        for name in names
    }
    with canvas(2.7) as figure:
        axes = figure.subplots()
        entries = curves(axes, {name: (counts, [1, *own]) for name, own in widths.items()})
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set(xlabel="Observations", ylim=(0, 1.05))
        numeric(axes.yaxis, "Width, as a share of that given")
        legend(figure, entries, columns=3)
        return chart(
            figure, "The effect of the number of observations.", "Each interval's width against the observations used."
        )
