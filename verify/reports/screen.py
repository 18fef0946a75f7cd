"""An audit on one screen."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...algorithms.arithmetic import Vector
from . import wording
from .layout import MISSING, WIDTH, paragraph, short, table

if TYPE_CHECKING:
    from ..results import Audit

_SAMPLE = 6


def screen(headings: Iterable[str | None], *blocks: str) -> str:
    heading = "\n".join(paragraph(text) for text in headings if text)
    return "\n\n".join(block.rstrip("\n") for block in (heading, *blocks) if block) + "\n"


def labelled(paragraphs: Iterable[tuple[str, str]]) -> str:
    return "\n".join(paragraph(text, label) for label, text in paragraphs)


def frame(cells: pd.DataFrame, *, left: int = 0, width: int = WIDTH) -> str:
    """Lay out a table whose cells are text already."""
    return table(list(cells.columns), cells.to_numpy().tolist(), left=left, width=width) if len(cells) else ""


def audit_screen(audit: "Audit") -> str:
    return screen(
        [audit.title, wording.subject(audit)],
        labelled(wording.findings(audit)),
        frame(wording.risk_cells(audit.risk, audit.summary.arithmetic, int(audit.points["x"].max())), left=1),
        _points(audit),
        labelled([*(("Note", note) for note in wording.notes(audit)), *wording.advice(audit.advice)]),
    )


def sample(points: pd.DataFrame, first_failure: int | None, size: int = _SAMPLE) -> Vector:
    """Choose evenly spaced points, and the first failure."""
    chosen: Vector = points.index.isin(np.linspace(0, len(points) - 1, size).round().astype(int))
    return chosen if first_failure is None else chosen | (points["x"] == first_failure).to_numpy()


def _points(audit: "Audit") -> str:
    points = audit.points
    chosen = sample(points, audit.summary.first_failure)
    rows = [
        [
            str(row["x"]),
            short(row["value"]),
            short(row["reference"]),
            MISSING if row["status"] in ("unresolved", "out-of-range") else str(row["digits"]),
            str(row["predicted_digits"]),
            short(row["inflation"], 3) if row["status"] == "ok" else row["status"],
        ]
        for row in points[chosen].to_dict("records")
    ]
    return table(["x", audit.summary.arithmetic, "reference", "digits", "predicted", "inflation"], rows, width=100)
