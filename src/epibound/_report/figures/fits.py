"""A chart of how well a surrogate predicts runs that it has not seen."""

import numpy as np

from epibound._report import digits
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import COLOURS, INK, canvas, chart, numeric


def fit_chart(subject: str, actual: np.ndarray, predicted: np.ndarray) -> Chart:
    seen = ~np.isnan(actual)
    actual, errors = actual[seen], (predicted - actual)[seen]
    with canvas(2.7) as figure:
        axes = figure.subplots()
        axes.axhline(0, color=INK, linewidth=1)
        axes.plot(actual, errors, "o", color=COLOURS["lower"], markersize=3.5, alpha=0.7, markeredgewidth=0)
        # An exact fit must not have its rounding drawn large.
        reach = max(1.1 * np.abs(errors).max(), 1e-6 * np.ptp(actual)) or 1.0
        axes.set_ylim(-reach, reach)
        numeric(axes.xaxis, subject[:1].upper() + subject[1:] if subject.startswith("the ") else subject)
        numeric(axes.yaxis, "Expansion less model")
        caption = f"The error in {subject} at {len(actual)} held-out runs."
        return chart(figure, caption, f"{caption} The largest is {digits.number(np.abs(errors).max(), 2)}.")
