"""What an audit returns. `docs/metrics.md` defines every field."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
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
class ModelReport(PlottedReport):
    """What every result about one model has."""

    title: str | None
    description: str
    notes: tuple[str, ...]
    caveat: str | None = None
    """What must follow every claim of digits, if the points only approximate what the model asks for."""
    inputs: tuple[Path, ...] = ()
    provenance: Provenance = field(default_factory=lambda: Provenance.of("truedigits"))

    def _with_caveat(self, word: str, sentences: str) -> tuple[str, str]:
        return word, f"{sentences} {self.caveat}" if self.caveat else sentences

    def _json(self, **parts: Any) -> str:
        model = {"title": self.title, "description": self.description}
        notes = [*([self.caveat] if self.caveat else []), *self.notes]
        tables = {key: parts.pop(key) for key in list(parts) if isinstance(parts[key], pd.DataFrame)}
        return formats.to_json({"model": model, **parts, "notes": notes, **tables})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Measured(ModelReport):
    """Values against a reference: a row for each point, and a row for each risk measure."""

    summary: Vouched
    points: pd.DataFrame
    risk: pd.DataFrame
    findings: Mapping[str, Mapping[str, Any]]
    advice: Advice | None = None
    """The cure, after a failure."""

    @property
    def resolved(self) -> bool:
        """Whether every point and every risk measure has a reference."""
        return self.summary.reference != "unresolved" and "unresolved" not in set(self.risk["status"])

    def to_json(self) -> str:
        return self._json(**self._parts())

    def _parts(self) -> dict[str, Any]:
        parts = {"summary": asdict(self.summary), "findings": self.findings}
        return parts | {"advice": self.advice and asdict(self.advice), "risk": self.risk, "points": self.points}

    def to_csv(self) -> str:
        """Return the points."""
        return formats.to_csv(self.points)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Audit(Measured):
    """The verdict, a row for each point, and a row for each risk measure.

    Numbers that may leave the range or the precision of a float are `decimal.Decimal`.
    """

    summary: Summary

    @property
    def passed(self) -> bool:
        return self.summary.passed

    def to_text(self) -> str:
        from .reports.screen import audit_screen

        return audit_screen(self)

    def _page(self) -> Page:
        from .reports.sections import audit_page

        return audit_page(self)

    def _draw(self, figure: "Figure") -> None:
        from .reports.media import plots

        s = self.summary
        plots.accuracy(figure, self.points, f"{s.method} in {s.arithmetic}", s.min_digits, s.first_failure)
