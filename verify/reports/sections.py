"""The page of an audit, and the parts that the page of a check shares with it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...algorithms.arithmetic import Vector
from ...algorithms.text import counted
from . import wording
from .layout import short
from .page import Listing, Page, Picture, Prose, Section
from .provenance import Provenance
from .screen import sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..results import Audit

JUDGED = ("ok", "zero", "lost")
_WORST, _SPREAD = 8, 12
_TONES = {"PASSED": True, "FAILED": False}


def failing(points: pd.DataFrame, min_digits: int) -> Vector:
    return (points["status"].isin(JUDGED) & (points["digits"] < min_digits)).to_numpy()


def worst_rows(points: pd.DataFrame, count: int) -> list[int]:
    """Return the positions of the largest relative errors that count, the worst first."""
    errors = points["relative_error"].tolist()
    judged = np.flatnonzero(points["status"].isin(JUDGED)).tolist()
    return sorted(judged, key=errors.__getitem__, reverse=True)[:count]


def audit_page(audit: "Audit") -> Page:
    s = audit.summary
    return accuracy_page(
        title=audit.title or "Audit",
        subtitle=wording.subject(audit),
        paragraphs=[*wording.findings(audit), *(("Note", note) for note in wording.notes(audit))],
        draw=audit._draw,
        risk=risk_listing(audit.risk, wording.risk_cells(audit.risk, s.arithmetic, int(audit.points["x"].max()))),
        advice=[text for _, text in wording.advice(audit.advice)],
        points=points_listing(audit.points, s.min_digits, s.first_failure),
        provenance=audit.provenance,
    )


def accuracy_page(
    *,
    title: str,
    subtitle: str,
    paragraphs: Sequence[tuple[str, str]],
    draw: Callable[["Figure"], None],
    risk: Listing,
    advice: Sequence[str],
    points: Listing,
    provenance: Provenance,
) -> Page:
    """The first paragraph is the verdict."""
    caption = "Where points crowd, the highest and the lowest of each stretch are drawn, so the worst always show."
    sections: list[Section] = [Prose("Findings", paragraphs[1:]), Picture("Plots", draw, caption)]
    sections += [risk] if len(risk.table) else []
    sections += [Prose("Advice", [("", text) for text in advice])] if advice else []
    return Page(
        title=title,
        subtitle=subtitle,
        verdict=paragraphs[0],
        good=_TONES.get(paragraphs[0][0]),
        sections=[*sections, points],
        provenance=provenance,
    )


def risk_listing(risk: pd.DataFrame, cells: pd.DataFrame) -> Listing:
    flagged = [
        remark.startswith(("off by", "wrong", "not a number")) or "never" in remark for remark in cells.iloc[:, -1]
    ]
    return Listing("Risk measures", risk, excerpt=cells, flagged=flagged)


def points_listing(points: pd.DataFrame, min_digits: int, first_failure: int | None) -> Listing:
    chosen = sample(points, first_failure, _SPREAD) | points.index.isin(worst_rows(points, _WORST))
    shown = points.loc[chosen, :"status"]
    shown = shown.assign(
        **{
            name: [short(value, 3) for value in shown[name]]
            for name in ("relative_error", "inflation")
            if name in shown
        }
    )
    shown = shown.rename(columns={"estimated_digits": "estimated", "predicted_digits": "predicted"})
    caption = f"{len(shown)} of {counted(len(points), 'point')}: an even spread, the worst, and any first failure. "
    caption += "The CSV, JSON and xlsx output hold them all."
    flagged = failing(points, min_digits)[chosen].tolist()
    shown["status"] = shown["status"].mask(np.array(flagged) & (shown["status"] != "lost"), "wrong")
    return Listing("Points", points, "" if chosen.all() else caption, shown, flagged)
