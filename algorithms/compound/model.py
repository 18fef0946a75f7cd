"""The collective risk model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Self

from flint import arb, fmpq

from ..continuous.total import Total
from ..distributions.counts.base import Count
from ..distributions.moments import compound_mean, compound_variance
from ..distributions.parameters import premises
from ..distributions.severities.base import Severity
from ..interfaces import CrossCheck, Distribution, Sampler
from ..kernels.dots import Columns
from ..numbers.flint_state import current_precision
from ..numbers.mpf import Mpf, Mpmath, to_mpf
from ..numbers.reals import ONE, ZERO, Memo, Real, all_settled, enclose, is_zero


@dataclass(frozen=True)
class Compound(Distribution):
    """P(X_1 + ... + X_N = x) for x = 0..upto. One lattice step is `step` in money."""

    kind = "compound"
    count: Count
    severity: Severity
    upto: int
    step: fmpq = ONE

    @cached_property
    def memo(self) -> Memo:
        """What a method keeps for its next run on this model."""
        return Memo()

    @property
    def terms_per_point(self) -> int:
        largest = self.severity.largest
        return self.upto if largest is None else min(self.upto, largest)

    @property
    def largest(self) -> int | None:
        claims, size = self.count.largest, self.severity.largest
        return 0 if claims == 0 else None if claims is None or size is None else claims * size

    def describe(self) -> str:
        return f"{self.count.describe()} claims; severity {self.severity.describe()}"

    def notes(self) -> list[str]:
        return premises(self.count, self.severity)

    def mean(self) -> Real | None:
        return compound_mean(self.count, self.severity)

    def variance(self) -> Real | None:
        return compound_variance(self.count, self.severity)

    @property
    def discretized(self) -> bool:
        return self.severity.discretization is not None

    def continuum(self) -> Total:
        return Total([(self.count, self.severity.in_money(self.step))])

    def cdf_ceiling(self, x: int) -> Real:
        """Return the probability that no single claim is above x."""
        large = self.severity.survival(x)
        return self.count.thinned(1 - large, large, 1)[0]

    def at_zero(self) -> Real:
        """Return P(S = 0)."""
        return self.count.thinned(*self.severity.atom(), 1)[0]

    @property
    def can_be_zero(self) -> bool:
        return not is_zero(enclose(self.severity.atom, 1)[0]) or self.count.can_be_zero

    def coarsened(self, factor: int) -> Self | None:
        severity = self.severity.coarsened(factor)
        return None if severity is None else replace(self, severity=severity, step=self.step * factor)

    def pgf_ceiling(self, z: arb) -> arb:
        inner = self.severity.pgf_ceiling(z)
        return self.count.pgf_ceiling(inner) if inner.is_finite() else arb.nan()

    def mpmath_pgf(self, mp: Mpmath, z: Mpf, size: int) -> Mpf | None:
        masses = enclose(lambda: self.severity.masses(size), mp.prec)
        return self.count.mpmath_pgf(mp, mp.fsum(to_mpf(mp, mass) * z**x for x, mass in enumerate(masses)))

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        return self.severity.checks(self.upto + 1, sample)

    def solution_checks(self, solution: Sequence[arb], sample: Sampler) -> Iterator[CrossCheck]:
        """Also yield Panjer and Wang's (86) as they print it, which no reference method computes in that form."""
        yield from super().solution_checks(solution, sample)
        ratios = self.count.panjer_class
        if ratios is None or ratios.k > 1:
            return
        a, b, k, scale = ratios
        bits = current_precision()
        f, p = (
            enclose(lambda: self.severity.masses(self.upto + 1), bits),
            enclose(lambda: self.count.pmf(2 * k), bits) if k else [],
        )
        if not (all_settled([*f, *p], bits) and all(map(arb.is_finite, solution))):
            return

        @cache
        def numbers(mp: Mpmath) -> tuple[Columns, Columns, Columns]:
            masses = Columns.of(mp, f)
            return masses, masses.weighted(), Columns.of(mp, solution)

        def terms(x: int, mp: Mpmath) -> list[Mpf]:
            masses, weighted, g = numbers(mp)
            sums = [to_mpf(mp, c) * row.convolved(mp, g, x) for c, row in ((a, masses), (b / x, weighted)) if c]
            if k and x < len(f):
                sums += [
                    to_mpf(mp, c) * to_mpf(mp, mass) * to_mpf(mp, f[x]) for c, mass in ((scale, p[1]), (-a - b, p[0]))
                ]
            return [*sums, to_mpf(mp, -scale) * to_mpf(mp, solution[x])]

        for x in sample(self.points[1:]):
            yield CrossCheck("equation", f"Panjer's equation at x = {x}", ZERO, partial(terms, x))
