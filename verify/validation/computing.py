"""A model's values and risk measures to the digits asked for, or a refusal."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import pandas as pd
from flint import ctx

from ...algorithms.arithmetic import Ball
from ...algorithms.arithmetic.base import ball_to_decimal
from ...algorithms.constants.literals import decimal_context, spelled
from ...algorithms.errors import located
from ...algorithms.problem import Problem
from ...algorithms.text import counted
from ..harness.progress import Progress, silent
from ..harness.reference import Reference
from ..models import ModelSource
from ..reports import formats, screen, wording
from ..reports.layout import MISSING
from ..reports.page import Listing, Page, Picture, Prose, Section
from ..reports.provenance import Provenance, command_line
from ..results import ModelReport, Vouched
from ..tabulation import findings_table, vouched
from ..trials import check_digits, demand_for, earn_reference, extended, prepared, true_measures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_DIGITS = 15
_SHOWN = 40


@dataclass(frozen=True, kw_only=True)
class ComputationSummary(Vouched):
    digits: int
    method: str
    resolved: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Computation(ModelReport):
    """A row for each point and for each risk measure. A value that cannot be vouched for is None."""

    summary: ComputationSummary
    points: pd.DataFrame
    risk: pd.DataFrame
    findings: Mapping[str, Mapping[str, Any]]

    @property
    def resolved(self) -> bool:
        return self.summary.resolved

    def to_text(self) -> str:
        return screen.screen(
            [self.title, self.description],
            screen.labelled(self._paragraphs()),
            _columns(self._risk_cells()),
            _columns(_spelt(self.points)) if self.points["value"].notna().any() else "",
        )

    def to_json(self) -> str:
        return self._json(summary=asdict(self.summary), findings=self.findings, risk=self.risk, points=self.points)

    def to_csv(self) -> str:
        """Return the points."""
        return formats.to_csv(self.points)

    def _page(self) -> Page:
        verdict, *paragraphs = self._paragraphs()
        chosen = screen.sample(self.points, None, _SHOWN)
        caption = "" if chosen.all() else "An even spread. The CSV, JSON and xlsx output hold every point."
        sections: list[Section] = [Prose("Findings", paragraphs), Picture("Plot", self._draw)]
        sections += [Listing("Risk measures", self.risk, excerpt=self._risk_cells())] if len(self.risk) else []
        return Page(
            title=self.title or "Computed values",
            subtitle=self.description,
            verdict=verdict,
            good=self.resolved,
            sections=[*sections, Listing("Points", self.points, caption, _spelt(self.points[chosen]))],
            provenance=self.provenance,
        )

    def _draw(self, figure: "Figure") -> None:
        from ..reports.media import plots

        plots.values(figure, self.points)

    def _paragraphs(self) -> list[tuple[str, str]]:
        s, wanted = self.summary, counted(self.summary.digits, "digit")
        missing = self.points["value"].isna()
        if s.resolved:
            verdict = s.reference.upper(), f"Every value is right to {wanted}. One more is printed, to keep it so."
        else:
            measures = int((self.risk["status"] == "unresolved").sum())
            parts = [counted(n, noun) for n, noun in ((missing.sum(), "value"), (measures, "risk measure")) if n]
            verdict = "REFUSED", f"{' and '.join(parts)} cannot be vouched for to {wanted}, and none is given there."
        status = self.points.assign(status=missing.map({True: "unresolved", False: "ok"}))
        return [
            self._with_caveat(*verdict),
            ("Reference", wording.reference(s, status)),
            *wording.further(self.findings),
            *(("Note", note) for note in self.notes),
        ]

    def _risk_cells(self) -> pd.DataFrame:
        last = int(self.points["x"].max())
        rows = [
            [
                wording.measure_name(row["measure"], row["level"]),
                _text(row["value"]) if row["status"] == "ok" else wording.risk_remark(row["status"], None, None, last),
            ]
            for row in self.risk.to_dict("records")
        ]
        return pd.DataFrame(rows, columns=["measure", "value"])


def _text(value: object) -> str:
    return MISSING if value is None else formats.number_text(value) if isinstance(value, Decimal) else str(value)


def _spelt(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).map(_text)


def _columns(cells: pd.DataFrame) -> str:
    """Never fold a number, however long, so that it can be copied."""
    rows = [list(cells.columns), *cells.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows) if len(cells) else ""


def compute(
    model: ModelSource,
    digits: int = DEFAULT_DIGITS,
    *,
    upto: int | None = None,
    levels: Iterable[object] | None = None,
    max_digits: int | None = None,
    progress: Progress | None = None,
) -> Computation:
    """Return every value and risk measure with a relative error below 10 ** -digits.

    The method and the precision are chosen here, whatever the model names. Where the limit `max_digits` does not
    suffice, the value is None and `resolved` is false. The other arguments are those of `audit`.
    """
    digits, progress = check_digits("digits", digits, 1), progress or silent
    demand = demand_for(Ball(digits), max_digits=max_digits)
    loaded = prepared(model, upto, levels)
    with located(loaded.prefix), ctx.workprec(demand.bits):
        problem = extended(loaded, progress)
        reference = earn_reference(problem, demand, progress)
        measures = true_measures(problem, reference, loaded.levels, progress)
        points = _points(problem, reference, digits)
        findings = findings_table([*problem.findings(), *problem.findings_on(reference.balls)])
    rounding = decimal_context(digits + 1)
    rows = [  # a VaR is a lattice point, and is given whole
        (
            m.measure,
            m.level,
            m.reference and (m.reference if m.measure == "VaR" else rounding.plus(m.reference)),
            m.status,
        )
        for m in measures
    ]
    said = vouched(problem, reference)
    resolved = reference.label != "unresolved" and all(measure.status != "unresolved" for measure in measures)
    chosen = None if levels is None else list(map(spelled, loaded.levels))
    command = command_line("compute", model, digits=digits, upto=upto, levels=chosen, max_digits=max_digits)
    return Computation(
        title=loaded.title,
        description=problem.describe(),
        caveat=problem.caveat,
        summary=ComputationSummary(digits=digits, method=said["reference_method"], resolved=resolved, **said),
        points=points,
        risk=pd.DataFrame(rows, columns=["measure", "level", "value", "status"], dtype=object),
        findings=findings,
        notes=(*loaded.notes, *problem.notes()),
        inputs=loaded.inputs,
        provenance=Provenance.of(command, model, loaded.inputs),
    )


def _points(problem: Problem, reference: Reference, digits: int) -> pd.DataFrame:
    """Rounding to N digits could itself err by 5 * 10 ** -N, so keep one more."""
    pairs = zip(reference.balls, reference.resolved.tolist(), strict=True)
    values = [ball_to_decimal(ball, digits + 1) if known else None for ball, known in pairs]
    infinite = problem.infinite_points
    columns = {"value": values + [Decimal("inf")] * len(infinite)}
    columns |= {name: [*column, *[None] * len(infinite)] for name, column in problem.columns().items()}
    return pd.DataFrame({"x": [*problem.points, *infinite], **columns})
