"""The sections that the pages of an audit and of a check share."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from truedigits.algorithms.arithmetic import Vector

from ..harness.advice import Advice
from . import wording
from .layout import MISSING, short
from .page import Grid, Listing, Picture, Prose, Section, labelled
from .wording import Remark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAMPLE = 6
_WORST, _SPREAD = 8, 12


def sample(points: pd.DataFrame, first_failure: int | None, size: int = SAMPLE) -> Vector:
    """Choose evenly spaced points, and the first failure."""
    chosen: Vector = points.index.isin(np.linspace(0, len(points) - 1, size).round().astype(int))
    return chosen if first_failure is None else chosen | (points["x"] == first_failure).to_numpy()


def worst_rows(points: pd.DataFrame, counted: Vector, count: int) -> list[int]:
    """Return the positions of the largest relative errors that count, the worst first."""
    errors = [Decimal("inf") if error is None else error for error in points["relative_error"].tolist()]
    return heapq.nlargest(count, np.flatnonzero(counted).tolist(), key=errors.__getitem__)


def open_points(points: pd.DataFrame) -> list[int]:
    return points["x"][points["status"] == "unresolved"].tolist()


def shown_digits(points: pd.DataFrame, counted: Vector) -> list[str]:
    """Return each point's digits as text, unless they mean nothing."""
    void = ~counted & points["status"].isin(("unresolved", "out-of-range")).to_numpy()
    return [MISSING if skip else str(digits) for digits, skip in zip(points["digits"], void, strict=True)]


def plots(draw: Callable[["Figure"], None]) -> Picture:
    caption = "Where points crowd, the highest and the lowest of each stretch are drawn, so the worst always show."
    return Picture("Plots", draw, caption)


def risk_listing(risk: pd.DataFrame, source: str, remarks: Sequence[Remark]) -> list[Section]:
    """Return the risk measures, if there are any. `source` heads the values under audit."""
    rows = [
        [
            wording.measure_name(row["measure"], row["level"]),
            *(short(row[key]) for key in ("value", "reference", "digits")),
            remark.text,
        ]
        for row, remark in zip(risk.to_dict("records"), remarks, strict=True)
    ]
    cells = pd.DataFrame(rows, columns=["", source, "reference", "digits", ""], dtype=object)
    flagged = [remark.bad for remark in remarks]
    return [Listing("Risk measures", risk, "", cells, flagged, [Grid(cells, left=1)])] if rows else []


def risk_remarks(risk: pd.DataFrame, last: int, source: str) -> list[Remark]:
    return [
        wording.risk_remark(row["status"], row["value"], row["reference"], last, source)
        for row in risk.to_dict("records")
    ]


def points_listing(
    points: pd.DataFrame, counted: Vector, min_digits: int, first_failure: int | None, screen: pd.DataFrame
) -> Listing:
    """Return the points. `screen` has the few that a terminal shows."""
    chosen = sample(points, first_failure, _SPREAD) | points.index.isin(worst_rows(points, counted, _WORST))
    shown = points.loc[chosen, :"status"]
    shown = shown.assign(
        **{
            name: [short(value, 3) for value in shown[name]]
            for name in ("relative_error", "inflation")
            if name in shown
        }
    )
    shown = shown.rename(columns={"estimated_digits": "estimated", "predicted_digits": "predicted"})
    caption = f"{len(shown)} of {len(points):,} points: an even spread, the worst, and any first failure. "
    caption += "The CSV, JSON and xlsx output hold them all."
    flagged = (counted & (points["digits"] < min_digits).to_numpy())[chosen]
    shown["status"] = shown["status"].mask(flagged & (shown["status"] != "lost"), "wrong")
    return Listing(
        "Points", points, "" if chosen.all() else caption, shown, flagged.tolist(), [Grid(screen, width=100)]
    )


def closing(notes: Iterable[str], advice: Advice | None, lattice: list[tuple[str, str]]) -> list[Section]:
    return [
        Prose("Notes", labelled("Note", notes)),
        Prose("Advice", labelled("Advice", [advice.text] if advice else []) + lattice),
    ]
