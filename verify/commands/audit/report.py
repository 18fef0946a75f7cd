"""What an audit returns, and what it says. `docs/reference/metrics.md` defines every field."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

import pandas as pd

from truedigits.algorithms.text import counted

from ...harness.stability import LEAKED_FLOAT, UNSTABLE_GROWTH, WRONG_FORMULA
from ...reports import budget as budgets
from ...reports import sections, wording
from ...reports.columns import ReferenceSummary
from ...reports.layout import short
from ...reports.page import Page, Prose, Verdict, labelled
from ...reports.results import Measured

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAUSES = {
    "cancellation": "Cancellation. Terms of both signs are added, so rounding errors grow faster than the values.",
    "underflow": "Underflow. A number on the way is too small for {arithmetic}, and later values build on its remains.",
    "overflow": "Overflow. A number on the way is too large for {arithmetic}, and later values are built on it.",
    "aliasing": "Aliasing. Mass from beyond the end of the FFT's grid has wrapped round and lies on these points.",
    "amplification": "Amplification. Nothing cancels, but a power or another function magnifies its argument's error.",
    "wrong formula": "A wrong formula. The error is no rounding, and stays however high the precision.",
    "leaked float": "A leaked float. Part of the work is done in float64, whose errors more precision does not shrink.",
    "unknown": "Unknown. The error does not come from the operations that the harness could see.",
    "accumulation": "Accumulation. Ordinary rounding errors add up to more than {arithmetic} can spare for {wanted}.",
}


@dataclass(frozen=True, kw_only=True)
class Summary(ReferenceSummary):
    """The verdict of an audit."""

    method: str
    arithmetic: str
    rounding: str | None
    kernel: str
    min_digits: int
    passed: bool
    stability: str
    cause: str | None
    first_failure: int | None
    worst_digits: int | None
    failed_points: int
    negative_values: int
    index: Decimal | None
    growth: Decimal | None
    guaranteed_digits: int | None
    probable_digits: int | None
    digits_needed: int | None
    processes: int
    prediction_omits: str | None = None
    """The method's own error, such as "aliasing", which `predicted_digits` leaves out."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Audit(Measured):
    """The verdict, a row for each point, and a row for each risk measure.

    Numbers that may leave the range or the precision of a float are `decimal.Decimal`.
    """

    summary: Summary

    @property
    def passed(self) -> bool:
        """Whether some point counts, each that does holds `min_digits`, and the reference is resolved."""
        return self.summary.passed

    @property
    def blame(self) -> pd.DataFrame:
        """The lines of a user's function that lost the digits of the first failure, worst first."""
        lines = self.findings.get("blame", {}).get("lines", [])
        return pd.DataFrame(lines, columns=["file", "line", "cause", "digits_lost", "source", "detail"])

    def _page(self) -> Page:
        s, x = self.summary, self.points["x"]
        findings = labelled("Why", [self._cause()] if s.cause else [])
        findings += [
            ("Stability", _stability(s)),
            ("Reference", wording.reference(s, sections.open_points(self.points))),
        ]
        return Page(
            kind="Audit",
            title=self.title,
            subtitle=f"{self.description}; x = {x.min()}..{x.max()}; {s.kernel} kernel",
            verdict=self._qualified(self._verdict()),
            sections=[
                Prose("Findings", findings + wording.further(self.findings)),
                sections.plots(self._draw),
                *sections.risk_listing(self.risk, s.arithmetic, sections.risk_remarks(self.risk, int(x.max()), "run")),
                *budgets.sections(self.budget),
                sections.points_listing(self.points, self._counted(), s.min_digits, s.first_failure, self._sample()),
                *sections.closing(self._notes(), self.advice, self._lattice_advice()),
            ],
            provenance=self.provenance,
        )

    def _draw(self, figure: "Figure") -> None:
        from ...reports.media import plots

        s = self.summary
        plots.accuracy(
            figure, self.points, self._counted(), f"{s.method} in {s.arithmetic}", s.min_digits, s.first_failure
        )

    def _verdict(self) -> Verdict:
        s = self.summary
        method = f"Method `{s.method}` in {s.arithmetic}"
        subject = f"{method} is {'of unknown stability' if s.stability == 'unknown' else s.stability}"
        if s.first_failure is not None:
            link = "and" if s.stability in ("unstable", "unknown") else "but"
            if s.cause == WRONG_FORMULA:
                formula, link = self.findings["formula"], "and"
                subject = f"{method} has a wrong formula from x = {formula['x']}"
                subject += " of the gross total's pmf" if formula["gross"] else ""
            elif s.cause == LEAKED_FLOAT:
                subject, link = f"{method} leaks floats", "and"
            text = f"{subject}, {link} falls below {counted(s.min_digits, 'digit')} at x = {s.first_failure}. "
            text += f"In all, {s.failed_points:,} of {counted(len(self.points), 'point')} fail"
            return Verdict(
                "FAILED",
                text + (f"; {s.negative_values:,} wrongly turn negative." if s.negative_values else "."),
                False,
            )
        if s.reference == "unresolved":
            return Verdict("UNRESOLVED", f"Not every value of method `{s.method}` in {s.arithmetic} could be checked.")
        if s.worst_digits is None:
            text = f"Nothing was tested: every true value lies outside the range of {s.arithmetic}."
            return Verdict("UNTESTED", f"{text} Compute other points, or use an arithmetic such as binary:53.")
        link = "but here" if s.stability in ("unstable", "unknown") else "and"
        scope = "every point in range" if (self.points["status"] == "out-of-range").any() else "every point"
        held = counted(s.worst_digits, "digit")
        return Verdict("PASSED", f"{subject}, {link} {scope} holds at least {held} ({s.min_digits} required).", True)

    def _cause(self) -> str:
        s = self.summary
        assert s.cause
        text = _CAUSES.get(s.cause, f"{s.cause.capitalize()}, an error of the method itself.")
        return text.format(arithmetic=s.arithmetic, wanted=counted(s.min_digits, "digit"))

    def _notes(self) -> list[str]:
        s, said = self.summary, list(self.notes)
        if outside := int((self.points["status"] == "out-of-range").sum()):
            said.append(f"At {counted(outside, 'point')} the true value is outside the range of {s.arithmetic}.")
        if s.first_failure is not None and len(self.risk):
            said.append(
                "TVaR uses the exact mean and the points up to VaR. A sum over the run's tail can be far worse."
            )
        return said

    def _sample(self) -> pd.DataFrame:
        chosen = sections.sample(self.points, self.summary.first_failure)
        points = self.points[chosen]
        rows = [
            [
                str(row["x"]),
                short(row["value"]),
                short(row["reference"]),
                digits,
                str(row["predicted_digits"]),
                short(row["inflation"], 3) if row["status"] == "ok" else row["status"],
            ]
            for row, digits in zip(
                points.to_dict("records"), sections.shown_digits(points, self._counted()[chosen]), strict=True
            )
        ]
        return pd.DataFrame(
            rows, columns=["x", self.summary.arithmetic, "reference", "digits", "predicted", "inflation"]
        )


def _stability(s: Summary) -> str:
    if s.stability == "unknown":
        text = "Unknown: the operations that the harness saw do not account for these values."
    elif s.stability == "strongly stable":
        text = "No step adds terms of opposite sign."
    elif s.growth is None or not s.growth.is_finite():
        text = "Errors reach points whose true value is 0, or grow beyond any range."
    elif (s.growth > UNSTABLE_GROWTH) != (s.stability == "unstable"):
        text = f"Over these points errors grow at up to {short(s.growth, 2)} times the linear rate. "
        text += "The verdict is a theorem's, about the long run."
    else:
        text = f"Errors grow at up to {short(s.growth, 2)} times the linear rate; above {UNSTABLE_GROWTH} is unstable."
    if s.index is not None:
        text += f" Propagation index {short(s.index, 3)}."
    if s.guaranteed_digits is not None:
        text += f" The a-priori bound is {counted(s.guaranteed_digits, 'digit')}"
        text += "." if s.probable_digits is None else f", or {s.probable_digits} with 99% probability."
    return text
