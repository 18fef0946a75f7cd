"""What a check returns, and what it says."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import pandas as pd

from truedigits.algorithms.text import counted, percent

from ...reports import budget as budgets
from ...reports import sections, wording
from ...reports.columns import ReferenceSummary
from ...reports.layout import short
from ...reports.page import Page, Prose, Verdict
from ...reports.results import Measured
from ...reports.wording import Remark

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class CheckSummary(ReferenceSummary):
    """The verdict of a check."""

    min_digits: int
    passed: bool
    cause: str | None
    diagnosis: str | None
    first_failure: int | None
    worst_digits: int | None
    failed_points: int
    rounded_points: int
    negative_values: int
    printed: str
    printed_digits: int
    mass: Decimal | None
    lost_mass: Decimal | None
    last_point: int
    mass_beyond: Decimal | None
    omitted_mass: Decimal | None
    gaps: bool
    truncated: bool
    judged_against: str = "lattice"
    """Or "continuous", if the values are those of the model without its lattice."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Check(Measured):
    """The verdict on another system's numbers, a row for each of them, and a row for each risk measure."""

    source: str
    column: str
    summary: CheckSummary

    @property
    def passed(self) -> bool:
        return self.summary.passed

    def _parts(self) -> dict[str, Any]:
        return {"values": {"source": self.source, "column": self.column}, **super()._parts()}

    def _page(self) -> Page:
        s, x = self.summary, self.points["x"]
        remarks = sections.risk_remarks(self.risk, int(x.max()), "table")
        return Page(
            kind=f"Check of {self.source}",
            title=self.title,
            subtitle=f"{self.source}, x = {x.min()}..{x.max()}, against {self.description}",
            verdict=self._qualified(self._verdict()),
            sections=[
                Prose("Findings", self._paragraphs()),
                sections.plots(self._draw),
                *sections.risk_listing(
                    self.risk, "given", [Remark("the table has gaps")] * len(remarks) if s.gaps else remarks
                ),
                *budgets.sections(self.budget),
                sections.points_listing(self.points, self._counted(), s.min_digits, s.first_failure, self._sample()),
                *sections.closing(self.notes, self.advice, self._lattice_advice()),
            ],
            provenance=self.provenance,
        )

    def _qualified(self, verdict: Verdict) -> Verdict:
        """The error of a wrong table need not be rounding, and the lattice is no part of it."""
        return self._with_the_lattice_last(verdict) if self.summary.failed_points else super()._qualified(verdict)

    def _with_the_lattice_last(self, verdict: Verdict) -> Verdict:
        text, budget = " ".join(filter(None, (verdict.text, self.caveat))), self.budget
        if budget is None:
            return verdict._replace(text=text)
        if budget.worst and budget.error:
            text += f" The lattice itself puts {budgets.name_of(budget.worst)} off by {percent(budget.error)}."
        return Verdict(verdict.word, text, budgets.qualified(verdict, budget).good)

    def _draw(self, figure: "Figure") -> None:
        from ...reports.media import plots

        plots.accuracy(
            figure, self.points, self._counted(), "given", self.summary.min_digits, self.summary.first_failure
        )

    def _paragraphs(self) -> list[tuple[str, str]]:
        s = self.summary
        paragraphs = [("Likely", s.diagnosis)] if s.diagnosis else []
        if s.rounded_points:
            paragraphs.append(
                (
                    "Printing",
                    f"The table was printed to {s.printed}. {counted(s.rounded_points, 'value')} cannot show "
                    f"{counted(s.min_digits, 'digit')} for that reason alone, and agree as far as they go."
                    + (" Such rounding also moves the sums below." if len(self.risk) else ""),
                )
            )
        paragraphs += [("Mass", self._mass())] if s.mass is not None else []
        return [
            *paragraphs,
            ("Reference", self._reference_text()),
            *wording.further(self.findings),
        ]

    def _reference_text(self) -> str:
        return wording.reference(self.summary, sections.open_points(self.points))

    def _verdict(self) -> Verdict:
        s, size = self.summary, counted(len(self.points), "value")
        if s.first_failure is not None:
            text = f"The values fall below {counted(s.min_digits, 'digit')} at x = {s.first_failure}. "
            text += f"In all, {s.failed_points:,} of {size} {'is' if s.failed_points == 1 else 'are'} wrong"
            text += (
                f"; {s.negative_values:,} {'is' if s.negative_values == 1 else 'are'} negative."
                if s.negative_values
                else "."
            )
            return Verdict("FAILED", text + self._effect(), False)
        if s.reference == "unresolved":
            return Verdict("UNRESOLVED", "Not every value could be checked.")
        if not any(self.points["value"]) and s.worst_digits is None:
            return Verdict("UNTESTED", "Every value is zero, and every true one is too small to show.")
        if not s.passed:
            text = f"No value is wrong, but the table, printed to {s.printed}, does not show "
            return Verdict("TOO SHORT", f"{text}{counted(s.min_digits, 'digit')} at every point. Export more digits.")
        if s.rounded_points or s.worst_digits is None:
            text = f"The values are right as far as they were printed, which is {s.printed}."
        else:
            text = f"Every value holds at least {counted(s.worst_digits, 'digit')} ({s.min_digits} required)."
        if s.truncated:
            return Verdict("INCOMPLETE", f"{text} But the table stops early, at x = {s.last_point}.{self._effect()}")
        return Verdict("PASSED", text, True)

    def _effect(self) -> str:
        """Name the VaR that is furthest off."""
        rows = [row for row in self.risk.to_dict("records") if row["measure"] == "VaR" and row["status"] == "ok"]
        off = [row for row in rows if row["value"] != row["reference"]]
        if not off or self.summary.gaps:
            return " No VaR is affected." if rows and not self.summary.gaps else ""
        row = max(off, key=lambda row: row["level"])
        value = "is never reached" if row["value"] is None else f"comes out as {short(row['value'])}"
        return f" VaR {row['level']} {value}, against a true {short(row['reference'])}."

    def _mass(self) -> str:
        s = self.summary
        assert s.lost_mass is not None
        text = f"The probabilities sum to {short(s.mass)}"
        if s.lost_mass.is_finite() and s.lost_mass.copy_abs() > Decimal("1e-12"):
            text += f", so {short(s.lost_mass.copy_abs(), 3)} is {'lost' if s.lost_mass > 0 else 'too much'}"
        text += "."
        if s.truncated:
            text += (
                f" They are truncated early: a true mass of {short(s.mass_beyond, 3)} lies beyond x = {s.last_point}."
            )
        elif s.mass_beyond and s.mass_beyond > Decimal("1e-12"):
            text += f" A true mass of {short(s.mass_beyond, 3)} lies beyond x = {s.last_point}."
        if s.gaps:
            text += f" The points left out hold {short(s.omitted_mass, 3)}, so the table gives no risk measures."
        return text + ("" if s.gaps else " The mean and TVaR are sums over the table alone.")

    def _sample(self) -> pd.DataFrame:
        counted_here = self._counted()
        chosen = sections.sample(self.points, self.summary.first_failure)
        chosen = chosen | self.points.index.isin(
            sections.worst_rows(self.points, counted_here, 1 if self.summary.cause else 0)
        )
        points = self.points[chosen]
        wrong = counted_here[chosen] & (points["digits"] < self.summary.min_digits)
        rows = [
            [
                str(row["x"]),
                short(row["value"]),
                short(row["reference"]),
                digits,
                "wrong" if failed else row["status"],
            ]
            for row, digits, failed in zip(
                points.to_dict("records"), sections.shown_digits(points, counted_here[chosen]), wrong, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["x", "given", "reference", "digits", ""])
