"""What a function's audit returns. `docs/reference/functions.md` defines every field."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from truedigits.algorithms.arithmetic import Vector, named_arithmetic
from truedigits.algorithms.text import counted, printable

from ...reports import formats
from ...reports.base import Report
from ...reports.layout import MISSING, paragraph, short
from ...reports.page import Grid, Lines, Listing, Page, Prose, Verdict, labelled
from ...reports.provenance import Provenance
from ...reports.results import counted_points
from .conditioning import allowed_digits

_SHOWN_POINTS, _SHOWN_LINES = 10, 5
_EVIDENCE = {
    "rationals": "Proved to {digits} digits, in exact rationals.",
    "enclosure": "Proved to {digits} digits, by Arb enclosures at {precision:,} digits.",
    "precisions": "Agreed to {digits} digits, not proved: ever finer runs, at up to {precision:,} digits, agree.",
}


@dataclass(frozen=True, kw_only=True)
class FunctionSummary:
    """The verdict on a function."""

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
    condition: Decimal | None = None
    fault: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FunctionAudit(Report):
    """The verdict, a row for each number that was returned, and a row for each line that is to blame."""

    summary: FunctionSummary
    points: pd.DataFrame
    blame: pd.DataFrame
    notes: tuple[str, ...]
    provenance: Provenance
    inputs: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    cures: pd.DataFrame = field(default_factory=pd.DataFrame)
    counted: Vector | None = None
    """Whether each point counts for or against the function."""

    @property
    def passed(self) -> bool:
        return self.summary.passed

    @property
    def resolved(self) -> bool:
        return self.summary.reference != "unresolved"

    def _parts(self) -> dict[str, Any]:
        blame = self.blame.assign(digits_lost=self.blame["digits_lost"].astype(float))
        tables = {"blame": blame, "cures": self.cures, "points": self.points}
        return {"summary": asdict(self.summary), "notes": list(self.notes), **tables}

    def to_csv(self) -> str:
        """Return the points."""
        return formats.to_csv(self.points)

    def advice_text(self) -> str:
        """Return what the report says of a failure's cause and cure."""
        paragraphs = [paragraph(text, label) for label, text in self._explanations()]
        return "\n".join([*paragraphs, *([""] if paragraphs and len(self.cures) else []), *_cure_lines(self.cures)])

    def _excerpt(self) -> pd.DataFrame:
        """Return the worst points of a search, or else evenly spaced ones with the first failure and the worst."""
        points = self.points
        if self.summary.search:
            judged = points.assign(fair=~counted_points(points, self.counted))
            worst = judged.sort_values(["call", "fair", "digits"], kind="stable").drop_duplicates("call")
            unlike = ~worst["at"].str.replace(r"\.\d+", "", regex=True).duplicated()  # the search ends in a cluster
            return points.loc[worst.index[unlike][:_SHOWN_POINTS]]
        chosen = set(np.linspace(0, len(points) - 1, _SHOWN_POINTS).round().astype(int))
        chosen.update(points["x"][points["digits"] == self.summary.worst_digits][:1])
        chosen.update(points["x"][points["status"] == "unresolved"][:1])
        return points[points["x"].isin([*chosen, self.summary.first_failure])]

    def _verdict(self) -> Verdict:
        s, total = self.summary, counted(int((self.points["status"] != "missing").sum()), "point")
        if s.first_failure is not None:
            row = self.points.iloc[s.first_failure].to_dict()
            cause = f", by {'a branch' if s.cause == 'branch' else s.cause}" if s.cause else ""
            text = f"{point_name(s.function, row)} falls below {counted(s.min_digits, 'digit')}{cause}."
            if row["status"] == "raised":
                text = f"{s.function}({row['at']}) raises an exception in floats only{cause}."
            return Verdict("FAILED", f"{text} Failed points: {s.failed_points:,} of {len(self.points):,}.", False)
        if not self.resolved:
            return Verdict("UNRESOLVED", f"Not every value of {s.function} could be checked.")
        if (self.points["status"] == "missing").all():
            return Verdict("UNTESTED", "Nothing was tested: every value is missing.")
        if s.worst_digits is None:
            return Verdict(
                "UNTESTED", f"Nothing was tested: every true value lies outside the range of {s.arithmetic}."
            )
        held = counted(s.worst_digits, "digit")
        return Verdict("PASSED", f"{s.function} holds at least {held} at {total} ({s.min_digits} required).", True)

    def _reference(self) -> tuple[str, str]:
        s = self.summary
        if self.resolved:
            text = _EVIDENCE[s.reference_evidence].format(digits=s.reference_digits, precision=s.reference_precision)
            return "Reference", text
        missing = counted(int((self.points["status"] == "unresolved").sum()), "point")
        return "Reference", f"Unresolved at {missing}. Change the line below, or give the truth with --reference."

    def _explanations(self) -> Iterator[tuple[str, str]]:
        s = self.summary
        if s.first_failure is not None:
            row = self.points.iloc[s.first_failure]
            if row["status"] == "raised":
                yield "Exception", row["exception"]
            if s.fault and s.condition is not None:
                yield "Fault", _fault(s.fault, s.condition, row["reference"], s.arithmetic)
        if region := s.search and s.search.get("region"):
            yield "Region", _region(region)
        if len(self.cures):
            yield "Cure", _cure(self.cures, len(self.points), s.failed_points)

    def _page(self) -> Page:
        s, excerpt = self.summary, self._excerpt()
        rows = [
            [
                point_name(s.function, row),
                MISSING if row["status"] == "raised" else short(row["value"], 17),
                short(row["reference"], 17),
                MISSING if row["status"] in ("unresolved", "missing") else str(row["digits"]),
                short(row["condition"], 2),
                "" if row["status"] == "ok" else row["status"],
            ]
            for row in excerpt.to_dict("records")
        ]
        grid = Grid(
            pd.DataFrame(rows, columns=["", s.arithmetic, "reference", "digits", "condition", ""]), left=1, width=120
        )
        short_of = (excerpt["digits"] < s.min_digits) | (excerpt["status"] == "raised")
        flagged = counted_points(self.points, self.counted)[excerpt.index] & short_of
        blame = Listing(
            "Blame", self.blame, "The lines that lost digits, worst first.", screen=[Lines(blame_lines(self.blame))]
        )
        caption = "Put each rewrite in place of its lines. They were tried together."
        shown = self.cures.filter(["file", "line", "last_line", "source", "rewrite", "digits"])
        cures = Listing("Cures", self.cures, caption, excerpt=shown, screen=[Lines(_cure_lines(self.cures))])
        return Page(
            kind=f"Audit of {s.function}",
            verdict=self._verdict(),
            sections=[
                Prose("Findings", [self._reference(), *self._explanations()]),
                Listing(
                    "Points",
                    self.points,
                    excerpt=excerpt.drop(columns="exception"),
                    flagged=list(flagged),
                    screen=[grid],
                ),
                *([blame] if len(self.blame) else []),
                *([cures] if len(self.cures) else []),
                Prose("Notes", labelled("Note", self.notes)),
            ],
            provenance=self.provenance,
        )


