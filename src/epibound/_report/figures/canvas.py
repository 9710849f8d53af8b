"""One look for every chart, and its way into the page."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.ticker import Formatter, MaxNLocator

from epibound._report import digits
from epibound._report.blocks import Chart

# From Okabe and Ito's colour-blind-safe palette. Shapes and dashes repeat the distinction for a grey print.
BLUE, ORANGE, GREEN = "#0072B2", "#D55E00", "#009E73"
INK, FILL, PALE = "#1c2430", "#dde3ea", "#8fc1e3"
COLOURS = {"lower": BLUE, "upper": ORANGE}
MARKERS = {"lower": "v", "upper": "^"}
STAGES = {"baseline": (ORANGE, "--", "s"), "design": (BLUE, "-", "o")}
# The colour, dashes and marker of each of several curves.
LOOKS = (
    (BLUE, "-", "o"),
    (ORANGE, "--", "s"),
    (GREEN, "-.", "^"),
    ("#CC79A7", ":", "v"),
    ("#E69F00", "-", "D"),
    (INK, "--", "P"),
    ("#56B4E9", "-.", "X"),
)
WIDTH = 4.4  # inches: half of the page, or all of a phone, with the text at about its natural size

_STYLE: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.parse_math": False,
    "svg.fonttype": "none",  # the browser draws the text, and has fonts for more scripts than matplotlib
    "svg.hashsalt": "epibound",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#6b7685",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#eceff3",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.5,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}


class _Ticks(Formatter):
    """The tables' notation, in place of an offset and a power of ten in the axis's corner."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return digits.number(x)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        return digits.ticks(values)


@contextmanager
def canvas(height: float) -> Iterator[Figure]:
    """A figure that ignores the user's matplotlibrc. Call `chart` before leaving."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(figsize=(WIDTH, height), layout="constrained")


def chart(figure: Figure, caption: str, alt: str) -> Chart:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    encoded = base64.b64encode(svg[svg.index(b"<svg") :]).decode()
    return Chart(f"data:image/svg+xml;base64,{encoded}", alt, caption)


def numeric(axis: Axis, label: str, ticks: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(_Ticks())
    axis.set_label_text(fitted(label))


def probability_axis(axes: Axes) -> None:
    numeric(axes.yaxis, "Cumulative probability")
    axes.set_ylim(0, 1)


def named_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [fitted(name, 18, 1) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")


def curves(axes: Axes, points: Mapping[str, tuple[Any, Any]]) -> dict[str, Any]:
    """Draws each name's x and y, for as many as can be told apart, and returns the legend's entries."""
    return {
        fitted(name, 14, 1): axes.plot(
            x, y, color=colour, linestyle=dashes, marker=marker, markersize=4 * (len(x) <= 20)
        )[0]
        for (name, (x, y)), (colour, dashes, marker) in zip(points.items(), LOOKS, strict=False)
    }


def legend(figure: Figure, entries: dict[str, Any], columns: int = 4) -> None:
    """Above the axes, where it can hide no data."""
    abreast = {tuple: HandlerTuple(ndivide=None, pad=0)}
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns, handler_map=abreast)


def fitted(text: str, width: int = 46, lines: int = 2) -> str:
    """Users' text, cut to the room that a label has. The caption or a table gives it in full."""
    if lines == 1 and len(text) > width:  # names often differ only in their ends, as in .mean and .std
        return f"{text[: width // 2]}\N{HORIZONTAL ELLIPSIS}{text[1 - width // 2 :]}"
    wrapped = textwrap.wrap(text, width)
    return "\n".join(wrapped[:lines]) + ("\N{HORIZONTAL ELLIPSIS}" if len(wrapped) > lines else "")
