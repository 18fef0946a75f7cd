"""What the results about one model have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from truedigits.algorithms.arithmetic import Vector

from ..harness.advice import Advice
from ..harness.budget import Budget, LatticeAdvice
from ..harness.risk import Measure
from . import budget as budgets
from . import formats
from .base import PlottedReport
from .columns import ReferenceSummary, risk_table
from .layout import short
from .page import Grid, Listing, Page, Prose, Verdict
from .provenance import Provenance


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelReport(PlottedReport):
    """What every result about one model has."""

    summary: ReferenceSummary
    title: str | None
    description: str
    notes: tuple[str, ...]
    caveat: str | None = None
    """What must follow every claim of digits, if the points only approximate what the model asks for."""
    budget: Budget | None = None
    """What the lattice, truncation and rounding each cost, if the model was discretised."""
    typed: tuple[Mapping[str, Any], ...] = ()
    """Each family as the user typed it, with its mean and sd."""
    layers: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row of figures for each layer, if there are several."""
    warnings: tuple[str, ...] = ()
    inputs: tuple[Path, ...] = ()
    provenance: Provenance = field(default_factory=lambda: Provenance.of("truedigits"))

    def _qualified(self, verdict: Verdict) -> Verdict:
        """Return the verdict with its caveat and the error budget."""
        verdict = verdict._replace(text=f"{verdict.text} {self.caveat}") if self.caveat else verdict
        return budgets.qualified(verdict, self.budget) if self.budget else verdict

    def _whole_page(self) -> Page:
        page = super()._whole_page()
        said = [f"{each['role']} {each['typed']} has {_moments(each['mean'], each['sd'])}" for each in self.typed]
        typed = [Prose("As typed", [("As typed", f"The {'; the '.join(said)}.")])] if said else []
        return replace(page, sections=[*typed, *page.sections, *self._layer_listing()])

    def _layer_listing(self) -> list[Listing]:
        """A page has a column for each layer, since there are more figures than layers."""
        if not len(self.layers):
            return []
        figures = self.layers.drop(columns=["layer", "description"])
        rows = [[name, *(short(value, 7) for value in figures[name])] for name in figures.columns]
        cells = pd.DataFrame(rows, columns=["", *self.layers["layer"]])
        return [Listing("Layers", self.layers, excerpt=cells, screen=[Grid(cells, left=1, width=200)])]

    @property
    def lattice_advice(self) -> LatticeAdvice | None:
        """A finer lattice, if this one's error is above 0.5%."""
        return self.budget.advice if self.budget else None

    def _lattice_advice(self) -> list[tuple[str, str]]:
        return [("Advice", self.lattice_advice.text)] if self.lattice_advice else []

    def _with_model(self, **parts: Any) -> dict[str, Any]:
        """Return the keys of the JSON: the model, the parts, the notes, and last the tables."""
        model = {"title": self.title, "description": self.description, "typed": self.typed}
        notes = [*([self.caveat] if self.caveat else []), *self.notes]
        tables = {key: parts.pop(key) for key in list(parts) if isinstance(parts[key], pd.DataFrame)}
        tables |= {"layers": self.layers} if len(self.layers) else {}
        finer = self.lattice_advice and asdict(self.lattice_advice)
        return {"model": model, **parts, "lattice_advice": finer, "notes": notes, **tables}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Measured(ModelReport):
    """Values against a reference: a row for each point, and a row for each risk measure."""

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

    @property
    def worst_error(self) -> Decimal | None:
        """The largest relative error of a point that counts."""
        errors = self.points["relative_error"][self._counted()].tolist()
        return max((Decimal("inf") if error is None or error.is_nan() else error for error in errors), default=None)


def counted_points(points: pd.DataFrame, counted: Vector | None) -> Vector:
    """Return the judge's word on which points count. For a table that was put together by hand, go by its statuses."""
    if counted is not None and len(counted) == len(points):
        return counted
    return (~points["status"].isin(("unresolved", "out-of-range", "rounded"))).to_numpy()


def _moments(mean: Decimal, sd: Decimal) -> str:
    if mean.is_infinite():
        return "an infinite mean"
    return f"mean {short(mean, 7)} and " + ("an infinite sd" if sd.is_infinite() else f"sd {short(sd, 7)}")


R = TypeVar("R", bound=ModelReport)


def with_budget(report: R, budget: Budget | None, limit: Decimal | None, measures: Sequence[Measure] = ()) -> R:
    """Return a report with the budget in its summary, its warnings and its tables."""
    changes: dict[str, Any] = {"summary": replace(report.summary, **budgets.summary_fields(budget, limit))}
    if budget:
        changes |= {"budget": budget, "warnings": (*budgets.warnings(budget), *report.warnings)}
        changes |= {"risk": risk_table(budget.filled(measures))} if measures else {}
        if (points := getattr(report, "points", None)) is not None:
            changes["points"] = points.assign(**budget.point_columns(points["x"].tolist()))
    return replace(report, **changes)
