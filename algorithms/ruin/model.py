"""The surplus process: a premium of one lattice step a period, against claims whose expected cost is rho."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from flint import arb, fmpq

from ..arithmetic import Ball, Finding
from ..arithmetic.base import LOG10_2, ball_to_decimal, magnitude, outwards
from ..continuous.total import Total
from ..distributions.counts.classical import geometric
from ..distributions.severities.base import Severity
from ..distributions.severities.law import Law
from ..interfaces import Commentary, CrossCheck, Problem, Sampler, Solver, Tail
from ..numbers.brackets import Bracket, Effort
from ..numbers.flint_state import working_precision
from ..numbers.literals import spelled
from ..numbers.reals import ONE, ZERO, Formula, Memo, Real, enclose
from .claims import mean_of, relative_tails
from .ladder import Ladder, LatticeLadder, deficit, ladder_phases

Bound: TypeAlias = Literal["lower", "upper"]

_BITS = 80
_FEW_POINTS = 128  # for more, one inversion is quicker than a matrix exponential at each


class Renewal(NamedTuple):
    heights: Law
    """Of a ladder step, given that there is one."""
    text: str
    """Describes the premium and the waits."""


@dataclass(frozen=True, kw_only=True)
class _Surplus(Problem):
    claims: Severity
    rho: fmpq
    upto: int
    """The largest initial capital."""
    step: fmpq = ONE
    survival: bool = False
    """Whether the points are the probabilities of no ruin."""
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    @property
    def points(self) -> range:
        return range(self.upto + 1)

    @property
    def terms_per_point(self) -> int:
        return self.upto if self.claims.largest is None else min(self.upto, self.claims.largest)

    @property
    def money(self) -> fmpq:
        return self.step

    @property
    def discretized(self) -> bool:
        return self.claims.discretization is not None

    def tails(self, size: int) -> tuple[Sequence[Real], Sequence[Real]]:
        """Return the claims' survival function and stop-loss transform, each over their mean."""
        values = self._memo(size, lambda: relative_tails(self.claims, size))
        return values[:size], values[size:]

    def _describe(self, horizon: str) -> str:
        event = "Survival" if self.survival else "Ruin"
        return f"{event} {horizon} by initial capital, {self._premium}; claims {self.claims.describe()}"

    @property
    def _premium(self) -> str:
        return f"rho = {spelled(self.rho)}"

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        return self.claims.checks(self.upto + 2, sample)


