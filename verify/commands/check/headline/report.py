"""What a check of headline figures returns, and what it says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from truedigits.algorithms.text import counted, percent

from ....harness.sampling import FALSE_ALARMS
from ....reports import budget as budgets
from ....reports import formats, wording
from ....reports.layout import MISSING, short
from ....reports.page import Grid, Listing, Page, Picture, Prose, Verdict, labelled
from ..report import Check, CheckSummary
from .judging import Judged, shared_conventions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASES = {"lattice": "the model on its lattice", "continuous": "the continuous model"}
_WIDE = Decimal("1.001")
_ENDS = ("sampling_lower", "sampling_upper")
_SAMPLING = (
    f"A right simulation of independent years leaves some figure's range at most {FALSE_ALARMS:.0%} of the time. "
    "A gap inside the range is noise, and one outside it is bias."
)


@dataclass(frozen=True, kw_only=True)
class FiguresSummary(CheckSummary):
    """`failed_points` counts figures. The fields about a table of points are null or 0."""

    tolerance: Decimal | None
    simulations: int | None

    @classmethod
    def of(cls, verdicts: Sequence[Judged], tolerance: Decimal | None, simulations: int | None) -> Self:
        failed, rows = [each for each in verdicts if each.passed is False], [each.row() for each in verdicts]
        cause = diagnosis = None
        if conventions := shared_conventions(verdicts):
            fits = "; ".join(f"the {measure} given fits {name}" for measure, name in conventions.items())
            cause, diagnosis = "convention", f"Another convention: {fits}."
        elif failed and simulations:
            cause, diagnosis = "bias", f"Bias, not noise: {simulations:,} years of this model do not give such figures."
        elif failed:
            cause = "unknown"
            diagnosis = "Unknown. If the figures were simulated, give --simulations N; if approximated, --tolerance E."
        empty: dict[str, Any] = dict.fromkeys(("first_failure", "mass", "lost_mass", "mass_beyond", "omitted_mass"))
        return cls(
            min_digits=0,
            passed=all(each.passed for each in verdicts),
            cause=cause,
            diagnosis=diagnosis,
            worst_digits=min((row["digits"] for row in rows if row["digits"] is not None), default=None),
            failed_points=len(failed),
            rounded_points=0,
            negative_values=sum(each.figure.value < 0 for each in verdicts),
            printed="figures",
            printed_digits=max(len(each.figure.value.as_tuple().digits) for each in verdicts),
            last_point=0,
            gaps=False,
            truncated=False,
            judged_against=verdicts[0].basis.name,
            tolerance=tolerance,
            simulations=simulations,
            **empty,
            **verdicts[0].basis.fields,
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FiguresCheck(Check):
    """A row of `risk` for each figure, with `passed`. There are no points."""

    summary: FiguresSummary

    def to_csv(self) -> str:
        """Return the figures."""
        return formats.to_csv(self.risk)

    def _page(self) -> Page:
        s, rows = self.summary, self.risk.to_dict("records")
        header = ["", "given", "true", "off by", *(["a right simulation"] if s.simulations else []), ""]
        cells = pd.DataFrame([self._cells(row) for row in rows], columns=header)
        findings = labelled("Likely", filter(None, [s.diagnosis])) + labelled(
            "Sampling", [_SAMPLING] * bool(s.simulations)
        )
        findings += [("Reference", wording.reference(s) if s.judged_against == "lattice" else budgets.METHOD)]
        screen = [Grid(cells, left=1, width=140)]
        return Page(
            kind=f"Check of {self.source}",
            title=self.title,
            subtitle=f"{self.source}, {counted(len(rows), 'figure')}, against {self.description}",
            verdict=self._qualified(self._verdict()),
            sections=[
                Prose("Findings", findings),
                Listing("Figures", self.risk, "", cells, [row["passed"] is False for row in rows], screen),
                Picture("Plot", self._draw),
                *budgets.sections(self.budget),
                Prose("Notes", labelled("Note", self.notes)),
            ],
            provenance=self.provenance,
        )

    def _qualified(self, verdict: Verdict) -> Verdict:
        return self._with_the_lattice_last(verdict)

    def _cells(self, row: Mapping[Any, Any]) -> list[str]:
        ends = (
            MISSING
            if row[_ENDS[0]] is None
            else " to ".join(short(row[end], max(6, row[end].adjusted() + 1)) for end in _ENDS)
        )
        word = {True: "ok", False: "wrong", None: "open"}[row["passed"]]
        remark = row["remark"] if row["remark"].startswith("bias") else "; ".join(filter(None, (word, row["remark"])))
        numbers = [short(row["value"]), _true(row), _signed(row["relative_error"])]
        return [_name(row), *numbers, *[ends] * bool(self.summary.simulations), remark]

    def _verdict(self) -> Verdict:
        s, rows = self.summary, self.risk.to_dict("records")
        within = "the last printed place" if s.tolerance is None else percent(s.tolerance)
        if s.simulations:
            within = f"the sampling error of {s.simulations:,} years" + (f" plus {within}" if s.tolerance else "")
        basis = " or ".join(dict.fromkeys(_BASES[row["judged_against"]] for row in rows))
        if failed := [row for row in rows if row["passed"] is False]:
            worst = max(failed, key=lambda row: abs(row["relative_error"] or 0))
            text = (
                f"Of {counted(len(rows), 'figure')}, {len(failed)} missed {basis} by more than {within}. The worst is "
            )
            text += f"{_name(worst)}: {short(worst['value'])}, against a true {_true(worst)}."
            return Verdict("FAILED", text, False)
        if not s.passed:
            return Verdict("UNRESOLVED", f"No figure is wrong, but not every one could be confirmed within {within}.")
        subject = "The figure fits" if len(rows) == 1 else f"All {len(rows):,} figures fit"
        margins = [max(map(abs, ends)) for row in rows if (ends := _relative_range(row))]
        hidden = (
            f" A bias below {percent(Decimal(f'{min(margins):.3g}'))} may not show."
            if any(margins) and min(margins)
            else ""
        )
        return Verdict("PASSED", f"{subject} {basis}, within {within}.{hidden}", True)

    def _draw(self, figure: "Figure") -> None:
        from ....reports.media import budget_plot

        rows = [row for row in self.risk.to_dict("records") if row["relative_error"] is not None]
        errors = [(_name(row), float(row["relative_error"]), row["passed"] is False) for row in rows]
        budget_plot.figures(figure, errors, list(map(_relative_range, rows)))


def _relative_range(row: Mapping[Any, Any]) -> list[float]:
    known = row[_ENDS[0]] is not None and row["reference"] and row["reference"].is_finite()
    return [float(row[end]) / float(row["reference"]) - 1 for end in _ENDS] if known else []


def _true(row: Mapping[Any, Any]) -> str:
    """An estimate in a wide bracket must not pass for the truth."""
    lower, upper, best = row["continuous_lower"], row["continuous_upper"], row["reference"]
    if row["judged_against"] == "continuous" and lower is not None and upper > lower * _WIDE:
        return " to ".join(budgets.ends(lower, upper, 5))
    return "figure that is out of reach" if best is None and row["passed"] is False else short(best, 8)


def _signed(error: Decimal | None) -> str:
    if error is None or error.is_infinite():
        return MISSING
    return ("-" if error < 0 else "+" if error else "") + percent(error)


def _name(row: Mapping[Any, Any]) -> str:
    level = row["level"]
    name = wording.measure_name(row["measure"], level and Decimal(short(level, 8)))
    return f"{row['layer']}: {name}" if "layer" in row else name
