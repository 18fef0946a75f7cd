"""The plots of values and their digits. All are drawn from logarithms, so no value is out of range."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from truedigits.algorithms.arithmetic import Floats, Vector

from ..sections import worst_rows
from .images import AMBER, BLUE, GREEN, GREY, INK, RED

_STRETCHES = 600  # about as many as a panel has pixels across
_MARKS = 60
_FEW = 60
_WIDTH = 8.0


def accuracy(
    figure: Figure, points: pd.DataFrame, counted: Vector, source: str, min_digits: int, first_failure: int | None
) -> None:
    """Draw both sets of values, their digits and, for an audit, the inflation."""
    heights = [3.0, 2.1, 1.3] if "inflation" in points else [3.0, 2.1]
    figure.set_size_inches(_WIDTH, sum(heights) + 0.6)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    x = points["x"].to_numpy()
    _line(panels[0], x, logarithms(points["reference"]), color="#b4bcc6", linewidth=4, label="reference")
    _values(panels[0], x, points["value"], source, points["reference"])
    _digits(panels[1], points, counted, min_digits)
    if "inflation" in points:
        factors = logarithms(points["inflation"])
        _line(panels[2], x, factors, color=BLUE, linewidth=1)
        _decades(panels[2], "Inflation: the size of the terms over the size of their sum", factors)
        _edge(panels[2], x[np.isposinf(factors)], 0.97, marker="^", color=RED, label="infinite")
    if first_failure is not None:
        for panel in panels:
            label = f"first failure, x = {first_failure}" if panel is panels[1] else None
            panel.axvline(first_failure, color=RED, linewidth=0.9, linestyle="--", label=label)
    _finish(panels)


def values(figure: Figure, points: pd.DataFrame) -> None:
    figure.set_size_inches(_WIDTH, 3.6)
    axes = figure.subplots()
    _values(axes, points["x"].to_numpy(), points["value"], "value")
    _finish([axes])


def digits_by_method(figure: Figure, x: Vector, digits: Mapping[str, Floats], min_digits: int) -> None:
    """Give each method a strip of its own, since most curves would hide each other."""
    figure.set_size_inches(_WIDTH, 0.7 + 1.05 * max(1, len(digits)))
    panels = figure.subplots(max(1, len(digits)), sharex=True, sharey=True, squeeze=False)[:, 0]
    most = max([min_digits, *(np.nanmax(held, initial=0) for held in digits.values())])
    for axes, (name, held) in zip(panels, digits.items(), strict=False):
        _line(axes, x, held, color=BLUE, linewidth=1)
        short = np.flatnonzero(held < min_digits)
        _marks(axes, x[short], held[short], x, marker="o", markersize=2, color=RED)
        axes.axhline(min_digits, color=INK, linewidth=0.7, linestyle=":")
        axes.set(title=name, ylabel="digits", ylim=(-0.1 * most, 1.1 * most + 0.1))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    _finish(panels)


def logarithms(numbers: Iterable[Decimal | None]) -> Floats:
    """Return log10 |number|: -inf for zero, inf for an infinity, and NaN for NaN or None."""

    def logarithm(number: Decimal | None) -> float:
        if number is None or number.is_nan():
            return math.nan
        if not number or number.is_infinite():
            return math.inf if number else -math.inf
        mantissa, _, exponent = format(number.copy_abs(), ".8e").partition("e")
        return math.log10(float(mantissa)) + int(exponent)

    return np.array([logarithm(number) for number in numbers], dtype=np.float64)


def extremes(x: Vector, y: Floats, span: Vector, stretches: int) -> Vector:
    """Return the positions of the least and the greatest finite y in each stretch of the span, in order."""
    finite = np.flatnonzero(np.isfinite(y))
    if len(finite) <= stretches:
        return finite
    stretch = (x[finite] - span[0]) * stretches // (span[-1] - span[0] + 1)
    order = finite[np.lexsort((y[finite], stretch))]
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))
    return np.unique(np.concatenate((order[starts], order[starts - 1], finite[[0, -1]])))


def _line(axes: Axes, x: Vector, y: Floats, **style: Any) -> None:
    kept = extremes(x, y, x, _STRETCHES)
    # A stretch without any value breaks the line. A lone gap, as between the points of a sparse support, does not.
    breaks = np.flatnonzero(np.diff(kept) > max(2, len(x) // 50)) + 1
    if len(breaks) > len(kept) // 4:
        breaks = breaks[:0]
    dots = {"marker": "o", "markersize": 1.5 + style.get("linewidth", 1)} if len(kept) <= _FEW else {}
    axes.plot(np.insert(x[kept].astype(float), breaks, np.nan), np.insert(y[kept], breaks, np.nan), **style, **dots)


def _marks(axes: Axes, x: Vector, y: Floats, span: Vector, **style: Any) -> None:
    if len(x):
        kept = extremes(x, y, span, _MARKS)
        axes.plot(x[kept], y[kept], linestyle="none", **style)


def _edge(axes: Axes, x: Vector, height: float, **style: Any) -> None:
    """Mark points that have no place on a log scale."""
    _marks(axes, x, np.full(len(x), height), x, transform=axes.get_xaxis_transform(), markersize=3.5, **style)


def _values(axes: Axes, x: Vector, numbers: "pd.Series[Any]", label: str, truths: Iterable[Any] | None = None) -> None:
    sizes = logarithms(numbers)
    true_sizes = sizes if truths is None else logarithms(truths)
    _line(axes, x, sizes, color=BLUE, linewidth=1, label=label)
    negative = np.array([value is not None and value.is_signed() for value in numbers]) & np.isfinite(sizes)
    _marks(axes, x[negative], sizes[negative], x, marker="v", markersize=3.5, color=RED, label="negative")
    _edge(axes, x[np.isneginf(sizes) & np.isfinite(true_sizes)], 0.02, marker="|", color=AMBER, label="zero")
    if truths is not None:
        broken = np.isnan(sizes) | (np.isposinf(sizes) & ~np.isposinf(true_sizes))
        _edge(axes, x[broken], 0.98, marker="x", color=RED, label="infinite or NaN")
    _decades(axes, "Absolute values, on a log scale", np.concatenate((sizes, true_sizes)))


def _decades(axes: Axes, title: str, sizes: Floats) -> None:
    finite = sizes[np.isfinite(sizes)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    if high - low < 2:
        low, high = math.floor(low), max(math.ceil(high), math.floor(low) + 1)
    axes.set(title=title, ylim=(low - 0.07 * (high - low), high + 0.07 * (high - low)))
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{10**y:g}" if abs(y) < 3 else f"1e{round(y)}"))


def _digits(axes: Axes, points: pd.DataFrame, counted: Vector, min_digits: int) -> None:
    x, status = points["x"].to_numpy(), points["status"]
    held = points["digits"].to_numpy(dtype=float)
    for name, color in (("estimated", GREEN), ("predicted", AMBER)):
        if f"{name}_digits" in points:
            guess = np.maximum(points[f"{name}_digits"].to_numpy(dtype=float, na_value=np.nan), 0)
            _line(axes, x, guess, color=color, linewidth=1.1, label=name)
    if (status == "rounded").any():
        _line(axes, x, np.where(status == "rounded", held, np.nan), color=GREY, linewidth=1, label="right as printed")
    if counted.any():
        _line(axes, x, np.where(counted, held, np.nan), color=BLUE, label="true")
    axes.axhline(min_digits, color=INK, linewidth=0.7, linestyle=":", label=f"{min_digits} required")
    if (counted & (held < min_digits)).any():
        (worst,) = worst_rows(points, counted, 1)
        axes.plot(x[worst], held[worst], "o", color=RED, fillstyle="none", label=f"worst, x = {x[worst]}")
    most = max(axes.get_ylim()[1], 1)
    axes.set(title="Correct digits", ylim=(-0.06 * most, most * 1.03))
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _finish(panels: Iterable[Axes]) -> None:
    for axes in panels:
        if len(axes.get_legend_handles_labels()[1]) > 1:
            axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0))
    axes.set_xlabel("x")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
