"""Charts of a statistic's bounds: their range and their history."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from epibound._report import digits
from epibound._report.answers import Summary
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import COLOURS, FILL, INK, MARKERS, canvas, chart, legend, numeric


def range_chart(definition: str, ends: Summary, probability: bool) -> Chart:
    lower, upper = (_value(ends[end]) for end in COLOURS)
    with canvas(1.9) as figure:
        axes = figure.subplots()
        entries: dict[str, Any] = {"Range found": axes.axvspan(lower, upper, color=FILL, linewidth=0)}
        for row, end in enumerate(COLOURS):
            value = _value(ends[end])
            axes.plot(digits.finite_ends(ends[end]["ci"]) or (value, value), [row, row], "|-", color=COLOURS[end])
            axes.plot(value, row, **_marker(end, ends[end]["verified"]))
        bars = [digits.finite_ends(ends[end]["ci"]) for end in COLOURS]
        if shown := any(bar and bar[0] < bar[1] for bar in bars):
            entries["95% interval"] = Line2D([], [], marker="|", color=INK)
        axes.set_yticks([0, 1], [f"{end.capitalize()}\n{_text(ends[end])}" for end in COLOURS])
        axes.set_ylim(-0.6, 1.6)
        axes.grid(False, axis="y")
        numeric(axes.xaxis, _capital(definition), ticks=4)
        # On a linear axis a small probability could not be told from zero.
        least, _ = digits.finite_ends(ends["lower"]["ci"]) or (lower, lower)
        logarithmic = probability and least > 0 and upper > 100 * lower
        if logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: digits.number(x)))
            axes.xaxis.set_minor_locator(NullLocator())
        elif probability and lower == upper and not shown:
            axes.set_xlim(-0.05, 1.05)
        legend(figure, entries)
        caption = f"The range, on a {'logarithmic' if logarithmic else 'linear'} scale."
        caption += " Markers can hide narrow intervals." if shown else ""
        caption += "" if all(ends[end]["verified"] for end in COLOURS) else " A hollow marker is unverified."
        return chart(figure, caption, f"The {definition} ranges from {_text(ends['lower'])} to {_text(ends['upper'])}.")


def history_chart(definition: str, ends: Summary, spent: np.ndarray, history: np.ndarray, total: int) -> Chart:
    """`history` is rounds by bounds. Each bound has its own axes, as it moves little beside the range."""
    verified = all(ends[end]["verified"] for end in COLOURS)
    with canvas(2.9) as figure:
        panels = figure.subplots(2, sharex=True)
        for axes, end, values in zip(panels[::-1], COLOURS, history.T, strict=True):
            _history(axes, end, ends[end], spent, values, total)
        panels[1].set_xlim(0, 1.05 * total)
        panels[1].xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
        panels[1].set_xlabel("Model runs spent")
        final = f"{'Verified' if verified else 'Unverified'} value, 95% interval"
        entries = {
            "Search's estimate": Line2D([], [], marker="o", markersize=4, color=INK),
            final: Line2D([], [], marker="D", markersize=5, linestyle="", color=INK),
        }
        legend(figure, entries)
        alt = (
            f"The search's estimates of the bounds of the {definition} against the runs spent. After "
            f"{digits.count(total)} runs they end at {_text(ends['lower'])} and {_text(ends['upper'])}."
        )
        return chart(figure, "How each bound moved with the runs spent.", alt)


def _history(axes: Axes, end: str, bound: Summary, spent: np.ndarray, values: np.ndarray, total: int) -> None:
    value, colour = _value(bound), COLOURS[end]
    axes.plot(spent, values, "o-", markersize=4, color=colour)
    axes.plot([spent[-1], total], [values[-1], value], ":", color=colour)
    axes.plot([total, total], digits.finite_ends(bound["ci"]) or (value, value), "_-", color=colour)
    axes.plot(total, value, "D", markersize=5, color=colour)
    axes.margins(y=0.15)
    numeric(axes.yaxis, f"{end.capitalize()} bound", ticks=3)


def _marker(end: str, filled: bool) -> dict[str, Any]:
    face = "auto" if filled else "white"
    return {"marker": MARKERS[end], "markersize": 6.5, "linestyle": "", "color": COLOURS[end], "markerfacecolor": face}


def _value(bound: Summary) -> float:
    return math.nan if bound["value"] is None else bound["value"]


def _text(bound: Summary) -> str:
    return digits.estimate(bound["value"], bound["ci"])


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
