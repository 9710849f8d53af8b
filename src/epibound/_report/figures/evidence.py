"""The chart of cumulative belief and plausibility."""

import numpy as np

from epibound._report import digits
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import COLOURS, FILL, INK, canvas, chart, legend, numeric, probability_axis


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
        if margin:
            axes.axvline(0, color=INK, linestyle=":", linewidth=1)
            caption += " The condition holds from the dotted line rightwards."
        axes.set_xlim(x[0], x[-1])
        numeric(axes.xaxis, f"Margin of {expression}" if margin else expression)
        probability_axis(axes)
        legend(figure, entries)
        low, high = (digits.number(x[np.argmax(curve >= 0.5)]) for curve in (plausibility, belief))
        return chart(figure, caption, f"Belief and plausibility of {subject}. The median is between {low} and {high}.")
