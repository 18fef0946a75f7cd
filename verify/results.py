"""What an audit returns. `docs/metrics.md` defines every field."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .advice import Advice
from .reports import PlottedReport, formats
from .reports.page import Page
from .reports.provenance import Provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Vouched:
    """What every summary says of its reference."""

    reference: str
    reference_digits: int
    reference_precision: int
    reference_method: str
    reference_evidence: str


@dataclass(frozen=True, kw_only=True)
class Summary(Vouched):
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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Audit(PlottedReport):
    """The verdict, a row for each point, and a row for each risk measure.

    Numbers that may leave the range or the precision of a float are `decimal.Decimal`.
    """

    title: str | None
    description: str
    summary: Summary
    points: pd.DataFrame
    risk: pd.DataFrame
    findings: Mapping[str, Mapping[str, Any]]
    notes: tuple[str, ...]
    advice: Advice | None = None
    """The cure, if the audit failed."""
    inputs: tuple[Path, ...] = ()
    provenance: Provenance | None = None

    @property
    def passed(self) -> bool:
        return self.summary.passed

    @property
    def resolved(self) -> bool:
        """Whether every point and every risk measure has a reference."""
        return self.summary.reference != "unresolved" and "unresolved" not in set(self.risk["status"])

    def to_text(self) -> str:
        from .reports.screen import audit_screen

        return audit_screen(self)

    def to_json(self) -> str:
        return formats.to_json(
            {
                "model": {"title": self.title, "description": self.description},
                "summary": asdict(self.summary),
                "findings": self.findings,
                "advice": self.advice and asdict(self.advice),
                "notes": list(self.notes),
                "risk": self.risk,
                "points": self.points,
            }
        )

    def to_csv(self) -> str:
        """Return the points."""
        return formats.to_csv(self.points)

    def _page(self) -> Page:
        from .reports.sections import audit_page

        return audit_page(self)

    def _draw(self, figure: "Figure") -> None:
        from .reports.media import plots

        s = self.summary
        plots.accuracy(figure, self.points, f"{s.method} in {s.arithmetic}", s.min_digits, s.first_failure)
