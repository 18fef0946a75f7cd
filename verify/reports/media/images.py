"""Figures in the house style, without pyplot and its global state."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

INK, BLUE, RED, AMBER, GREEN, GREY = "#1d2733", "#1f6fb2", "#c62f2f", "#d98a00", "#2b7a4b", "#8b95a1"
PALETTE = (BLUE, AMBER, GREEN, RED, "#7a4fa3", "#1a9c9c", "#8c5a3c", GREY)

_STYLE: Any = {
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "grid.color": "#e6e9ed",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.hashsalt": "truedigits",
    "text.color": INK,
    "text.usetex": False,
}


_DRAWING = threading.RLock()  # matplotlib's settings are global


@contextmanager
def _styled() -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _Displayable(Figure):
    """Shows in a notebook even if pyplot was never imported there."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=100)


def figure(draw: Callable[[Figure], None]) -> Figure:
    with _styled():
        canvas = _Displayable(figsize=(8, 4.5), layout="constrained")
        draw(canvas)
    words = [*canvas.texts, *(text for legend in canvas.findobj(Legend) for text in legend.findobj(Text))]
    for axes in canvas.axes:
        words += [axes.xaxis.label, axes.yaxis.label, *(part for part in axes.get_children() if isinstance(part, Text))]
    for text in words:
        text.set_parse_math(False)  # a user's title may hold dollar signs
    return canvas


def image(canvas: Figure, kind: str, dpi: int = 150) -> bytes:
    """Return a figure as "png" or "svg"."""
    data = io.BytesIO()
    with _styled():
        canvas.savefig(data, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)
    return data.getvalue()
