"""Values of the model without its lattice: how they are recognised, and judged against the brackets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Vector
from truedigits.algorithms.interfaces import Problem
from truedigits.algorithms.numbers.brackets import QUICK, Bracket, Effort
from truedigits.algorithms.text import counted

from ...harness.gaps import Gap, values_in_money
from ...harness.judge import UNLIMITED
from ...inputs.models import Model, build_model
from ...reports import budget as budgets
from ...reports.columns import bracket_fields, error_column, risk_table
from ...reports.page import Verdict
from .given import Given
from .judging import Judgement, as_ball, judge_given
from .report import Check, CheckSummary

_SAMPLE = 64
_CAPACITY = 15
_HINT = (
    "Unknown. If the values come from a lattice, give the model its `step` and `discretize`, and they are judged "
    "against that lattice."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ContinuousCheck(Check):
    """A value is wrong if no number in its bracket would make it right, and right if every one would."""

    def _qualified(self, verdict: Verdict) -> Verdict:
        return verdict._replace(
            text=f"The table is judged as that of the continuous model, on no lattice. {verdict.text}"
        )

    def _verdict(self) -> Verdict:
        s, open_points = self.summary, int((self.points["status"] == "unresolved").sum())
        if s.first_failure is not None or not open_points:
            return super()._verdict()
        text = (
            f"No value is wrong, but at {open_points:,} of {counted(len(self.points), 'point')} the bracket is too wide"
        )
        return Verdict("UNRESOLVED", f"{text} to confirm {counted(s.min_digits, 'digit')}.")

    def _reference_text(self) -> str:
        return f"{budgets.METHOD} The digits of a value are those that its whole bracket supports."


def are_continuous(problem: Problem, given: Given, found: Judgement, truths: Sequence[arb], min_digits: int) -> bool:
    """Return whether the values side with the continuous model, at the points where it differs from the lattice."""
    if not (problem.discretized and found.wrong.any()):
        return False
    chosen = np.unique(np.linspace(0, len(given.x) - 1, _SAMPLE).round().astype(int)).tolist()
    brackets = problem.true_values([fmpq(given.x[i]) for i in chosen], QUICK)
    if brackets is None:
        return False
    sample = given.at(chosen)
    fits = ~_judged(sample, brackets, min_digits, nearest=True).wrong
    apart = np.array(
        [each.width < 0.1 and not each.ball.overlaps(truths[i]) for i, each in zip(chosen, brackets, strict=True)]
    )
    wrong = found.wrong[chosen]
    return bool((apart & fits & wrong).sum() > max((apart & ~fits & ~wrong).sum(), (apart & wrong).sum() / 2))


def check_continuous(model: Model, given: Given, min_digits: int) -> ContinuousCheck:
    problem, effort = model.problem, Effort.within(10.0**-min_digits / 4)
    if given.amounts is None:
        brackets, x = problem.true_values([fmpq(x) for x in given.x], effort), np.array(given.x)
    else:
        brackets, x = values_in_money(problem, given.amounts, effort), _as_numbers(given.amounts)
    assert brackets is not None
    lenient, strict = (_judged(given, brackets, min_digits, nearest=nearest) for nearest in (True, False))
    wrong, open_points = lenient.wrong, strict.wrong & ~lenient.wrong
    points = strict.points.explained(open_points, "unresolved", excused=True)
    gaps = [Gap("", x=0).narrowed(bracket) for bracket in brackets]
    widest = max(bracket.width for bracket in brackets)
    summary = CheckSummary(
        min_digits=min_digits,
        passed=not (wrong.any() or open_points.any()),
        cause="unknown" if wrong.any() else None,
        diagnosis=_HINT if wrong.any() else None,
        first_failure=x[wrong][0].item() if wrong.any() else None,
        worst_digits=points.worst_digits,
        failed_points=int(wrong.sum()),
        rounded_points=int((points.status == "rounded").sum()),
        negative_values=int((lenient.values.signs < 0).sum()),
        printed=given.printing.description + (", chopped" if strict.chopped else ""),
        printed_digits=given.printing.significant,
        mass=None,
        lost_mass=None,
        last_point=x[-1].item(),
        mass_beyond=None,
        omitted_mass=None,
        gaps=False,
        truncated=False,
        judged_against="continuous",
        **bracket_fields(int(np.clip(-np.log10(max(widest, 1e-99)), 0, _CAPACITY)), resolved=not open_points.any()),
    )
    columns: dict[str, Any] = {"x": x, "value": given.values, "reference": [gap.estimate for gap in gaps]}
    columns |= {"relative_error": error_column(points), "digits": points.digits, "status": points.status}
    bounds = pd.DataFrame([gap.columns for gap in gaps], dtype=object).drop(columns="lattice_error")
    return ContinuousCheck(
        title=model.title,
        description=_description(model),
        source=given.source,
        column=given.column,
        summary=summary,
        points=pd.DataFrame(columns).join(bounds),
        counted=points.counted,
        risk=risk_table([]),
        findings={},
        notes=(*model.notes, *problem.notes()),
        inputs=(*model.inputs, *given.inputs),
    )


def _description(model: Model) -> str:
    """Describe the model without its lattice, if it can be stated so."""
    tables = {name: model.data[name] for name in ("severity", "ruin") if name in model.data}
    bare = {
        name: {key: table[key] for key in table if key not in ("step", "discretize", "bound")}
        for name, table in tables.items()
    }
    stated = build_model({**model.data, **bare}, model.path, upto=0) if "family" in bare.get("severity", ()) else model
    return (stated if stated.stepless else model).problem.describe()


def _judged(given: Given, brackets: Sequence[Bracket], min_digits: int, *, nearest: bool) -> Judgement:
    """Judge each value against the number of its bracket that is nearest to it, or else the one that is least kind."""
    truths = []
    for value, bracket in zip(map(as_ball, given.values), brackets, strict=True):
        lower, upper = arb(bracket.lower or 0), arb(1e300 if bracket.upper is None else bracket.upper)
        if nearest:
            truths.append(min(max(value.mid(), lower), upper) if value.is_finite() else upper)
        else:
            truths.append(lower if abs(value - lower) * upper > abs(value - upper) * lower else upper)
    return judge_given(
        given, truths, np.ones(len(truths), dtype=bool), min_digits, max(_CAPACITY, min_digits), UNLIMITED
    )


def _as_numbers(amounts: Sequence[fmpq]) -> Vector:
    whole = all(amount.q == 1 and amount.height_bits() < 62 for amount in amounts)
    return np.array([int(amount.p) if whole else float(amount) for amount in amounts])
