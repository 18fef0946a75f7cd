"""Claim sizes that are made of others: mixtures, conditioned laws, payments under policy terms, and tables."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain

from flint import arb, arb_poly, fmpq

from ...interfaces import CrossCheck
from ...numbers.literals import spelled
from ...numbers.mpf import Mpf, Mpmath, from_mpf
from ...numbers.reals import ONE, ZERO, Memo, Real, roughly
from ..terms import Payment, paid
from .law import MOST_PHASES, Atoms, Law, Phases
from .segments import Parts, Segment

_MOST_DESCRIBED = 6


def parts_of(law: Law) -> Parts:
    if isinstance(law, Composite):
        return law.parts()
    return Parts.of([Segment(law, law.smallest, law.largest)], () if law.has_density else [(ZERO, 1 - law.tail(ZERO))])


class Composite(Law, ABC):
    """Every formula follows from the parts. Their masses are constants, so they are found at the working precision."""

    @abstractmethod
    def _parts(self) -> Parts: ...

    @cached_property
    def _memo(self) -> Memo:
        return Memo()

    def parts(self) -> Parts:
        return self._memo("parts", self._parts)

    def _shape(self) -> Parts:
        """Return the parts for a question about where they lie, which any precision answers alike."""
        return roughly(self.parts)

    def _atoms_above(self, x: fmpq, order: int) -> Real:
        amounts, masses, _ = self.parts().atoms
        terms = (amount**order * mass for amount, mass in zip(reversed(amounts), reversed(masses), strict=True))
        return self._memo(order, lambda: list(accumulate(terms, initial=ZERO)))[len(amounts) - bisect_right(amounts, x)]

    def _between(self, low: fmpq | None, high: fmpq | None) -> list[Segment]:
        return [part for segment in self.parts().segments if (part := segment.between(low, high))]

    def survival(self, x: fmpq) -> Real:
        return sum((segment.mass() for segment in self._between(x, None)), self._atoms_above(x, 0))

    def tail(self, x: fmpq) -> Real:
        return ONE if x == 0 and ZERO not in self.parts().atoms.amounts[:1] else self.survival(x)

    def density_tail(self, x: fmpq) -> Real:
        return sum((segment.mass() for segment in self._between(x, None) if segment.law.has_density), ZERO)

    @property
    def largest(self) -> fmpq | None:
        segments, atoms = self._shape()
        ends = [segment.end for segment in segments]
        return None if None in ends else max([*filter(None, ends), *atoms.amounts[-1:]], default=ZERO)

    @property
    def has_density(self) -> bool:
        return any(segment.law.has_density for segment in self._shape().segments)

    @property
    def has_mean(self) -> bool:
        return all(segment.high is not None or segment.law.has_mean for segment in self._shape().segments)

    def atoms(self, upto: fmpq, *, every: bool = False) -> Atoms:
        segments, (amounts, masses, _) = self.parts()
        end = bisect_right(amounts, upto)
        if all(segment.law.has_density for segment in segments):
            return Atoms(amounts[:end], masses[:end])
        found = [Atoms(amounts[:end], masses[:end]), *(segment.atoms(upto, every=every) for segment in segments)]
        joined = Parts.of([], chain.from_iterable(zip(*atoms[:2], strict=True) for atoms in found)).atoms
        return joined._replace(unlisted=sum((atoms.unlisted for atoms in found), ZERO))

    @property
    def density_at_zero(self) -> Real | None:
        total: Real = ZERO
        for law, low, _, slope, offset, weight in self.parts().segments:
            if slope * low + offset == 0:
                limit = law.density_near(low, low / 2**4000, 1)[0][0] if low else law.density_at_zero
                if limit is None:
                    return None
                total += weight * limit / slope
        return total

    def mean(self) -> Real:
        return self.moments(2)[1] if self.has_mean else arb.pos_inf()

    def mean_below(self, x: fmpq) -> Real:
        atoms = self._atoms_above(ZERO, 1) - self._atoms_above(x, 1)
        return sum((segment.moments(2)[1] for segment in self._between(None, x)), atoms)

    def moments(self, size: int) -> list[Real]:
        return [ONE, *self.moments_above(ZERO, size)[1:]]

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        each = [segment.moments(size) for segment in self._between(t, None)]
        orders = range(min(map(len, each), default=size))
        return [sum((moments[n] for moments in each), self._atoms_above(t, n)) for n in orders]

    def density_near(self, centre: fmpq, reach: fmpq, terms: int) -> tuple[arb_poly, arb]:
        found = [segment.density_near(centre, reach, terms) for segment in self.parts().segments]
        return sum((polynomial for polynomial, _ in found), arb_poly([])), sum((error for _, error in found), arb(0))

    def mgf_ceiling(self, t: arb) -> arb:
        parts = self.parts()
        atoms = sum((mass * (t * amount).exp() for amount, mass in parts.pairs), arb(0))
        return sum((segment.mgf_ceiling(t) for segment in parts.segments), atoms)

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        """Return that of the density alone."""
        ends = (None if mp.isinf(end) else from_mpf(end).fmpq() for end in (low, high))
        terms = [segment.mpmath_moment(mp, n) for segment in self._between(*ends) if segment.law.has_density]
        return None if None in terms else mp.fsum(terms)

    def moment_checks(self, size: int) -> Iterator[CrossCheck]:
        for law in {id(segment.law): segment.law for segment in self.parts().segments}.values():
            yield from law.moment_checks(size)


@dataclass(frozen=True, eq=False)
class Tabulated(Composite):
    """Finitely many amounts, in any order."""

    amounts: Sequence[fmpq]
    masses: Sequence[fmpq]
    text: str = "a table of amounts"

    def describe(self) -> str:
        return self.text

    @cached_property
    def _sorted(self) -> Parts:
        return Parts.of([], zip(self.amounts, self.masses, strict=True))

    def _parts(self) -> Parts:
        return self._sorted


@dataclass(frozen=True)
class Mixed(Composite):
    weights: tuple[fmpq, ...]
    laws: tuple[Law, ...]

    def describe(self) -> str:
        if len(self.laws) > _MOST_DESCRIBED:
            return f"a mixture of {len(self.laws):,}, from [{self.laws[0].describe()}] to [{self.laws[-1].describe()}]"
        named = (f"{spelled(weight)} [{law.describe()}]" for weight, law in zip(self.weights, self.laws, strict=True))
        return f"Mixture({', '.join(named)})"

    @property
    def phases(self) -> Phases | None:
        each = [(weight, law.phases) for weight, law in zip(self.weights, self.laws, strict=True) if weight]
        blocks = [(weight, own) for weight, own in each if own]
        initial = [weight * chance for weight, own in blocks for chance in own.initial]
        if len(blocks) < len(each) or len(initial) > MOST_PHASES:
            return None
        rates: list[list[fmpq]] = []
        for _, own in blocks:
            rates += [
                [*[ZERO] * len(rates), *row, *[ZERO] * (len(initial) - len(rates) - len(row))] for row in own.rates
            ]
        return Phases(initial, rates)

    def _parts(self) -> Parts:
        each = [parts_of(law).times(weight) for weight, law in zip(self.weights, self.laws, strict=True) if weight]
        return Parts.of((s for parts in each for s in parts.segments), (pair for parts in each for pair in parts.pairs))


@dataclass(frozen=True)
class Floored(Composite):
    """A claim of 0, or else one of `law`. `chances` gives the two probabilities, which need not be rational."""

    law: Law
    chances: Callable[[], tuple[Real, Real]] = field(repr=False)
    text: str

    def describe(self) -> str:
        return self.text

    def _parts(self) -> Parts:
        nothing, something = self.chances()
        return Parts.of(parts_of(self.law).times(something).segments, [(ZERO, nothing)])


@dataclass(frozen=True)
class Restricted(Composite):
    """The part of a law above `low` and up to `high`. Unless it is `given` to lie there, the rest is lost."""

    law: Law
    low: fmpq | None
    high: fmpq | None
    given: bool = True

    def describe(self) -> str:
        ends = [
            f"{word} {spelled(end)}" for word, end in (("above", self.low), ("up to", self.high)) if end is not None
        ]
        return f"{self.law.describe()} {' and '.join(ends)}" if self.given else self.law.describe()

    def _parts(self) -> Parts:
        parts = parts_of(self.law).between(self.low, self.high)
        return parts.times(1 / parts.mass()) if self.given else parts


@dataclass(frozen=True)
class Mapped(Composite):
    """A piecewise linear function of a law. `text` describes it, with {} for the law."""

    law: Law
    payment: Payment
    text: str

    def describe(self) -> str:
        return self.text.replace("{}", self.law.describe())

    @property
    def phases(self) -> Phases | None:
        (_, high, slope, offset), own = self.payment[0], self.law.phases
        if own is None or high is not None or offset or not slope:
            return None
        return Phases(own.initial, [[rate / slope for rate in row] for row in own.rates])

    def _parts(self) -> Parts:
        parts, segments = parts_of(self.law), []
        atoms = [(paid(self.payment, amount), mass) for amount, mass in parts.pairs]
        for low, high, slope, offset in self.payment:
            for part in filter(None, (segment.between(low, high) for segment in parts.segments)):
                if slope:
                    segments.append(part._replace(slope=slope * part.slope, offset=slope * part.offset + offset))
                else:
                    atoms.append((offset, part.mass()))
        found = Parts.of(segments, atoms)
        # A sure amount has the mass 1, which a sum of balls would only come near.
        return (
            Parts.of([], [(found.atoms.amounts[0], ONE)])
            if not found.segments and len(found.atoms.amounts) == 1
            else found
        )


@dataclass(frozen=True, eq=False)
class Irrational(Composite):
    """A family whose parameters are not all rational. They are enclosed anew at each precision."""

    family: Callable[..., Law]
    parameters: Callable[[], Mapping[str, Real]] = field(repr=False)
    text: str

    def describe(self) -> str:
        return self.text

    def _parts(self) -> Parts:
        return parts_of(self.family(**self.parameters()))
