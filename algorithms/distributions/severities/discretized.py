"""A continuous claim size put on a lattice. The four rules are named as in R's actuar."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from flint import arb, fmpq

from ...errors import InputError, quoted, suggestion
from ...interfaces import CrossCheck, Sampler
from ...numbers.literals import spelled
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Memo, Real
from ..parameters import require_positive
from .base import Severity
from .continuous import Continuous

# Point j takes the mass up to (j + edge) steps. "upper" moves mass down, so its cdf is an upper bound.
EDGES = {"rounding": fmpq(1, 2), "lower": ZERO, "upper": ONE}
RULES = (*EDGES, "unbiased")


@dataclass(frozen=True)
class Discretized(Severity):
    law: Continuous
    step: fmpq
    rule: str = "rounding"
    provisional: bool = False
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def __post_init__(self) -> None:
        require_positive(step=self.step)
        if self.rule not in RULES:
            raise InputError(f"discretize {quoted(self.rule)} is unknown. {suggestion(self.rule, RULES)}")

    def describe(self) -> str:
        return self.law.describe() + ("" if self.provisional else f", {self.rule} with step {spelled(self.step)}")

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
        law, h, edge = self.law, self.step, EDGES.get(self.rule)
        if edge is None:
            return law.cell_averages(points, h, upper=upper)
        inside = range(max(points.start, 0 if edge else 1), points.stop)
        outside = [ONE if upper else ZERO] * (len(points) - len(inside))
        if upper:
            return [*outside, *law.survival_values((inside.start + edge) * h, h, len(inside))]
        return [*outside, *(law.cdf((j + edge) * h) for j in inside)]

    def mean(self) -> Real:
        if self.rule == "unbiased" or not self.law.has_mean:
            return self._memo("mean", lambda: [self.law.mean() / self.step])[0]
        return self._memo("mean", lambda: self.moments(2))[1]

    def moments(self, size: int) -> list[Real]:
        return self.law.lattice_moments(self.step, EDGES.get(self.rule), size)

    @property
    def discretization(self) -> str:
        return self.rule

    def in_money(self, step: fmpq) -> Continuous:
        return self.law

    def coarsened(self, factor: int) -> "Discretized":
        return Discretized(self.law, self.step * factor, "unbiased")

    def stop_loss(self, x: int) -> Real | None:
        """Return the law's own stop-loss value under the unbiased rule, which keeps it at every lattice point."""
        if self.rule != "unbiased":
            return None
        return self.law.stop_loss(x * self.step) / self.step if x else self.mean()

    def pgf_ceiling(self, z: arb) -> arb:
        # No rule moves a claim up by more than this many steps, or, if unbiased, adds more to log E[z^X].
        shift = z.log() / 8 if self.rule == "unbiased" else arb(1 - EDGES[self.rule])
        return z**shift * self.law.mgf_ceiling(z.log() / self.step)

    def mpmath_mass(self, mp: Mpmath, x: int) -> Mpf | None:
        def between(n: int, low: fmpq, high: fmpq) -> Mpf | None:
            ends = (to_mpf(mp, max(end, ZERO) * self.step) for end in (low, high))
            return self.law.mpmath_moment(mp, n, *ends) if high > 0 else mp.zero

        if (edge := EDGES.get(self.rule)) is not None:
            return between(0, x - 1 + edge, x + edge)
        # The integral of the hat function that is 1 at x.
        parts = [between(n, fmpq(start), fmpq(start + 1)) for start in (x - 1, x) for n in (0, 1)]
        h = to_mpf(mp, self.step)
        return None if any(part is None for part in parts) else mp.fdot(parts, [1 - x, 1 / h, x + 1, -1 / h])

    def checks(self, size: int, sample: Sampler) -> Iterator[CrossCheck]:
        yield from super().checks(size, sample)
        yield from self.law.moment_checks(2)
