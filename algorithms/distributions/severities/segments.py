"""The parts that every claim size is made of: atoms, and stretches of a family's law that are moved and scaled."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import comb
from typing import NamedTuple, Self

from flint import arb, arb_poly, fmpq

from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, is_zero
from .law import Atoms, Law

_HALF = fmpq(1, 2)


class Segment(NamedTuple):
    """`weight` times the law of slope * X + offset, where low < X <= high. The slope is positive."""

    law: Law
    low: fmpq
    high: fmpq | None
    slope: fmpq = ONE
    offset: fmpq = ZERO
    weight: Real = ONE

    @property
    def start(self) -> fmpq:
        return self.slope * self.low + self.offset

    @property
    def end(self) -> fmpq | None:
        return None if self.high is None else self.slope * self.high + self.offset

    def source(self, amount: fmpq) -> fmpq:
        """Return the X that gives an amount, or the nearest in the segment."""
        x = max(self.low, (amount - self.offset) / self.slope)
        return x if self.high is None else min(x, self.high)

    def between(self, low: fmpq | None, high: fmpq | None) -> Self | None:
        """Return the part whose amounts are above `low` and at most `high`, if there is one."""
        first, last = self.low if low is None else self.source(low), self.high if high is None else self.source(high)
        return None if first == last else self._replace(low=first, high=last)

    def mass(self) -> Real:
        law, low, high = self.law, self.low, self.high
        if high is None:
            return self.weight * law.tail(low)
        if law.has_density and (below := law.cdf(high)) < _HALF:
            return self.weight * (below - (law.cdf(low) if low else ZERO))
        return self.weight * (law.tail(low) - law.tail(high))

    def moments(self, size: int) -> list[Real]:
        """Return the finite moments, of which the first is the mass."""
        own = (
            self.law.moments_above(self.low, size)
            if self.high is None
            else self.law.moments_between(self.low, self.high, size)
        )
        return [
            self.mass(),
            *(
                self.weight * sum((c * m for c, m in zip(self._binomial(n), own, strict=False) if c), ZERO)
                for n in range(1, len(own))
            ),
        ]

    def _binomial(self, n: int) -> list[fmpq]:
        """Return the coefficients of (slope X + offset)^n."""
        return [comb(n, i) * self.slope**i * self.offset ** (n - i) for i in range(n + 1)]

    def atoms(self, upto: fmpq, *, every: bool) -> Atoms:
        if self.law.has_density:
            return Atoms()
        amounts, masses, unlisted = self.law.atoms(self.source(upto), every=every)
        kept = [
            (self.slope * x + self.offset, self.weight * mass)
            for x, mass in zip(amounts, masses, strict=True)
            if x > self.low
        ]
        return Atoms([x for x, _ in kept], [mass for _, mass in kept], self.weight * unlisted)

    def density_near(self, centre: fmpq, reach: fmpq, terms: int) -> tuple[arb_poly, arb]:
        inside = self.between(centre - reach, centre + reach)
        if inside is None or not self.law.has_density:
            return arb_poly([]), arb(0)
        if (inside.start, inside.end) != (centre - reach, centre + reach):
            return arb_poly([]), arb.pos_inf()
        polynomial, error = self.law.density_near(self.source(centre), reach / self.slope, terms)
        factor = arb(self.weight / self.slope)
        return polynomial * factor, (error * factor).upper() if error.is_finite() else arb.pos_inf()

    def mgf_ceiling(self, t: arb) -> arb:
        whole = self.weight * (t * self.offset).exp() * self.law.mgf_ceiling(t * self.slope)
        if self.end is None:
            return whole
        bounded = self.mass() * (t * self.end).exp()
        return whole if whole < bounded else bounded

    def mpmath_moment(self, mp: Mpmath, n: int) -> Mpf | None:
        ends = to_mpf(mp, self.low), mp.inf if self.high is None else to_mpf(mp, self.high)
        terms = [(to_mpf(mp, c), self.law.mpmath_moment(mp, i, *ends)) for i, c in enumerate(self._binomial(n)) if c]
        return None if any(part is None for _, part in terms) else to_mpf(mp, self.weight) * mp.fdot(terms)


class Parts(NamedTuple):
    segments: Sequence[Segment]
    atoms: Atoms

    @classmethod
    def of(cls, segments: Iterable[Segment | None], atoms: Iterable[tuple[fmpq, Real]] = ()) -> Self:
        """Return the parts that have any mass, with the atoms of one amount joined."""
        joined: dict[fmpq, Real] = defaultdict(fmpq)
        for amount, mass in atoms:
            if not is_zero(mass):
                joined[amount] += mass
        amounts = sorted(joined)
        kept = [segment for segment in segments if segment and not is_zero(segment.mass())]
        return cls(kept, Atoms(amounts, [joined[amount] for amount in amounts]))

    @property
    def pairs(self) -> Iterable[tuple[fmpq, Real]]:
        return zip(self.atoms.amounts, self.atoms.masses, strict=True)

    def mass(self) -> Real:
        return sum((segment.mass() for segment in self.segments), sum(self.atoms.masses, ZERO))

    def times(self, factor: Real) -> "Parts":
        segments = [segment._replace(weight=segment.weight * factor) for segment in self.segments]
        return Parts(segments, Atoms(self.atoms.amounts, [mass * factor for mass in self.atoms.masses]))

    def between(self, low: fmpq | None, high: fmpq | None) -> "Parts":
        """Return what lies above `low` and at most at `high`."""
        atoms = ((x, mass) for x, mass in self.pairs if (low is None or x > low) and (high is None or x <= high))
        return Parts.of((segment.between(low, high) for segment in self.segments), atoms)
