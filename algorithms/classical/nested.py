"""Counts that are compounds themselves, such as accidents that each bring several claims."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb

from ..arithmetic import Arithmetic, Ball, Vector
from ..compound.model import Compound
from ..constants.reals import ONE, ZERO, Formula, Real
from ..constants.series import composed, formula_arithmetic, padded
from ..distributions.counts import Count, times
from ..distributions.severities import Severity
from ..problem import Problem


@dataclass(frozen=True, eq=False)  # balls neither hash nor compare, and a model is a key of caches
class _Computed(Severity):
    """A severity whose masses above zero came from an earlier stage. Those at zero and beyond it stay exact."""

    later: Sequence[Real]
    split: Formula
    """P(X = 0) and P(X > 0)."""

    def masses(self, size: int) -> Sequence[Real]:
        return [self.split()[0], *self.later[: size - 1]]

    def survival(self, x: int) -> Real:
        return self.split()[1] - sum(self.later[:x])

    def mean(self) -> None:
        return None

    def describe(self) -> str:
        return "an earlier stage"


def _default(problem: Problem, ar: Arithmetic[Any]) -> Vector:
    from ..methods import choose_method  # which lists this module's method

    return choose_method(problem).run(problem, ar)


def _split(count: Count, drop: Real, keep: Real) -> tuple[Real, Real]:
    none = count.thinned(drop, keep, 1)[0]
    return none, 1 - none


@dataclass(frozen=True)
class Nested(Count):
    """The sum of a `primary` number of independent `secondary` counts."""

    primary: Count
    secondary: Count

    def describe(self) -> str:
        return f"{self.primary.describe()} of {self.secondary.describe()}"

    @property
    def largest(self) -> int | None:
        outer, inner = self.primary.largest, self.secondary.largest
        return None if outer is None or inner is None else outer * inner

    def mean(self) -> Real:
        return times(self.primary.mean(), self.secondary.mean())

    def binomial_moments(self, size: int) -> list[Real]:
        if self.mean() == 0:  # whatever moments the other count lacks
            return padded([ONE], size)
        outer, inner = self.primary.binomial_moments(size), self.secondary.binomial_moments(size)
        return composed(outer, [ZERO, *inner[1:]], min(len(outer), len(inner)))

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        split = _split(self.secondary, drop, keep)
        if size == 1:
            return self.primary.thinned(*split, 1)
        inner = _Computed(self.secondary.thinned(drop, keep, size)[1:], lambda: split)
        return list(_default(Compound(self.primary, inner, size - 1), formula_arithmetic()))


def two_stage(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Compound the claims with the secondary count, and the result with the primary. Panjer and Wang, section 11.2."""
    count = model.count
    assert isinstance(count, Nested)
    first = _default(Compound(count.secondary, model.severity, model.upto), ar)
    ar.observer.reached("secondary count", first)
    later = list(first[1:]) if isinstance(ar, Ball) else [_constant(value, ar) for value in first[1:]]
    while later and later[-1] == 0:
        later.pop()
    inner = _Computed(later, lambda: _split(count.secondary, *model.severity.atom()))
    g = _default(Compound(count.primary, inner, model.upto), ar)
    ar.observer.reached("primary count", g)
    return g


def _constant(value: Any, ar: Arithmetic[Any]) -> Real:
    """Return a computed number as a constant, without any error."""
    enclosed: arb = ar.to_ball(value)
    return ar.to_rational(value) if not ar.unit_roundoff or (enclosed.is_finite() and enclosed.rad() != 0) else enclosed
