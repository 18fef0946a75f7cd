"""The density of a compound sum whose claims are continuous but for an atom at zero.

Gerhold, Schmock and Warnung, section 9. Its integrals against the claims' density f are taken by product integration:
the other factor is made piecewise linear on the grid, and f is integrated exactly against each hat function. The
classical equation and the stable form (9.7) then have one and the same discrete solution, so that the methods differ
by rounding alone, and f may be unbounded at 0.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

from flint import fmpq

from ...arithmetic import Ball, Finding, Vector
from ...arithmetic.base import ball_to_decimal
from ...compound.model import Compound
from ...continuous.total import Total
from ...distributions.counts.base import Count
from ...distributions.parameters import premises, require, require_positive
from ...distributions.severities.composite import Mixed, Tabulated, parts_of
from ...distributions.severities.discretized import Discretized
from ...distributions.severities.law import Law
from ...errors import InputError
from ...interfaces import Commentary, CrossCheck, Problem, Sampler, Solver
from ...numbers import reals
from ...numbers.flint_state import working_precision
from ...numbers.literals import spelled
from ...numbers.reals import ONE, ZERO, Real, ball, roughly
from .grid import FINEST, Refinement, refine

_ATOM_DIGITS = 30
_HALF = fmpq(1, 2)


@dataclass(frozen=True)
class Density(Problem):
    """The solution of the discretised equation for the density of X_1 + ... + X_N, at x * step for x up to `upto`."""

    kind = "density"
    count: Count
    law: Law
    step: fmpq
    upto: int
    p0: fmpq = ZERO
    """P(X = 0). The law has the rest of the mass."""

    def __post_init__(self) -> None:
        require_positive(step=self.step)
        require(0 <= self.p0 < 1, "p0", self.p0, "0 or more and below 1")
        segments, atoms = roughly(lambda: parts_of(self.law))
        if any(atoms.amounts) or not segments or not all(segment.law.has_density for segment in segments):
            raise InputError(
                "limit or a table gives amounts above 0 a probability of their own, so the total has no density."
            )

    @property
    def points(self) -> range:
        """From 1 if the claims' density has no finite limit at 0."""
        return range(1 if roughly(lambda: self.law.density_at_zero) is None else 0, self.upto + 1)

    @cached_property
    def quadrature(self) -> Compound:
        """The compound whose masses are the hat functions' integrals. Its recursions are the discretised equations."""
        return Compound(self.count, Discretized(self._claims, self.step, "unbiased"), self.upto, self.step)

    @cached_property
    def _claims(self) -> Law:
        """The claim size with its whole atom at zero."""
        return Mixed((self.p0, 1 - self.p0), (Tabulated([ZERO], [ONE], "0"), self.law)) if self.p0 else self.law

    def zero(self) -> tuple[Real, Real]:
        """Return P(X = 0) and P(X > 0)."""
        return sum(self._claims.atoms(ZERO).masses, ZERO), self._claims.tail(ZERO)

    def _finer(self, solve: Solver, fineness: int, ar: Ball) -> Vector:

        model = replace(self, step=self.step / fineness, upto=self.upto * fineness) if fineness > 1 else self
        return solve(model, ar)[self.points.start * (fineness - 1) :: fineness]

    def _resolves_claims(self) -> bool:
        """Whether the finest grid sees the shape of the claims' density. All three grids could miss a spike alike."""
        step = self.step / FINEST
        with working_precision(64):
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
        return self.count.thinned(*self.zero(), 1)[0]

    def at_zero(self) -> Real:
        """Return the density's limit at 0, to which only a single positive claim contributes."""
        return self.count.thinned(*self.zero(), 2)[1] * (self._claims.density_at_zero or ZERO) / self.zero()[1]

    def notes(self) -> list[str]:
        return premises(self.count, self.law)

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        return self.quadrature.input_checks(sample)

    def commentary(self, solve: Solver) -> Commentary:
        refinement = Refinement(self.points, *[(None,) * len(self.points)] * 2)
        if self._resolves_claims():
            refinement = refine(self.points, partial(self._finer, solve))
        grid = refinement.finding()
        median = grid.data["median_error"]
        gap = "may be far away" if median is None else f"is an estimated {median:.0e} away at the median point"
        return Commentary(
            [grid, self._atom_finding()],
            f"Digits and reference are those of the discretised equation, not of the true density, which {gap}.",
            {"estimated_grid_error": refinement.errors, "estimated_density": refinement.densities},
            estimates=refinement.densities,
        )

    @property
    def money(self) -> fmpq:
        return self.step

    @property
    def discretized(self) -> bool:
        return True

    def continuum(self) -> Total:
        return Total([(self.count, self._claims)])

    def _atom_finding(self) -> Finding:
        (enclosed,) = reals.enclose(lambda: [ball(self.atom())], 4 * _ATOM_DIGITS)
        atom = ball_to_decimal(ball(enclosed), _ATOM_DIGITS)
        text = f"Beside its density the sum has P(S = 0) = {atom:.10g}, which the grid does not affect."
        return Finding("atom", {"probability": atom}, text)
