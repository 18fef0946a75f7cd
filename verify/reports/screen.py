"""An audit on one screen."""

from typing import TYPE_CHECKING

import numpy as np

from . import wording
from .layout import MISSING, counted, paragraph, short, table

if TYPE_CHECKING:
    from ..results import Audit

_SAMPLE = 6


def audit_screen(audit: "Audit") -> str:
    x = audit.points["x"]
    heading = [paragraph(audit.title)] if audit.title else []
    heading.append(paragraph(f"{audit.description}; x = {x.min()}..{x.max()}; {audit.summary.kernel} kernel"))
    notes = list(audit.notes)
    if outside := int((audit.points["status"] == "out-of-range").sum()):
        notes.append(
            f"At {counted(outside, 'point')} the true value is outside the range of {audit.summary.arithmetic}."
        )
    if audit.summary.first_failure is not None and len(audit.risk):
        notes.append("TVaR uses the exact mean and the points up to VaR. A sum over the run's tail can be far worse.")
    blocks = [
        "\n".join(heading),
        "\n".join(paragraph(text, label) for label, text in wording.findings(audit)),
        _risk(audit) if len(audit.risk) else "",
        _points(audit),
        "\n".join(paragraph(note, "Note") for note in notes),
    ]
    return "\n\n".join(block.rstrip("\n") for block in blocks if block) + "\n"


def _risk(audit: "Audit") -> str:
    last = int(audit.points["x"].max())
    rows = [
        [
            row["measure"] + ("" if row["level"] is None else f" {row['level']}"),
            short(row["value"]),
            short(row["reference"]),
            short(row["digits"]),
            wording.risk_remark(row["status"], row["value"], row["reference"], last),
        ]
        for row in audit.risk.to_dict("records")
    ]
    return table(["", audit.summary.arithmetic, "reference", "digits", ""], rows, left=1)


def _points(audit: "Audit") -> str:
    """Show evenly spaced points, and the first failure."""
    points = audit.points
    chosen = points.index.isin(np.linspace(0, len(points) - 1, _SAMPLE).round().astype(int))
    if audit.summary.first_failure is not None:
        chosen |= (points["x"] == audit.summary.first_failure).to_numpy()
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
