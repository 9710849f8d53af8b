"""Charts of cumulative distributions: a CDF, a p-box, or belief and plausibility."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from epibound._report import digits
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import COLOURS, FILL, INK, STAGES, canvas, chart, legend, numeric, probability_axis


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


def cdf_chart(
    expression: str, levels: np.ndarray, quantiles: np.ndarray | Mapping[str, np.ndarray], margin: bool, where: str = ""
) -> Chart:
    """One CDF, or one for each stage of a design. If `margin`, they are of the margin by which a condition holds."""
    subject = f"the margin of {expression}" if margin else expression
    caption = f"The CDF of {subject}{where}."
    with canvas(2.7) as figure:
        axes, entries = figure.subplots(), {}
        for stage, shown in (quantiles if isinstance(quantiles, Mapping) else {"design": quantiles}).items():
            colour, dashes, _ = STAGES[stage]
            (entries[stage.capitalize()],) = axes.plot(shown, levels, dashes, color=colour)
        if len(entries) > 1:
            legend(figure, entries)
        caption += _response_axes(axes, expression, margin)
        low, median, high = (digits.number(x) for x in np.interp([0.05, 0.5, 0.95], levels, shown))
        return chart(figure, caption, f"CDF of {subject}: the median is {median}, and 90% lies from {low} to {high}.")


def belief_chart(expression: str, values: np.ndarray, levels: np.ndarray, margin: bool) -> Chart:
    """Each row holds the steps of a curve. If `margin`, the values are the margin by which a condition holds."""
    subject = f"the margin of {expression}" if margin else expression
    marks = np.unique(np.append(values[np.isfinite(values)], [0.0] if margin else []))
    pad = 0.04 * (np.ptp(marks) or abs(marks[0]) or 1.0)
    x = np.concatenate([[marks[0] - pad], marks, [marks[-1] + pad]])
    plausibility, belief = (
        np.append(0.0, up)[np.searchsorted(at, x, "right")] for at, up in zip(values, levels, strict=True)
    )
    caption = f"The belief and the plausibility that {subject} is at most each value."
    with canvas(3.2) as figure:
        axes = figure.subplots()
        axes.fill_between(x, belief, plausibility, step="post", color=FILL, linewidth=0)
        entries = {
            "Plausibility": axes.step(x, plausibility, where="post", color=COLOURS["lower"], clip_on=False)[0],
            "Belief": axes.step(x, belief, "--", where="post", color=COLOURS["upper"], clip_on=False)[0],
        }
        caption += _response_axes(axes, expression, margin)
        axes.set_xlim(x[0], x[-1])
        legend(figure, entries)
        low, high = (digits.number(x[np.argmax(curve >= 0.5)]) for curve in (plausibility, belief))
        return chart(figure, caption, f"Belief and plausibility of {subject}. The median is between {low} and {high}.")


def _response_axes(axes: Axes, expression: str, margin: bool) -> str:
    """Labels the axes of a CDF, and marks where a condition begins to hold. Returns what the caption must add."""
    numeric(axes.xaxis, f"Margin of {expression}" if margin else expression, ticks=4)
    probability_axis(axes)
    if not margin:
        return ""
    axes.axvline(0, color=INK, linestyle=":", linewidth=1)
    return " The condition holds from the dotted line rightwards."
