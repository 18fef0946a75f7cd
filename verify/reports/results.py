"""What the results about one model have in common."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from truedigits.algorithms.arithmetic import Vector

from ..harness.advice import Advice
from . import formats
from .base import PlottedReport
from .columns import ReferenceSummary
from .page import Verdict
from .provenance import Provenance

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelReport(PlottedReport):
    """What every result about one model has."""

    title: str | None
    description: str
    notes: tuple[str, ...]
    caveat: str | None = None
    """What must follow every claim of digits, if the points only approximate what the model asks for."""
    warnings: tuple[str, ...] = ()
    inputs: tuple[Path, ...] = ()
    provenance: Provenance = field(default_factory=lambda: Provenance.of("truedigits"))

    def _with_caveat(self, verdict: Verdict) -> Verdict:
        return verdict._replace(text=f"{verdict.text} {self.caveat}") if self.caveat else verdict

    def _with_model(self, **parts: Any) -> dict[str, Any]:
        """Return the keys of the JSON: the model, the parts, the notes, and last the tables."""
        model = {"title": self.title, "description": self.description}
        notes = [*([self.caveat] if self.caveat else []), *self.notes]
        tables = {key: parts.pop(key) for key in list(parts) if isinstance(parts[key], pd.DataFrame)}
        return {"model": model, **parts, "notes": notes, **tables}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Measured(ModelReport):
    """Values against a reference: a row for each point, and a row for each risk measure."""

    summary: ReferenceSummary
    points: pd.DataFrame
    risk: pd.DataFrame
    findings: Mapping[str, Mapping[str, Any]]
    advice: Advice | None = None
    """The cure, after a failure."""
    counted: Vector | None = None
    """Whether each point counts for or against the values."""

    @property
    def resolved(self) -> bool:
        """Whether every point and every risk measure has a reference."""
        return self.summary.reference != "unresolved" and "unresolved" not in set(self.risk["status"])

    def to_csv(self) -> str:
        """Return the points."""
        return formats.to_csv(self.points)

    def _parts(self) -> dict[str, Any]:
        advice = self.advice and asdict(self.advice)
        return self._with_model(
            summary=asdict(self.summary), findings=self.findings, advice=advice, risk=self.risk, points=self.points
        )

    def _counted(self) -> Vector:
        return counted_points(self.points, self.counted)


def counted_points(points: pd.DataFrame, counted: Vector | None) -> Vector:
    """Return the judge's word on which points count. For a table that was put together by hand, go by its statuses."""
    if counted is not None and len(counted) == len(points):
        return counted
    return (~points["status"].isin(("unresolved", "out-of-range", "rounded"))).to_numpy()
