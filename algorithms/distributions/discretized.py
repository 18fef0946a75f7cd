"""A continuous claim size put on a lattice. The four rules are named as in R's actuar."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from flint import arb, ctx, fmpq

from ..constants.literals import spelled
from ..constants.reals import ONE, ZERO, Memo, Real, ball
from ..errors import InputError, quoted, suggestion
from .continuous import Continuous
from .parameters import require_positive
from .severities import Severity
from .taylor import density_series, tail_values

# Point j takes the mass up to (j + edge) steps. "upper" moves mass down, so its cdf is an upper bound.
EDGES = {"rounding": fmpq(1, 2), "lower": ZERO, "upper": ONE}
RULES = (*EDGES, "unbiased")
_MOST_DIRECT_TERMS = 200_000


@dataclass(frozen=True)
class Discretized(Severity):
    law: Continuous
    step: fmpq
    rule: str = "rounding"
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def __post_init__(self) -> None:
        require_positive(step=self.step)
        if self.rule not in RULES:
            raise InputError(f"discretize {quoted(self.rule)} is unknown. {suggestion(self.rule, RULES)}")

    def describe(self) -> str:
        return f"{self.law.describe()}, {self.rule} with step {spelled(self.step)}"

    def masses(self, size: int) -> Sequence[Real]:
        return self._memo(size, lambda: self._masses(size))

    def _masses(self, size: int) -> list[Real]:
        """Difference the cdf below the median and the survival function above it, so that no tail is lost beside 1."""
        median = bisect_left(range(size), True, key=lambda j: self.law.cdf((j + 1) * self.step) > fmpq(1, 2))
        left = self._cumulative(range(-1, median + 1), upper=False)
        right = self._cumulative(range(median, size), upper=True)
        return [*(b - a for a, b in pairwise(left)), *(a - b for a, b in pairwise(right))][:size]

    def survival(self, x: int) -> Real:
        return self._cumulative(range(x, x + 1), upper=True)[0]

    def _cumulative(self, points: range, *, upper: bool) -> list[Real]:
        """Return P(X > j) if `upper`, and otherwise P(X <= j), for the lattice variable."""
        law, h = self.law, self.step
        if self.rule != "unbiased":
            edge = EDGES[self.rule]
            inside = range(max(points.start, 0 if edge else 1), points.stop)
            outside = [ONE if upper else ZERO] * (len(points) - len(inside))
            if upper:
                return [*outside, *tail_values(law, (inside.start + edge) * h, h, len(inside))]
            return [*outside, *(law.cdf((j + edge) * h) for j in inside)]
        # The unbiased rule averages the cdf over each cell.
        knots = range(points.start, points.stop + 1)
        if upper and law.has_mean:
            whole = [] if knots.start else [law.mean()]
            excess = tail_values(law, (knots.start + len(whole)) * h, h, len(knots) - len(whole), stop_loss=True)
            return [(a - b) / h for a, b in pairwise([*whole, *excess])]
        cdf = [(b - a) / h for a, b in pairwise(law.shortfall(j * h) if j > 0 else ZERO for j in knots)]
        return [1 - value for value in cdf] if upper else cdf

    def mean(self) -> Real:
        if self.rule == "unbiased" or not self.law.has_mean:
            return self.law.mean() / self.step
        return self._memo("mean", lambda: [self._summed_survival()])[0]

    def direct_terms(self, order: int, beyond: Callable[[int], Real]) -> tuple[int, arb]:
        """Return where Euler and Maclaurin's formula takes over, and the sector in which its remainder is bounded.

        A narrow law has a narrow sector. But then `beyond`, what the terms from a point on leave in doubt, falls fast.
        """
        angle = ball(1)
        while not self.law.ray_mass(angle) < 2**20:
            angle /= 2
        wanted = 2 * order / angle.sin()  # makes the remainder below about (2 pi e)^(-2 order)
        first = int(float(wanted)) + 1 if wanted < _MOST_DIRECT_TERMS else _MOST_DIRECT_TERMS
        negligible = ball(self.survival(0)) / 2**ctx.prec
        earlier = (2**k for k in range(4, (first - 1).bit_length()))
        return next((j for j in earlier if beyond(j) < negligible), first), angle

    def _summed_survival(self) -> arb:
        """Return the sum of P(X > j) over all j: the first terms directly, the rest by Euler and Maclaurin."""
        order = ctx.prec // 8 + 8
        first, angle = self.direct_terms(order, self.survival)
        total = ball(sum(self._cumulative(range(first), upper=True), ZERO))
        position = first + EDGES[self.rule]
        edge = position * self.step
        term, integral = ball(self.law.survival(edge)), ball(self.law.stop_loss(edge) / self.step)
        crude = integral + term.union(ball(0))  # the terms decrease
        # |survival| <= ray_mass in the sector, so Cauchy's estimate bounds the derivative in the remainder.
        remainder = self.law.ray_mass(angle) * abs(fmpq.bernoulli(2 * order)) * position / (2 * order - 1)
        remainder /= (position * angle.sin()) ** (2 * order)
        density = density_series(self.law, edge, self.step, 2 * order)
        corrections = sum(
            (fmpq.bernoulli(2 * k) / (2 * k * (2 * k - 1)) * density[2 * k - 2] for k in range(1, order + 1)), ball(0)
        )
        refined = integral + term / 2 + corrections * self.step + remainder.union(-remainder)
        return total + (refined if refined.rad() < crude.rad() else crude)
