"""The surplus process: a premium of one lattice step a period, against claims whose expected cost is rho."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from flint import arb, fmpq

from ..arithmetic import Ball, Finding
from ..arithmetic.base import ball_to_decimal, magnitude
from ..distributions.severities.base import Severity
from ..interfaces import Commentary, CrossCheck, Problem, Sampler, Solver
from ..numbers.flint_state import working_precision
from ..numbers.literals import spelled
from ..numbers.reals import ONE, ZERO, Formula, Memo, Real
from .claims import claim_tails, mean_of

Bound: TypeAlias = Literal["lower", "upper"]


@dataclass(frozen=True, kw_only=True)
class _Surplus(Problem):
    claims: Severity
    rho: fmpq
    upto: int
    """The largest initial capital."""
    survival: bool = False
    """Whether the points are the probabilities of no ruin."""
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    @property
    def points(self) -> range:
        return range(self.upto + 1)

    @property
    def terms_per_point(self) -> int:
        return self.upto if self.claims.largest is None else min(self.upto, self.claims.largest)

    def tails(self, size: int) -> tuple[Sequence[Real], Sequence[Real]]:
        """Return the claims' survival function and stop-loss transform, each over their mean."""

        def both() -> list[Real]:
            mean = mean_of(self.claims)
            return [value / mean for part in claim_tails(self.claims, size) for value in part]

        values = self._memo(size, both)
        return values[:size], values[size:]

    def _describe(self, horizon: str) -> str:
        event = "Survival" if self.survival else "Ruin"
        return f"{event} {horizon} by initial capital, rho = {spelled(self.rho)}; claims {self.claims.describe()}"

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

    def describe(self) -> str:
        if self.bound is None:
            return self._describe("in discrete time")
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
            slack = arb(10) ** -16
            columns = {
                "lower": [ball_to_decimal(value.lower() * (1 - slack), 17) for value in bracket["lower"]],
                "upper": [ball_to_decimal(value.upper() * (1 + slack), 17) for value in bracket["upper"]],
            }
            finding = self._widest(bracket["lower"], bracket["upper"])
        caveat = f"Those are digits of the {self._side(self.bound)} bound, not of the probability itself."
        return Commentary([finding], caveat, columns)

    def _widest(self, lower: Sequence[arb], upper: Sequence[arb]) -> Finding:
        widest = max(self.points, key=lambda x: magnitude(upper[x] - lower[x]))
        gap, low, high = (ball_to_decimal(v, 4) for v in (upper[widest] - lower[widest], lower[widest], upper[widest]))
        rounded = self.claims.discretization not in (None, "unbiased")
        truth = "The truth for the discretised claims, not the continuous ones," if rounded else "The truth"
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
