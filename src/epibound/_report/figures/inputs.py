"""Charts of what is known of an input: its p-box over its data, and the p-boxes of other families."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epibound._report import digits
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import COLOURS, FILL, GREEN, INK, canvas, chart, legend, numeric, probability_axis

MOST_DRAWN = 200  # entries of the data


def input_chart(name: str, family: str, quantiles: xr.DataArray, ends: np.ndarray, weights: np.ndarray) -> Chart:
    """`ends` and `weights` are empty if the input has no data."""
    levels, edges = quantiles["level"].values, quantiles.sel(pbox="used").values
    caption = f"The band that holds the CDF of {name}." if np.ptp(edges, axis=0).any() else f"The CDF of {name}."
    with canvas(3.0) as figure:
        axes = figure.subplots()
        entries: dict[str, Any] = {family: _band(axes, edges, levels)}
        if len(ends):
            entries["Data"] = _data(axes, ends, weights)
            caption += " Each entry of the data is drawn at its cumulative weight, in the order of the midpoints."
        numeric(axes.xaxis, name)
        probability_axis(axes)
        legend(figure, entries)
        low, high = (digits.number(np.interp(0.5, levels, edge)) for edge in edges)
        return chart(figure, caption, f"P-box of {name}. Its median is between {low} and {high}.")


def families_chart(name: str, family: str, quantiles: xr.DataArray) -> Chart:
    levels = quantiles["level"].values
    styles = {"empirical": (INK, "-"), "normal": (COLOURS["upper"], "--"), "lognormal": (GREEN, ":")}
    with canvas(3.0) as figure:
        axes = figure.subplots()
        entries: dict[str, Any] = {"Used": _band(axes, quantiles.sel(pbox="used").values, levels)}
        for kind, (colour, dashes) in styles.items():
            for edge in quantiles.sel(pbox=kind).values:
                if np.isfinite(edge).all():
                    steps = "steps-mid" if kind == "empirical" else "default"
                    line = axes.plot(edge, levels, dashes, color=colour, linewidth=1.1, drawstyle=steps)
                    entries[kind.capitalize()] = line[0]
        numeric(axes.xaxis, name)
        probability_axis(axes)
        legend(figure, entries)
        caption = f"How much the family matters: the p-box used ({family}), that of the data, and those of other "
        return chart(figure, caption + "families with the same bounds on mean and variance.", f"P-boxes of {name}.")


def data_chart(name: str, ends: np.ndarray, weights: np.ndarray) -> Chart:
    """For data on a number that is not random."""
    with canvas(2.4) as figure:
        axes = figure.subplots()
        entries = {"Range used": axes.axvspan(ends.min(), ends.max(), color=FILL, linewidth=0)}
        legend(figure, {**entries, "Data": _data(axes, ends, weights)})
        numeric(axes.xaxis, name)
        numeric(axes.yaxis, "Cumulative weight")
        axes.set_ylim(0, 1)
        caption = f"The data on {name}. Evidence weighs them; other methods take any value in their range."
        return chart(
            figure, caption, f"Data on {name}, from {digits.number(ends.min())} to {digits.number(ends.max())}."
        )


def _band(axes: Axes, edges: np.ndarray, levels: np.ndarray) -> Any:
    lines = axes.plot(edges.T, levels, color=COLOURS["lower"])
    return (
        (axes.fill_betweenx(levels, *edges, color=FILL, linewidth=0), lines[0])
        if np.ptp(edges, axis=0).any()
        else lines[0]
    )


def _data(axes: Axes, ends: np.ndarray, weights: np.ndarray) -> Line2D:
    order = np.argsort(ends.sum(axis=1), kind="stable")
    drawn = np.linspace(0, len(order) - 1, min(len(order), MOST_DRAWN)).round().astype(int)
    (low, high), heights = ends[order][drawn].T, (np.cumsum(weights[order]) - weights[order] / 2)[drawn]
    points, thin = low == high, len(drawn) > 40
    axes.hlines(heights[~points], low[~points], high[~points], color=INK, linewidth=0.6 if thin else 1.6)
    axes.plot(low[points], heights[points], "o", color=INK, markersize=1.5 if thin else 3.5)
    return Line2D(
        [], [], color=INK, marker="o" if points.any() else "", markersize=3.5, linestyle="" if points.all() else "-"
    )
