"""Charts of cumulative distributions: one CDF, or a p-box."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.patches import Patch

from epibound._report import digits
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import COLOURS, FILL, INK, canvas, chart, legend, numeric, probability_axis


def pbox_chart(quantity: str, data: xr.Dataset, area: str) -> Chart:
    levels, edges = data["level"].values, data["value"].values
    with canvas(3.7) as figure:
        axes = figure.subplots()
        inside = axes.fill_betweenx(levels, *edges, color=FILL, linewidth=0)
        entries: dict[str, Any] = {}
        for bound, label, dashes in (
            ("lower", "Left edge: least values", "-"),
            ("upper", "Right edge: greatest", "--"),
        ):
            edge, colour = data.sel(bound=bound), COLOURS[bound]
            # Matplotlib leaves a gap where a band has no end.
            axes.fill_betweenx(levels, edge["ci_low"], edge["ci_high"], color=colour, alpha=0.3, linewidth=0)
            (entries[label],) = axes.plot(edge["value"], levels, dashes, color=colour)
        entries[f"P-box, area {area}"] = inside
        caption = f"The p-box of {quantity}."
        widths = (data["ci_high"] - data["ci_low"]).values
        if (widths > 0).any():
            entries["95% band"] = tuple(Patch(color=colour, alpha=0.3, linewidth=0) for colour in COLOURS.values())
            if widths[np.isfinite(widths)].mean() < 0.005 * np.ptp(edges):
                caption += " The confidence bands are mostly narrower than the lines."
        if not np.isfinite(widths).all():
            caption += " Where an edge has no band, the runs are too few to give one."
        numeric(axes.xaxis, quantity)
        probability_axis(axes)
        legend(figure, entries, columns=2)
        left, right = (digits.number(np.interp(0.5, levels, edge)) for edge in edges)
        return chart(figure, caption, f"P-box of {quantity}, of area {area}. The median is between {left} and {right}.")


def cdf_chart(expression: str, levels: np.ndarray, quantiles: np.ndarray, margin: bool) -> Chart:
    """If `margin`, the expression is a condition, and the quantiles are those of the margin by which it holds."""
    subject = f"the margin of {expression}" if margin else expression
    caption = f"The CDF of {subject}."
    with canvas(2.7) as figure:
        axes = figure.subplots()
        axes.plot(quantiles, levels, color=COLOURS["lower"])
        if margin:
            axes.axvline(0, color=INK, linestyle="--", linewidth=1)
            caption += " The condition holds from the dashed line rightwards."
        numeric(axes.xaxis, f"Margin of {expression}" if margin else expression)
        probability_axis(axes)
        low, median, high = (digits.number(x) for x in np.interp([0.05, 0.5, 0.95], levels, quantiles))
        return chart(figure, caption, f"CDF of {subject}: the median is {median}, and 90% lies from {low} to {high}.")
