"""Charts with a row for each parameter, across its own interval."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from epibound._report.answers import Summary
from epibound._report.blocks import Chart
from epibound._report.figures.canvas import BLUE, COLOURS, FILL, INK, MARKERS, STAGES, canvas, chart, legend, named_rows

MOST_PARAMETERS = 40  # in one chart, so that it fits a printed page

Place = Callable[[Mapping[str, float]], np.ndarray]  # from values by name to each row's place, 0 to 1
Draw = Callable[[Axes, np.ndarray, Place], dict[str, Any]]  # given the rows' heights; returns the legend's entries


def extreme_charts(name: str, ends: Summary, box: Mapping[str, Sequence[float]]) -> Iterator[Chart]:
    def draw(axes: Axes, rows: np.ndarray, place: Place) -> dict[str, Any]:
        return {
            f"At {end} bound": axes.plot(place(ends[end]["at"]), rows + shift, MARKERS[end], color=COLOURS[end])[0]
            for end, shift in (("lower", -0.16), ("upper", 0.16))
        }

    caption = f"The extreme cases of {name}. A parameter that has little effect may lie anywhere."
    return _charts(box, draw, "Place in the parameter's interval", caption)


def interval_charts(summary: Summary) -> Iterator[Chart]:
    def draw(axes: Axes, rows: np.ndarray, place: Place) -> dict[str, Any]:
        low, high = (place({name: ends[i] for name, ends in summary["intervals"].items()}) for i in (0, 1))
        return {
            "As given": axes.hlines(rows, 0, 1, color=FILL, linewidth=8),
            "Calibrated": axes.hlines(rows, low, high, color=BLUE, linewidth=4),
            "Best fit": axes.plot(place(summary["best"]), rows, "|", color=INK, markersize=10)[0],
        }

    box = {name: summary["given"][name] for name in summary["ranking"]}
    return _charts(box, draw, "Place in the interval given", "Each interval before and after.")


def variable_charts(data: xr.Dataset) -> Iterator[Chart]:
    names = data["variable"].values.tolist()

    def draw(axes: Axes, rows: np.ndarray, place: Place) -> dict[str, Any]:
        entries = {}
        for stage, (colour, _, marker) in STAGES.items():
            places = place(dict(zip(names, data["design"].sel(stage=stage).values, strict=True)))
            # The baseline may lie outside the design range.
            (entries[stage.capitalize()],) = axes.plot(places.clip(-0.04, 1.04), rows, marker, color=colour)
        return entries

    box = {name: ends for name, *ends in zip(names, data["design_low"].values, data["design_high"].values, strict=True)}
    return _charts(box, draw, "Place in the design range", "How the design variables moved.")


def _charts(box: Mapping[str, Sequence[float]], draw: Draw, label: str, caption: str) -> Iterator[Chart]:
    for part in np.array_split(np.array(list(box)), math.ceil(len(box) / MOST_PARAMETERS)):
        yield _chart({name: box[name] for name in part.tolist()}, draw, label, caption)


def _chart(box: Mapping[str, Sequence[float]], draw: Draw, label: str, caption: str) -> Chart:
    rows, (low, high) = np.arange(len(box)), np.array(list(box.values())).T
    with canvas(0.95 + len(box) * (0.3 if len(box) <= 10 else 0.235)) as figure:
        axes = figure.subplots()
        axes.hlines(rows, 0, 1, color=FILL, linewidth=3)
        legend(figure, draw(axes, rows, lambda values: (np.array([values[name] for name in box]) - low) / (high - low)))
        named_rows(axes, list(box))
        axes.set_xticks([0, 0.5, 1], ["low end", "middle", "high end"])
        axes.set(xlim=(-0.05, 1.05), xlabel=label)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        return chart(figure, caption, f"{label} of {', '.join(box)}, as in the table.")
