"""Counts that are compounds themselves, such as accidents that each bring several claims."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from flint import arb

from ..algebra.closure import compose
from ..algebra.equations import Equation
from ..algebra.polynomials import Y, Z, degree, factors
from ..arithmetic import Arithmetic, Ball, Vector
from ..distributions.counts.base import Count
from ..distributions.severities.base import Severity
from ..interfaces import Method
from ..kernels.series import composed, formula_arithmetic, padded
from ..numbers.mpf import Mpf, Mpmath
from ..numbers.reals import ONE, ZERO, Formula, Real, times
from ..registry import Registry
from .claims import Claims
from .model import Compound
from .stable import aggregate, atom_of_sum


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
        return 0 if 0 in (outer, inner) else None if outer is None or inner is None else outer * inner

    def mean(self) -> Real:
        return times(self.primary.mean(), self.secondary.mean())

    def binomial_moments(self, size: int) -> list[Real]:
        if self.mean() == 0:  # whatever moments the other count lacks
            return padded([ONE], size)
        outer, inner = self.primary.binomial_moments(size), self.secondary.binomial_moments(size)
        return composed(outer, [ZERO, *inner[1:]], min(len(outer), len(inner)))

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        split = atom_of_sum(self.secondary, drop, keep)
        if size == 1:
            return self.primary.thinned(*split, 1)
        ar = formula_arithmetic()
        claims = Claims(ar.constants(lambda: self.secondary.thinned(drop, keep, size)), lambda: split, size)
        with ar.active():
            return list(aggregate(self.primary, claims, ar))

    @property
    def can_be_zero(self) -> bool:
        return self.primary.can_be_zero or self.secondary.can_be_zero

    def pgf_ceiling(self, z: arb) -> arb:
        inner = self.secondary.pgf_ceiling(z)
        return self.primary.pgf_ceiling(inner) if inner.is_finite() else arb.nan()

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        inner = self.secondary.mpmath_pgf(mp, z)
        return None if inner is None else self.primary.mpmath_pgf(mp, inner)

    def equation(self) -> Equation:
        if (curve := self.secondary.curve()) is not None:
            (inner, _), *others = factors(curve, Y)
            if not others and degree(inner, Z):
                return compose(self.primary.equation(), inner)
        return super().equation()


def two_stage(registry: Registry, model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Compound the claims with the secondary count, and the result with the primary. Panjer and Wang, section 11.2."""
    count = model.count
    assert isinstance(count, Nested)
    first = registry.solve_by_default(Compound(count.secondary, model.severity, model.upto), ar)
    ar.observer.reached("secondary count", first)
    later = list(first[1:]) if isinstance(ar, Ball) else [_constant(value, ar) for value in first[1:]]
    while later and later[-1] == 0:
        later.pop()
    inner = _Computed(later, lambda: atom_of_sum(count.secondary, *model.severity.atom()))
    g = registry.solve_by_default(Compound(count.primary, inner, model.upto), ar)
    ar.observer.reached("primary count", g)
    return g


def _constant(value: Any, ar: Arithmetic[Any]) -> Real:
    """Return a computed number as a constant, without any error."""
    enclosed: arb = ar.to_ball(value)
    return ar.to_rational(value) if not ar.unit_roundoff or (enclosed.is_finite() and enclosed.rad() != 0) else enclosed


def two_stage_method(registry: Registry) -> Method[Compound]:
    return Method(
        name="two-stage",
        solves=Compound,
        algorithm=partial(two_stage, registry),
        summary="For a compound count: the secondary's compound is the primary's severity.",
        source="Panjer and Wang, section 11.2",
        objection=lambda model: None if isinstance(model.count, Nested) else "it needs a compound count",
    )
