"""The density of a compound sum whose claims are continuous but for an atom at zero.

Gerhold, Schmock and Warnung, section 9. Its integrals against the claims' density f are taken by product integration:
the other factor is made piecewise linear on the grid, and f is integrated exactly against each hat function. The
classical equation and the stable form (9.7) then have one and the same discrete solution, so that the methods differ
by rounding alone, and f may be unbounded at 0.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from flint import ctx, fmpq

from ..arithmetic import Ball, Vector
from ..arithmetic.base import ball_to_decimal
from ..compound.model import Compound
from ..constants import reals
from ..constants.literals import spelled
from ..constants.reals import ZERO, Real, ball
from ..distributions.continuous import Continuous
from ..distributions.counts import Count
from ..distributions.discretized import Discretized
from ..distributions.parameters import premises, require, require_positive
from ..problem import Finding, Problem
from .grid import FINEST, Refinement, refine
from .quadrature import Weights

_ATOM_DIGITS = 30
_HALF = fmpq(1, 2)


@dataclass(frozen=True)
class Density(Problem):
    """The solution of the discretised equation for the density of X_1 + ... + X_N, at x * step for x up to `upto`."""

    kind = "density"
    count: Count
    law: Continuous
    step: fmpq
    upto: int
    p0: fmpq = ZERO
    """P(X = 0). The law has the rest of the mass."""

    def __post_init__(self) -> None:
        require_positive(step=self.step)
        require(0 <= self.p0 < 1, "p0", self.p0, "0 or more and below 1")

    @property
    def points(self) -> range:
        """From 1 if the claims' density has no finite limit at 0."""
        return range(1 if self.law.density_at_zero is None else 0, self.upto + 1)

    @cached_property
    def quadrature(self) -> Compound:
        """The compound whose severity is the quadrature's weights. Its recursions are the discretised equations."""
        return Compound(
            self.count, Weights(Discretized(self.law, self.step, "unbiased"), self.p0), self.upto, self.step
        )

    @cached_property
    def refinement(self) -> Refinement:
        if not self._resolves_claims():
            return Refinement(self.points, *[(None,) * len(self.points)] * 2)
        return refine(self.points, self._finer)

    def _finer(self, fineness: int, ar: Ball) -> Vector:
        from ..methods import reference_method  # that table needs this class

        model = replace(self, step=self.step / fineness, upto=self.upto * fineness) if fineness > 1 else self
        return reference_method(model).run(model, ar)[self.points.start * (fineness - 1) :: fineness]

    def _resolves_claims(self) -> bool:
        """Whether the finest grid sees the shape of the claims' density. All three grids could miss a spike alike."""
        step = self.step / FINEST
        with ctx.workprec(64):
            median = bisect_left(range(self.upto * FINEST), True, key=lambda j: self.law.cdf((j + 1) * step) > _HALF)
            return median < 2 or self.law.cdf((median + 2) * step) - self.law.cdf((median - 1) * step) < _HALF

    def describe(self) -> str:
        atom = f" with P(0) = {spelled(self.p0)}" if self.p0 else ""
        return (
            f"The density equation, discretised with step {spelled(self.step)}, "
            f"for {self.count.describe()} claims; severity {self.law.describe()}{atom}"
        )

    def atom(self) -> Real:
        """Return P(S = 0), by (9.5)."""
        return self.count.thinned(self.p0, 1 - self.p0, 1)[0]

    def at_zero(self) -> Real:
        """Return the density's limit at 0, to which only a single positive claim contributes."""
        return self.count.thinned(self.p0, 1 - self.p0, 2)[1] * (self.law.density_at_zero or ZERO)

    def notes(self) -> list[str]:
        return premises(self.count)

    @property
    def caveat(self) -> str:
        median = self.refinement.finding().data["median_error"]
        gap = "may be far away" if median is None else f"is an estimated {median:.0e} away at the median point"
        return f"Digits and reference are those of the discretised equation, not of the true density, which {gap}."

    def columns(self) -> Mapping[str, Sequence[Decimal | None]]:
        return {"estimated_grid_error": self.refinement.errors, "estimated_density": self.refinement.densities}

    def findings(self) -> list[Finding]:
        (enclosed,) = reals.enclose(lambda: [ball(self.atom())], 4 * _ATOM_DIGITS)
        atom = ball_to_decimal(ball(enclosed), _ATOM_DIGITS)
        text = f"Beside its density the sum has P(S = 0) = {atom:.10g}, which the grid does not affect."
        return [self.refinement.finding(), Finding("atom", {"probability": atom}, text)]
