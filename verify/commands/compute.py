"""A model's values and risk measures to the digits asked for, or a refusal."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import pandas as pd

from truedigits.algorithms.arithmetic import Ball
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import located
from truedigits.algorithms.interfaces import Commentary, Problem
from truedigits.algorithms.numbers.flint_state import exclusive, working_precision
from truedigits.algorithms.numbers.literals import decimal_context, spelled
from truedigits.algorithms.text import counted

from ..harness.arguments import check_digits, demand_for, extended, prepared
from ..harness.progress import Progress, silent
from ..harness.reference import Reference, certify
from ..harness.risk import risk_measures
from ..inputs.models import ModelSource
from ..reports import formats, sections, wording
from ..reports.columns import ReferenceSummary, findings_table, reference_fields
from ..reports.layout import in_full
from ..reports.page import Grid, Listing, Page, Picture, Prose, Verdict, labelled
from ..reports.provenance import Provenance, command_line
from ..reports.results import ModelReport

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_DIGITS = 15
_SHOWN = 40


@dataclass(frozen=True, kw_only=True)
class ComputationSummary(ReferenceSummary):
    """What `compute` was asked for, and whether it could prove that."""

    digits: int
    method: str
    resolved: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Computation(ModelReport):
    """A row for each point and for each risk measure. A value that cannot be certified is None."""

    summary: ComputationSummary
    points: pd.DataFrame
    risk: pd.DataFrame
    findings: Mapping[str, Mapping[str, Any]]

    @property
    def resolved(self) -> bool:
        return self.summary.resolved

    def _parts(self) -> dict[str, Any]:
        return self._with_model(
            summary=asdict(self.summary), findings=self.findings, risk=self.risk, points=self.points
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
            verdict=self._with_caveat(self._verdict()),
            sections=[
                Prose("Findings", findings),
                Picture("Plot", self._draw),
                *(
                    [Listing("Risk measures", self.risk, excerpt=risk, screen=[Grid(risk, width=None)])]
                    if len(risk)
                    else []
                ),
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
        from ..reports.media import plots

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


@exclusive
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
    with located(loaded.prefix), working_precision(demand.bits):
        problem = extended(loaded, progress)
        reference = certify(problem, demand, progress)
        measures = risk_measures(problem, None, reference, loaded.levels, progress)
        commentary = problem.commentary(REGISTRY.solve)
        points = _points(problem, reference, commentary, digits)
        findings = findings_table([*commentary.findings, *problem.findings_on(reference.balls)])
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
    said = reference_fields(problem, reference)
    resolved = reference.label != "unresolved" and all(measure.status != "unresolved" for measure in measures)
    chosen = None if levels is None else list(map(spelled, loaded.levels))
    command = command_line("compute", model, digits=digits, upto=upto, levels=chosen, max_digits=max_digits)
    return Computation(
        title=loaded.title,
        description=problem.describe(),
        caveat=commentary.caveat,
        summary=ComputationSummary(digits=digits, method=said["reference_method"], resolved=resolved, **said),
        points=points,
        risk=pd.DataFrame(rows, columns=["measure", "level", "value", "status"], dtype=object),
        findings=findings,
        notes=(*loaded.notes, *problem.notes()),
        inputs=loaded.inputs,
        provenance=Provenance.of(command, model, loaded.inputs),
    )


def _points(problem: Problem, reference: Reference, commentary: Commentary, digits: int) -> pd.DataFrame:
    """Rounding to N digits could itself err by 5 * 10 ** -N, so keep one more."""
    pairs = zip(reference.balls, reference.resolved.tolist(), strict=True)
    values = [ball_to_decimal(ball, digits + 1) if known else None for ball, known in pairs]
    infinite = problem.infinite_points
    columns = {"value": values + [Decimal("inf")] * len(infinite)}
    columns |= {name: [*column, *[None] * len(infinite)] for name, column in commentary.columns.items()}
    return pd.DataFrame({"x": [*problem.points, *infinite], **columns})
