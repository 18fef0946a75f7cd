"""How far a lattice's figures lie from those of the model without it."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple, Self

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import ball_to_decimal, outwards
from truedigits.algorithms.interfaces import Commentary, Continuum, Figure, Problem
from truedigits.algorithms.numbers.brackets import Bracket, Effort
from truedigits.algorithms.numbers.literals import decimal_context

from .risk import Measure, level_label

INFINITY = Decimal("inf")
_EXACT, _SHORT = decimal_context(60), decimal_context(6)
_ESTIMATE_ROUNDING = Decimal("1e-14")
_TELLING = 0.1  # the widest bracket of a point whose estimate is worth giving


class Gap(NamedTuple):
    """A risk measure, or the value at a point `x`: on the lattice, and proved bounds and an estimate without it."""

    measure: str
    level: Decimal | None = None
    x: int | None = None
    reference: Decimal | None = None
    lower: Decimal | None = None
    upper: Decimal | None = None
    estimate: Decimal | None = None

    def narrowed(self, bracket: Bracket) -> Self:
        lower, upper, estimate = self.lower, self.upper, self.estimate
        if bracket.lower is not None and bracket.upper is not None:
            lower = max(outwards(bracket.lower, -1), -INFINITY if lower is None else lower)
            upper = min(outwards(bracket.upper, 1), INFINITY if upper is None else upper)
        if bracket.estimate is not None and (self.x is None or bracket.width < _TELLING):
            exact = isinstance(bracket.estimate, fmpq) and bracket.width == 0
            estimate = outwards(bracket.estimate, -1) if exact else ball_to_decimal(arb(bracket.estimate), 15)
        if lower is not None and upper is not None:
            if lower > upper:  # one of the proofs is at fault, and there is no telling which
                return self._replace(lower=None, upper=None, estimate=None)
            estimate = None if estimate is None else min(max(estimate, lower), upper)
        return self._replace(lower=lower, upper=upper, estimate=estimate)

    @property
    def counts(self) -> bool:
        """Whether the lattice gives a figure that could be off."""
        return self.reference is not None and self.reference.is_finite()

    @property
    def error(self) -> Decimal | None:
        """reference / estimate - 1."""
        if not self.counts or self.estimate is None:
            return None
        error = _SHORT.plus(self._against(self.estimate))
        return error if error.copy_abs() > _ESTIMATE_ROUNDING else Decimal(0)

    @property
    def size(self) -> Decimal:
        """The error's magnitude, or 0 if there is no estimate."""
        return (self.error or Decimal(0)).copy_abs()

    @property
    def least(self) -> Decimal:
        """What the error's magnitude is proved to be at least."""
        if (
            self.reference is None
            or self.lower is None
            or self.upper is None
            or self.lower <= self.reference <= self.upper
        ):
            return Decimal(0)
        return min(self._against(end).copy_abs() for end in (self.lower, self.upper))

    @property
    def most(self) -> Decimal:
        """What it is proved to be at most."""
        if self.lower is None or self.upper is None:
            return INFINITY
        upwards = decimal_context(6)
        upwards.rounding = ROUND_CEILING
        return upwards.plus(max(self._against(end).copy_abs() for end in (self.lower, self.upper)))

    @property
    def columns(self) -> dict[str, Decimal | None]:
        """The fields that a row of a table gains."""
        bracket = {"continuous_lower": self.lower, "continuous_upper": self.upper, "continuous_estimate": self.estimate}
        return {**bracket, "lattice_error": self.error}

    def _against(self, truth: Decimal) -> Decimal:
        assert self.reference is not None
        if truth == self.reference:
            return Decimal(0)
        return _EXACT.subtract(_EXACT.divide(self.reference, truth), 1) if truth else INFINITY


def brackets_of(continuum: Continuum, levels: Sequence[fmpq], effort: Effort) -> dict[Figure, Bracket]:
    """Return every risk measure, in the order of a table's rows."""
    found = continuum.measures(levels, effort)
    first = {(name, level): found[name, level] for level in levels for name in ("VaR", "TVaR")}
    last = {("CTE", level): found["CTE", level] for level in levels}
    further = {(name, None): bracket for name, bracket in continuum.further(effort).items()}
    return {("mean", None): continuum.mean(effort), **first, ("sd", None): continuum.sd(effort), **last, **further}  # type: ignore[dict-item]


def measure_gaps(
    continuum: Continuum, measures: Sequence[Measure], levels: Sequence[fmpq], effort: Effort
) -> list[Gap]:
    found = {(name, level_label(level)): each for (name, level), each in brackets_of(continuum, levels, effort).items()}
    return [
        Gap(row.measure, row.level, reference=row.reference).narrowed(found[row.measure, row.level])
        for row in measures
        if (row.measure, row.level) in found
    ]


def point_gaps(
    problem: Problem, references: Sequence[Decimal | None], commentary: Commentary, effort: Effort, most: int | None
) -> list[Gap]:
    """Return a gap for each point. An inversion serves at most `most` of them, evenly spread."""
    unknown = [None] * len(references)
    known = zip(
        problem.points,
        references,
        *commentary.bounds or (unknown, unknown),
        commentary.estimates or unknown,
        strict=True,
    )
    gaps = [Gap("value", None, *fields) for fields in known]
    chosen = np.unique(np.linspace(0, len(gaps) - 1, min(len(gaps), most or len(gaps))).round().astype(int)).tolist()
    for i, bracket in zip(
        chosen, problem.true_values([fmpq(problem.points[i]) for i in chosen], effort) or (), strict=False
    ):
        gaps[i] = gaps[i].narrowed(bracket)
    return gaps


def values_in_money(problem: Problem, amounts: Sequence[fmpq], effort: Effort) -> list[Bracket] | None:
    """Return a problem's own quantity without its lattice, at amounts of money, and in money if it is an amount."""
    step = problem.money
    brackets = None if step is None else problem.true_values([amount / step for amount in amounts], effort)
    if step is None or brackets is None or not problem.values_in_steps:
        return brackets
    return [bracket.scaled(step) for bracket in brackets]
