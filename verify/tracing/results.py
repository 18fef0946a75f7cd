"""What a function's audit returns. `docs/functions.md` defines every field."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...algorithms.text import counted, printable
from ..reports import PagedReport, formats
from ..reports.layout import MISSING, paragraph, short, table
from ..reports.page import Listing, Page, Prose
from ..reports.provenance import Provenance

_SHOWN_POINTS, _SHOWN_LINES = 10, 5
_EVIDENCE = {
    "rationals": "Proved to {digits} digits, in exact rationals.",
    "enclosure": "Proved to {digits} digits, by Arb enclosures at {precision:,} digits.",
    "precisions": "Agreed to {digits} digits, not proved: the supplied function gives them at {precision:,} digits and "
    "at half as many.",
}


@dataclass(frozen=True, kw_only=True)
class FunctionSummary:
    function: str
    arithmetic: str
    min_digits: int
    passed: bool
    cause: str | None
    first_failure: int | None
    worst_digits: int | None
    failed_points: int
    reference: str
    reference_digits: int
    reference_precision: int
    reference_evidence: str
    search: Mapping[str, Any] | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FunctionAudit(PagedReport):
    """The verdict, a row for each number that was returned, and a row for each line that is to blame."""

    summary: FunctionSummary
    points: pd.DataFrame
    blame: pd.DataFrame
    notes: tuple[str, ...]
    provenance: Provenance
    inputs: tuple[Path, ...] = ()

    @property
    def passed(self) -> bool:
        return self.summary.passed

    @property
    def resolved(self) -> bool:
        return self.summary.reference != "unresolved"

    def to_json(self) -> str:
        blame = self.blame.assign(digits_lost=self.blame["digits_lost"].astype(float))
        parts = {"summary": asdict(self.summary), "notes": list(self.notes), "blame": blame, "points": self.points}
        return formats.to_json(parts)

    def to_csv(self) -> str:
        """Return the points."""
        return formats.to_csv(self.points)

    def to_text(self) -> str:
        rows = [
            [
                point_name(self.summary.function, row),
                short(row["value"], 17),
                short(row["reference"], 17),
                MISSING if row["status"] == "unresolved" else str(row["digits"]),
                "" if row["status"] == "ok" else row["status"],
            ]
            for row in self._excerpt().to_dict("records")
        ]
        blocks = [
            "\n".join(paragraph(text, name) for name, text in (self._verdict(), self._reference())),
            table(["", self.summary.arithmetic, "reference", "digits", ""], rows, left=1, width=110),
            blame_text(self.blame),
            "\n".join(paragraph(note, "Note") for note in self.notes),
        ]
        return "\n\n".join(block.rstrip("\n") for block in blocks if block) + "\n"

    def _excerpt(self) -> pd.DataFrame:
        """Return the worst points of a search, or else evenly spaced ones with the first failure and the worst."""
        points = self.points
        if self.summary.search:
            return points.sort_values("digits", kind="stable").head(_SHOWN_POINTS)
        chosen = set(np.linspace(0, len(points) - 1, _SHOWN_POINTS).round().astype(int))
        chosen.update(points["x"][points["digits"] == self.summary.worst_digits][:1])
        chosen.update(points["x"][points["status"] == "unresolved"][:1])
        return points[points["x"].isin([*chosen, self.summary.first_failure])]

    def _verdict(self) -> tuple[str, str]:
        s, total = self.summary, counted(len(self.points), "point")
        if s.first_failure is not None:
            first = point_name(s.function, self.points.iloc[s.first_failure].to_dict())
            cause = f", by {'a branch' if s.cause == 'branch' else s.cause}" if s.cause else ""
            text = f"{first} falls below {counted(s.min_digits, 'digit')}{cause}."
            return "FAILED", f"{text} Failed points: {s.failed_points:,} of {len(self.points):,}."
        if not self.resolved:
            return "UNRESOLVED", f"Not every value of {s.function} could be checked."
        if s.worst_digits is None:
            return "PASSED", f"But nothing was tested: every true value lies outside the range of {s.arithmetic}."
        held = counted(s.worst_digits, "digit")
        return "PASSED", f"{s.function} holds at least {held} at {total} ({s.min_digits} required)."

    def _reference(self) -> tuple[str, str]:
        s = self.summary
        if self.resolved:
            text = _EVIDENCE[s.reference_evidence].format(digits=s.reference_digits, precision=s.reference_precision)
            return "Reference", text
        missing = counted(int((self.points["status"] == "unresolved").sum()), "point")
        return "Reference", f"Unresolved at {missing}. Change the line below, or give the truth with --reference."

    def _page(self) -> Page:
        excerpt = self._excerpt()
        return Page(
            title=f"Audit of {self.summary.function}",
            verdict=self._verdict(),
            good=self.passed,
            sections=[
                Prose("Findings", [self._reference(), *(("Note", note) for note in self.notes)]),
                *(
                    [Listing("Blame", self.blame, "The lines that lost digits, worst first.")]
                    if len(self.blame)
                    else []
                ),
                Listing(
                    "Points", self.points, excerpt=excerpt, flagged=list(excerpt["digits"] < self.summary.min_digits)
                ),
            ],
            provenance=self.provenance,
        )


def point_name(function: str, row: Mapping[Any, Any]) -> str:
    return f"{function}({row['at']})" + ("" if row["element"] is None else f"[{row['element']}]")


def blame_text(blame: pd.DataFrame) -> str:
    lines = []
    for row in blame.head(_SHOWN_LINES).to_dict("records"):
        lost = f"{row['digits_lost']} digits lost: " if row["digits_lost"] else ""
        kind = {"branch": "the runs part, as ", "unresolved": "no reference: "}.get(row["cause"], "")
        lines += [f"{row['file']}:{row['line']}: {lost}{kind}{row['detail']}", f"    {row['source']}"]
    return "\n".join(printable(line) for line in lines if line.strip())