def _fault(fault: str, condition: Decimal, truth: Decimal, arithmetic: str) -> str:
    if truth.is_finite() and math.isinf(truth):
        return f"The problem. Its true value is too large for {arithmetic}, so no code can return it."
    allowed = allowed_digits(condition, named_arithmetic(arithmetic).capacity)
    size = short(condition, 2) if condition.is_finite() else "infinite"
    left = f"about {counted(allowed, 'digit')}" if allowed else "no digit"
    reason = f"The condition number is {size}, so one rounding of the arguments leaves {left}"
    if fault == "code":
        return f"The code, not the problem. {reason}. A stable method would hold nearly as many."
    if fault == "both":
        return f"Both the problem and the code. {reason}: too few, and the code does worse still."
    return (
        f"The problem, not the code: it is ill-conditioned. {reason}. Other code helps only if the arguments are "
        "exact. Otherwise pass the small difference that matters as an argument, or use more precision."
    )


def _region(stretches: Sequence[Mapping[str, Any]]) -> str:
    spans = " and ".join(f"for {s['argument']} from about {_brief(s['low'])} to {_brief(s['high'])}" for s in stretches)
    others = ", each with the other arguments as they are there" if len(stretches) > 1 else ""
    return f"Around the search's worst point, failures occur {spans}{others}."


def _brief(number: float) -> str:
    return min(repr(number), format(Decimal(repr(number)).normalize(), "e"), key=len)


def _cure(cures: pd.DataFrame, points: int, failed: int) -> str:
    cure = cures.iloc[0]
    changes = "the change below" if len(cures) == 1 else f"all {len(cures)} changes below"
    text = f"A run with {changes} ({cure['method']}) "
    if cure["failed_points"] and cure["failed_points"] < failed:
        text += f"leaves {cure['failed_points']:,} of the {failed:,} failed points, so it is a partial cure."
    elif cure["digits"] is None:
        text += "gives 0 or infinity, as befits a true value that is out of range."
    else:
        text += f"holds {counted(cure['digits'], 'digit')}{' at worst' * (points > 1)}, not {cure['digits_before']}."
        text += " That is still too few." * bool(cure["failed_points"])
    if not cure["other_calls"]:
        return f"{text} No other arguments could be tried, so it may not hold for others."
    others = counted(cure["other_calls"], "other call")
    return f"{text} No point is worse, here or in {others} with arguments of the same types."


def _cure_lines(cures: pd.DataFrame) -> list[str]:
    lines = []
    for row in cures.to_dict("records"):
        span = f"-{row['last_line']}" if row["last_line"] > row["line"] else ""
        lines.append(f"{row['file']}:{row['line']}{span}: {'write instead' if row['rewrite'] else 'delete'}")
        first, *rest = (row["rewrite"] or row["source"]).splitlines()
        lines += [f"    {first}", *rest]
    return [printable(line) for line in lines]


def point_name(function: str, row: Mapping[Any, Any]) -> str:
    return f"{function}({row['at']})" + ("" if row["element"] is None else f"[{row['element']}]")


def blame_lines(blame: pd.DataFrame) -> list[str]:
    lines = []
    for row in blame.head(_SHOWN_LINES).to_dict("records"):
        lost = f"{row['digits_lost']} digits lost: " if row["digits_lost"] else ""
        kind = {"branch": "the runs part, as ", "unresolved": "no reference: "}.get(row["cause"], "")
        lines += [f"{row['file']}:{row['line']}: {lost}{kind}{row['detail']}", f"    {row['source']}"]
    return [printable(line) for line in lines if line.strip()]
