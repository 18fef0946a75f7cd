"""What `compute` returns, and what it says."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from truedigits.algorithms.text import counted

from ...harness.gaps import Gap
from ...reports import budget as budgets
from ...reports import formats, sections, wording
from ...reports.columns import ReferenceSummary
from ...reports.layout import MISSING, in_full, short
from ...reports.page import Grid, Listing, Page, Picture, Prose, Verdict, labelled
from ...reports.results import ModelReport

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_SHOWN = 40
BRACKET_COLUMNS = ["continuous_lower", "continuous_upper", "continuous_estimate"]
RISK_COLUMNS = ["measure", "level", "value", "status", *BRACKET_COLUMNS, "lattice_error"]
AMOUNT_COLUMNS = ["quantity", "amount", "value", "status", *BRACKET_COLUMNS]


@dataclass(frozen=True, kw_only=True)
class ComputationSummary(ReferenceSummary):
    """What `compute` was asked for, and whether it could prove that."""

    digits: int
    method: str
    resolved: bool
    reachable_digits: int | None = None
    """After a refusal for a model without a step, about how many digits can be proved."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Computation(ModelReport):
    """A row for each point and for each risk measure. A value that cannot be certified is None."""

    summary: ComputationSummary
    points: pd.DataFrame
    risk: pd.DataFrame
    findings: Mapping[str, Mapping[str, Any]]
    amounts: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=AMOUNT_COLUMNS))
    """The model without a lattice at the amounts that were asked for."""

    @property
    def resolved(self) -> bool:
        return self.summary.resolved

    def _parts(self) -> dict[str, Any]:
        return self._with_model(
            summary=asdict(self.summary),
            findings=self.findings,
            risk=self.risk,
            amounts=self.amounts,
            points=self.points,
        )

    def to_csv(self) -> str:
        """Return the points."""
        return formats.to_csv(self.points)

    def _page(self) -> Page:
        chosen, missing = sections.sample(self.points, None, _SHOWN), self.points["value"].isna()
        caption = "" if chosen.all() else "An even spread. The CSV, JSON and xlsx output hold every point."
        findings = [("Reference", wording.reference(self.summary, self.points["x"][missing].tolist()))]
        findings += [*wording.further(self.findings), *labelled("Note", self.notes)]
        risk, excerpt = self._risk_cells(), self.points[chosen].astype(object).map(in_full)
        every_point = [] if missing.all() else [Grid(self.points, width=None)]
        return Page(
            kind="Computed values",
            title=self.title,
            subtitle=self.description,
            verdict=self._qualified(self._verdict()),
            sections=[
                Prose("Findings", findings),
                Picture("Plot", self._draw),
                *(
                    [Listing("Risk measures", self.risk, excerpt=risk, screen=[Grid(risk, width=None)])]
                    if len(risk)
                    else []
                ),
                *budgets.sections(self.budget),
                *bracket_listing("Without the lattice, at the amounts", self.amounts),
                Prose("Advice", self._lattice_advice()),
                Listing("Points", self.points, caption, excerpt, screen=every_point),
            ],
            provenance=self.provenance,
        )

    def _verdict(self) -> Verdict:
        s, wanted = self.summary, counted(self.summary.digits, "digit")
        if s.resolved:
            return Verdict(
                s.reference.upper(), f"Every value is right to {wanted}. One more is printed, to keep it so.", True
            )
        values, measures = int(self.points["value"].isna().sum()), int((self.risk["status"] == "unresolved").sum())
        parts = [counted(number, noun) for number, noun in ((values, "value"), (measures, "risk measure")) if number]
        return Verdict(
            "REFUSED", f"{' and '.join(parts)} cannot be certified to {wanted}, and none is given there.", False
        )

    def _draw(self, figure: "Figure") -> None:
        from ...reports.media import plots

        plots.values(figure, self.points)

    def _risk_cells(self) -> pd.DataFrame:
        last = int(self.points["x"].max())
        rows = [
            [
                wording.measure_name(row["measure"], row["level"]),
                in_full(row["value"])
                if row["status"] == "ok"
                else wording.risk_remark(row["status"], None, None, last).text,
            ]
            for row in self.risk.to_dict("records")
        ]
        return pd.DataFrame(rows, columns=["measure", "value"])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ContinuousComputation(Computation):
    """For a model without a step. The x of a point is money."""

    def to_csv(self) -> str:
        """Return the points, or else the amounts, or else the risk measures."""
        return formats.to_csv(next((table for table in (self.points, self.amounts) if len(table)), self.risk))

    def _page(self) -> Page:
        findings = [("Reference", budgets.METHOD), *wording.further(self.findings), *labelled("Note", self.notes)]
        return Page(
            kind="Computed values",
            title=self.title,
            subtitle=self.description,
            verdict=self._verdict(),
            sections=[
                Prose("Findings", findings),
                Picture("Plot", self._draw),
                *bracket_listing("Risk measures", self.risk),
                *bracket_listing("Amounts", self.amounts),
                *bracket_listing("Points", self.points),
            ],
            provenance=self.provenance,
        )

    def _rows(self) -> list[dict[Any, Any]]:
        return [row for table in (self.risk, self.amounts, self.points) for row in table.to_dict("records")]

    def _verdict(self) -> Verdict:
        s, wanted = self.summary, counted(self.summary.digits, "digit")
        if s.resolved:
            text = f"Every value is right to {wanted} for the model itself, on no lattice."
            return Verdict("PROVED", f"{text} One more is printed, to keep it so.", True)
        first, *others = (_label(row) for row in self._rows() if row["status"] == "unresolved")
        text = first + (f" and {counted(len(others), 'other figure')}" if others else "")
        text += f" cannot be proved to {wanted}, so only the bounds are given there. "
        if s.reachable_digits:
            return Verdict("REFUSED", f"{text}About {counted(s.reachable_digits, 'digit')} can be had.", False)
        return Verdict("REFUSED", f"{text}No digit can be had: the figure is too small, or too far out.", False)

    def _draw(self, figure: "Figure") -> None:
        from ...reports.media import budget_plot

        rows = self._rows()[:_SHOWN]
        widths = [
            Gap("", reference=row["continuous_estimate"], lower=row["continuous_lower"], upper=row["continuous_upper"])
            for row in rows
        ]
        budget_plot.widths(
            figure,
            {_label(row): gap.most for row, gap in zip(rows, widths, strict=True) if gap.counts},
            self.summary.digits,
        )


def bracket_listing(heading: str, table: pd.DataFrame) -> list[Listing]:
    rows = [
        [
            _label(row),
            in_full(row["value"])
            if row["status"] == "ok"
            else MISSING
            if row["status"] in ("unresolved", "bounded")
            else row["status"],
            *budgets.ends(row["continuous_lower"], row["continuous_upper"], 12),
        ]
        for row in table.to_dict("records")
    ]
    cells = pd.DataFrame(rows, columns=["", "value", "proved, from", "to"])
    if (cells["value"] == MISSING).all():
        del cells["value"]
    return [Listing(heading, table, excerpt=cells, screen=[Grid(cells, width=None)])] if rows else []


def _label(row: Mapping[Any, Any]) -> str:
    if "measure" in row:
        return wording.measure_name(row["measure"], row["level"])
    return f"{row['quantity']} at {short(row['amount'], 17)}" if "amount" in row else f"x = {short(row['x'], 17)}"
