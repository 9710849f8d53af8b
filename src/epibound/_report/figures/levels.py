"""Several analyses' level tables of one response, on normal probability paper."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from epibound._report.answers import Summary
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import LOOKS, canvas, chart, fitted, legend, numeric


def levels_chart(response: str, tables: Mapping[str, Summary]) -> Chart:
    complementary = all(table["complementary"] for table in tables.values())
    caption = f"Levels of {response} by each analysis. On this scale a normal response is a straight line."
    with canvas(3.8) as figure:
        axes = figure.subplots()
        entries: dict[str, Any] = {}
        for (name, table), (colour, _, marker) in zip(tables.items(), itertools.cycle(LOOKS)):
            sign = -1 if table["complementary"] == complementary else 1
            rows = [row for row in table["rows"] if row["response"] is not None and row["index"] is not None]
            x, y = [row["response"] for row in rows], [sign * row["index"] for row in rows]
            style: dict[str, Any] = {"marker": marker, "markersize": 4.5, "fillstyle": "none", "linewidth": 0.8}
            (entries[fitted(name, 16)],) = axes.plot(x, y, color=colour, **style)
            for row, score in zip(rows, y, strict=True):
                if row["ci"] and row["given"] == "response":
                    ends = -sign * np.clip(special.ndtri(row["ci"]), -abs(score) - 2, abs(score) + 2)
                    axes.plot([row["response"]] * 2, ends, color=colour, linewidth=2.5, alpha=0.45)
                elif row["ci"]:
                    axes.plot(row["ci"], [score] * 2, color=colour, linewidth=2.5, alpha=0.45)
        every = [row for table in tables.values() for row in table["rows"]]
        if any(row["ci"] for row in every):
            caption += " Bars are 95% intervals."
        if any(row["response"] is None or row["index"] is None for row in every):
            caption += " Levels with a probability of 0 or 1, or with no value, cannot be drawn."
        low, high = axes.get_ylim()
        axes.set_ylim(low := min(low, -1.5), high := max(high, 1.5))
        axes.set_yticks(*zip(*_ticks(low, high), strict=True))
        axes.set_ylabel("Probability of exceeding" if complementary else "Cumulative probability")
        numeric(axes.xaxis, response)
        legend(figure, entries, columns=3)
        return chart(figure, caption, f"Level tables of {response} from {', '.join(tables)}.")


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Powers of ten from each end, no closer than a label is high."""
    ticks, last = [(0.0, "0.5")], 0.0
    for power in range(1, 300):
        if (score := float(-special.ndtri(10.0**-power))) - last > (high - low) / 16:
            small, large = (
                (f"{10.0**-power:g}", f"{1 - 10.0**-power:g}") if power < 4 else (f"1e-{power}", f"1 - 1e-{power}")
            )
            ticks, last = [*ticks, (-score, small), (score, large)], score
    return [tick for tick in ticks if low <= tick[0] <= high]
