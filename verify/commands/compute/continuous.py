"""The figures of a model that names no step, from its brackets."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Number
from typing import Any, NamedTuple

import pandas as pd
from flint import arb, fmpq

from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Distribution, Problem, Tail
from truedigits.algorithms.numbers.brackets import QUICK, Bracket, Effort
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context, rational, round_number, spelled
from truedigits.algorithms.numbers.reals import ONE
from truedigits.algorithms.quantities.tails.model import Transform

from ...harness.gaps import Gap, brackets_of, values_in_money
from ...harness.lattices import span_of
from ...harness.progress import Progress
from ...harness.risk import level_label
from ...inputs.models import Model
from ...inputs.numbers import number
from ...reports.columns import bracket_fields, findings_table
from .report import AMOUNT_COLUMNS, BRACKET_COLUMNS, RISK_COLUMNS, ComputationSummary, ContinuousComputation

_TAILS: tuple[Tail, ...] = ("cdf", "survival", "stop-loss")
_SHARE = 0.45  # of the error allowed; the rest is for rounding the value to one digit more
_POINTS = 20
_MOST_DIGITS = 15  # that a bracket's 17 can show


class _Figure(NamedTuple):
    fields: dict[str, Any]
    digits: int
    """That its bracket proves."""
    reachable: int


def read_amounts(amounts: Iterable[object] | Number | None) -> list[fmpq]:
    listed = [amounts] if isinstance(amounts, str | Number) else [] if amounts is None else amounts
    with located("at "):
        exact = [rational(str(amount) if isinstance(amount, float) else amount) for amount in listed]
        if exact and min(exact) < 0:
            raise InputError(f"must list amounts of 0 or more, not {spelled(min(exact))}.")
    return list(dict.fromkeys(exact))


def without_a_lattice(model: Model, digits: int, amounts: Sequence[fmpq], progress: Progress) -> ContinuousComputation:
    problem, continuum = model.problem, model.problem.continuum()
    if continuum is None or (not isinstance(problem, Distribution) and problem.true_values([], QUICK) is None):
        raise InputError("severity.step is missing. A density has no proved bracket, so it needs a grid. Add one.")
    progress("brackets", 0.0)
    risk, at, points = [], [], []
    if isinstance(problem, Distribution):
        for (name, level), bracket in brackets_of(continuum, model.levels, _effort(digits)).items():
            risk.append(_figure(bracket, digits, measure=name, level=level_label(level), lattice_error=None))
        at = _at_amounts(problem, amounts, digits)
    else:
        amounts = amounts or _even_amounts(model)
        for amount, bracket in zip(amounts, _own_values(problem, amounts, _effort(digits)), strict=True):
            points.append(_figure(bracket, digits, x=_decimal(amount)))
    figures = [*risk, *at, *points]
    resolved = all(figure.fields["status"] != "unresolved" for figure in figures)
    reachable = None if resolved else min(digits - 1, *(figure.reachable for figure in figures))
    said = bracket_fields(min(figure.digits for figure in figures), resolved=resolved)
    return ContinuousComputation(
        title=model.title,
        description=problem.describe(),
        summary=ComputationSummary(
            digits=digits, method=said["reference_method"], resolved=resolved, reachable_digits=reachable, **said
        ),
        points=_table(points, ["x", "value", "status", *BRACKET_COLUMNS]),
        risk=_table(risk, RISK_COLUMNS),
        amounts=_table(at, AMOUNT_COLUMNS),
        findings=findings_table(problem.constants()),
        notes=(*(["x is money."] if points else []), *model.notes, *problem.notes()),
        inputs=model.inputs,
    )


def amounts_table(problem: Problem, amounts: Sequence[fmpq], digits: int | None) -> pd.DataFrame:
    return _table(_at_amounts(problem, amounts, digits), AMOUNT_COLUMNS)


def _at_amounts(problem: Problem, amounts: Sequence[fmpq], digits: int | None) -> list[_Figure]:
    """Return the cdf, survival and stop-loss values, or for ruin its probability. Without `digits`, only bounds."""
    if not amounts:
        return []
    effort = QUICK if digits is None else _effort(digits)
    if isinstance(problem, Distribution | Transform) and (continuum := problem.continuum()):
        found: dict[str, list[Bracket]] = {tail: continuum.values(tail, amounts, effort) for tail in _TAILS}
    else:
        found = {"value": _own_values(problem, amounts, effort)}
    return [
        _figure(brackets[i], digits, quantity=quantity, amount=_decimal(amount))
        for i, amount in enumerate(amounts)
        for quantity, brackets in found.items()
    ]


def _own_values(problem: Problem, amounts: Sequence[fmpq], effort: Effort) -> list[Bracket]:
    if (brackets := values_in_money(problem, amounts, effort)) is None:
        raise InputError("at needs a distribution, or ruin in continuous time. Leave it out.")
    return brackets


def _even_amounts(model: Model) -> list[fmpq]:
    """Return round amounts over the body of the distribution, or as far as the model says."""
    continuum, upto, top = model.problem.continuum(), model.data.get("upto"), model.data.get("upto_amount")
    assert continuum is not None
    end = span_of(continuum, model.levels)[1] if top is None else number(top)
    if upto is not None or top is not None:
        step = round_number((end or ONE) / max(ONE, rational(_POINTS if upto is None else upto)), up=True)
        return [x * step for x in range(int((end / step).ceil() if upto is None else rational(upto).p) + 1)]
    rare = fmpq(1, 100)
    start = arb(continuum.measures([rare], QUICK)["VaR", rare].lower or 0).mid().fmpq()
    step = round_number((end - start) / _POINTS if end > start else end, up=True)
    return [x * step for x in range(int((start / step).ceil()), int((end / step).ceil()) + 1)]


def _effort(digits: int) -> Effort:
    return Effort.within(_SHARE * 10.0**-digits, every=True)


def _figure(bracket: Bracket, digits: int | None, **names: object) -> _Figure:
    """Return a row whose value is the estimate or else the middle, if one of them has the digits."""
    gap = Gap("").narrowed(bracket)
    fields = {**gap.columns, "value": None, **names}
    if gap.lower is None or gap.upper is None:
        status = "undefined" if bracket.undefined else "unknown" if "measure" in names else "unresolved"
        return _Figure({**fields, "status": status}, *(_MOST_DIGITS if "measure" in names else 0,) * 2)
    if gap.lower.is_infinite():
        return _Figure({**fields, "value": gap.lower, "status": "infinite"}, _MOST_DIGITS, _MOST_DIGITS)
    if digits is None:
        return _Figure({**fields, "status": "bounded"}, 0, 0)
    rounding, exact = decimal_context(digits + 1), decimal_context(20)
    guesses = [
        rounding.plus(g) for g in (gap.estimate, exact.divide(exact.add(gap.lower, gap.upper), 2)) if g is not None
    ]
    proved = (g for g in guesses if g.is_finite() and gap._replace(reference=g).most < Decimal(1).scaleb(-digits))
    value = gap.lower if gap.lower == gap.upper else next(proved, None)
    status = "unresolved" if value is None else "ok"
    held = max(_digits(bracket.width), 0 if value is None else digits)
    return _Figure({**fields, "value": value, "status": status}, held, max(held, _digits(bracket.prospect)))


def _digits(width: float) -> int:
    return int(min(_MOST_DIGITS, max(0.0, -math.log10(width / _SHARE)))) if width > 0 else _MOST_DIGITS


def _decimal(amount: fmpq) -> Decimal:
    return as_decimal(amount, decimal_context(17))


def _table(figures: Sequence[_Figure], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame([figure.fields for figure in figures], columns=columns, dtype=object)
