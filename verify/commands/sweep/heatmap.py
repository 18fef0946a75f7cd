"""The stability map as a picture. Cells that pass are blue, those that fail red, and those without a verdict grey."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from truedigits.algorithms.text import printable

from ...reports.media.images import GREY, INK
from . import maps

_MOST_PANELS = 24
_MOST_TICKS = 25
_PAGE_INCHES = 11
_CLEAR = "#cfe1f2"


def draw(sweep: maps.Cells, measure: str, figure: Figure) -> None:
    plan, cells = maps.layout(sweep), sweep.cells.to_dict("records")
    texts = [maps.entry(cell, measure) for cell in cells]
    scale, colours, patches = _colours(sweep, measure)
    panels = plan.panels[:_MOST_PANELS]
    height, width = panels[0][1].shape
    cell_inches = 0.22 + 0.075 * max(3, *map(len, texts))
    inches = min(max(2.6, cell_inches * width), _PAGE_INCHES - 2), min(0.32 * height, 6.5)
    columns = min(len(panels), max(1, int((_PAGE_INCHES - 2) / inches[0])))
    rows = -(-len(panels) // columns)
    columns = -(-len(panels) // rows)
    figure.set_size_inches(max(6.5, columns * inches[0] + 2.2), max(2.6, rows * (inches[1] + 0.8) + 0.9))
    legible = cell_inches * width <= 1.3 * inches[0] and 0.2 * height <= inches[1]
    drawn = []
    for place, (name, numbers) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, place + 1)
        axes.imshow(colours[numbers], aspect="auto", interpolation="nearest")
        axes.set_title(printable(name), fontsize=9, fontweight="normal")
        _frame(axes, plan, inches[0], first=place % columns == 0)
        if legible:
            _write(axes, numbers, texts, colours)
        drawn.append(axes)
    if scale:
        bar = figure.colorbar(scale, ax=drawn, ticks=MaxNLocator(6, integer=True), aspect=8 * figure.get_figheight())
        bar.minorticks_off()
        bar.set_label(f"digits ({sweep.min_digits} to pass)" if measure == "digits" else "x")
    if patches:
        figure.legend(handles=patches, loc="outside lower right", ncols=len(patches))
    cut = f" (the first {len(panels)} of {len(plan.panels):,} panels)" if len(panels) < len(plan.panels) else ""
    fixed = [found[0] for key in ("method", "arithmetic") if len(found := sweep.cells[key].dropna().unique()) == 1]
    heading = maps.MEASURES[measure] + (f": {', '.join(fixed)}" if fixed else "") + cut
    lines = [printable(sweep.title)[:90], heading] if sweep.title else [heading]
    figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=10, fontweight="bold")


def _colours(sweep: maps.Cells, measure: str) -> tuple[ScalarMappable | None, Any, list[Patch]]:
    """Return the scale, each cell's colour, and a key to the colours that are not on the scale."""
    status = sweep.cells["status"].to_numpy()
    values = sweep.cells["worst_digits" if measure == "digits" else "first_failure"].to_numpy(float, na_value=math.nan)
    measured = np.isin(status, ("passed", "failed")) & ~np.isnan(values)
    colours = np.tile(to_rgba(_CLEAR), (len(values), 1))
    scale = None
    if measured.any():
        least, most = int(values[measured].min()), int(values[measured].max())
        if measure == "digits":
            scale = _digit_scale(sweep.min_digits, most)
        else:
            reds = ListedColormap(colormaps["Reds"](np.linspace(0.9, 0.2, 256)))
            scale = ScalarMappable(Normalize(min(0, least), max(most, least + 1)), reds)
        colours[measured] = scale.to_rgba(values[measured])
    blank = ~np.isin(status, ("passed", "failed"))
    colours[blank] = to_rgba(GREY)
    patches = [Patch(color=GREY, label="unresolved (?), untested (o) or error (!)")] if blank.any() else []
    if (~blank & ~measured).any():
        patches.append(Patch(color=_CLEAR, label="no point fails"))
    return scale, colours, patches


def _digit_scale(wanted: int, most: int) -> ScalarMappable:
    """Return one colour for each count of digits, turning from red to blue at the count that passes."""
    top = most if wanted > 2 * most + 16 else max(most, wanted)
    short = min(wanted, top + 1)
    reds = colormaps["Reds"](np.linspace(0.85, 0.25, short))
    blues = colormaps["Blues"](np.linspace(0.25, 0.9, top + 1 - short))
    palette = ListedColormap(np.vstack((reds, blues)))
    return ScalarMappable(BoundaryNorm(np.arange(top + 2) - 0.5, top + 1), palette)


def _frame(axes: Axes, plan: maps.Layout, inches: float, *, first: bool) -> None:
    axes.grid(visible=False)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    shown = _ticks(axes.xaxis, plan.across)
    if 0.085 * (max(map(len, shown)) + 1) * len(shown) > inches:
        axes.tick_params("x", labelrotation=90 if len(shown) > 6 else 30)
    _ticks(axes.yaxis, plan.down if first else maps.Side("", []))


def _ticks(axis: Axis, side: maps.Side) -> list[str]:
    positions = range(0, len(side.labels), 1 + len(side.labels) // _MOST_TICKS)
    labels = [printable(side.labels[position]) for position in positions]
    axis.set_ticks(positions, labels, parse_math=False)
    axis.set_label_text(side.key)
    return labels


def _write(axes: Axes, numbers: Any, texts: list[str], colours: Any) -> None:
    """Put each cell's figure in it, and a line between the cells."""
    for (row, column), number in np.ndenumerate(numbers):
        dark = colours[number][:3] @ (0.3, 0.59, 0.11) < 0.55
        axes.text(column, row, texts[number], ha="center", va="center", fontsize=8, color="white" if dark else INK)
    height, width = numbers.shape
    axes.hlines(np.arange(1, height) - 0.5, -0.5, width - 0.5, color="white", linewidth=1)
    axes.vlines(np.arange(1, width) - 0.5, -0.5, height - 0.5, color="white", linewidth=1)