@dataclass(frozen=True, kw_only=True)
class Ruin(_Surplus):
    """The probability that the surplus ever falls below zero.

    That is the tail of a compound geometric sum of ladder heights, which have the pmf t[n] = P(Y > n) / E[Y] in
    discrete time. In continuous time, t is their pmf rounded down, and rounding down and up gives the two bounds.
    """

    kind = "ruin"
    bound: Bound | None = None
    """Which bound on the probability of ruin in continuous time is meant, if either."""
    renewal: Renewal | None = None
    """For arrivals that are not Poisson. `rho` is then the probability of ruin without capital."""
    adjustment: arb | None = None
    """The adjustment coefficient in continuous time, if it was asked for."""

    def tails(self, size: int) -> tuple[Sequence[Real], Sequence[Real]]:
        if self.renewal is None:
            return super().tails(size)
        heights = self.renewal.heights
        tails = self._memo(size, lambda: [ONE, *heights.survival_values(self.step, self.step, size)])
        return [a - b for a, b in pairwise(tails)], tails[:size]

    @property
    def _premium(self) -> str:
        return super()._premium if self.renewal is None else self.renewal.text

    def describe(self) -> str:
        if self.bound is None:
            return self._describe("in discrete time")
        if self.claims.provisional:
            return self._describe("in continuous time")
        return self._describe(f"in continuous time, {self._side(self.bound)} bound,")

    def _side(self, bound: Bound) -> str:
        return {"lower": "upper", "upper": "lower"}[bound] if self.survival else bound

    @property
    def delay(self) -> int:
        """The lower bound (93) is P(L >= x), the discrete-time value one point earlier."""
        return int(self.bound == "lower")

    def ladder(self) -> tuple[list[Real], list[Real]]:
        """Return the pmf of a ladder height and P(height > n), for n = 0..upto. The pmf may end early."""
        pmf, integrated = self.tails(self.upto + 2)
        pmf = pmf[: self.terms_per_point + 1]
        if self.bound == "upper":
            return [ZERO, *pmf][: self.upto + 1], [ONE, *integrated[1:-1]]
        return list(pmf), list(integrated[1:])

    def commentary(self, solve: Solver) -> Commentary:
        """Give both bounds, rounded outwards."""
        if self.bound is None:
            return Commentary()
        bounds: tuple[Bound, Bound] = ("lower", "upper")
        bracket = {self._side(bound): list(solve(replace(self, bound=bound), Ball(25))) for bound in bounds}
        with working_precision(100):
            lower, upper = (
                [outwards(value, side) for value in bracket[name]] for name, side in (("lower", -1), ("upper", 1))
            )
            finding = self._widest(bracket["lower"], bracket["upper"])
        caveat = f"Those are digits of the {self._side(self.bound)} bound, not of the probability itself."
        return Commentary(
            [finding, *self.constants()],
            caveat,
            {"lower": lower, "upper": upper},
            None if self._rounded else (lower, upper),
        )

    def constants(self) -> list[Finding]:
        if self.adjustment is None:
            return []
        digits = min(15, int(self.adjustment.rel_accuracy_bits() * LOG10_2) - 1)
        value, lower, upper = ball_to_decimal(self.adjustment, digits), *(outwards(self.adjustment, s) for s in (-1, 1))
        text = (
            f"The adjustment coefficient is R = {value:g} per unit of money, proved for the claims on no lattice. "
            "The probability of ruin from a capital u is at most exp(-R u)."
        )
        return [Finding("adjustment", {"value": value, "lower": lower, "upper": upper}, text)]

    @property
    def _rounded(self) -> bool:
        """Whether the claims were discretised or cut in a way that changes their ladder heights."""
        return not self.claims.keeps_limited_means

    @property
    def discretized(self) -> bool:
        """In continuous time the ladder heights are rounded, even if the claims are not."""
        return self.bound is not None or super().discretized

    def continuum(self) -> Total | None:
        """Return the largest deficit of the surplus in continuous time."""
        if self.renewal:
            return self._deficit(self.renewal.heights)
        moved = self.claims.discretization or self.claims.provisional
        return self._deficit(Ladder(self.claims.in_money(self.step))) if self.bound and moved else None

    def true_values(self, points: Sequence[fmpq], effort: Effort) -> list[Bracket] | None:
        if self.bound is None:
            return None
        quantity: Tail = "cdf" if self.survival else "survival"
        if (continuum := self.continuum()) is not None:
            if len(points) <= _FEW_POINTS and (largest := self._deficit_in_phases()):
                with working_precision(_BITS):
                    ruin = enclose(lambda: [self.rho * largest.tail(x * self.step) for x in points], _BITS)
                    return [Bracket.of(1 - value if self.survival else value) for value in ruin]
            return continuum.values(quantity, [x * self.step for x in points], effort)
        return self._deficit(LatticeLadder(self.claims)).values(quantity, points, effort)

    def _deficit_in_phases(self) -> Law | None:
        law = self.renewal.heights if self.renewal else self.claims.in_money(self.step)
        return law.phases and deficit(law.phases if self.renewal else ladder_phases(law.phases), self.rho)

    def _deficit(self, heights: Law) -> Total:
        return Total([(geometric(1 - self.rho), heights)])

    def _widest(self, lower: Sequence[arb], upper: Sequence[arb]) -> Finding:
        widest = max(self.points, key=lambda x: magnitude(upper[x] - lower[x]))
        gap, low, high = (ball_to_decimal(v, 4) for v in (upper[widest] - lower[widest], lower[widest], upper[widest]))
        truth = "The truth for the discretised claims, not the continuous ones," if self._rounded else "The truth"
        text = (
            f"{truth} lies between the columns `lower` and `upper`, which are furthest apart at x = {widest}: "
            f"{low:g} to {high:g}. The gap narrows in proportion to the step."
        )
        return Finding("bounds", {"widest_at": widest, "gap": gap}, text)


@dataclass(frozen=True, kw_only=True)
class FiniteRuin(_Surplus):
    """The probability of a surplus below zero at the end of one of the first `horizon` periods.

    A period brings one claim with probability rho / E[Y], so that the limit is `Ruin` in discrete time.
    """

    kind = "finite-time ruin"
    horizon: int

    def describe(self) -> str:
        return self._describe(f"within {self.horizon} periods")

    def remembered(self, formula: Formula) -> Sequence[Real]:
        """Keep the one costly formula of a method, which an audit asks for many times."""
        return self._memo("method", formula)

    def period_pmf(self, size: int) -> list[Real]:
        """Return the pmf of one period's claims."""
        return self.claims.with_chance(self.rho / mean_of(self.claims), size)

    def at_once(self, size: int) -> list[Real]:
        """Return the probability of ruin in the first period, P(claims > u + 1), for u = 0..size - 1."""
        return [self.rho * share for share in self.tails(self.upto + self.horizon + 2)[0][1 : size + 1]]
