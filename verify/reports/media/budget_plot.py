"""The picture of an error budget: its three parts, and the lattice error of each figure."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from truedigits.algorithms.text import percent

from ...harness.budget import WARNING_ABOVE
from ...harness.gaps import Gap
from .images import BLUE, GREY, INK, RED
from .plots import logarithms

_FLOOR, _CEILING = -17.0, 1.0
_LIMIT = float(WARNING_ABOVE)


def draw(figure: Figure, parts: Mapping[str, Decimal | None], gaps: Sequence[Gap], label: Callable[[Gap], str]) -> None:
    of_points = bool(gaps) and gaps[0].x is not None
    heights = [1.0, 2.2 if of_points else 0.4 + 0.22 * len(gaps)]
    figure.set_size_inches(8.0, sum(heights) + 1.2)
    top, bottom = figure.subplots(2, height_ratios=heights)
    _parts(top, parts, math.log10(_LIMIT))
    if of_points:
        _by_point(bottom, [gap for gap in gaps if gap.error is not None])
    else:
        _by_measure(bottom, gaps, label)


def widths(figure: Figure, errors: Mapping[str, Decimal | None], digits: int) -> None:
    """Draw how far each estimate is proved to be from the truth at most."""
    figure.set_size_inches(8.0, 1.0 + 0.25 * len(errors))
    axes = figure.subplots()
    _parts(axes, errors, -digits)
    axes.axvline(max(-digits, _FLOOR), color=INK, linewidth=0.7, linestyle=":")
    axes.set_title("Proved bound on each relative error; the dotted line is what was asked for")


def figures(figure: Figure, errors: Sequence[tuple[str, float, bool]], ranges: Sequence[Sequence[float]]) -> None:
    """Draw each figure's name, relative error and whether it fails, over the range that a simulation may have."""
    figure.set_size_inches(8.0, 1.2 + 0.25 * len(errors))
    axes = figure.subplots()
    for row, ((_, error, failed), ends) in enumerate(zip(errors, ranges, strict=True)):
        axes.plot(np.minimum(ends, 0.5), [row] * len(ends), color=GREY, linewidth=5, alpha=0.5, solid_capstyle="butt")
        axes.plot(min(error, 10.0), row, "o", color=RED if failed else BLUE, markersize=4)
    axes.axvline(0, color=INK, linewidth=0.7)
    axes.set_yticks(range(len(errors)), [name for name, _, _ in errors])
    bars = "; a bar is a right simulation's range" if any(ranges) else ""
    axes.set(title=f"Relative error of each figure{bars}", ylim=(max(len(errors), 1) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def _parts(axes: Axes, parts: Mapping[str, Decimal | None], allowed: float) -> None:
    sizes = np.clip(np.nan_to_num(logarithms(parts.values()), nan=_FLOOR), _FLOOR, _CEILING)
    colors = [RED if size > allowed else BLUE for size in sizes]
    bars = axes.barh(list(parts), sizes - _FLOOR, left=_FLOOR, color=colors, height=0.6)
    axes.bar_label(bars, ["not known" if size is None else percent(size) for size in parts.values()], padding=3)
    axes.set_xticks(range(-15, 1, 3), [f"1e{power}" if power else "1" for power in range(-15, 1, 3)])
    axes.set(title="Largest relative error from each source", xlim=(_FLOOR, _CEILING + 2))
    axes.invert_yaxis()


def _range(gap: Gap) -> tuple[float, float]:
    """Return the least and the greatest signed error that the bracket allows, as far as a plot can show them."""
    low, high = (gap._replace(estimate=end).error for end in (gap.upper, gap.lower))
    return math.nan if low is None else min(float(low), 10.0), math.nan if high is None else min(float(high), 10.0)


def _by_measure(axes: Axes, gaps: Sequence[Gap], label: Callable[[Gap], str]) -> None:
    axes.axvspan(-_LIMIT, _LIMIT, color=GREY, alpha=0.2, linewidth=0)
    for row, gap in enumerate(gaps):
        error = math.nan if gap.error is None else min(float(gap.error), 10.0)
        color = RED if abs(error) > _LIMIT else BLUE
        axes.plot(_range(gap), [row, row], color=color, linewidth=3, alpha=0.5)
        axes.plot(error, row, "o", color=color, markersize=4)
    axes.axvline(0, color=INK, linewidth=0.7)
    axes.set_yticks(range(len(gaps)), list(map(label, gaps)))
    axes.set(title="Lattice error of each figure; the band is 0.5%", ylim=(len(gaps) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def _by_point(axes: Axes, gaps: Sequence[Gap]) -> None:
    gaps = gaps[:: len(gaps) // 600 + 1]
    x, errors = [gap.x or 0 for gap in gaps], [min(float(gap.error or 0), 10.0) for gap in gaps]
    axes.axhspan(-_LIMIT, _LIMIT, color=GREY, alpha=0.2, linewidth=0)
    if gaps:
        low, high = np.transpose(list(map(_range, gaps)))
        axes.fill_between(x, low, high, color=BLUE, alpha=0.3, linewidth=0)
    axes.plot(x, errors, color=BLUE, linewidth=1)
    axes.set(title="Lattice error at each point; the band is 0.5%", xlabel="x")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
