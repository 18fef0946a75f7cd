"""A portfolio of policies on a lattice."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from typing import TypeAlias

from flint import arb, arb_poly, fmpq

from ..continuous.policies import Group, sources_of
from ..continuous.total import Total
from ..distributions.counts.classical import Binomial
from ..distributions.severities.rules import placed
from ..interfaces import Distribution
from ..kernels.series import product
from ..numbers.brackets import Effort
from ..numbers.literals import as_decimal, decimal_context, spelled
from ..numbers.mpf import Mpf, Mpmath, to_mpf
from ..numbers.reals import ONE, ZERO, Memo, Real, compact, power, rational_only
from ..text import counted

_ROUGH = Effort(1e-2, 2**12)
_LOW_Q = fmpq(1, 3)
_SHORT = 400  # coefficients
Bands: TypeAlias = dict[int, list[tuple[fmpq, int]]]


@dataclass(frozen=True, eq=False)
class Policies:
    """The groups as they were given, and what follows from them for every last point."""

    groups: Sequence[Group]
    step: fmpq
    rule: str
    memo: Memo = field(default_factory=Memo, repr=False)

    @cached_property
    def bands(self) -> Bands:
        """For each amount in steps, ascending, the probabilities of a claim and how many policies have each."""
        bands: dict[int, dict[tuple[int, int], int]] = defaultdict(lambda: defaultdict(int))
        for q, amount, size in self.groups:
            if point := placed(amount / self.step, self.rule)[0][0]:
                bands[point][int(q.p), int(q.q)] += size  # a rational is slow to hash
        return {point: [(fmpq(*q), size) for q, size in bands[point].items()] for point in sorted(bands)}

    @cached_property
    def by_odds(self) -> "tuple[Policies, Policies]":
        """Those for which De Pril's recursion keeps its balls narrow, and the others."""
        low = [group for group in self.groups if group.q <= _LOW_Q or group.q == 1]
        high = [group for group in self.groups if _LOW_Q < group.q < 1]
        return Policies(low, self.step, self.rule), Policies(high, self.step, self.rule)

    @cached_property
    def moved(self) -> bool:
        return any((group.amount / self.step).q != 1 for group in self.groups)

    @cached_property
    def moments(self) -> tuple[fmpq, fmpq]:
        """The mean and the variance in steps."""
        each = [(point, q, n) for point, classes in self.bands.items() for q, n in classes]
        return sum((n * q * x for x, q, n in each), ZERO), sum((n * q * (1 - q) * x * x for x, q, n in each), ZERO)


@dataclass(frozen=True)
class Individual(Distribution):
    kind = "individual"
    policies: Policies
    upto: int
    step: fmpq
    provisional: bool = False

    @property
    def bands(self) -> Bands:
        return self.policies.bands

    @property
    def terms_per_point(self) -> int:
        return self.upto

    @cached_property
    def largest(self) -> int:
        return sum(point * n for point, classes in self.bands.items() for _, n in classes)

    @cached_property
    def sure(self) -> int:
        """The total of the policies that claim for certain."""
        return sum(point * n for point, classes in self.bands.items() for q, n in classes if q == 1)

    @property
    def can_be_zero(self) -> bool:
        return not self.sure

    def mean(self) -> fmpq:
        return self.policies.moments[0]

    def variance(self) -> fmpq:
        return self.policies.moments[1]

    def describe(self) -> str:
        groups, short = self.policies.groups, partial(as_decimal, context=decimal_context(7))
        insured, claims = (sum((n * (q if rated else x) for q, x, n in groups), ZERO) for rated in (False, True))
        text = (
            f"The individual model of {sum(group.size for group in groups):,} policies that insure {short(insured):,f}"
        )
        text += f", with {short(claims):,g} expected claims"
        if self.provisional:
            return text
        rule = f"{self.policies.rule} with" if self.policies.moved else "at"
        return f"{text}; {counted(len(self.bands), 'amount')}, {rule} step {spelled(self.step)}"

    def by_odds(self) -> "tuple[Individual, Individual]":
        low, high = self.policies.by_odds
        others = replace(self, policies=high)
        return replace(self, policies=low), others.until(min(self.upto, others.largest))

    def at_zero(self, *, sure: bool = True) -> Real:
        """Return P(S = 0); unless `sure`, for the policies that may not claim."""
        total: Real = ONE
        for classes in self.bands.values():
            for q, n in classes:
                total = compact(total * power(1 - q, fmpq(n))) if sure or q != 1 else total
        return total

    def claim_counts(self, point: int) -> list[Real]:
        """Return the pmf of the number of claims of one amount, as far as they stay within the points."""
        size = self.upto // point + 1

        def formula() -> list[Real]:
            pmfs = [Binomial(n, q).pmf(min(size, n + 1)) for q, n in self.bands[point]]
            return _product(pmfs, size)

        return self.policies.memo((point, min(size, sum(n for _, n in self.bands[point]) + 1)), formula)

    def cdf_ceiling(self, x: int) -> Real:
        gap = self.mean() - x
        return self.variance() / (self.variance() + gap**2) if gap > 0 else ONE

    def rough_quantile(self, level: fmpq, farthest: int) -> int | None:
        if self.largest <= 4096:
            return None
        groups = [Group(q, fmpq(point), n) for point, classes in self.bands.items() for q, n in classes]
        total = self.policies.memo("total", lambda: Total(sources_of(groups)))
        var = total.measures([level], _ROUGH, tails=False)["VaR", level]
        return int(arb(var.upper).mid().fmpq().ceil()) if var.upper is not None and var.width < 0.05 else None

    def pgf_ceiling(self, z: arb) -> arb:
        """1 - q + q z is at most exp(q (z - 1))."""
        rates = self.policies.memo(
            "rates", lambda: {x: sum((q * n for q, n in c), ZERO) for x, c in self.bands.items()}
        )
        return sum((rate * (z**point - 1) for point, rate in rates.items()), arb(0)).exp()

    def mpmath_pgf(self, mp: Mpmath, z: Mpf, size: int) -> Mpf:
        powers = {point: z**point - 1 for point in self.bands}
        return mp.fprod((1 + to_mpf(mp, q) * powers[x]) ** n for x, classes in self.bands.items() for q, n in classes)

    @property
    def discretized(self) -> bool:
        return self.policies.moved

    def continuum(self) -> Total:
        return Total(sources_of(self.policies.groups))


def _product(pmfs: Sequence[list[Real]], size: int) -> list[Real]:
    """Multiply in a balanced tree. Short polynomials go straight to FLINT, whose products are then term by term."""
    if len(pmfs) == 1:
        return pmfs[0]
    if sum(map(len, pmfs)) <= _SHORT and not rational_only():
        total = reduce(
            lambda first, second: (first * second).truncate(size), (arb_poly(list(map(arb, pmf))) for pmf in pmfs)
        )
        return list(total.coeffs()) or [ZERO]
    half = len(pmfs) // 2
    return product(_product(pmfs[:half], size), _product(pmfs[half:], size), size)
