"""The error budget of a discretised model: what the lattice, truncation and rounding each cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from flint import fmpq

from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Commentary, Distribution, Problem
from truedigits.algorithms.numbers.brackets import QUICK, Effort
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context, rational, spelled

from .gaps import INFINITY, Gap, measure_gaps, point_gaps
from .progress import Progress
from .risk import Measure

WARNING_ABOVE = Decimal("0.005")
_QUICK_POINTS = 1025


@dataclass(frozen=True, kw_only=True)
class LatticeAdvice:
    """A finer lattice. `text` says it in sentences."""

    step: Decimal
    discretize: str | None
    points: int
    lattice_error: Decimal | None
    """What a run on it gave, or None if that would have taken too long."""
    text: str


@dataclass(frozen=True, kw_only=True)
class Budget:
    gaps: Sequence[Gap]
    """One for each risk measure or, where there are none, for each point."""
    rounding: Decimal | None = None
    truncation: Decimal = Decimal(0)
    limit: Decimal | None = None
    """The lattice error that the user allows."""
    advice: LatticeAdvice | None = None

    @cached_property
    def worst(self) -> Gap | None:
        errors = ((error.copy_abs(), i) for i, gap in enumerate(self.gaps) if (error := gap.error) is not None)
        largest = max(errors, key=lambda pair: pair[0], default=None)
        return None if largest is None else self.gaps[largest[1]]

    @property
    def error(self) -> Decimal | None:
        return None if self.worst is None else self.worst.error

    @cached_property
    def bound(self) -> Decimal | None:
        """What no figure's lattice error is above, if that is proved."""
        most = max((gap.most for gap in self.gaps if gap.counts), default=INFINITY)
        return most if most.is_finite() else None

    @property
    def coarse(self) -> bool:
        return self.error is not None and self.error.copy_abs() > WARNING_ABOVE

    @property
    def within_limit(self) -> bool | None:
        return None if self.limit is None else self.bound is not None and self.bound <= self.limit

    def filled(self, measures: Sequence[Measure]) -> list[Measure]:
        """Return the risk measures with their brackets."""
        columns: dict[Any, Any] = {(gap.measure, gap.level): gap.columns for gap in self.gaps if gap.x is None}
        return [replace(row, **columns.get((row.measure, row.level), {})) for row in measures]

    def point_columns(self, points: Sequence[int]) -> dict[str, list[Decimal | None]]:
        """Return the columns that the table of these points gains."""
        rows = {gap.x: gap.columns for gap in self.gaps if gap.x is not None}
        names = Gap("").columns if rows else {}
        return {name: [rows[x][name] if x in rows else None for x in points] for name in names}


def read_limit(limit: object, name: str = "max_lattice_error") -> Decimal | None:
    """Return an allowed relative error, from a number or a text such as "0.1%"."""
    if limit is None:
        return None
    text = str(limit).strip() if isinstance(limit, str | float) else limit
    with located(f"{name} "):
        percent = isinstance(text, str) and text.endswith("%")
        exact = rational(str(text)[:-1]) / 100 if percent else rational(text)
        if exact < 0:
            raise InputError(f"must be 0 or more, as 0.001 is, not {spelled(exact)}.")
    return as_decimal(exact, decimal_context(30))


def budget_of(
    problem: Problem,
    references: Callable[[], Sequence[Decimal | None]],
    measures: Sequence[Measure],
    commentary: Commentary,
    levels: Sequence[fmpq],
    limit: Decimal | None,
    progress: Progress,
) -> Budget | None:
    """Return the budget but for rounding, or None if nothing was discretised.

    The brackets are quick ones, unless those cannot tell whether the error is within `limit`.
    """
    if not problem.discretized:
        return None
    progress("brackets", 0.0)
    continuum = problem.continuum() if isinstance(problem, Distribution) else None

    def gaps(effort: Effort) -> list[Gap]:
        if continuum:
            return measure_gaps(continuum, measures, levels, effort)
        return point_gaps(problem, references(), commentary, effort, _QUICK_POINTS if effort is QUICK else None)

    found = gaps(QUICK)
    if limit is not None and all(gap.least <= limit for gap in found):
        margins = [abs(limit - gap.size) for gap in found if gap.counts and gap.most > limit]
        if margins:
            found = gaps(Effort.within(min(float(min(margins)) / 3, 1e-3), every=True))
    return Budget(gaps=found, truncation=_falls_short(problem, found), limit=limit)


def _falls_short(problem: Problem, gaps: Sequence[Gap]) -> Decimal:
    """Return the share of the highest VaR that lies beyond the last point. The other figures use the exact moments."""
    missed = [gap.estimate or gap.lower for gap in gaps if gap.measure == "VaR" and gap.reference is None]
    if not (far := [amount for amount in missed if amount]) or problem.money is None:
        return Decimal(0)
    context = decimal_context(6)
    return max(Decimal(0), context.subtract(1, as_decimal(problem.points[-1] * problem.money, context) / max(far)))
